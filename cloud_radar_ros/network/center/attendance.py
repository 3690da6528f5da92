"""Whose frames are missing at the fusion center, and why, as far as it can tell."""

from collections import defaultdict, deque
from collections.abc import Collection
from dataclasses import dataclass, field
from math import inf

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.wire.messages import Batch
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES

_MISSED_S, _SILENT_S, _UNPACED_S = 0.5, 1.0, 5.0  # each beyond the deadline, and at least so many frames:
_MISSED_FRAMES, _SILENT_FRAMES = 2, 3
_NAMED = 8

_MUTE = "the links have no capacity for {}; check the modem's capacities, or the site's rates"
_SILENT = "nothing comes from {}; check the node, its source and its link"
_SPARSE = "fewer than half of the frames of {} arrive in time; check the link"
_REJECTED = {
    "late": "the batches of {} all come too late; check the link and the clock, or raise network.deadline_s",
    "future": "the batches of {} are dated in the future; check the clock",
    "malformed": "the batches of {} make no sense; check that all hosts have the same site file",
}


@dataclass
class _Record:
    """Of one sensor."""

    since_s: float  # it has been expected since
    taken: deque[tuple[float, float]] = field(default_factory=deque)  # when each frame came, and the time it covers
    slot: int | None = None  # of the last
    taken_s: float = -inf
    rejected: tuple[str, float] = "", -inf  # the last cause, and when


class Attendance:
    """A sensor or server is missed once it has been heard, or from when all are expected.

    Attributes:
        is_missing: some sensor that has a budget sends nothing, and may not know of its plan.
        warnings: one for each cause, as of the last `review`.
    """

    def __init__(self, layout: Layout, schedule: Schedule) -> None:
        self.is_missing = False
        self.warnings: list[str] = []
        self._layout, self._schedule = layout, schedule
        self._sensors: dict[int, _Record] = {}
        self._servers: dict[int, float] = {}  # when each was last heard

    def expect_all(self, since_s: float) -> None:
        self._sensors = {sensor: _Record(since_s) for sensor in range(len(self._layout.radars))}
        self._servers = dict.fromkeys(range(len(self._layout.servers)), since_s)

    def excuse(self, now_s: float) -> None:
        """The fusion center itself has not been listening."""
        self._sensors = {sensor: _Record(now_s) for sensor in self._sensors}
        self._servers = dict.fromkeys(self._servers, now_s)

    def excuse_sensor(self, sensor: int, now_s: float) -> None:
        """It has said that it is short of CPU, which explains whatever has been missing."""
        if sensor in self._sensors:
            self._sensors[sensor] = _Record(now_s)

    def note_server(self, server: int, now_s: float) -> None:
        self._servers[server] = now_s

    def note_batch(self, batch: Batch, cause: str | None, stride: int, now_s: float) -> None:
        """`cause` is why it was dropped, if it was."""
        if batch.sensor >= len(self._layout.radars):
            return
        record = self._sensors.setdefault(batch.sensor, _Record(now_s))
        if cause in _REJECTED:
            record.rejected = cause, now_s
        elif cause is None and batch.slot != record.slot:
            if record.slot is None or (record.rejected[1] > record.taken_s and record.rejected[0] != "late"):
                record.since_s = now_s
            record.slot, record.taken_s = batch.slot, now_s
            record.taken.append((now_s, stride * self._layout.intervals_s[batch.sensor]))

    def review(self, now_s: float, named_servers: Collection[int]) -> None:
        """Of the `named_servers`, another warning says already that they are silent."""
        layout, names = self._layout, defaultdict(list)
        patience_s = _SILENT_S + layout.deadline_of(0) + layout.slot_s
        silent = [server for server, heard_s in self._servers.items() if now_s - heard_s > patience_s]
        self.warnings = [
            f"edge server {layout.servers[server]} is silent; check the node and its link"
            for server in sorted({*silent} - {*named_servers})
        ]
        self.is_missing = False
        for sensor, record in sorted(self._sensors.items()):
            if trouble := self._trouble(sensor, record, now_s):
                names[trouble].append(layout.radars[sensor].name)
        if len(silent) < len(layout.servers):
            self.warnings += [trouble.format(listing(each)) for trouble, each in names.items()]

    def _trouble(self, sensor: int, record: _Record, now_s: float) -> str | None:
        layout = self._layout
        interval_s, is_paced = layout.intervals_s[sensor], layout.radars[sensor].is_paced
        patience_s = max(_SILENT_S if is_paced else _UNPACED_S, _SILENT_FRAMES * interval_s)
        while record.taken and record.taken[0][0] < now_s - 2 * patience_s:
            record.taken.popleft()
        silence_s = now_s - max(record.taken_s, record.since_s) - layout.deadline_of(0)
        if silence_s > max(_MISSED_S, _MISSED_FRAMES * interval_s):
            bits = max(self._schedule.fronthaul_bits(layout.slot_of(now_s), sensor))
            is_mute = bits < layout.cost_bits(BATCH_HEADER_BYTES)
            if is_mute:  # its record begins anew with its next frame
                record.slot = None
            self.is_missing |= not is_mute and is_paced
            if silence_s <= patience_s:
                return None
            cause, rejected_s = record.rejected
            return _MUTE if is_mute else _REJECTED[cause] if now_s - rejected_s < patience_s else _SILENT
        is_known = is_paced and now_s - record.since_s > 2 * patience_s
        return _SPARSE if is_known and sum(covered_s for _, covered_s in record.taken) < patience_s else None


def listing(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
