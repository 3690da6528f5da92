"""A site's coverage as a picture: how many radars see each place, how accurately, and what each radar and zone gets."""

import warnings
from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import groupby
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Patch

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.display.coverage import MOST_BLIND_SPOTS, link_line, people_text, percent, seen_line
from cloud_radar_ros.display.floor_plot import INK, RADAR, draw_room, label_room, legend_entries, zone_letter
from cloud_radar_ros.display.labels import short_names
from cloud_radar_ros.display.plot_labels import Labeller
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.overview import Figures
from cloud_radar_ros.tools.room import Room
from cloud_radar_ros.tracking.settings import Area

_COUNTS = {"none": "#f3b1a5", "1": "#fcecb8", "2": "#cfe8d6", "3": "#a3d2c0", "4 or more": "#78b8ab"}
_ERRORS_CM = 0, 5, 7.5, 10, 15, 20, 30
_SOFT, _PALE, _BLIND = "#566273", "#b5cdea", "#a3281a"
_WIDTH_IN, _TITLE_IN, _KEY_IN, _ROW_IN = 12.0, 0.75, 0.35, 0.21
_MAP_IN, _MAP_FRAME_IN = (1.6, 6.5), 1.35  # the least and the most height of a map, and what its title and scale add
_MARGIN = 0.04  # of the figure's width, round each map, for the radars' labels
_STACKED = 2.0  # a floor that is so much wider than deep gets the whole width for each map
_MOST_ROWS, _MOST_LABELS, _NAME_COLUMNS = 16, 64, 36
_STYLE = {"font.size": 9, "text.parse_math": False, "text.color": INK, "svg.fonttype": "none", "svg.hashsalt": "map"}


class _Row(NamedTuple):
    """A bar of `whole`, with a darker `part`."""

    mark: str
    name: str
    whole: float
    part: float


def draw_coverage(coverage: Coverage, figures: Figures, file_format: str) -> bytes:
    """The content of a file in this format: png, svg or pdf."""
    room, area = Room.of(coverage.site), coverage.grid.area
    corners = np.transpose([(*room.bounds.x, *area.x), (*room.bounds.y, *area.y)])
    width_m, depth_m = np.ptp(corners, axis=0)
    rows, columns = (2, 1) if width_m > _STACKED * depth_m else (1, 2)
    margin_m = max(_MARGIN * columns * width_m, _MARGIN * 2 * depth_m)
    x, y = np.transpose([corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m]).tolist()
    view, shape = Area(x=x, y=y), np.ptp(x) / np.ptp(y)
    maps_in = rows * (np.clip((_WIDTH_IN / columns - 0.7) / shape, *_MAP_IN) + _MAP_FRAME_IN)
    lists_in = 0.55 + _ROW_IN * min(max(len(figures["sensors"]), len(figures["zones"]), 1), _MOST_ROWS)
    heights_in = _TITLE_IN, maps_in, _KEY_IN, lists_in
    legible = str if file_format == "svg" else _in_font  # a viewer's fonts draw an SVG file's text
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        figure = Figure(figsize=(_WIDTH_IN, sum(heights_in)), layout="constrained")
        title, maps, key, lists = figure.subfigures(4, height_ratios=heights_in, squeeze=False)[:, 0]
        _draw_title(title, legible(coverage.site.path.name), figures)
        counts, errors = maps.subplots(rows, columns)
        _draw_counts(counts, coverage)
        _draw_errors(errors, coverage)
        for axes in counts, errors:
            _draw_over(axes, room, view)
        entries = legend_entries(counts)
        key.legend(entries.values(), entries, loc="center", ncols=max(len(entries), 1), frameon=False)
        _draw_lists(lists, room, figures, legible)
        names = [*(mount.name for mount in room.sensors), *(zone.name for zone in room.zones), *room.cells]
        if len(room.sensors) <= _MOST_LABELS:
            label_room(counts, room, names=all(legible(name) == name for name in names))
        _label_blind_spots(errors, figures["blind_spots"])
        figure.savefig(picture := BytesIO(), format=file_format, dpi=130)
    return picture.getvalue()


def _draw_title(figure: SubFigure, name: str, figures: Figures) -> None:
    busiest = max(figures["links"], key=lambda link: link["needed_bps"])
    figure.text(0.008, 0.58, f"{name}: {seen_line(figures)}", fontsize=14, weight="bold")
    blind_m2 = sum(spot["size_m2"] for spot in figures["blind_spots"])
    floor = f"{figures['floor_m2']:,.0f} m² of floor, "
    floor += f"with {blind_m2:,.1f} m² in blind spots" if blind_m2 else "without a blind spot"
    link = link_line(busiest | {"cell": None})
    people = f"For {people_text(figures)}" + (" in the busiest cell" if busiest["cell"] else "")
    figure.text(0.008, 0.22, f"{floor}. {people}, {link}.", fontsize=10, color=_SOFT)


def _draw_over(axes: Axes, room: Room, view: Area) -> None:
    """The room, so that it neither tints nor buries the map."""
    draw_room(axes, room, view)
    for outline in axes.patches:
        if outline.get_label() == "zone":
            outline.set_fill(False)
    for marker in axes.lines:
        marker.set_markersize(marker.get_markersize() * min(sqrt(_MOST_LABELS / len(room.sensors)), 1))


def _draw_counts(axes: Axes, coverage: Coverage) -> None:
    colours, most = ListedColormap(list(_COUNTS.values())), len(_COUNTS) - 1
    image = _show(axes, coverage, np.minimum(coverage.tally.radars, most), cmap=colours, vmin=-0.5, vmax=most + 0.5)
    _add_scale(axes, image, "Radars that would see a person").set_ticks(range(len(_COUNTS)), labels=list(_COUNTS))


def _draw_errors(axes: Axes, coverage: Coverage) -> None:
    colours = ListedColormap(colormaps["BuPu"](np.linspace(0.08, 0.8, len(_ERRORS_CM))))
    steps = BoundaryNorm(_ERRORS_CM, colours.N, extend="max")
    image = _show(axes, coverage, 100 * coverage.tally.error_m, cmap=colours, norm=steps)
    _show(axes, coverage, np.where(coverage.tally.radars, np.nan, 0), cmap=ListedColormap([_COUNTS["none"]]))
    scale = _add_scale(axes, image, "Position error of a walker (RMS), and blind spots")
    scale.set_ticks(_ERRORS_CM, labels=[*(f"{each:g}" for each in _ERRORS_CM[:-1]), f"{_ERRORS_CM[-1]} cm"])


def _show(axes: Axes, coverage: Coverage, values: Floats, **look: Any) -> Any:
    area = coverage.grid.area
    return axes.imshow(
        coverage.on_grid(values), origin="lower", extent=(*area.x, *area.y), interpolation="none", **look
    )


def _add_scale(axes: Axes, image: Any, title: str) -> Any:
    axes.set_title(title, loc="left", weight="bold", fontsize=10)
    scale = axes.figure.colorbar(image, location="bottom", shrink=0.55, aspect=30, fraction=0.04, pad=0.02)
    scale.outline.set_visible(False)
    scale.ax.tick_params(length=0, colors=_SOFT)
    return scale


def _label_blind_spots(axes: Axes, spots: Sequence[Figures]) -> None:
    labeller = Labeller(axes)
    tag = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": _BLIND, "linewidth": 0.5}
    for spot in spots[:MOST_BLIND_SPOTS]:
        axes.plot(*spot["position"], "x", color=_BLIND, markersize=5, zorder=8)
        towards_middle = np.subtract((np.mean(axes.get_xlim()), np.mean(axes.get_ylim())), spot["position"])
        direction = float(np.arctan2(*towards_middle[::-1]))
        labeller.beside(spot["position"], [f"{spot['size_m2']:,.1f} m²"], direction, color=_BLIND, bbox=tag)


def _draw_lists(figure: SubFigure, room: Room, figures: Figures, legible: Callable[[str], str]) -> None:
    """Where there are too many, the radars that add the least and the zones that are seen the least."""
    sensors, zones = figures["sensors"], figures["zones"]
    numbers = {mount.name: str(number) for number, mount in enumerate(room.sensors, start=1)}
    letters = {zone.name: zone_letter(index) for index, zone in enumerate(room.zones)}
    left, right = figure.subplots(1, 2)
    lists = (
        (left, "Floor that each radar sees", sensors, numbers, ("sees", "alone"), ("with others", "alone")),
        (right, "Each zone", zones, letters, ("seen_by_one", "seen_by_two"), ("by one radar", "by two or more")),
    )
    height = min(max(len(sensors), len(zones)), _MOST_ROWS)
    for axes, title, entries, marks, (whole, part), meanings in lists:
        least = set(sorted(entries, key=lambda name: (entries[name][part], entries[name][whole]))[:_MOST_ROWS])
        names = [name for name in entries if name in least]
        rows = [
            _Row(marks[name], legible(short), entries[name][whole], entries[name][part])
            for name, short in zip(names, short_names(names, _NAME_COLUMNS), strict=True)
        ]
        which = f": the lowest {len(rows)} of {len(entries)}" if len(rows) < len(entries) else ""
        _draw_bars(axes, title + which, rows, meanings, height)


def _draw_bars(axes: Axes, title: str, rows: Sequence[_Row], meanings: tuple[str, str], height: int) -> None:
    if not rows:
        axes.set_axis_off()
        return
    _, labels, wholes, parts = zip(*rows, strict=True)
    axes.barh(range(len(rows)), 1, 0.62, color="#eef1f5")
    axes.barh(range(len(rows)), wholes, 0.62, color=_PALE)
    axes.barh(range(len(rows)), parts, 0.62, color=RADAR)
    for y, row in enumerate(rows):
        axes.text(-0.045, y, row.mark, ha="center", va="center_baseline", color=RADAR, weight="bold")
        axes.text(1.02, y, f"{percent(row.whole)} ({percent(row.part)})", va="center_baseline", color=_SOFT)
    axes.set(xlim=(-0.09, 1.25), ylim=(height - 0.5, -0.5), xticks=[], yticks=range(len(rows)), yticklabels=labels)
    axes.tick_params(length=0, labelcolor=INK)
    axes.spines[:].set_visible(False)
    axes.set_title(title, loc="left", weight="bold", fontsize=10, pad=17)
    handles = [Patch(color=_PALE), Patch(color=RADAR)]
    look: dict[str, Any] = {"frameon": False, "borderpad": 0, "borderaxespad": 0.2, "handlelength": 1, "fontsize": 8}
    axes.legend(handles, meanings, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, labelcolor=_SOFT, **look)


def _in_font(text: str) -> str:
    """With an ellipsis for the letters that Matplotlib's font lacks, and would draw as empty boxes."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return "".join("".join(run) if has else "…" for has, run in groupby(text, lambda letter: ord(letter) in known))
