"""The live page of a run: takes snapshots while someone watches, and hands them to the server."""

import json
import socket

from cloud_radar_ros.display.server import PageServer
from cloud_radar_ros.display.snapshot import Snapshots
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.wire.messages import Batch

_REFRESH_S = 0.1


class LivePage:
    """A client's channel is the position of its chosen sensor in the site file."""

    def __init__(self, run: LiveRun, host: str, port: int) -> None:
        self._snapshots = Snapshots(run)
        self._sensors = {str(index): index for index in range(len(run.site.layout.radars))}
        self._server = PageServer(host, port)
        self._refreshed_s = 0.0
        self.url = f"http://{socket.gethostname() if host == '0.0.0.0' else host}:{self._server.port}/"
        busy = "" if port in (0, self._server.port) else f"port {port} is busy; "
        self.announcement = f"{busy}watch at {self.url}"

    @property
    def wants_windows(self) -> bool:
        return not self._server.channels.isdisjoint(self._sensors)

    def on_batch(self, batch: Batch) -> None:
        self._snapshots.on_batch(batch)

    def refresh(self, now_s: float) -> None:
        channels = self._server.channels
        if not channels or abs(now_s - self._refreshed_s) < _REFRESH_S:
            return
        self._refreshed_s = now_s
        common, lines = self._snapshots.take(now_s), {}
        for channel in channels:
            plane = self._snapshots.plane(self._sensors[channel], now_s) if channel in self._sensors else None
            lines[channel] = json.dumps({**common, "plane": plane}, separators=(",", ":"))
        self._server.publish(lines)

    def close(self) -> None:
        self._server.close()
