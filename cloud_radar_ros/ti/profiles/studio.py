"""Reads the `.mmwave.json` file that mmWave Studio exports."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import (
    SAMPLE_KINDS,
    Chirp,
    firing_order,
    firmware_slope,
    set_bits,
    shared_ramp_id,
)
from cloud_radar_ros.ti.profiles.description import Profile, SampleFormat
from cloud_radar_ros.ti.profiles.studio_common import Keys, Values, capture_profile, configured_waveform

_VARIATIONS = ("startFreqVar_MHz", "freqSlopeVar_KHz_usec", "idleTimeVar_usec", "adcStartTimeVar_usec")
_PER_CHIRP_CHANGES = ("rlRfPhaseShiftCfgs", "rlDynChirpCfgs", "rlDynPerChirpPhShftCfgs")


@dataclass(frozen=True)
class _Section(Values):
    """A JSON object."""

    keys = Keys(
        first_chirp="chirpStartIdx",
        last_chirp="chirpEndIdx",
        loops="numLoops",
        period_ms="framePeriodicity_msec",
        samples="numAdcSamples",
        rate_ksps="digOutSampleRate",
        idle_us="idleTimeConst_usec",
        adc_start_us="adcStartTimeConst_usec",
        ramp_end_us="rampEndTime_usec",
    )

    path: Path
    name: str
    content: object

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {self.name}: {problem}")

    def get(self, key: str) -> object:
        return self.content.get(key) if isinstance(self.content, dict) else None

    def section(self, key: str) -> "_Section":
        if not isinstance(self.get(key), dict):
            raise self.error(f"has no section {key}")
        return _Section(self.path, key, self.get(key))

    def entries(self, key: str) -> list["_Section"]:
        found = self.get(key) or []
        if not isinstance(found, list):
            raise self.error(f"{key} must be a list")
        return [_Section(self.path, f"{key}[{index}]", entry) for index, entry in enumerate(found)]

    def wrapped(self, key: str, wrapper: str) -> Iterator["_Section"]:
        """Studio puts each entry of a list into an object with a single key."""
        return (replace(entry.section(wrapper), name=entry.name) for entry in self.entries(key))

    def number(self, key: str, lowest: float, highest: float) -> float:
        value = given = self.get(key)
        if isinstance(given, str):  # masks are written in hexadecimal
            try:
                value = int(given, 16) if given.lower().startswith("0x") else float(given)
            except ValueError:
                value = None
        if not (isinstance(value, int | float) and lowest <= value <= highest):
            shown = "missing" if given is None else f"{given!r:.40}"
            raise self.error(f"{key} is {shown}; it must be a number from {lowest:g} to {highest:g}")
        return float(value)

    def label(self, key: str) -> str:
        return key

    def is_set(self, key: str) -> bool:
        return self.get(key) is not None and self.number(key, -1e10, 1e10) != 0


def read_studio(path: Path, text: str) -> Profile:
    device = _only_device(path, text)
    radio = device.section("rfConfig")
    _refuse_other_modes(radio)
    channels, frame = radio.section("rlChanCfg_t"), radio.section("rlFrameCfg_t")
    chirps = _chirps_of_loop(radio, frame)
    firing = firing_order(chirps, channels.integer("txChannelEn", 1, 15), "rlChanCfg_t")
    configured = _waveform(radio, frame, chirps)
    sample_format = _sample_format(radio, device.section("rawDataCaptureConfig"))
    changes = [
        str(radio.error(f"raw data of chirps that {key} changes one by one cannot be processed; it must be empty"))
        for key in _PER_CHIRP_CHANGES
        if _changes_chirps(radio, key)
    ]
    if frame.is_set("numDummyChirpsAtEnd"):
        changes.append(
            str(frame.error("raw data of frames with dummy chirps cannot be processed; their number must be 0"))
        )
    return capture_profile(
        path,
        configured,
        firing,
        sample_format,
        receiver_mask=channels.integer("rxChannelEn", 1, 15),
        frames=frame.integer("numFrames", 0, 65535),
        raw_refusals=(*firing.raw_refusals, *changes),
        warnings=firing.warnings,
    )


def _only_device(path: Path, text: str) -> _Section:
    try:
        top = _Section(path, "the top level", json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: this JSON is nested too deeply, or holds an endless number") from None
    if used := top.get("configUsed"):
        raise InputError(f"{path}: this is mmWave Studio's .setup.json; give the profile that it names, {used!r:.200}")
    devices = top.entries("mmWaveDevices")
    if not devices:
        raise InputError(f"{path}: no mmWaveDevices; a profile in JSON must be mmWave Studio's .mmwave.json")
    if len(devices) > 1:
        raise InputError(f"{path}: mmWaveDevices: a cascade of {len(devices)} chips cannot be processed; one can")
    return devices[0]


def _refuse_other_modes(radio: _Section) -> None:
    kind = str(radio.get("waveformType")).lower()
    for sign, name in (("continuous", "continuous mode"), ("adv", "advanced frames (subframes) or chirps")):
        if sign in kind:
            raise radio.error(f"{name} cannot be processed; waveformType must be legacyFrameChirp")


def _changes_chirps(radio: _Section, key: str) -> bool:
    if key != "rlRfPhaseShiftCfgs":
        return bool(radio.entries(key))
    shifts = radio.wrapped(key, "rlRfPhaseShiftCfg_t")
    return any(shift.is_set(f"tx{index}PhaseShift") for shift in shifts for index in range(3))


def _chirps_of_loop(radio: _Section, frame: _Section) -> list[Chirp]:
    defined: dict[int, _Section] = {}
    for entry in radio.wrapped("rlChirps", "rlChirpCfg_t"):
        defined.update(dict.fromkeys(entry.chirp_span(), entry))
    inverted: dict[int, int] = {}
    for entry in radio.wrapped("rlBpmChirps", "rlBpmChirpCfg_t"):
        # Two bits for each transmitter: its phase while it is off, and while it is on.
        phases = set_bits(entry.integer("constBpmVal", 0, 255))
        inverted.update(dict.fromkeys(entry.chirp_span(), sum(1 << bit // 2 for bit in phases if bit % 2)))
    if missing := [index for index in frame.chirp_span() if index not in defined]:
        raise frame.error(f"uses chirp {missing[0]}, which rlChirps does not define")
    return [
        Chirp(
            blame=defined[index].error,
            ramp_id=defined[index].integer("profileId", 0, 3),
            mask=defined[index].integer("txEnable", 1, 15),
            varies=any(defined[index].is_set(key) for key in _VARIATIONS),
            inverted=inverted.get(index, 0),
        )
        for index in frame.chirp_span()
    ]


def _waveform(radio: _Section, frame: _Section, chirps: list[Chirp]) -> Waveform:
    ramps = {ramp.integer("profileId", 0, 3): ramp for ramp in radio.wrapped("rlProfiles", "rlProfileCfg_t")}
    if (used := shared_ramp_id(chirps)) not in ramps:
        raise chirps[0].blame(f"uses profile {used}, which rlProfiles does not define")
    ramp = ramps[used]
    start_ghz = ramp.number("startFreqConst_GHz", 1, 300)
    slope_hz_per_s = firmware_slope(ramp.number("freqSlopeConst_MHz_usec", 0.05, 1000), start_ghz)
    return configured_waveform(ramp, frame, start_ghz, slope_hz_per_s, len(chirps))


def _sample_format(radio: _Section, capture: _Section) -> SampleFormat:
    adc, order = radio.section("rlAdcOutCfg_t").section("fmt"), capture.section("rlDevDataFmtCfg_t")
    packets = capture.section("rlDevDataPathCfg_t")
    return SampleFormat(
        bits=12 + 2 * adc.integer("b2AdcBits", 0, 2),
        kind=SAMPLE_KINDS[adc.integer("b2AdcOutFmt", 0, 2)],
        q_first=bool(order.integer("iqSwapSel", 0, 1)),
        interleaved=not order.integer("chInterleave", 0, 1),
        # The low six bits say what a packet holds, and 1 is samples alone.
        headers=packets.integer("transferFmtPkt0", 0, 255) % 64 != 1 or packets.integer("transferFmtPkt1", 0, 255) > 0,
        lanes=capture.section("rlDevLaneEnable_t").integer("laneEn", 1, 15).bit_count(),
    )
