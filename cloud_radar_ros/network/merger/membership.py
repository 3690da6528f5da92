"""What a fusion center adds to be a cell's: it says that it is there, and starts with the site.

Both ways, a beacon is a `Cues` message without cues.
"""

from dataclasses import replace
from math import isfinite

from cloud_radar_ros.network.center.startup import Startup
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Batch, Cues

_TRANSIT_S = 1.0  # a beacon that seems to have taken longer comes from a wrong clock
_PATIENCE_S = 12.0  # the merger itself waits 10 s for the other cells


def start_here(beacon: Cues, now_s: float) -> float | None:
    """The start that a beacon tells of, by the clock of whoever has just received it."""
    if not (beacon.started and isfinite(beacon.start_s - beacon.sent_s)):
        return None
    age_s = now_s - beacon.sent_s
    return beacon.start_s if abs(age_s) < _TRANSIT_S else beacon.start_s + age_s


class Membership:
    """Stands between the backhaul and a cell's `FusionCenter`.

    Captures and scenes are played from the start, so cells that play them must share one. Such a cell's greetings are
    held back until the merger has named the start, and are then passed on as those of sensors that know it.

    Args:
        is_played: some of its sources are not live.
        now_s: names this life of the fusion center.
    """

    def __init__(self, layout: Layout, is_played: bool, now_s: float) -> None:
        self._sensors, self._is_played = len(layout.radars), is_played
        self._epoch = round(1000 * now_s) % 2**32
        self._readiness = Startup(layout, None)
        self._site_start_s: float | None = None
        self._own_start_s: float | None = None
        self._waited_s = 0.0  # since it could have started alone

    @property
    def warnings(self) -> list[str]:
        is_waiting = self._is_played and self._own_start_s is None and self._waited_s > _PATIENCE_S
        return ["its sources are played from the site's start, so it waits for the merger"] if is_waiting else []

    def on_beacon(self, beacon: Cues, now_s: float) -> None:
        """The merger's."""
        self._site_start_s = start_here(beacon, now_s)

    def on_cues(self, cues: Cues) -> None:
        """Its own fusion center's."""
        self._own_start_s = cues.start_s if cues.started else None

    def admit(self, server: int, batch: Batch, now_s: float) -> Batch | None:
        """What the fusion center is to get in its place."""
        if self._own_start_s is not None or not batch.is_greeting or batch.time_s or batch.sensor >= self._sensors:
            return batch
        self._readiness.note_greeting(server, batch, now_s)
        if not self._is_played:
            return batch
        return None if self._site_start_s is None else replace(batch, time_s=self._site_start_s)

    def beacon(self, now_s: float) -> Cues | None:
        """None until its sensors are ready."""
        self._readiness.note_time(now_s)
        self._waited_s = now_s - (self._readiness.start_s or now_s)
        if self._own_start_s is None and not self._readiness.agreed:
            return None
        return Cues(now_s, self._own_start_s or 0.0, self._own_start_s is not None, sent_s=now_s, epoch=self._epoch)
