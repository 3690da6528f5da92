"""The chirps of a `.cfg` file in their order: a plain frame, or the subframes of an advanced one."""

from dataclasses import dataclass, replace

from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import (
    LAST_CHIRP,
    Chirp,
    Firing,
    check_period,
    check_sampling,
    firing_order,
    firmware_slope,
    set_bits,
)
from cloud_radar_ros.ti.profiles.commands import Command, Script

_MOST_SUBFRAMES = 4


@dataclass(frozen=True)
class Sweep:
    """The chirps of a loop that measure the same ranges. The waveform's samples are as configured."""

    waveform: Waveform
    firing: Firing


def farthest(sweeps: list[Sweep]) -> Sweep:
    return max(sweeps, key=lambda sweep: sweep.waveform.max_range_m)


def plain_frame(script: Script, frame: Command) -> list[Sweep]:
    chirps = _chirps(script, frame, _chirp_span(frame), subframe=0)
    loops = frame.integer(2, "the number of loops", 1, 4096)
    return _sweeps(script, frame, chirps, loops, frame.number(-3, "the frame period in ms", 0.01, 1e5) / 1e3)


def subframes(script: Script, frame: Command) -> list[Sweep]:
    """One for each subframe of advFrameCfg."""
    script.require("subFrameCfg")
    lines = {line.expect(10).integer(0, "the subframe", 0, 3): line for line in script.every("subFrameCfg")}
    forced = bool(frame.integer(1, "the switch that forces a profile", 0, 1))
    found = []
    for index in range(frame.integer(0, "the number of subframes", 1, _MOST_SUBFRAMES)):
        if index not in lines:
            raise frame.error(f"uses subframe {index}, which no subFrameCfg line defines")
        found.append(_subframe(script, lines[index], index, forced))
    return found


def _subframe(script: Script, line: Command, index: int, forced: bool) -> Sweep:
    first = line.integer(2, "the first chirp", 0, LAST_CHIRP)
    count = line.integer(3, "the number of chirps", 1, LAST_CHIRP + 1 - first)
    chirps = _chirps(script, line, range(first, first + count), index)
    if forced:
        ramp_id = line.integer(1, "the forced profile", 0, 3)
        chirps = [replace(chirp, ramp_id=ramp_id) for chirp in chirps]
    loops = line.integer(4, "the number of loops", 1, 4096)
    period_s = line.number(9, "the subframe period in ms", 0.01, 1e5) / 1e3
    sweep = farthest(_sweeps(script, line, chirps, loops, period_s))
    bursts = line.integer(7, "the number of bursts", 1, 512) * line.integer(8, "the number of burst loops", 1, 64)
    # With an offset, each burst sends other chirps, so only the first is this waveform's.
    if bursts == 1 or line.integer(6, "the chirp offset", 0, LAST_CHIRP):
        return sweep
    burst = sweep.waveform
    burst_period_s = max(line.number(5, "the burst period in ms", 0.01, 1e5) / 1e3, burst.burst_s)
    idle_s = burst_period_s / (loops * burst.chirps_per_loop) - burst.ramp_s
    spread = replace(burst, loops=loops * bursts, idle_s=idle_s)
    check_period(spread, line.error)
    return replace(sweep, waveform=spread)


def _sweeps(script: Script, frame: Command, chirps: list[Chirp], loops: int, period_s: float) -> list[Sweep]:
    enabled = script.require("channelCfg").integer(1, "the transmitter mask", 1, 15)
    ramps = _ramps(script, chirps, loops, period_s)
    loop_s = sum(ramps[chirp.ramp_id].chirp_period_s for chirp in chirps)
    # TI's labs stretch a loop with a second profile that only idles longer, so the idle time tells no sweeps apart.
    alike: dict[Waveform, list[Chirp]] = {}
    for chirp in chirps:
        alike.setdefault(replace(ramps[chirp.ramp_id], idle_s=0.0), []).append(chirp)
    found = []
    for own in alike.values():
        waveform = replace(ramps[own[0].ramp_id], chirps_per_loop=len(own))
        firing = firing_order(own, enabled, "channelCfg")
        if len(ramps) > 1:  # spread evenly over the loop, which keeps the speeds right
            waveform = replace(waveform, idle_s=max(loop_s / len(own) - waveform.ramp_s, 0.0))
            firing = replace(firing, raw_refusals=(_mixed_refusal(chirps), *firing.raw_refusals))
        check_period(waveform, frame.error)
        found.append(Sweep(waveform, firing))
    return found


def _mixed_refusal(chirps: list[Chirp]) -> str:
    used = chirps[0].ramp_id
    other = next(chirp for chirp in chirps if chirp.ramp_id != used)
    cure = f"every chirp must use profile {used}"
    return str(other.blame(f"raw data of a frame that mixes profiles cannot be processed; {cure}"))


def _chirps(script: Script, frame: Command, indices: range, subframe: int) -> list[Chirp]:
    script.require("chirpCfg")
    spans = [(_chirp_span(command.expect(8)), command) for command in reversed(script.every("chirpCfg"))]
    bpm = script.for_subframe("bpmCfg", subframe)
    difference = None
    if bpm and bpm.expect(4).integer(1, "the switch", 0, 1):
        difference = bpm.integer(3, "the second chirp", 0, LAST_CHIRP)
    chirps = []
    for index in indices:
        command = next((command for span, command in spans if index in span), None)
        if command is None:
            raise frame.error(f"uses chirp {index}, which no chirpCfg line defines")
        mask = command.integer(7, "the transmitter mask", 1, 15)
        chirps.append(
            Chirp(
                blame=command.error,
                ramp_id=command.integer(2, "the profile", 0, 3),
                mask=mask,
                varies=any(command.number(place, "a variation", -1e10, 1e10) for place in range(3, 7)),
                inverted=1 << set_bits(mask)[-1] if index == difference else 0,
            )
        )
    return chirps


def _chirp_span(command: Command) -> range:
    first = command.integer(0, "the first chirp", 0, LAST_CHIRP)
    return range(first, command.integer(1, "the last chirp", first, LAST_CHIRP) + 1)


def _ramps(script: Script, chirps: list[Chirp], loops: int, period_s: float) -> dict[int, Waveform]:
    """By id, the profileCfg lines that the chirps follow, each as a loop of one chirp."""
    script.require("profileCfg")
    lines = {line.expect(14).integer(0, "the id", 0, 3): line for line in script.every("profileCfg")}
    for chirp in chirps:
        if chirp.ramp_id not in lines:
            raise chirp.blame(f"uses profile {chirp.ramp_id}, which no profileCfg line defines")
    return {used: _waveform(lines[used], loops, period_s) for used in sorted({chirp.ramp_id for chirp in chirps})}


def _waveform(ramp: Command, loops: int, period_s: float) -> Waveform:
    start_ghz = ramp.number(1, "the start frequency in GHz", 1, 300)
    waveform = Waveform(
        start_hz=start_ghz * 1e9,
        slope_hz_per_s=firmware_slope(ramp.number(7, "the slope in MHz/µs", 0.05, 1000), start_ghz),
        sample_rate_hz=ramp.number(10, "the sample rate in ksps", 1, 1e6) * 1e3,
        samples=ramp.integer(9, "the number of samples", 2, 16384),
        loops=loops,
        chirps_per_loop=1,
        idle_s=ramp.number(2, "the idle time in µs", 0, 1e5) * 1e-6,
        adc_start_s=ramp.number(3, "the ADC start time in µs", 0, 1e5) * 1e-6,
        ramp_s=ramp.number(4, "the ramp end time in µs", 0.01, 1e5) * 1e-6,
        frame_period_s=period_s,
    )
    check_sampling(waveform, ramp.error)
    return waveform
