"""The live page of a run: takes snapshots while someone watches, and hands them to the server."""

import json
import socket
from contextlib import suppress
from math import inf
from pathlib import Path

from cloud_radar_ros.display.page_documents import Data, Documents
from cloud_radar_ros.display.page_network import network_data
from cloud_radar_ros.display.page_windows import LatestWindows
from cloud_radar_ros.display.server import PageServer
from cloud_radar_ros.display.snapshot import Snapshots
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.snapshot import Snapshot
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.wire.messages import Batch

_FASTEST_S, _SLOWEST_S = 0.09, 0.5  # between snapshots: with new frames, and without
_REREAD_S = 1.0
_NETWORK = "network"


class LivePage:
    """A client's channel names the detail that it shows: none, the network, or a sensor by its place in the file.

    Args:
        copies: the run's folder, where its nodes keep the site file that is in force.
    """

    def __init__(self, run: LiveRun, host: str, port: int, copies: Path | None = None) -> None:
        self._run, self._copies, self._site_text = run, copies, run.site.document.text
        self._snapshots, self._windows, self._documents = Snapshots(run), LatestWindows(run), Documents(run.site)
        self._sensors = {str(index): index for index in range(len(run.site.layout.radars))}
        self._server = PageServer(host, port, self._documents.answer)
        self._shown: tuple[object, frozenset[str]] = None, frozenset()  # the last frame, and to whom
        self._shown_s = self._reread_s = -inf
        self.on_learned = self._documents.on_learned
        self.url = f"http://{socket.gethostname() if host == '0.0.0.0' else host}:{self._server.port}/"
        busy = "" if port in (0, self._server.port) else f"port {port} is busy; "
        self.announcement = f"{busy}watch at {self.url}"

    @property
    def is_watched(self) -> bool:
        return bool(self._server.channels)

    @property
    def wants_batches(self) -> bool:
        """For a sensor's windows, or for where the robots are."""
        channels = self._server.channels
        return bool(channels) and (self._snapshots.has_robots or not channels.isdisjoint(self._sensors))

    def on_batch(self, batch: Batch) -> None:
        if not batch.is_greeting and batch.sensor < len(self._sensors):
            self._snapshots.on_batch(batch)
            self._windows.on_batch(batch)

    def refresh(self, now_s: float) -> None:
        latest, channels = self._run.latest, self._server.channels
        is_news = latest is not self._shown[0] or channels != self._shown[1]
        if not channels or abs(now_s - self._shown_s) < (_FASTEST_S if is_news else _SLOWEST_S):
            return
        self._shown, self._shown_s = (latest, channels), now_s
        self._follow_site(now_s)
        common = self._snapshot(now_s)
        self._server.publish({channel: _line(common | self._detail(channel, now_s)) for channel in channels})

    def finish(self, now_s: float, *, has_failed: bool = False) -> None:
        """Call once the run's health is finished. Browsers then take the server's going for no fault."""
        last = self._snapshot(now_s) | self._detail(_NETWORK, now_s)
        if has_failed:
            last["health"] |= {"state": "stopped", "headline": "The run has ended with an error; see its log"}
        self._server.publish_last(_line(last))

    def close(self) -> None:
        self._server.close()

    def _snapshot(self, now_s: float) -> Data:
        return self._snapshots.take(now_s) | {"revisions": self._documents.revisions}

    def _detail(self, channel: str, now_s: float) -> Data:
        if (sensor := self._sensors.get(channel)) is not None:
            return {"plane": self._windows.plane(sensor, self._snapshots.poses[sensor], now_s)}
        return {_NETWORK: network_data(self._run, now_s)} if channel == _NETWORK else {}

    def _follow_site(self, now_s: float) -> None:
        """Zones may be changed while the site runs."""
        if not self._copies or abs(now_s - self._reread_s) < _REREAD_S:
            return
        self._reread_s, site = now_s, self._run.site
        with suppress(InputError), Snapshot(self._copies).in_use():
            if (text := read_text(site.path, "site file")) != self._site_text:
                self._site_text = text
                self._documents.on_site(site.revised(Document(site.path, text=text)))


def _line(snapshot: Data) -> str:
    return json.dumps(snapshot, separators=(",", ":"))
