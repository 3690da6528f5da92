"""Line charts as image files. Matplotlib loads only when one is drawn, and needs no display."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from math import inf, isfinite, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers shrink, so equal curves all show.
_COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9")
_MARKERS = (("o", 7.0), ("s", 5.0), ("^", 5.0), ("D", 3.0), ("v", 5.0))
_DASHES = ("-", "--", ":", "-.")
_LEVEL = {"color": "0.15", "linewidth": 0.9}

PERCENT = (-4.0, 104.0)
"""Limits for a panel of percentages."""

_Styles = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Curve:
    """Its `name` decides the colour and its `group` the dashes. Values that are not finite leave a gap."""

    name: str
    group: str
    values: Mapping[float, float]


@dataclass(frozen=True)
class Panel:
    """Curves on one pair of axes, and for some groups a horizontal line."""

    title: str
    curves: Sequence[Curve]
    logarithmic: bool = False
    levels: Mapping[str, float] = field(default_factory=dict)
    level_name: str = ""
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Chart:
    """Panels side by side, with the same horizontal axis and one legend."""

    axis_label: str
    panels: Sequence[Panel]
    logarithmic: bool = False


def draw(chart: Chart, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    curves = [curve for panel in chart.panels for curve in panel.curves]
    looks = zip(dict.fromkeys(curve.name for curve in curves), cycle(_COLOURS), cycle(_MARKERS))
    names: _Styles = {
        name: {"color": colour, "marker": marker, "markersize": size, "markerfacecolor": "none"}
        for name, colour, (marker, size) in looks
    }
    group_names = sorted({curve.group for curve in curves})
    groups: _Styles = {group: {"linestyle": dashes} for group, dashes in zip(group_names, cycle(_DASHES))}

    figure = Figure(figsize=(10, 4.6), layout="constrained")
    widths = [3] + [2] * (len(chart.panels) - 1)
    row = figure.subplots(1, len(widths), sharex=True, squeeze=False, width_ratios=widths)[0]
    for axes, panel in zip(row, chart.panels, strict=True):
        _draw_panel(axes, panel, names, groups)
        axes.set_xlabel(chart.axis_label)
        if chart.logarithmic:
            points = sorted({point for curve in curves for point in curve.values})
            axes.set_xscale("log")
            axes.set_xticks(points, [f"{point:g}" for point in points])
            axes.set_xticks([], minor=True)
        else:
            axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])

    entries = [*names.items(), *((panel.level_name, _LEVEL) for panel in chart.panels if panel.levels)]
    entries += [(group, {"color": "0.55", **style}) for group, style in groups.items()]
    handles = [Line2D([], [], **style) for _, style in entries]
    labels = [label.replace("$", r"\$") for label, _ in entries]  # a method's name is not a formula
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 7), frameon=False)
    figure.savefig(path, dpi=110)


def _draw_panel(axes: "Axes", panel: Panel, names: _Styles, groups: _Styles) -> None:
    for group, level in panel.levels.items():
        axes.axhline(level, **{**_LEVEL, **groups[group]})
    for curve in panel.curves:
        values = [value if isfinite(value) else nan for value in curve.values.values()]
        axes.plot(list(curve.values), values, linewidth=1.5, **names[curve.name], **groups[curve.group])
    if panel.logarithmic and any(0 < value < inf for curve in panel.curves for value in curve.values.values()):
        axes.set_yscale("log")
    axes.set_ylim(*panel.limits)
    axes.set_title(panel.title, loc="left", fontsize="medium")
    axes.grid(which="both", color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
