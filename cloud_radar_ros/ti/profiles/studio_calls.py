"""The arguments of the `ar1` functions that shape a capture, in the releases of mmWave Studio."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cloud_radar_ros.ti.profiles.lua.values import first_unknown, to_number
from cloud_radar_ros.ti.profiles.studio_settings import SPAN, VARIATIONS, Setting, mask_of, other_mode

_COUNTS = {
    "ChanNAdcConfig": (10, 11),  # the longer forms of these three are the AWR294x's, with a fourth transmitter
    "ProfileConfig": (18, 23),
    "ChirpConfig": (10, 11),
    "FrameConfig": (6, 7, 8),  # the trigger came second, and the dummy chirps before it third
    "LVDSLaneConfig": (8, 9),
    "DataPathConfig": (3,),
    "BPMChirpConfig": (8,),
    "SetPerChirpPhaseShifterConfig": (5, 6),
}
_OTHER_MODES = {
    "AdvanceFrameConfig": "advanced frames (subframes)",
    "AdvancedFrameConfig": "advanced frames (subframes)",
    "ContStrModEnable": "continuous mode",
    "JsonLoad": "settings from another file (give that file)",
}
_DYNAMIC = ("AdvChirpConfig", "DynChirpCfgSet", "DynPerChirpPhShifterCfgSet", "SetAdvBpmPatternConfig")
_TIMING = ("profile", "start frequency in GHz", "idle time in µs", "ADC start time in µs", "ramp end time in µs")
_SAMPLING = ("slope in MHz/µs", "TX start time", "number of samples", "sample rate in ksps")
_FRAME = (*SPAN, "number of frames", "number of loops", "frame period in ms")


def settings_of_call(path: Path, line: int, name: str, arguments: Sequence[object]) -> list[Setting]:
    """Nothing for a call that leaves captures as they are."""
    call, blank = name.removeprefix("ar1.").removesuffix("_mult"), Setting("dynamic", path, line, name, {})
    if call in _OTHER_MODES:
        return [other_mode(path, line, name, _OTHER_MODES[call])]
    if call in _DYNAMIC:
        return [blank]
    if call in ("EnableTestSource", "DisableTestSource"):
        return [replace(blank, kind="test source", values={"switch": float(call == "EnableTestSource")})]
    if call not in _COUNTS:
        return []
    own = arguments
    if name.endswith("_mult"):  # the device comes first, and its place in a cascade last
        own = arguments[1:-1] if call == "ChanNAdcConfig" else arguments[1:]
    if len(own) not in _COUNTS[call]:
        if unknown := first_unknown(*arguments[-1:]):
            raise blank.error(f"its values cannot be known: they depend on {unknown.source}; {unknown.cure}")
        counts = " or ".join(str(count + len(arguments) - len(own)) for count in _COUNTS[call])
        raise blank.error(f"has {len(arguments)} values; it takes {counts}")
    return [replace(blank, kind=kind, values=values) for kind, values in _named(call, own)]


def _named(call: str, given: Sequence[object]) -> Iterator[tuple[str, dict[str, object]]]:
    match call:
        case "ChanNAdcConfig":
            *transmitters, rx1, rx2, rx3, rx4, bits, sample_format, swap = given
            masks = {"transmitter mask": mask_of(*transmitters), "receiver mask": mask_of(rx1, rx2, rx3, _low(rx4, 16))}
            yield "channels", masks | {"fourth transmitter": float(len(transmitters) - 3)}
            yield "adc", {"code for the ADC's bits": bits, "sample format": _low(sample_format, 16)}
            yield "order", {"I/Q swap": _low(swap, 16)}
        case "ProfileConfig":  # between the two groups come each transmitter's power and phase
            yield "ramp", _zipped(_TIMING, given) | _zipped(_SAMPLING, given[11 if len(given) == 18 else 13 :])
        case "ChirpConfig":
            yield "chirp", _zipped((*SPAN, "profile", *VARIATIONS), given) | {"transmitter mask": mask_of(*given[7:])}
        case "FrameConfig":
            yield "frame", _zipped(_FRAME, given) | {"number of dummy chirps": given[6] if len(given) == 8 else 0.0}
        case "LVDSLaneConfig":
            yield "lanes", {"lane mask": mask_of(*given[1:5])}
        case "DataPathConfig":
            content = _low(given[1], 6)  # samples alone are 1, and in early releases 0
            yield "packets", {"extra data": 0.0 if content == 1 else content, "second packet": _low(given[2], 6)}
        case "BPMChirpConfig":  # each transmitter's phase while it is off, and while it is on
            yield "bpm", _zipped(SPAN, given) | {"mask of inverted transmitters": mask_of(*given[3::2])}
        case "SetPerChirpPhaseShifterConfig":
            yield "phase", _zipped((*SPAN, *(f"phase of TX{number}" for number in range(1, 5))), given)


def _zipped(names: Sequence[str], values: Sequence[object]) -> dict[str, object]:
    return dict(zip(names, values, strict=False))


def _low(value: object, bits: int) -> object:
    """Later releases pack other options into the high bits of some values."""
    number = to_number(value)
    return number % 2**bits if number is not None and number >= 0 else value
