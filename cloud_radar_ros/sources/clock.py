"""Where the start of a run lies on the clock that a site's recordings share."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from cloud_radar_ros.errors import InputError

LONGEST_GAP_S = 3600.0
"""Every slot of a gap is played, so a wrong stamp would keep a run busy for years."""

_FROM_START_S = 60.0  # a clock that reads less at the first frame was started for this recording


class Span(NamedTuple):
    """A recording's first and last stamp."""

    first_s: float
    last_s: float
    origin: str


def common_zero_s(spans: Sequence[Span]) -> float:
    """The earliest stamp; or 0 where the recordings count from their own start, as captures and scenes do."""
    spans = sorted(spans)
    covered = accumulate(spans, partial(max, key=attrgetter("last_s")))
    for earlier, later in zip(covered, spans[1:], strict=False):
        if later.first_s - earlier.last_s > LONGEST_GAP_S:
            raise InputError(
                f"{later.origin}: begins at {later.first_s:.3f} s, long after {earlier.origin} has ended at "
                f"{earlier.last_s:.3f} s, so they share no clock; place one of them in the run with start_s"
            )
    return spans[0].first_s if spans and not 0 <= spans[0].first_s < _FROM_START_S else 0.0
