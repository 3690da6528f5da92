"""Which echoes a profile lets the demo firmware report as points."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from cloud_radar_ros.ti.profiles.profile import Profile

Span = tuple[float, float]
_USUAL_THRESHOLD_DB = 15.0  # of TI's visualizer. SDK 2 gives its threshold in units of its own
_SDK_3_CFAR_VALUES, _LEAST_XWRL_CFAR_VALUES = 9, 12


@dataclass(frozen=True)
class DetectorLimits:
    """The defaults hold where a profile says nothing.

    Attributes:
        threshold_db: of the CFAR detector, over the noise of one channel.
        azimuth_deg, elevation_deg: positive to the right, and up.
    """

    threshold_db: float = _USUAL_THRESHOLD_DB
    range_m: Span = (0.0, inf)
    azimuth_deg: Span = (-90.0, 90.0)
    elevation_deg: Span = (-90.0, 90.0)


def detector_limits(profile: Profile) -> DetectorLimits:
    """Where subframes differ, the limits enclose those of all."""
    thresholds = [values[7] for values in _values(profile, "cfarCfg") if len(values) == _SDK_3_CFAR_VALUES]
    thresholds += [values[5] for values in _values(profile, "cfarCfg") if len(values) >= _LEAST_XWRL_CFAR_VALUES]
    ranges = [values[2:] for values in _values(profile, "cfarFovCfg") if len(values) == 4 and values[1] == 0]
    ranges += [values for values in _values(profile, "rangeSelCfg") if len(values) == 2]
    angles = [values[-4:] for values in _values(profile, "aoaFovCfg") if len(values) in (4, 5)]
    usual = DetectorLimits()
    return DetectorLimits(
        max(thresholds, default=usual.threshold_db),
        _enclosing(ranges) or usual.range_m,
        _enclosing([values[:2] for values in angles]) or usual.azimuth_deg,
        _enclosing([values[2:] for values in angles]) or usual.elevation_deg,
    )


def _values(profile: Profile, command: str) -> Iterator[list[float]]:
    """Of each such line. One that is not all numbers is the firmware's to refuse."""
    for _, text in profile.commands:
        name, *fields = text.split()
        if name == command:
            with suppress(ValueError):
                if all(abs(value) < 1e3 for value in map(float, fields)):
                    yield [float(field) for field in fields]


def _enclosing(spans: list[list[float]]) -> Span | None:
    return (min(low for low, _ in spans), max(high for _, high in spans)) if spans else None
