"""When cues and plans may leave the fusion center."""

from math import hypot, inf

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.relay import KEEP_ALIVE_S, Audience, servers_of
from cloud_radar_ros.network.schedule import part_of
from cloud_radar_ros.wire.messages import Allocation, Cue, Cues
from cloud_radar_ros.wire.sizes import allocation_bytes, cues_bytes

_SLIGHT = 1 / 16  # of the uplink's rate; cues that take less are not worth sparing
_RANGE_BINS, _SPEED_BINS = 1.0, 1.5  # that a cue may be off by; a window reaches two bins to each side
_PLANS_SHARE = 1 / 3  # of the limit, at most
_CREDIT_S = 0.25  # of the limit, that may be saved up
_SHOWN_S = 5.0


def least_downlink_bps(layout: Layout) -> float:
    """For cues of one target that keep every node alive, beside the plans."""
    cues = Cues(0.0, 0.0, True, (Cue(1, (0.0,) * 4, 0.0, 0.0),))
    copies = max(len(layout.radars), len(layout.servers))
    return copies * layout.cost_bits(cues_bytes(cues)) / KEEP_ALIVE_S / (1 - _PLANS_SHARE)


class Downlink:
    """Sensors carry their cues forward. So on narrow links, new ones go only when the last would mislead.

    Under `downlink_bps`, each message also waits until the busier hop has paid for those before it.

    Attributes:
        audience: is to be told of each batch.
    """

    def __init__(self, layout: Layout) -> None:
        self.audience = Audience(layout)
        self._layout, self._sensors = layout, list(range(len(layout.radars)))
        waveforms = [radar.waveform for radar in layout.radars if not radar.points_only]
        self._off_m = _RANGE_BINS * min((each.range_bin_m for each in waveforms), default=inf)
        self._off_mps = _SPEED_BINS * min((each.speed_bin_mps for each in waveforms), default=inf)
        self._interval_s = min(layout.intervals_s)
        self._sent: Cues | None = None
        self._paid_s = self._plans_paid_s = self._starved_s = self._offered_s = -inf

    @property
    def warnings(self) -> list[str]:
        if not self._offered_s - self._starved_s < _SHOWN_S:
            return []
        return ["network.downlink_bps holds cues back for so long that windows may miss their targets; raise it"]

    def follow(self, layout: Layout) -> None:
        """Takes another `downlink_bps`."""
        self._layout = layout

    def send_again(self) -> None:
        """The next cues go, whatever they say."""
        self._sent = None

    def passes_cues(self, cues: Cues, uplink_bits: int) -> bool:
        """If so, they count as sent. `uplink_bits` is what the narrower hop carries in a slot."""
        layout, self._offered_s = self._layout, cues.sent_s
        bits = layout.cost_bits(cues_bytes(cues))
        is_slight = bits / self._interval_s < _SLIGHT * uplink_bits / layout.slot_s
        if not (is_slight or self._are_needed(cues)):
            return False
        if cues.sent_s < self._paid_s:
            if self._sent and cues.sent_s - self._sent.sent_s > 2 * KEEP_ALIVE_S:
                self._starved_s = cues.sent_s
            return False
        self._sent = cues
        if layout.downlink_bps:
            copies = 1 if cues.started else len(layout.servers)
            parts = sum(layout.cost_bits(cues_bytes(part)) for part in self.audience.parts(cues, self._sensors))
            self._pay(max(len(layout.servers) * bits, copies * parts) / layout.downlink_bps, cues.sent_s)
        return True

    def has_room_for_plan(self, now_s: float) -> bool:
        return now_s >= self._plans_paid_s

    def pay_for_plan(self, plan: Allocation, now_s: float) -> None:
        layout = self._layout
        if layout.downlink_bps:
            copies = sum(len(servers_of(plan, sensor)) for sensor in self._sensors)
            fronthaul = copies * layout.cost_bits(allocation_bytes(part_of(plan, 0)))
            backhaul = len(layout.servers) * layout.cost_bits(allocation_bytes(plan))
            self._pay(cost_s := max(fronthaul, backhaul) / layout.downlink_bps, now_s)
            self._plans_paid_s = max(self._plans_paid_s, now_s - _CREDIT_S) + cost_s / _PLANS_SHARE

    def _pay(self, cost_s: float, now_s: float) -> None:
        self._paid_s = max(self._paid_s, now_s - _CREDIT_S) + cost_s

    def _are_needed(self, cues: Cues) -> bool:
        sent = self._sent
        if not sent or cues.sent_s - sent.sent_s > KEEP_ALIVE_S - self._layout.slot_s / 2:
            return True
        if (cues.started, cues.start_s, cues.corrections) != (sent.started, sent.start_s, sent.corrections):
            return True
        known, lead_s = {cue.target: cue for cue in sent.cues}, cues.time_s - sent.time_s
        return any(cue.target not in known or self._misleads(known[cue.target], cue, lead_s) for cue in cues.cues)

    def _misleads(self, old: Cue, new: Cue, lead_s: float) -> bool:
        x, y, vx, vy = (now - then for now, then in zip(new.state, old.state, strict=True))
        off_m = hypot(x - lead_s * old.state[2], y - lead_s * old.state[3])
        return off_m > self._off_m + new.position_sigma_m or hypot(vx, vy) > self._off_mps + new.speed_sigma_mps
