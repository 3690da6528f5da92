"""What mmWave Studio tells a chip, whether a script, an XML file or a log records it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.lua.memory import Mergeable
from cloud_radar_ros.ti.profiles.lua.values import Unknown, first_unknown, is_same, to_number, to_text
from cloud_radar_ros.ti.profiles.studio_common import Keys, Values

SPAN = ("first chirp", "last chirp")
VARIATIONS = ("frequency variation", "slope variation", "idle time variation", "ADC start variation")
_LAST_RAMP = 3
_NEEDED = ("channels", "adc", "order", "lanes", "packets", "ramp", "chirp", "frame")


@dataclass(frozen=True, eq=False)
class Setting(Values, Mergeable):
    """One call to the chip, in the units of Studio's window.

    Attributes:
        kind: a later setting replaces an earlier one of its kind, and of its chirp or profile number.
        name: as the file calls it.
    """

    keys = Keys(
        *SPAN,
        loops="number of loops",
        period_ms="frame period in ms",
        samples="number of samples",
        rate_ksps="sample rate in ksps",
        idle_us="idle time in µs",
        adc_start_us="ADC start time in µs",
        ramp_end_us="ramp end time in µs",
    )

    kind: str
    path: Path
    line: int
    name: str
    values: Mapping[str, object]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {self.name}: {problem}")

    def knows(self, key: str) -> bool:
        return not isinstance(self.values.get(key), Unknown)

    def known(self, key: str) -> object:
        """Its value. One that only running the script would show is refused."""
        if isinstance(given := self.values.get(key), Unknown):
            raise self.error(f"the {key} cannot be known: it depends on {given.source}; {given.cure}")
        return given

    def number(self, key: str, lowest: float, highest: float) -> float:
        given = self.known(key)
        if (value := to_number(given)) is None or not lowest <= value <= highest:
            shown = "missing" if given is None else f"{given!r:.40}" if isinstance(given, str) else "no number"
            shown = shown if value is None else f"{value:g}"
            raise self.error(f"the {key} is {shown}; it must be a number from {lowest:g} to {highest:g}")
        return value

    def label(self, key: str) -> str:
        return f"the {key}"

    def is_set(self, key: str) -> bool:
        return key in self.values and self.number(key, -1e10, 1e10) != 0

    def slots(self) -> list[object]:
        """Its keys in a `Setup`."""
        if self.kind == "ramp":
            return [(self.kind, self.integer("profile", 0, _LAST_RAMP))]
        if self.kind in ("chirp", "bpm", "phase"):
            return [(self.kind, index) for index in self.chirp_span()]
        return [self.kind]

    def merged(self, other: object, doubt: Unknown) -> "Setting":
        if other is None and self.kind in _NEEDED:
            return self  # no capture is made without one, so this must be it
        others = other.values if isinstance(other, Setting) else {}
        values = {}
        for key in {**self.values, **others}:
            own, theirs = self.values.get(key), others.get(key)
            values[key] = own if is_same(own, theirs) else first_unknown(theirs, own) or doubt
        # The same object where nothing is new, which is how a loop is seen to have settled.
        if isinstance(other, Setting) and values == others:
            return other
        return self if values == self.values else replace(self, values=values)


Setup = dict[object, Setting]


def mask_of(*flags: object) -> object:
    """The number whose bits are these, from the lowest. If one is not 0 or 1, a value that `Setting` refuses."""
    numbers = [to_number(flag) for flag in flags]
    if any(number not in (0, 1) for number in numbers):
        return first_unknown(*flags) or f"{', '.join(to_text(flag) or '?' for flag in flags)} (each must be 0 or 1)"
    return float(sum(1 << place for place, number in enumerate(numbers) if number))


def other_mode(path: Path, line: int, name: str, mode: str) -> Setting:
    """Takes the place of the frame, until a plain one is configured."""
    return Setting("frame", path, line, name, {"kind of frame": mode})
