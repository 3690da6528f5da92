"""What a fusion center has learned, as text and as a floor plan."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cloud_radar_ros.tools.environment import blind_places, corrected_pose, overview, reflectivity
from cloud_radar_ros.tracking.learned import Learned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SENSOR_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#7F3C8D")
_MACHINE_COLOUR = "#D55E00"
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}


def environment_lines(learned: Learned) -> Iterator[str]:
    figures = overview(learned)
    sections = {
        "Machines": [f"at {_place(machine['position'])}" for machine in figures["machines"]],
        "Belts": [f"{_span(belt['ends'])} at {belt['speed_mps']:.2f} m/s" for belt in figures["belts"]],
        "Walls": [
            f"{_span(wall['ends'])}, {'found' if wall['source'] == 'found' else 'from the site file'}: "
            f"{_reflectivity(wall['reflectivity'])}"
            for wall in figures["walls"]
        ],
        "Floor": [_reflectivity(figures["floor_reflectivity"])],
        "Radars": [_sensor_line(sensor) for sensor in figures["sensors"]],
    }
    for title, lines in sections.items():
        yield title
        yield from (f"  {line}" for line in lines or ["none"])


def draw_environment(learned: Learned, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes = figure.subplots()
    _draw_walls(axes, learned)
    _draw_sensors(axes, learned)
    _draw_machines(axes, learned)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.margins(0.08)
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=120)


def _draw_walls(axes: "Axes", learned: Learned) -> None:
    for wall in learned.walls:
        share, found = reflectivity(wall), wall.source == "found"
        label = f"wall {'found' if found else 'from the site file'}, with its reflectivity"
        axes.plot(*np.transpose(wall.ends), "k--" if found else "k-", linewidth=1 + 4 * (share or 0), label=label)
        x, y = np.average(wall.ends, axis=0, weights=(0.6, 0.4))  # radars often hang at the middle
        axes.text(x, y, "?" if share is None else f"{share:.2f}", ha="center", va="center", bbox=_LABEL_BOX)


def _draw_sensors(axes: "Axes", learned: Learned) -> None:
    axes.plot([], [], "o", color="0.4", label="radar, as corrected")
    for index, sensor in enumerate(learned.sensors):
        colour, (place, ahead) = _SENSOR_COLOURS[index % len(_SENSOR_COLOURS)], corrected_pose(sensor)
        axes.plot(*np.transpose([place, place + 0.6 * ahead]), "o-", markevery=[0], color=colour, zorder=4)
        x, y = place + 0.9 * ahead
        axes.text(x, y, sensor.name, color=colour, ha="center", va="center", weight="bold", parse_math=False)
        if len(blind := blind_places(sensor, learned.echo_height_m)):
            axes.plot(*blind.T, "x", color=colour)
            axes.plot([], [], "x", color="0.4", label="where the radar of that colour is blind")


def _draw_machines(axes: "Axes", learned: Learned) -> None:
    for x, y in learned.machines:
        axes.plot(x, y, "s", color=_MACHINE_COLOUR, markersize=12, label="machine")
    for belt in learned.belts:
        start, end = belt.ends
        axes.plot(*np.transpose(belt.ends), color=_MACHINE_COLOUR, linewidth=7, alpha=0.4, label="belt")
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": _MACHINE_COLOUR})
        axes.annotate(f"{belt.speed_mps:.2f} m/s", start, (6, 6), textcoords="offset points", color=_MACHINE_COLOUR)


def _sensor_line(sensor: dict[str, Any]) -> str:
    blind, pose = "blind share not measured", "pose as listed"
    if sensor["blind_share"] is not None:
        blind = f"blind in {sensor['blind_share']:.0%} of {sensor['tested_cells']} cells"
    if change := sensor["correction"]:
        pose = "corrected by x {x_m:+.2f} m, y {y_m:+.2f} m, yaw {yaw_deg:+.1f}°, range bias {range_bias_m:+.2f} m"
        pose = pose.format(**change)
    return f"{sensor['name']}: {blind}; background up to {sensor['loudest_background_db']:.0f} dB; {pose}"


def _reflectivity(share: float | None) -> str:
    return "reflectivity not measured" if share is None else f"reflectivity {share:.2f}"


def _place(place: Sequence[float]) -> str:
    return "({:.2f}, {:.2f})".format(*place)


def _span(ends: Sequence[Sequence[float]]) -> str:
    return " to ".join(map(_place, ends))
