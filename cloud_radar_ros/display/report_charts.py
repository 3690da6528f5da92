"""The pictures of a report, as SVG."""

import warnings
from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import cycle

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloud_radar_ros.tools.review import Review, Series

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")
_MOST_LABELS = 12
_FEW_POINTS = 8  # a curve with fewer might not show without markers


def floor_plan(review: Review) -> bytes:
    def draw(axes: Axes) -> None:
        if review.truths:
            truth = np.concatenate(review.truths)
            axes.plot(*truth.T, "o", color="0.85", markersize=6, label="truth")
        places = np.reshape(review.places, (-1, 3))
        ids, counts = np.unique(places[:, 0], return_counts=True)
        for number, colour in enumerate(_COLOURS):
            own = places[places[:, 0] % len(_COLOURS) == number]
            axes.plot(*own[:, 1:].T, ".", color=colour, markersize=2.5, label=None if number else "tracks, by id")
        for track in ids[np.argsort(-counts)[:_MOST_LABELS]]:
            _, x, y = places[places[:, 0] == track][-1]
            axes.annotate(f"{track:.0f}", (x, y), (4, 4), textcoords="offset points")
        for number, radar in enumerate(review.layout.radars):
            place, forward = radar.pose.position[:2], radar.pose.rotation[:2, 0]
            axes.plot(*place, "s", color="0.15", label=None if number else "sensors")
            axes.plot(*np.transpose([place, place + 0.6 * forward]), color="0.15")
            behind = (0, -14 if forward[1] > -0.3 else 7)
            axes.annotate(radar.name[:24], (place[0], place[1]), behind, textcoords="offset points", ha="center")
            axes.update_datalim([place - 0.8, place + 0.8])  # room for the name
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")

    return _svg(draw, height=3.9)


def over_time(
    curves: Sequence[tuple[str, Series]],
    unit: str,
    duration_s: float,
    *,
    scale: float = 1.0,
    root: bool = False,
    height: float = 2.7,
) -> bytes:
    """Each series has a label. With `root`, they are variances, and their roots are drawn on a logarithmic axis."""

    def draw(axes: Axes) -> None:
        looks = zip(cycle(_COLOURS), cycle(_DASHES), cycle("ox+s"))
        for (label, series), (colour, dashes, marker) in zip(curves, looks, strict=False):
            if points := series.points():
                times, values = np.transpose(points)
                values = scale * (np.sqrt(values) if root else values)
                style = dashes + marker if len(points) < _FEW_POINTS else dashes
                axes.plot(times, values, style, color=colour, markerfacecolor="none", label=label)
        axes.set(xlabel="time in the recording (s)", ylabel=unit, xlim=(0, duration_s or 1))
        if not axes.lines:
            axes.text(0.5, 0.5, "none in this recording", ha="center", transform=axes.transAxes)
        elif root:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.tick_params(which="minor", labelleft=False)
            low, high = np.log10(axes.get_ylim())
            axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        else:
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])

    return _svg(draw, height)


def _svg(draw: Callable[[Axes], None], height: float) -> bytes:
    file = BytesIO()
    with (
        rc_context({"font.size": 9, "text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "report"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser's fonts draw the text
        figure = Figure(figsize=(5.2, height), layout="constrained")
        axes = figure.subplots()
        draw(axes)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
        if count := len(axes.get_legend_handles_labels()[1]):
            figure.legend(loc="outside upper center", ncols=2 if count == 4 else 3, frameon=False)
        figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()
