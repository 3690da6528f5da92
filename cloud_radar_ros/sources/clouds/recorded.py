"""A recording's frames in the order of their stamps, and their playback."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sources.clock import LONGEST_GAP_S
from cloud_radar_ros.sources.clouds.points import NO_POINTS, Converter

SAME_FRAME_S = 0.002
"""Stamps this close are of one frame: some drivers stamp each point, or send a frame in several clouds."""

_SLOWEST_S = 1.0  # a table whose rows lie further apart has left out frames between all of them
_USUAL_PERIOD_S = 0.1


@dataclass(frozen=True)
class RecordedClouds:
    """A whole recording.

    Attributes:
        origin: the file and topic, for messages.
        stamps_s: [frame] rising, on the recording's own clock.
        clouds: each frame's points.
        fields: the name under which each quantity was found.
        warnings: each names its file.
    """

    origin: str
    stamps_s: Floats
    clouds: Sequence[Floats]
    fields: dict[str, str]
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        if len(gaps := np.flatnonzero(np.diff(self.stamps_s) > LONGEST_GAP_S)):
            before, after = self.stamps_s[gaps[0] : gaps[0] + 2]
            raise InputError(
                f"{self.origin}: its time leaps from {before:.3f} to {after:.3f} s; allowed: gaps of up to "
                f"{LONGEST_GAP_S:g} s; mend the stamps or their unit, or split the recording there"
            )

    @property
    def period_s(self) -> float | None:
        """The usual time between frames, where none is left out."""
        if not len(gaps := np.diff(self.stamps_s)):
            return None
        return float(np.median(gaps[gaps < 1.75 * np.percentile(gaps, 20)]))

    def with_empty_frames(self, period_s: float | None) -> "RecordedClouds":
        """Evenly spread over each gap that has room for any. Without a period, at its own."""
        own_s = self.period_s
        period_s = period_s or (own_s if own_s and own_s <= _SLOWEST_S else _USUAL_PERIOD_S)
        stamps_s, clouds = [self.stamps_s[:1]], [self.clouds[0]]
        for (before, after), cloud in zip(pairwise(self.stamps_s.tolist()), self.clouds[1:], strict=True):
            steps = max(int((after - before) / period_s + 0.3), 1)  # a late frame is not yet a missing one
            stamps_s.append(np.linspace(before, after, steps + 1)[1:])
            clouds += [*[NO_POINTS] * (steps - 1), cloud]
        return replace(self, stamps_s=np.concatenate(stamps_s), clouds=clouds)


def by_frame(stamps_s: Floats) -> list[list[int]]:
    """The rows of each frame, in the order of time."""
    order = np.argsort(stamps_s, kind="stable")
    return [rows.tolist() for rows in np.split(order, 1 + np.flatnonzero(np.diff(stamps_s[order]) > SAME_FRAME_S))]


class CloudPlayback:
    """A `TimedPlayback`. `zero_s` is the run's time 0 on the recording's clock."""

    def __init__(self, recorded: RecordedClouds, converter: Converter, zero_s: float) -> None:
        self._clouds, self._converter = recorded.clouds, converter
        self.times_s = recorded.stamps_s - zero_s
        self.start_s, self.frame_count = float(self.times_s[0]), len(self.times_s)
        converter.survey(np.concatenate(recorded.clouds))

    def frame(self, index: int) -> PointFrame:
        return self._converter.frame(self._clouds[index], float(self.times_s[index]))
