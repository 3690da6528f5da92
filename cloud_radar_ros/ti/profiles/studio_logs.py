"""What the logs that TI's tools leave beside a capture say about it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cloud_radar_ros.ti.profiles.chirps import LAST_CHIRP, frequency_step_ghz, slope_step_mhz_per_us
from cloud_radar_ros.ti.profiles.description import Profile
from cloud_radar_ros.ti.profiles.studio_settings import SPAN, VARIATIONS, Setting, Setup, other_mode
from cloud_radar_ros.ti.profiles.studio_setup import hidden_bpm_warnings, studio_profile

_CAPTURE_FIELDS = {
    "lanes": r"LVDS lane mode\s*:\s*(\d+)",
    "packets": r"Number of received packets\s*-\s*(\d+)",
    "out_of_sequence": r"Out of sequence count\s*-\s*(\d+)",
    "zero_filled_packets": r"Number of zero filled packets\s*-\s*(\d+)",
    "zero_filled_bytes": r"Number of zero filled bytes\s*-\s*(\d+)",
}
_ENTRY = re.compile(r"API:(\w+)[ \t]*((?:,[ \t]*[-\w.]*[ \t]*)*)", re.ASCII)
_TIMES = ("idle time in µs", "ADC start time in µs", "ramp end time in µs")
_START, _SLOPE, _PERIOD = "start frequency in GHz", "slope in MHz/µs", "frame period in ms"
# The kind of setting that each call makes, and its values. A status follows them.
_CALLS: dict[str, tuple[str, tuple[str, ...]]] = {
    "ChannelConfig": ("channels", ("transmitter mask", "receiver mask")),
    "AdcOutConfig": ("adc", ("code for the ADC's bits", "sample format")),
    "DataFmtConfig": ("order", ("", "", "", "I/Q swap", "interleave switch")),
    "DataPathConfig": ("packets", ("", "extra data", "second packet")),
    "LaneConfig": ("lanes", ("lane mask",)),
    "ProfileConfig": (
        "ramp",
        ("profile", _START, *_TIMES, "", "", _SLOPE, "", "number of samples", "sample rate in ksps"),
    ),
    "ChirpConfig": ("chirp", (*SPAN, "profile", *VARIATIONS, "transmitter mask")),
    "FrameConfig": ("frame", (*SPAN, "number of frames", "number of loops", _PERIOD)),
    "PerChirpPhaseShifterConfig": ("phase", (*SPAN, "phase of TX1", "phase of TX2", "phase of TX3")),
    "EnableTestSource": ("test source", ("switch",)),
}
_NEEDED = ("ProfileConfig", "ChannelConfig", "AdcOutConfig", "DataFmtConfig", "ChirpConfig", "FrameConfig")
_BANDS_GHZ = {True: (57, 64.1), False: (76, 81.1)}  # by whether it is the lower one
_MOST_CHIRPS = 400 * (LAST_CHIRP + 1)  # that a log may define, counting each time


class _Entry(NamedTuple):
    line: int
    name: str
    fields: list[str]

    @property
    def numbers(self) -> list[int]:
        """Empty unless all fields are numbers."""
        whole = all(re.fullmatch(r"-?\d{1,12}", field) for field in self.fields)
        return [int(field) for field in self.fields] if whole else []


def capture_log(text: str) -> dict[str, Any]:
    """The counts of a `*_Raw_LogFile.csv`; empty for any other text."""
    return {key: int(found[1]) for key, pattern in _CAPTURE_FIELDS.items() if (found := re.search(pattern, text))}


def api_log(text: str, chip: int | None = None) -> dict[str, Any]:
    """The last settings in a `*_LogFile.txt`, converted from register units; empty for any other text."""
    entries = list(_entries(text))
    calls = {entry.name: numbers for entry in entries if (numbers := entry.numbers)}
    facts: dict[str, Any] = {}
    if len(channels := calls.get("ChannelConfig", [])) >= 2:
        facts |= {"transmitter_mask": channels[0], "receiver_mask": channels[1]}
    if len(ramp := calls.get("ProfileConfig", [])) > 11:
        at_60_ghz = bool(_is_at_60_ghz(ramp, chip or _selected_chip(entries)))
        facts |= {
            "start_ghz": ramp[1] * frequency_step_ghz(at_60_ghz),
            "idle_us": ramp[2] / 100,
            "adc_start_us": ramp[3] / 100,
            "ramp_end_us": ramp[4] / 100,
            "slope_mhz_per_us": ramp[7] * slope_step_mhz_per_us(at_60_ghz),
            "samples": ramp[9],
            "sample_rate_ksps": ramp[10],
        }
    if len(frame := calls.get("FrameConfig", [])) > 5:  # the last number of a line may be cut
        facts |= {
            "chirps_per_loop": frame[1] - frame[0] + 1,
            "frames": frame[2],
            "loops": frame[3],
            "frame_period_s": frame[4] / 2e8,  # counted in steps of 5 ns
        }
    return facts


def read_log(path: Path, text: str, chip: int | None = None) -> Profile:
    """Studio logs a whole session, so the last setting of each kind holds."""
    entries, setup, started = list(_entries(text)), Setup(), Setup()
    chip, chirps, changed = chip or _selected_chip(entries), 0, None
    for entry in entries:
        if setting := _setting(path, entry, setup, chip):
            slots = setting.slots()
            if (chirps := chirps + len(slots)) > _MOST_CHIRPS:
                raise setting.error("this log defines too many chirps; keep only its last configuration")
            setup |= dict.fromkeys(slots, setting)
        elif entry.name == "SensorStart":
            changed, started = changed or _changed(started, setup), dict(setup)
    late, cure = _changed(started, setup), "if the capture was made before it, delete the lines from here on"
    problem = "comes after the last SensorStart" if late else "differs from an earlier capture's"
    warnings = [str(setting.error(f"{problem}; {cure}"))] if (setting := late or changed) else []
    missing = {
        _CALLS[call][0]: f"this log of mmWave Studio has no API:{call} line; give the log of the session that "
        "configured the radar, its Lua script or its .mmwave.json"
        for call in _NEEDED
    }
    return studio_profile(path, setup, missing, chip, warnings + hidden_bpm_warnings(setup))


def _changed(before: Setup, after: Setup) -> Setting | None:
    """The first setting that has another value now."""
    changes = [new for slot, new in after.items() if slot in before and before[slot].values != new.values]
    return min(changes, key=lambda setting: setting.line, default=None)


def _entries(text: str) -> Iterator[_Entry]:
    for line, typed in enumerate(text.split("\n"), start=1):
        for found in _ENTRY.finditer(typed):
            fields = [field.strip() for field in found[2].rstrip(", \t").split(",")[1:]]
            yield _Entry(line, found[1], fields)


def _selected_chip(entries: Sequence[_Entry]) -> int | None:
    names = " ".join(entry.fields[0] for entry in entries if entry.name == "select_chip_version" and entry.fields)
    return next((int(number) for number in reversed(re.findall(r"\d{4}", names))), None)


def _is_at_60_ghz(ramp: Sequence[int], chip: int | None) -> bool | None:
    """The registers' units differ between the bands. Mostly only one puts the ramp inside its band."""
    fitting = []
    for at_60_ghz, (low_ghz, high_ghz) in _BANDS_GHZ.items():
        start_ghz = ramp[1] * frequency_step_ghz(at_60_ghz)
        end_ghz = start_ghz + ramp[7] * slope_step_mhz_per_us(at_60_ghz) * ramp[4] / 1e5
        if low_ghz - 0.001 <= start_ghz and end_ghz <= high_ghz:
            fitting.append(at_60_ghz)
    if len(fitting) == 1:
        return fitting[0]
    return chip // 1000 == 6 if chip else None


def _setting(path: Path, entry: _Entry, setup: Setup, chip: int | None) -> Setting | None:
    name, numbers = f"API:{entry.name}", entry.numbers
    if entry.name == "ContModeEnable" and numbers[:1] == [1]:
        return other_mode(path, entry.line, name, "continuous mode")
    if entry.name == "AdvancedFrameConfig" and not _repeats_frame(numbers, setup.get("frame")):
        return other_mode(path, entry.line, name, "advanced frames (subframes)")
    if entry.name not in _CALLS:
        return None
    kind, keys = _CALLS[entry.name]
    values = {key: float(number) for key, number in zip(keys, numbers, strict=False) if key}
    setting = Setting(kind, path, entry.line, name, values)
    if len(numbers) <= len(keys):
        raise setting.error(f"is cut short or damaged; it must hold more than {len(keys)} whole numbers")
    if kind == "ramp":
        if (at_60_ghz := _is_at_60_ghz(numbers, chip)) is None:
            raise setting.error("this ramp may lie near 60 or near 77 GHz, so name the board (inspect takes --board)")
        units = {_START: frequency_step_ghz(at_60_ghz), _SLOPE: slope_step_mhz_per_us(at_60_ghz)}
        values |= {key: values[key] * unit for key, unit in units.items()} | {key: values[key] / 100 for key in _TIMES}
    elif kind == "frame":
        values[_PERIOD] /= 2e5
    elif kind == "packets":  # the low six bits say what a packet holds; samples alone are 1, and once were 0
        values |= {"extra data": float(numbers[1] % 64 > 1), "second packet": float(numbers[2] % 64)}
    return replace(setting, values=values)


def _repeats_frame(numbers: Sequence[int], frame: Setting | None) -> bool:
    """Studio logs each plain frame a second time, as one subframe of one burst. A line cut short counts as that."""
    if frame is None or _PERIOD not in frame.values:
        return False
    period = round(frame.number(_PERIOD, -1e10, 1e10) * 2e5)
    plain = {0: 1, 5: frame.values["number of loops"], 8: 1, 9: 1, 10: period}
    return all(numbers[place] == value for place, value in plain.items() if place < len(numbers) - 1)
