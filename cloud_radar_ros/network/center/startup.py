"""How the fusion center and its sensors come to agree on when the run starts."""

from math import inf

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Batch

_PATIENCE_S = 10.0  # from the first greeting, for the others
_NOTICE_S = 0.5  # from deciding to start until the start


class Startup:
    """`start_s` may be a guess, by which batches are fused, before it is `agreed` with the sensors."""

    def __init__(self, layout: Layout, start_s: float | None) -> None:
        self.start_s, self.agreed = start_s, start_s is not None
        self._layout = layout
        self._greeted: set[tuple[int, int]] = set()  # sensor and server
        self._first_greeting_s = inf

    def note_greeting(self, server: int, greeting: Batch, now_s: float) -> bool:
        """Whether it shows that the network is running already, whose start then holds."""
        if self.agreed or greeting.sensor >= len(self._layout.radars):  # a server's heartbeat names no sensor
            return False
        if 0 < greeting.time_s < now_s + 2 * _NOTICE_S:
            self.start_s, self.agreed = greeting.time_s, True
            return True
        self._greeted.add((greeting.sensor, server))
        self._first_greeting_s = min(self._first_greeting_s, now_s)
        return False

    def note_batch(self, batch: Batch, now_s: float) -> None:
        """One that comes before any start is from a bag, or else the fusion center has been restarted."""
        if self.start_s is None and abs(batch.time_s - now_s) < _PATIENCE_S:
            self.start_s = self._layout.slot_of(batch.time_s) * self._layout.slot_s

    def note_time(self, now_s: float) -> None:
        """Decides once every sensor has greeted through every edge server, or patience has run out."""
        layout = self._layout
        all_greeted = len(self._greeted) == len(layout.radars) * len(layout.servers)
        if not self.agreed and (all_greeted or now_s > self._first_greeting_s + _PATIENCE_S):
            self.agreed = True
            if self.start_s is None:
                self.start_s = (layout.slot_of(now_s + _NOTICE_S) + 1) * layout.slot_s
