"""The dialects of `.cfg` files: SDK 1 to 3 (xWR14xx, 16xx, 18xx, 68xx), SDK 4 (AWR294x), and the low-power xWRL."""

import re
from dataclasses import replace

from cloud_radar_ros.ti.profiles.chirps import SAMPLE_KINDS, Firing, as_complex, set_bits
from cloud_radar_ros.ti.profiles.commands import Command, Script
from cloud_radar_ros.ti.profiles.description import Dialect, Profile, SampleFormat
from cloud_radar_ros.ti.profiles.frames import farthest, plain_frame, subframes
from cloud_radar_ros.ti.profiles.low_power import low_power_profile

_HARDWARE_TRIGGER = 2
_FRAMES, _ADVANCED_FRAMES = 1, 3  # values of dfeDataOutputMode
_STUDIO_CLI_COMMAND = re.compile(r"\w+MonCfg|monCalibReportCfg|hsiClkCfg|calibConfig")
_PHASE_CODE_COMMAND = re.compile(r"ddm\w*|\w*phaseShift\w*|bpmCfgAdvanced", re.IGNORECASE)


def read_cfg(script: Script) -> Profile:
    low_power = script.last("chirpComnCfg") or script.last("chirpTimingCfg")
    profile = low_power_profile(script) if low_power else _frame_profile(script)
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
        warnings=script.warnings + profile.warnings,
    )


def _frame_profile(script: Script) -> Profile:
    advanced = _is_advanced(script)
    channels = script.require("channelCfg").expect(3, 4, 5)
    sample_format = _sample_format(script)
    # The AWR294x, whose samples are always real, takes one more value: in frameCfg their number, before the period.
    counts = (5, 6) if advanced else (7, 8)
    frame = script.require("advFrameCfg" if advanced else "frameCfg")
    frame.expect(*(counts if sample_format.kind == "real" else counts[:1]))
    trigger = frame.integer(3 if advanced else -2, "the trigger", 0, 2)  # also shows up a value out of place before it
    sweeps = subframes(script, frame) if advanced else plain_frame(script, frame)
    main = farthest(sweeps)
    waveforms = tuple(as_complex(sweep.waveform, sample_format.kind) for sweep in sweeps)
    waveform, firing = as_complex(main.waveform, sample_format.kind), main.firing
    if advanced:
        waveform = replace(waveform, frame_period_s=sum(subframe.frame_period_s for subframe in waveforms))
        refusal = frame.error("raw data of advanced frames (subframes) cannot be processed; use frameCfg")
        firing = replace(firing, raw_refusals=(str(refusal), *firing.raw_refusals))
    sdk_4 = len(frame.values) == counts[1] or (len(channels.values) == 5 and sample_format.kind == "real")
    dialect = "AWR294x" if sdk_4 else _dialect(script, sample_format, waveform.start_hz)
    ddm = sdk_4 and bool(firing.together)
    firing = _with_phase_codes(script, firing, frame if ddm else None)
    stream, power = script.for_subframe("lvdsStreamCfg", 0), script.last("lowPower")
    studio_cli = bool(script.matching(_STUDIO_CLI_COMMAND)) and not script.last("cfarCfg")
    return Profile(
        path=script.path,
        waveform=waveform,
        adc_samples=main.waveform.samples,
        transmitters=firing.transmitters,
        receivers=set_bits(channels.integer(0, "the receiver mask", 1, 15)),
        sample_format=sample_format,
        bpm_chirps=firing.bpm_chirps,
        frames=frame.integer(2 if advanced else 3, "the number of frames", 0, 65535),
        hardware_trigger=trigger == _HARDWARE_TRIGGER,
        streams_adc=bool(stream.integer(2, "the format", 0, 4)) if stream else None,
        dialect=dialect,
        holds_cube=not (studio_cli or script.last("testFmkCfg")),  # both firmwares only stream
        raw_refusals=firing.raw_refusals,
        warnings=firing.warnings,
        subframes=waveforms if advanced else (),
        studio_cli=studio_cli,
        sweeps=waveforms if len(waveforms) > 1 and not advanced else (),
        together=firing.together,
        ddm=ddm,
        low_power_adc=power is not None and power.values[1:] == ("1",),
    )


def _is_advanced(script: Script) -> bool:
    """Whether frames are made of subframes. Modes without frames of known chirps are refused."""
    if not (command := script.last("dfeDataOutputMode")):
        return bool(script.last("advFrameCfg")) and not script.last("frameCfg")
    mode = command.expect(1).integer(0, "the mode", 1, 5)
    if mode not in (_FRAMES, _ADVANCED_FRAMES):
        name = "continuous mode" if mode == 2 else "advanced chirps"
        raise command.error(f"{name} cannot be processed; the mode must be 1 (frames) or 3 (subframes)")
    if mode == _ADVANCED_FRAMES and not script.last("advFrameCfg"):
        raise command.error("advanced frames need advFrameCfg and subFrameCfg; for frameCfg the mode must be 1")
    if mode == _FRAMES and script.last("advFrameCfg") and not script.last("frameCfg"):
        raise command.error("plain frames need frameCfg; for advFrameCfg the mode must be 3")
    return mode == _ADVANCED_FRAMES


def _with_phase_codes(script: Script, firing: Firing, ddm_frame: Command | None) -> Firing:
    """Transmitters whose phases change from chirp to chirp are not one transmitter, though they fire together."""
    code = next(iter(script.matching(_PHASE_CODE_COMMAND)), ddm_frame)
    if code is None or not firing.together:
        return firing
    refusal = code.error("raw data of several transmitters at once with phase codes cannot be processed; use points")
    return replace(firing, raw_refusals=(*firing.raw_refusals, str(refusal)), warnings=())


def _dialect(script: Script, sample_format: SampleFormat, start_hz: float) -> Dialect | None:
    if not (buffer := script.last("adcbufCfg")):
        return None
    if len(buffer.values) == 5 or start_hz < 70e9:
        return "xWR16xx/18xx/68xx"
    # The xWR16xx's first demo, and labs made from it such as people counting, have four values too, but never
    # interleave the receivers, as the xWR14xx's demo must.
    return "xWR14xx" if sample_format.interleaved else None


def _sample_format(script: Script) -> SampleFormat:
    found = SampleFormat()
    if adc := script.last("adcCfg"):
        bits = 12 + 2 * adc.expect(2).integer(0, "the code for the ADC's bits", 0, 2)
        found = replace(found, bits=bits, kind=SAMPLE_KINDS[adc.integer(1, "the format", 0, 2)])
    if stream := script.for_subframe("lvdsStreamCfg", 0):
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
