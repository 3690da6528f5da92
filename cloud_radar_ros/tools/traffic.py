"""Whether a site's data fits: through each card, each Ethernet interface, the air, and the budgeted links."""

import fcntl
import socket
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, combinations
from math import ceil, floor, isclose
from pathlib import Path
from typing import NamedTuple

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.site.links import AMPLE_BITS
from cloud_radar_ros.ti.dca1000.card import packet_delay_us, throughput_bps
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.tools.findings import Finding, LiveSensor
from cloud_radar_ros.windows.quantiser import payload_bytes
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES, REPORT_BYTES, window_bytes

_GIGABIT = 1e9
_SAMPLE_SHARE = 1456 / 1532  # of a packet's time on the wire
_GET_ADDRESS, _GET_MASK = 0x8915, 0x891B  # Linux's SIOCGIFADDR and SIOCGIFNETMASK
_LEAST_DELAY_US = 5


class Interface(NamedTuple):
    name: str
    speed_bps: float | None


class _Burst(NamedTuple):
    """Something that a sensor does for a while in each of its periods."""

    sensor: LiveSensor
    duration_s: float
    rate_bps: float = 0.0

    @property
    def period_s(self) -> float:
        return self.sensor.profile.waveform.frame_period_s

    def covers_start_of(self, other: "_Burst") -> bool:
        if (period_s := _common_period_s([self, other])) is None:
            return True  # sooner or later
        lag_s = other.sensor.source.start_delay_s - self.sensor.source.start_delay_s
        return (lag_s + 1e-9) % period_s < self.duration_s


def _common_period_s(bursts: Sequence[_Burst]) -> float | None:
    """The shortest period, if the others are multiples of it."""
    shortest_s = min(burst.period_s for burst in bursts)
    ratios = (burst.period_s / shortest_s for burst in bursts)
    return shortest_s if all(isclose(ratio, round(ratio)) for ratio in ratios) else None


def find_interface(address: str) -> Interface:
    """The one whose subnet holds the address. Without one, the address stands for it."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):
                own, mask = (
                    int.from_bytes(fcntl.ioctl(probe, request, name.encode().ljust(40, b"\0"))[20:24], "big")
                    for request in (_GET_ADDRESS, _GET_MASK)
                )
                if (own ^ int.from_bytes(socket.inet_aton(address), "big")) & mask == 0:
                    return Interface(name, _speed_bps(name))
    return Interface(address, None)


def _speed_bps(name: str) -> float | None:
    with suppress(OSError, ValueError):
        if (megabits := int(Path("/sys/class/net", name, "speed").read_text())) > 0:
            return 1e6 * megabits
    return None


def check_ethernet(
    sensors: Sequence[LiveSensor], locate: Callable[[str], Interface] = find_interface
) -> Iterator[Finding]:
    interfaces: dict[Interface, list[_Burst]] = defaultdict(list)
    for sensor in sensors:
        if not (card := sensor.source.card):
            continue
        bits, waveform = 8 * Decoder(sensor.profile, sensor.board).frame_bytes, sensor.profile.waveform
        needed, limit = bits / waveform.frame_period_s, throughput_bps(card.packet_delay_us)
        text = f"the profile makes {needed / 1e6:.1f} Mbit/s, and the card sends up to {limit / 1e6:.0f}"
        if needed <= limit:
            yield Finding("ok", sensor.name, text)
        elif (delay_us := floor(packet_delay_us(needed))) >= _LEAST_DELAY_US:
            yield Finding("FAILED", sensor.name, f"{text}; set packet_delay_us: {delay_us} or less")
        else:
            yield Finding("FAILED", sensor.name, f"{text}; use fewer samples or loops, or a longer frame period")
        rate = min(limit, bits / waveform.burst_s)
        interfaces[locate(card.host_address)].append(_Burst(sensor, bits / rate, rate))
    for interface, bursts in interfaces.items():
        yield _check_interface(interface, bursts)


def _check_interface(interface: Interface, bursts: Sequence[_Burst]) -> Finding:
    speed = interface.speed_bps or _GIGABIT
    if speed < _GIGABIT:
        problem = f"runs at {speed / 1e6:g} Mbit/s, where a card is silent; use a gigabit port, cable and switch"
        return Finding("FAILED", interface.name, problem)
    room = speed * _SAMPLE_SHARE
    means = [burst.rate_bps * burst.duration_s / burst.period_s for burst in bursts]
    peak = max(sum(burst.rate_bps for burst in bursts if burst.covers_start_of(other)) for other in bursts)
    text = f"the cards send {sum(means) / 1e6:.1f} Mbit/s on average and {peak / 1e6:.0f} at once, of {room / 1e6:.0f}"
    text += "" if interface.speed_bps else " (assuming gigabit)"
    if peak <= room:
        return Finding("ok", interface.name, text)
    if sum(means) > room:
        return Finding("FAILED", interface.name, f"{text}; move cards to another interface, or use smaller frames")
    delays = (
        f"{burst.sensor.name} {min(ceil(packet_delay_us(room * mean / sum(means))), 500)}"
        for burst, mean in zip(bursts, means, strict=True)
    )
    cures = [_stagger(bursts), f"set packet_delay_us: {', '.join(delays)}"]
    return Finding("FAILED", interface.name, f"{text}; {'; or '.join(filter(None, cures))}")


def _stagger(bursts: Sequence[_Burst]) -> str | None:
    """Start delays at which the bursts take turns, if they can."""
    if (period_s := _common_period_s(bursts)) is None:
        return None
    gap_s = (period_s - sum(burst.duration_s for burst in bursts)) / len(bursts)
    if gap_s < 0:
        return None
    starts = accumulate((burst.duration_s + gap_s for burst in bursts), initial=0.0)
    delays = (f"{burst.sensor.name} {start_s:.4f}" for burst, start_s in zip(bursts, starts, strict=False))
    return f"set start_delay_s: {', '.join(delays)}"


def check_interference(sensors: Sequence[LiveSensor]) -> Iterator[Finding]:
    """Radars that sweep the same band at the same time see each other's chirps."""
    bursts = [_Burst(sensor, sensor.profile.waveform.burst_s) for sensor in sensors]
    clashing: dict[str, None] = {}
    for one, other in combinations(bursts, 2):
        waveforms = one.sensor.profile.waveform, other.sensor.profile.waveform
        top_hz = min(each.start_hz + each.slope_hz_per_s * each.ramp_s for each in waveforms)
        same_band = max(each.start_hz for each in waveforms) < top_hz
        if same_band and (one.covers_start_of(other) or other.covers_start_of(one)):
            clashing |= dict.fromkeys((one.sensor.name, other.sensor.name))
    if clashing:
        cure = _stagger(bursts) or "give them separate bands, or one period with room for all their chirps"
        yield Finding("warning", "chirps", f"{', '.join(clashing)} sweep one band at once, and may interfere; {cure}")
    elif len(sensors) > 1:
        yield Finding("ok", "chirps", "no two boards start out sweeping one band at once")


def check_links(layout: Layout) -> Iterator[Finding]:
    """How many windows each hop carries in a slot, if the sensors share it equally and send all their reports."""
    fronthaul, backhaul = layout.capacity_arrays(layout.capacities)
    totals = {"fronthaul": fronthaul.max(axis=1).mean(axis=0).sum(), "backhaul": backhaul.max(axis=0).sum()}
    reports = layout.cost_bits(BATCH_HEADER_BYTES + REPORT_BYTES * layout.sensing.reports)
    channels = max((radar.array.channels for radar in layout.radars if not radar.points_only), default=0)
    window = _window_bits(layout.sensing.shapes[-1], channels) if channels else 0
    for hop, total in totals.items():
        share = total / len(layout.radars)
        text = f"each sensor's share is {share / layout.slot_s / 1e3:,.0f} kbit/s"
        what = "its reports" + (" and the smallest window" if window else "")
        if isclose(total, AMPLE_BITS, rel_tol=1e-3):
            yield Finding("ok", hop, "taken to be ample, so it carries all that sensors send")
        elif share >= reports + window:
            yield Finding("ok", hop, f"{text}, enough for {what} in every slot")
        else:
            needed = ceil((reports + window) * len(layout.radars) / layout.slot_s)
            cure = f"give the hop {needed} bit/s, or choose a longer slot_s or fewer sensing.reports"
            yield Finding("warning", hop, f"{text}, too little for {what} in every slot; {cure}")


def _window_bits(shape: WindowShape, channels: int) -> int:
    angles = min(2 * shape.angle_bins + 1, channels) if shape.angle_bins else channels
    size = 2 * shape.doppler_bins + 1, angles, 2 * shape.range_bins + 1
    return 8 * window_bytes(payload_bytes(size, shape.bits))
