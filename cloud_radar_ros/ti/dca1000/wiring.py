"""Tells from a capture's words whether another card, or a card with other lanes, wrote them."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Integers
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.dca1000.samples import Layout
from cloud_radar_ros.ti.profiles.profile import Profile

_ROW_WORDS = 8  # every layout repeats within so many
_PIECES, _PIECE_BYTES = 8, 8192
_FEWEST_ROWS = 64
_CONSTANT_SHARE, _VARYING_SHARE = 0.99, 0.5  # of a place's words that have its commonest value


class Fault(NamedTuple):
    """`layout` reads the file rightly, if any does."""

    cause: str
    cure: str
    layout: Layout | None = None


def find_fault(recording: Recording, profile: Profile, layout: Layout) -> Fault | None:
    """Why this layout would misread the recording."""
    rows = _sample_rows(recording)
    if len(rows) < _FEWEST_ROWS or layout == "tsw1400":
        return None
    if _is_offset_binary(rows, profile.sample_format.bits):
        cause = "the words are in offset binary, with zero at half of their range, as TI's TSW1400 card writes them"
        return Fault(cause, "set layout: tsw1400", "tsw1400")
    # Lost packets and noiseless silence are zero on all lanes alike, and say nothing about any.
    rows = rows[(rows != rows[:, :1]).any(axis=1)]
    if len(rows) < _FEWEST_ROWS:
        return None
    shares = np.array([np.unique(place, return_counts=True)[1].max() / len(rows) for place in rows.T])
    constant, varying = shares >= _CONSTANT_SHARE, shares < _VARYING_SHARE
    if not varying.any():
        return None
    idle = [lane for lane in range(4) if constant[lane] and constant[lane + 4]]
    if layout == "four-lane":
        return _fault_on_four_lanes(idle, int(varying.reshape(2, 4).all(axis=0).sum()), len(profile.receivers))
    if layout == "reordered":  # idle lanes stay in such a file, in places of their own
        return _dead_words(int(constant.sum())) if len(profile.receivers) == 4 and constant.any() else None
    return _fault_on_two_lanes(idle, layout)


def _sample_rows(recording: Recording) -> Integers:
    """[row, word] from places that are spread over the recording."""
    row_bytes = 2 * _ROW_WORDS
    first, end = -(-recording.start // row_bytes) * row_bytes, recording.end // row_bytes * row_bytes
    stride = max((end - first) // _PIECES // row_bytes * row_bytes, _PIECE_BYTES)
    pieces = (recording.read(start, min(_PIECE_BYTES, end - start))[0] for start in range(first, end, stride))
    whole = b"".join(piece[: len(piece) // row_bytes * row_bytes] for piece in pieces)
    return np.frombuffer(whole, "<i2").reshape(-1, _ROW_WORDS)


def _is_offset_binary(rows: Integers, bits: int) -> bool:
    """Read as signed, such words crowd near both limits. Clipped ones sit at the limits, and cross zero in between."""
    limit, unused = 2 ** (bits - 1), 16 - bits
    words = ((rows << unused) >> unused).astype(np.int32)
    inner = words[(abs(words) < limit - 1) & (rows != 0)]
    if inner.size < rows.size / 8 or len(np.unique(inner)) < 2 * _ROW_WORDS:
        return False
    near_limits = (inner > limit * 3 / 4).mean(), (inner < -limit * 3 / 4).mean()
    return bool((abs(inner) < limit / 8).mean() < 0.005 and min(near_limits) > 0.02 and sum(near_limits) > 0.15)


def _fault_on_two_lanes(idle: list[int], layout: Layout) -> Fault | None:
    if layout == "two-of-four-lanes":
        if {2, 3} <= set(idle):
            return _dead_words(4) if len(idle) > 2 else None
        return Fault("more than two of the card's four lanes carry samples", "leave layout out")
    if idle == [2, 3]:
        return Fault(
            "half of the words are constant, as when a DCA1000 in four-lane mode records a board with two lanes",
            "set layout: two-of-four-lanes for this file, and the card's lvdsMode to 2 (two lanes) for the next",
            "two-of-four-lanes",
        )
    return _dead_words(2 * len(idle)) if idle else None


def _fault_on_four_lanes(idle: list[int], busy: int, receivers: int) -> Fault | None:
    if busy > receivers:
        return Fault(
            f"{busy} of the four lanes carry samples, but the profile's receivers fill {receivers}",
            "check the profile and the board, and that the card's lvdsMode was 1 (four lanes)",
        )
    if len(idle) > 4 - receivers:
        return Fault(
            f"{len(idle)} of the four lanes are constant, but the profile's receivers fill {receivers}",
            "if the board has two lanes, name that board; else switch a lane on for each receiver, and check the cable",
        )
    return None


def _dead_words(count: int) -> Fault:
    return Fault(
        f"{count} of every {_ROW_WORDS} words are constant, so a lane carries no samples and the cubes are wrong",
        "check the board's name, that its lanes are switched on, the card's lvdsMode and the cable",
    )
