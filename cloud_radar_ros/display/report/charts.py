"""The pictures of a report, as SVG."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.display.floor_plot import INK, RADAR, ROOM_LAYER, draw_room, label_room, legend_entries, view_of
from cloud_radar_ros.display.report.markup import time_unit
from cloud_radar_ros.tools.review.recording import Review
from cloud_radar_ros.tools.review.series import Span
from cloud_radar_ros.tools.review.trails import TILE_M, Trail

_CURVES: list[dict[str, Any]] = [
    {"color": INK},
    {"color": RADAR},
    {"color": "#009E73", "linestyle": "--"},
]
_TRAILS = {
    "person": ("people", "#D55E00", "-"),
    "vehicle": ("vehicles", "#009E73", "-"),
    "unknown": ("other targets", "#CC79A7", "-"),
    "robot": ("radars on robots", RADAR, "--"),
}
_DWELL = LinearSegmentedColormap.from_list("dwell", ["#fff3d6", "#f5b544", "#b34700"])
_LEAST_DWELL_S = 0.5  # a walker crosses a tile sooner
_MOST_HEIGHT_IN = 5.4
_MOST_TILES = 300  # along a side
_LETTERS: Any = {"font.size": 9, "text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "report"}


def floor_plan(review: Review, width_in: float) -> bytes:
    """The room, and where targets went in it."""
    room, is_narrow = review.room, width_in < 5
    trails = review.trails.kept + [trail for center in review.centers.values() for trail in center.robots.kept]
    beyond = [
        place for trail in trails if trail.kind == "robot" or not (room.area or room.cells) for place in trail.places
    ]
    view = view_of(room, np.array(beyond) if beyond else None)
    height_in = min((width_in - 0.6) * np.ptp(view.y) / np.ptp(view.x), _MOST_HEIGHT_IN)
    with _drawing():
        figure = Figure(layout="compressed")
        axes = figure.subplots()
        _draw_trails(axes, trails)
        draw_room(axes, room, view)
        has_dwell = _draw_dwell(axes, review.dwell.seconds)
        entries = legend_entries(axes)
        columns = 3 if is_narrow else 6
        rows = -(-len(entries) // columns)
        figure.set_size_inches(width_in, max(height_in, 1.2) + 0.6 + 0.2 * rows + 0.5 * has_dwell)
        if entries:
            look: dict[str, Any] = {"frameon": False, "fontsize": 8, "columnspacing": 1.0, "handlelength": 1.5}
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, **look)
        label_room(axes, room, names=not is_narrow)
        return _svg(figure)


def over_time(curves: Mapping[str, tuple[Floats, Floats]], unit: str, span: Span) -> bytes:
    """Each curve has its times in s and its values, under its label."""
    symbol, unit_s = time_unit(span.duration_s)
    with _drawing():
        figure = Figure(figsize=(3.8, 2.4), layout="constrained")
        axes = figure.subplots()
        for (label, (times_s, values)), look in zip(curves.items(), _CURVES, strict=False):
            if (known := np.isfinite(values)).any():
                lone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])  # no line would show it
                axes.plot(times_s / unit_s, values, marker=".", markevery=lone, label=label, linewidth=1.2, **look)
        axes.set(xlabel=f"time ({symbol})", ylabel=unit, xlim=np.divide(span, unit_s))
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.grid(color="#eef1f5")
        axes.spines[["top", "right"]].set_visible(False)
        if not axes.lines:
            axes.text(0.5, 0.5, "none in this recording", ha="center", transform=axes.transAxes)
        elif len(curves) > 1:
            figure.legend(
                loc="outside upper center", ncols=3, frameon=False, fontsize=8, columnspacing=1, handlelength=1.4
            )
        return _svg(figure)


def _draw_trails(axes: Axes, trails: list[Trail]) -> None:
    for kind, (label, colour, dashes) in _TRAILS.items():
        if ways := [np.array(trail.places) for trail in trails if trail.kind == kind]:
            look: dict[str, Any] = {"alpha": 0.85 if len(ways) < 30 else 0.4, "zorder": ROOM_LAYER + 1}
            axes.add_collection(
                LineCollection(ways, colors=colour, linestyles=dashes, linewidths=1.1, label=label, **look)
            )
            axes.plot(*np.transpose([way[-1] for way in ways]), ".", color=colour, markersize=4, **look)


def _draw_dwell(axes: Axes, seconds: Mapping[tuple[int, int], float]) -> bool:
    """Returns whether anybody stayed anywhere."""
    if max(seconds.values(), default=0.0) < 2 * _LEAST_DWELL_S:
        return False
    tiles = np.array(list(seconds))
    low, step = tiles.min(axis=0), int(np.ptp(tiles, axis=0).max()) // _MOST_TILES + 1
    columns, rows = ((tiles - low) // step).T
    grid = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(grid, (rows, columns), list(seconds.values()))
    (west, south), (east, north) = TILE_M * low, TILE_M * (low + step * np.array(grid.shape[::-1]))
    limits, scale = axes.axis(), LogNorm(_LEAST_DWELL_S, max(grid.max(), 10.0))
    shown = np.ma.masked_less(grid, _LEAST_DWELL_S)
    extent = west, east, south, north
    picture = axes.imshow(
        shown, _DWELL, scale, origin="lower", extent=extent, interpolation="none", zorder=ROOM_LAYER + 0.5
    )
    axes.axis(limits)
    bar = axes.figure.colorbar(picture, location="top", shrink=0.5, aspect=30, pad=0.02)
    bar.set_label(f"seconds that people spent on each {step * TILE_M:g} m tile", fontsize=8)
    bar.ax.xaxis.set(major_locator=LogLocator(), minor_formatter=NullFormatter())
    bar.ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    bar.ax.tick_params(labelsize=8)
    return True


@contextmanager
def _drawing() -> Iterator[None]:
    with rc_context(_LETTERS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser's fonts draw the text
        yield


def _svg(figure: Figure) -> bytes:
    figure.savefig(file := BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    return file.getvalue()
