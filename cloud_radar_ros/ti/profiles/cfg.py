"""The dialects of `.cfg` files: SDK 1 to 3 (xWR14xx, 16xx, 18xx, 68xx), SDK 4 (AWR294x), and the low-power xWRL."""

from dataclasses import replace

from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import (
    LAST_CHIRP,
    SAMPLE_KINDS,
    Chirp,
    Dialect,
    Profile,
    SampleFormat,
    as_complex,
    check_period,
    check_sampling,
    firing_order,
    firmware_slope,
    set_bits,
    shared_ramp_id,
)
from cloud_radar_ros.ti.profiles.commands import Command, Script

_LOW_POWER_CLOCK_HZ = 100e6
_HARDWARE_TRIGGER = 2


def read_cfg(script: Script) -> Profile:
    low_power = script.last("chirpComnCfg") or script.last("chirpTimingCfg")
    profile = _low_power_profile(script) if low_power else _frame_profile(script)
    port = script.last("configDataPort") or script.last("baudRate")
    rotation = script.last("antPhaseRot")
    range_bias_m, calibration = _calibration(script)
    return replace(
        profile,
        commands=script.to_send,
        data_baud=port.expect(1, 2).integer(0, "the baud rate", 1200, 10**8) if port else None,
        range_bias_m=range_bias_m,
        calibration=calibration,
        rotates_phases=rotation is not None and "-1" in rotation.values,
        warnings=script.warnings,
    )


def _frame_profile(script: Script) -> Profile:
    _refuse_other_modes(script)
    channels = script.require("channelCfg").expect(3, 4, 5)
    sample_format = _sample_format(script)
    # The AWR294x, whose samples are always real, puts their number before the period.
    frame = script.require("frameCfg").expect(*((7, 8) if sample_format.kind == "real" else (7,)))
    chirps = _chirps_of_loop(script, frame)
    firing = firing_order(chirps, channels.integer(1, "the transmitter mask", 1, 15), "channelCfg")
    trigger = frame.integer(-2, "the trigger", 0, 2)  # also shows up a value too many or too few before it
    configured = _waveform(_ramp_of(script, chirps), frame, len(chirps))
    stream = _for_first_subframe(script, "lvdsStreamCfg")
    return Profile(
        path=script.path,
        waveform=as_complex(configured, sample_format.kind),
        adc_samples=configured.samples,
        transmitters=firing.transmitters,
        receivers=set_bits(channels.integer(0, "the receiver mask", 1, 15)),
        sample_format=sample_format,
        bpm_chirps=firing.bpm_chirps,
        frames=frame.integer(3, "the number of frames", 0, 65535),
        hardware_trigger=trigger == _HARDWARE_TRIGGER,
        streams_adc=bool(stream.integer(2, "the format", 0, 4)) if stream else None,
        dialect=_dialect(script, frame),
        holds_cube=script.last("testFmkCfg") is None,  # TI's firmware for streaming only
        raw_refusals=firing.raw_refusals,
    )


def _refuse_other_modes(script: Script) -> None:
    if (command := script.last("dfeDataOutputMode")) and (mode := command.expect(1).integer(0, "the mode", 1, 5)) != 1:
        name = {2: "continuous mode", 3: "advanced frames (subframes)"}.get(mode, "advanced chirps")
        raise command.error(f"{name} cannot be processed; the mode must be 1 (frames)")
    if (command := script.last("advFrameCfg")) and not script.last("frameCfg"):
        raise command.error("advanced frames (subframes) cannot be processed; use frameCfg")


def _dialect(script: Script, frame: Command) -> Dialect | None:
    if len(frame.values) == 8:
        return "AWR294x"
    if buffer := script.last("adcbufCfg"):
        return "xWR14xx" if len(buffer.values) == 4 else "xWR16xx/18xx/68xx"
    return None


def _for_first_subframe(script: Script, name: str) -> Command | None:
    """A plain frame is subframe 0; lines for the others are left over from advanced frames."""
    found = [command for command in script.every(name) if command.values[:1] not in {("1",), ("2",), ("3",)}]
    return found[-1] if found else None


def _chirps_of_loop(script: Script, frame: Command) -> list[Chirp]:
    script.require("chirpCfg")
    spans = [(_chirp_span(command.expect(8)), command) for command in reversed(script.every("chirpCfg"))]
    bpm = _for_first_subframe(script, "bpmCfg")
    difference = None
    if bpm and bpm.expect(4).integer(1, "the switch", 0, 1):
        difference = bpm.integer(3, "the second chirp", 0, LAST_CHIRP)
    chirps = []
    for index in _chirp_span(frame):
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


def _ramp_of(script: Script, chirps: list[Chirp]) -> Command:
    """The one profileCfg line that all chirps of the loop follow."""
    script.require("profileCfg")
    ramps = {ramp.expect(14).integer(0, "the id", 0, 3): ramp for ramp in script.every("profileCfg")}
    if (used := shared_ramp_id(chirps)) not in ramps:
        raise chirps[0].blame(f"uses profile {used}, which no profileCfg line defines")
    return ramps[used]


def _waveform(ramp: Command, frame: Command, chirps_per_loop: int) -> Waveform:
    start_ghz = ramp.number(1, "the start frequency in GHz", 1, 300)
    waveform = Waveform(
        start_hz=start_ghz * 1e9,
        slope_hz_per_s=firmware_slope(ramp.number(7, "the slope in MHz/µs", 0.05, 1000), start_ghz),
        sample_rate_hz=ramp.number(10, "the sample rate in ksps", 1, 1e6) * 1e3,
        samples=ramp.integer(9, "the number of samples", 2, 16384),
        loops=frame.integer(2, "the number of loops", 1, 4096),
        chirps_per_loop=chirps_per_loop,
        idle_s=ramp.number(2, "the idle time in µs", 0, 1e5) * 1e-6,
        adc_start_s=ramp.number(3, "the ADC start time in µs", 0, 1e5) * 1e-6,
        ramp_s=ramp.number(4, "the ramp end time in µs", 0.01, 1e5) * 1e-6,
        frame_period_s=frame.number(-3, "the frame period in ms", 0.01, 1e5) / 1e3,
    )
    check_sampling(waveform, ramp.error)
    check_period(waveform, frame.error)
    return waveform


def _sample_format(script: Script) -> SampleFormat:
    found = SampleFormat()
    if adc := script.last("adcCfg"):
        bits = 12 + 2 * adc.expect(2).integer(0, "the code for the ADC's bits", 0, 2)
        found = replace(found, bits=bits, kind=SAMPLE_KINDS[adc.integer(1, "the format", 0, 2)])
    if stream := _for_first_subframe(script, "lvdsStreamCfg"):
        header = stream.expect(4).integer(1, "the header switch", 0, 1)
        content = stream.integer(2, "the format", 0, 4)
        extras = header or stream.integer(3, "the software switch", 0, 1)
        found = replace(found, headers=content > 1 or (content == 1 and bool(extras)))
    if not (buffer := script.last("adcbufCfg")):
        return found
    buffer.expect(4, 5)  # xWR14xx firmware has no leading subframe, so count from the end
    real = bool(buffer.integer(-4, "the format", 0, 1))
    if adc and real != (found.kind == "real"):
        raise buffer.error(
            f"asks for {'real' if real else 'complex'} samples, but adcCfg on line {adc.line} for {found.kind} ones; "
            f"the format must be {int(not real)}"
        )
    return replace(
        found,
        kind="real" if real else found.kind,
        q_first=bool(buffer.integer(-3, "the I/Q swap", 0, 1)),
        interleaved=not buffer.integer(-2, "the interleave switch", 0, 1),
        chirps_per_block=buffer.integer(-1, "the chirp threshold", 0, 255),
    )


def _calibration(script: Script) -> tuple[float, tuple[complex, ...]]:
    if not (command := script.last("compRangeBiasAndRxChanPhase")):
        return 0.0, ()
    if len(command.values) % 2 == 0:
        raise command.error(f"has {len(command.values)} values; it takes the range bias, then two for each channel")
    bias_m, *parts = (command.number(index, "a value", -1e3, 1e3) for index in range(len(command.values)))
    return bias_m, tuple(map(complex, parts[::2], parts[1::2]))


def _low_power_profile(script: Script) -> Profile:
    """An xWRL sends its chirps in bursts. The waveform spreads them evenly, which keeps the speed resolution."""
    channels = script.require("channelCfg").expect(3)
    common = script.require("chirpComnCfg").expect(7)
    timing = script.require("chirpTimingCfg").expect(5)
    frame = script.require("frameCfg").expect(6)
    receivers, enabled = (channels.integer(index, "a mask", 1, 255) for index in (0, 1))
    if receivers > 7 or enabled > 3:
        raise channels.error("xWRL6844 profiles are not supported; the masks must be at most 7 and 3 (xWRL6432, 1432)")
    transmitters = set_bits(enabled)
    rate_hz = _LOW_POWER_CLOCK_HZ / common.integer(0, "the decimation", 1, 255)
    ramp_s = common.number(5, "the ramp end time in µs", 0.01, 1e5) * 1e-6
    chirps = frame.integer(0, "the number of chirps in a burst", 1, 65535)
    bursts = frame.integer(3, "the number of bursts", 1, 4096)
    accumulated = max(frame.integer(1, "the number of accumulated chirps", 0, 64), 1)
    spacing_s = accumulated * (timing.number(0, "the idle time in µs", 0, 1e5) * 1e-6 + ramp_s)
    if bursts > 1:
        spacing_s = max(spacing_s, frame.number(2, "the burst period in µs", 0, 1e7) * 1e-6 / chirps)
    configured = Waveform(
        start_hz=timing.number(4, "the start frequency in GHz", 1, 300) * 1e9,
        slope_hz_per_s=timing.number(3, "the slope in MHz/µs", 0.05, 1000) * 1e12,
        sample_rate_hz=rate_hz,
        samples=common.integer(3, "the number of samples", 2, 16384),
        loops=max(chirps * bursts // len(transmitters), 1),
        chirps_per_loop=len(transmitters),
        idle_s=spacing_s - ramp_s,
        adc_start_s=timing.integer(1, "the number of skipped samples", 0, 1023) / rate_hz,
        ramp_s=ramp_s,
        frame_period_s=frame.number(4, "the frame period in ms", 0.01, 1e5) / 1e3,
    )
    check_period(configured, frame.error)
    return Profile(
        path=script.path,
        waveform=as_complex(configured, "real"),
        adc_samples=configured.samples,
        transmitters=transmitters,
        receivers=set_bits(receivers),
        sample_format=SampleFormat(bits=12, kind="real"),
        frames=frame.integer(5, "the number of frames", 0, 65535),
        dialect="xWRL",
        raw_refusals=(str(common.error("raw data of xWRL boards cannot be processed; use the firmware's points")),),
    )
