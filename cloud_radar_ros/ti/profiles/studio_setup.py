"""Makes a profile of the settings that mmWave Studio has left on a chip."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import (
    Chirp,
    firing_order,
    shared_ramp_id,
    slope_step_mhz_per_us,
)
from cloud_radar_ros.ti.profiles.description import Profile, SampleFormat, SampleKind
from cloud_radar_ros.ti.profiles.studio_common import capture_profile, configured_waveform
from cloud_radar_ros.ti.profiles.studio_settings import VARIATIONS, Setting, Setup

_FOUR_LANE_CHIPS = (1243, 1443, 2243)
_KINDS: tuple[SampleKind, ...] = ("real", "complex1x", "complex2x", "real")
_PSEUDO_REAL = 3
_ALL_TRANSMITTERS = 15


def studio_profile(
    path: Path,
    setup: Setup,
    missing: Mapping[str, str],
    chip: int | None = None,
    warnings: Sequence[str] = (),
    raw_refusals: Sequence[str] = (),
) -> Profile:
    """`missing` says, for each kind of setting that this kind of file must hold, what to tell a user who lacks it."""
    if (frame := setup.get("frame")) and "kind of frame" in frame.values:
        raise frame.error(f"{frame.known('kind of frame')} cannot be processed; plain frames can")
    kinds = {setting.kind for setting in setup.values()}
    if lacking := [message for kind, message in missing.items() if kind not in kinds]:
        raise InputError(f"{path}: {lacking[0]}")
    channels, frame = setup["channels"], setup["frame"]
    chirps = _chirps_of_loop(setup)
    # The chirps say who sends, so this mask is only a check.
    enabled = channels.integer("transmitter mask", 1, 15) if channels.knows("transmitter mask") else _ALL_TRANSMITTERS
    firing = firing_order(chirps, enabled, channels.name)
    if not (ramp := setup.get(("ramp", used := shared_ramp_id(chirps)))):
        raise chirps[0].blame(f"uses profile {used}, which the file does not define")
    configured, sample_format = _waveform(ramp, frame, len(chirps)), _sample_format(setup, chip)
    return capture_profile(
        path,
        configured,
        firing,
        sample_format,
        receiver_mask=channels.integer("receiver mask", 1, 15),
        # A capture's size gives the number of frames too.
        frames=frame.integer("number of frames", 0, 65535) if frame.knows("number of frames") else 0,
        raw_refusals=(*raw_refusals, *firing.raw_refusals, *_raw_refusals(setup)),
        warnings=(*warnings, *firing.warnings, *_test_source_warnings(setup)),
    )


def hidden_bpm_warnings(setup: Setup) -> list[str]:
    """For files that do not record BPM, whose pair of chirps then looks like two equal ones."""
    frame = setup.get("frame")
    span = frame.chirp_span() if frame and "kind of frame" not in frame.values else ()
    chirps = [setup["chirp", index] for index in span if ("chirp", index) in setup]
    pairs = [chirp for chirp in chirps if chirp.integer("transmitter mask", 0, 15).bit_count() == 2]
    problem = "this file does not record BPM; if these chirps used it, give the Lua script or the .mmwave.json instead"
    return [str(chirp.error(problem)) for chirp in pairs[1:2]]


def _chirps_of_loop(setup: Setup) -> list[Chirp]:
    chirps = []
    for index in setup["frame"].chirp_span():
        if not (chirp := setup.get(("chirp", index))):
            raise setup["frame"].error(f"uses chirp {index}, which the file does not define")
        bpm = setup.get(("bpm", index))
        chirps.append(
            Chirp(
                blame=chirp.error,
                ramp_id=chirp.integer("profile", 0, 3),
                mask=chirp.integer("transmitter mask", 1, 15),
                varies=any(chirp.is_set(key) for key in VARIATIONS),
                inverted=bpm.integer("mask of inverted transmitters", 0, 15) if bpm else 0,
            )
        )
    return chirps


def _waveform(ramp: Setting, frame: Setting, chirps_per_loop: int) -> Waveform:
    start_ghz = ramp.number("start frequency in GHz", 1, 300)
    step = slope_step_mhz_per_us(at_60_ghz=start_ghz <= 70)
    # Studio rounds to the synthesiser's steps, where the demo firmware truncates.
    slope_hz_per_s = round(ramp.number("slope in MHz/µs", 0.03, 1000) / step) * step * 1e12
    return configured_waveform(ramp, frame, start_ghz, slope_hz_per_s, chirps_per_loop)


def _sample_format(setup: Setup, chip: int | None) -> SampleFormat:
    adc, order, packets, lane_setting = setup["adc"], setup["order"], setup.get("packets"), setup.get("lanes")
    lanes = None
    if lane_setting and lane_setting.knows("lane mask"):
        lanes = lane_setting.integer("lane mask", 1, 15).bit_count()
    # Studio interleaves the receivers on chips with four lanes and on no others, so only its log needs to say so.
    interleaved = chip in _FOUR_LANE_CHIPS or (lanes or 0) > 2
    if "interleave switch" in order.values:
        interleaved = not order.integer("interleave switch", 0, 1)
    return SampleFormat(
        bits=12 + 2 * adc.integer("code for the ADC's bits", 0, 2),
        kind=_KINDS[adc.integer("sample format", 0, _PSEUDO_REAL)],
        q_first=bool(order.integer("I/Q swap", 0, 1)),
        interleaved=interleaved,
        headers=bool(packets and (packets.is_set("extra data") or packets.is_set("second packet"))),
        lanes=lanes,
    )


def _raw_refusals(setup: Setup) -> list[str]:
    frame, channels = setup["frame"], setup["channels"]
    found = []
    if frame.is_set("number of dummy chirps"):
        found.append((frame, "frames with dummy chirps", "their number must be 0"))
    if setup["adc"].integer("sample format", 0, _PSEUDO_REAL) == _PSEUDO_REAL:
        found.append((setup["adc"], "pseudo-real samples", "use real or complex ones"))
    if channels.is_set("fourth transmitter"):
        found.append((channels, "the AWR294x", "use the points from its data port"))
    if dynamic := setup.get("dynamic"):
        found.append((dynamic, "chirps that change while the radar runs", "leave this call out"))
    found += [
        (phase, "chirps with phase shifts of their own", "the shifts must be 0")
        for index in frame.chirp_span()
        if (phase := setup.get(("phase", index))) and any(phase.is_set(key) for key in phase.values if "TX" in key)
    ]
    problems = (setting.error(f"raw data of {what} cannot be processed; {cure}") for setting, what, cure in found)
    return list(dict.fromkeys(map(str, problems)))


def _test_source_warnings(setup: Setup) -> list[str]:
    source = setup.get("test source")
    if source and source.knows("switch") and source.is_set("switch"):
        return [str(source.error("the test source is on, so a capture holds made-up targets; switch it off"))]
    return []
