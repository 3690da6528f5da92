"""Puts labels on a plot so that none covers another or leaves it."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from rich.cells import cell_len

from cloud_radar_ros.arrays import Floats

_SIZE_PT = 8.0
_COLUMN_PT, _LINE_PT, _PADDING_PT = 0.66 * _SIZE_PT, 1.7 * _SIZE_PT, 6.0  # generous: a viewer's font may be wider
_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_GAPS_PT = 2.0, 16.0, 32.0, 48.0, 64.0
_LEADER = {"arrowstyle": "-", "linewidth": 0.5, "color": "#566273", "shrinkA": 0, "shrinkB": 0}


class Labeller:
    """Each label has several `texts`, the best first. One for which there is no room at all is left out.

    Lengths are in points, and the figure's layout must not change any more.
    """

    def __init__(self, axes: Axes) -> None:
        figure = axes.figure.figure  # the whole, where the axes lie in a subfigure
        figure.draw_without_rendering()
        self._axes, self._pixels = axes, figure.dpi / 72
        self._frame = Bbox(axes.bbox.get_points() / self._pixels)
        self._taken: list[Bbox] = []

    def beside(self, place: Sequence[float], texts: Sequence[str], direction: float, **look: Any) -> None:
        """As near to `direction`, in radians, as may be. Only the last text may go far, at the end of a line."""
        tries = [*product(texts, _GAPS_PT[:1], _TURNS), *product(texts[-1:], _GAPS_PT[1:], _TURNS)]
        for text, gap_pt, turn in tries:
            way = np.array([np.cos(direction + turn), np.sin(direction + turn)])
            reach_pt = 1 / (np.abs(way) / (_size_pt(text) / 2)).max() + gap_pt  # from its middle to its edge
            if self._put(place, [reach_pt * way], text, arrowprops=_LEADER if gap_pt > _GAPS_PT[0] else None, **look):
                return

    def within(self, polygon: Floats, texts: Sequence[str], **look: Any) -> None:
        """With its middle in a polygon [corner, xy]: in the upper left if it fits there, and otherwise anywhere."""
        corners = self._points(polygon)
        outline, low, high = Path(corners), corners.min(axis=0), corners.max(axis=0)
        for text in texts:
            inset = np.minimum(_size_pt(text) / 2 + 1, (high - low) / 2)
            xs, ys = np.linspace(low + inset, high - inset, 5).T
            offsets = [np.array([x, y]) - corners[0] for y in ys[::-1] for x in xs if outline.contains_point((x, y))]
            if self._put(polygon[0].tolist(), offsets, text, **look):
                return

    def _put(self, place: Sequence[float], offsets: Iterable[Floats], text: str, **look: Any) -> bool:
        anchor, half = self._points(np.array(place)), _size_pt(text) / 2
        for offset in offsets:
            box = Bbox([anchor + offset - half, anchor + offset + half])
            if all(self._frame.contains(*corner) for corner in box.get_points()) and not box.count_overlaps(
                self._taken
            ):
                self._taken.append(box)
                placing: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 9}
                placing |= {"fontsize": _SIZE_PT, "parse_math": False, "in_layout": False, "annotation_clip": False}
                self._axes.annotate(text, (place[0], place[1]), tuple(offset), **placing, **look)
                return True
        return False

    def _points(self, places: Floats) -> Floats:
        return np.asarray(self._axes.transData.transform(places) / self._pixels)


def _size_pt(text: str) -> Floats:
    return np.array([cell_len(text) * _COLUMN_PT + _PADDING_PT, _LINE_PT])
