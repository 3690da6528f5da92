"""What the links really carry, judged by what reaches the fusion center: dead edge servers, and congested paths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from cloud_radar_ros.allocation.shares import Shares, equal_shares
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Batch, Capacities
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES, batch_bytes

_DEAD_S, _DEAD_SLOTS = 0.3, 4.5  # of silence from one server while another is heard
_INTERVAL_S, _LEAST_BATCHES = 0.5, 4
_OUTAGE_S, _JAM_S = 0.2, 1.0  # gaps that end an interval: before a timely batch, and before a late one
_NEARLY_LATE = 0.3  # of the time that the deadline allows
_TROUBLED = 0.4  # share of batches late or lost; random loss stays well below it
_BACK_OFF, _HOLD_S = 0.8, 5.0
_PROBE, _BOLDER_PER_S = 1.02, 0.01  # each step upwards that goes well makes the next one larger
_FLOOR_BYTES = BATCH_HEADER_BYTES + 260  # a sensor's reports and a small window
_DOUBT_S = 0.8  # for a host to say that its CPU was the cause
_UNUSED = 0.4  # a limit is lifted once the traffic stays below this share of it


@dataclass
class _Interval:
    first_s: float  # of the frames
    last_s: float
    began_s: float  # of their arrival
    stride: int
    batches: int = 0
    timely: int = 0
    bits: int = 0


class LinkWatch:
    """A path whose batches come late or not at all is limited to less than it delivered, and later probed upwards.

    Whichever hop is the narrow one, limits on the sensors' paths relieve it.
    """

    def __init__(self, layout: Layout) -> None:
        self.dead: frozenset[int] = frozenset()
        self.limits: dict[tuple[int, int], int] = {}  # bits per slot, by sensor and server
        self._layout = layout
        self._heard_s: dict[int, float] = {}
        self._intervals: dict[tuple[int, int], _Interval] = {}
        self._held_until_s: dict[tuple[int, int], float] = {}
        self._limited_s: dict[tuple[int, int], float] = {}  # since when
        self._carried_s: dict[tuple[int, int], float] = {}  # its last batch
        self._last_links: dict[int, tuple[int, int]] = {}  # by sensor
        self._excused_s: dict[int, float] = {}  # by sensor
        self._now_s = -inf

    @property
    def warnings(self) -> list[str]:
        layout = self._layout
        dead = [f"edge server {layout.servers[server]} is silent; plans go round it" for server in sorted(self.dead)]
        return dead + [
            f"batches of {layout.radars[sensor].name} through {layout.servers[server]} came late or not at all, "
            "so its budget is lowered; the link carries less than the site says"
            for sensor, server in sorted(self.limits)
            if self._now_s - self._limited_s[sensor, server] > _DOUBT_S
        ]

    def excuse(self, sensors: Iterable[int], now_s: float) -> None:
        """Their batches are late for want of CPU, or by a step of the clock, which says nothing of their links."""
        self._excused_s |= dict.fromkeys(sensors, now_s)
        for link in [*self.limits]:
            if self._excused_s.get(link[0]) == now_s and now_s - self._limited_s[link] <= _DOUBT_S:
                del self.limits[link]

    def lift_unused(self, now_s: float) -> None:
        """The limits of paths that have long carried nothing, since no batch would ever raise them."""
        for link in [link for link in self.limits if now_s - self._carried_s[link] > 2 * _HOLD_S]:
            del self.limits[link]

    def note(self, server: int, batch: Batch, stride: int, now_s: float) -> None:
        """The sensor is to send one frame in `stride`."""
        layout, self._now_s = self._layout, now_s
        self._heard_s = {other: self._heard_s.get(other, now_s) for other in range(len(layout.servers))}
        self._heard_s[server] = now_s
        silence_s = max(_DEAD_S, _DEAD_SLOTS * layout.slot_s)
        self.dead = frozenset(other for other, heard_s in self._heard_s.items() if now_s - heard_s > silence_s)
        if not (batch.is_greeting or layout.hop_slots) and batch.sensor < len(layout.radars):
            self._measure((batch.sensor, server), batch, stride, now_s)

    def equal_shares(self, stated: Capacities) -> Shares:
        """Cut to the limits afterwards. Of the few blocks that `narrow` leaves a link, others might take all."""
        shares = equal_shares(*self._layout.bands(self._narrowed(stated, {})))
        for link, limit in self.limits.items():
            shares.fronthaul_bits[link] = min(shares.fronthaul_bits[link], limit)
        return shares

    def narrow(self, stated: Capacities) -> Capacities:
        """Without dead servers. A limited link keeps as many blocks as its limit fills, each link different ones."""
        return self._narrowed(stated, self.limits)

    def _narrowed(self, capacities: Capacities, limits: dict[tuple[int, int], int]) -> Capacities:
        if not (self.dead or limits):
            return capacities
        fronthaul, backhaul = self._layout.bands(capacities)
        (sensors, _, blocks), dead, limited = fronthaul.shape, list(self.dead), []
        for (sensor, server), limit in limits.items():
            first = -sensor * blocks // sensors
            own = np.roll(fronthaul.row(sensor, server), first)
            limited.append(((sensor, server), np.roll(np.clip(limit - (np.cumsum(own) - own), 0, own), -first)))
        return replace(
            capacities,
            fronthaul=fronthaul.replaced([*limited, (np.s_[:, dead], np.zeros(blocks, np.int64))]),
            backhaul=backhaul.replaced([(dead, np.zeros(backhaul.blocks, np.int64))]),
        )

    def _measure(self, link: tuple[int, int], batch: Batch, stride: int, now_s: float) -> None:
        layout = self._layout
        period_s, interval = stride * layout.intervals_s[link[0]], self._intervals.get(link)
        self._carried_s[link] = now_s
        if batch.parts == 1 and (last := self._last_links.get(link[0], link)) != link:
            self._intervals.pop(last, None)  # a frame that went another way is not lost on that one
        self._last_links[link[0]] = link
        if not 0 < now_s - batch.time_s < 10:
            return
        if now_s - self._excused_s.get(link[0], -inf) < _DOUBT_S or (interval and interval.stride != stride):
            self._intervals.pop(link, None)
            return
        timely = now_s < layout.deadline_of(batch.slot) - _NEARLY_LATE * layout.deadline_s
        longest_gap_s = 2 * period_s + (_OUTAGE_S if timely else _JAM_S)
        if not interval or not 0 <= batch.time_s - interval.last_s < longest_gap_s:
            self._intervals[link] = _Interval(batch.time_s, batch.time_s, now_s, stride)  # an outage is not congestion
            return
        interval.last_s = batch.time_s
        interval.batches += 1
        interval.timely += timely
        interval.bits += layout.cost_bits(batch_bytes(batch))
        if now_s - interval.began_s < _INTERVAL_S or interval.batches < _LEAST_BATCHES:
            return
        # A second link carries only what overflows the first, so its gaps mean nothing.
        # Nor do those of a sensor whose period is not known.
        is_paced = layout.radars[link[0]].is_paced
        sent = (
            round((interval.last_s - interval.first_s) / period_s)
            if is_paced and batch.parts <= 1
            else interval.batches
        )
        if not is_paced:
            period_s = (interval.last_s - interval.first_s) / interval.batches
        delivered = interval.bits * period_s / (now_s - interval.began_s)
        self._adjust(link, interval.timely < (1 - _TROUBLED) * sent, delivered, now_s)
        self._intervals[link] = _Interval(batch.time_s, batch.time_s, now_s, stride)

    def _adjust(self, link: tuple[int, int], troubled: bool, delivered: float, now_s: float) -> None:
        limit = self.limits.get(link, inf)
        if troubled:
            if link not in self.limits:
                self._limited_s[link] = now_s
            self.limits[link] = max(int(_BACK_OFF * min(delivered, limit)), self._layout.cost_bits(_FLOOR_BYTES))
            self._held_until_s[link] = now_s + _HOLD_S
        elif link in self.limits and now_s > self._held_until_s[link]:
            self.limits[link] = ceil((_PROBE + _BOLDER_PER_S * (now_s - self._held_until_s[link])) * limit)
            if delivered < _UNUSED * limit:
                del self.limits[link]
