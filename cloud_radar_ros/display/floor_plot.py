"""The room from above, with Matplotlib: `draw_room`, then whatever else is to be shown, and last `label_room`."""

from collections.abc import Iterator
from math import degrees
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from cloud_radar_ros.display.labels import short_names
from cloud_radar_ros.display.plot_labels import Labeller
from cloud_radar_ros.tools.room import Mount, Room
from cloud_radar_ros.tracking.settings import Area

INK, RADAR, LEARNED, ZONE = "#1b2430", "#1d5fa8", "#7b3fb0", "#17663a"
ROOM_LAYER = 3
"""Walls and things lie on this `zorder`. What has a lower one goes under them."""

_SOLID, _SOFT = "#aab3c0", "#566273"
_MARGIN = 0.07  # of the longer side, for the radars' labels
_NAME_COLUMNS = 18
_FAN = Path([(0, 0), (0.85, -0.53), (1, 0), (0.85, 0.53), (0, 0)], closed=True)
_BADGE = {"boxstyle": "round,pad=0.25", "facecolor": RADAR, "edgecolor": "white", "linewidth": 0.5}
_TAG = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


def draw_room(axes: Axes, room: Room, view: Area | None = None) -> None:
    """Fits the axes to `view`, which is by default `view_of(room)`."""
    _draw_floor(axes, room)
    _draw_things(axes, room)
    _draw_learned(axes, room)
    for mount in _fixed(room):
        shape = MarkerStyle("o") if mount.looks_down else MarkerStyle(_FAN).rotated(deg=degrees(mount.yaw))
        size = 10 if mount.looks_down else 26
        axes.plot(*mount.place, marker=shape, markersize=size, color=RADAR, alpha=0.75, markeredgewidth=0, zorder=5)
    view = view or view_of(room)
    axes.set(xlim=view.x, ylim=view.y, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.tick_params(colors=_SOFT, length=2)
    axes.spines[:].set_color("#dde2e9")


def view_of(room: Room, places: np.ndarray | None = None) -> Area:
    """The room's bounds and any further `places` [place, xy], with a margin."""
    corners = np.transpose([room.bounds.x, room.bounds.y])
    corners = corners if places is None else np.vstack([corners, places])
    margin_m = _MARGIN * np.ptp(corners, axis=0).max()
    x, y = np.transpose([corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m]).tolist()
    return Area(x=x, y=y)


def label_room(axes: Axes, room: Room, *, names: bool = True) -> None:
    """Radars get their numbers, from 1, and zones their `zone_letter`. With `names`, those follow where there is room.

    Call it once the figure has all its parts, so that the labels can be kept apart.
    """
    labeller = Labeller(axes)
    numbered = [(n, room.learned.corrected(each)) for n, each in enumerate(room.sensors, 1) if not each.is_carried]
    titles = [mount.name for mount in room.sensors]
    with_names = names and short_names(titles, _NAME_COLUMNS) == titles  # a list beside the plan does long ones better
    for number, mount in numbered:
        texts = [f"{number} {mount.name}"] * with_names + [str(number)]
        labeller.beside(mount.place, texts, mount.yaw + np.pi, color="white", weight="bold", bbox=_BADGE)
    zone_names = short_names([zone.name for zone in room.zones], _NAME_COLUMNS)
    for index, (zone, name) in enumerate(zip(room.zones, zone_names, strict=True)):
        texts = [f"{zone_letter(index)} {name}"] * names + [zone_letter(index)]
        labeller.within(np.array(zone.polygon), texts, color=_SOFT if zone.ignore else ZONE, bbox=_TAG)
    for area, name in zip(room.cells.values(), short_names(list(room.cells), _NAME_COLUMNS), strict=True):
        corners = np.array([(x, y) for x in area.x for y in area.y])[[0, 1, 3, 2]]
        labeller.within(corners, [f"cell {name}"] * names, color=_SOFT, style="italic", bbox=_TAG)


def zone_letter(index: int) -> str:
    """As a spreadsheet names its columns."""
    before, letter = divmod(index, len(ascii_uppercase))
    return (zone_letter(before - 1) if before else "") + ascii_uppercase[letter]


def legend_entries(axes: Axes) -> dict[str, Artist]:
    """One for each label, for `legend(entries.values(), entries)`."""
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def _fixed(room: Room) -> Iterator[Mount]:
    return (room.learned.corrected(mount) for mount in room.sensors if not mount.is_carried)


def _draw_floor(axes: Axes, room: Room) -> None:
    for area in room.cells.values() or filter(None, [room.area]):
        _box(axes, area, label="cell" if room.cells else "area", fill=False, edgecolor=_SOLID, linestyle="--", zorder=2)
    for zone in room.zones:
        look: dict[str, Any] = {"edgecolor": ZONE, "facecolor": f"{ZONE}12", "label": "zone"}
        if zone.ignore:
            look = {"edgecolor": _SOLID, "facecolor": "none", "hatch": "///", "label": "ignored"}
        axes.add_patch(Polygon(zone.polygon, linewidth=0.9, zorder=2, **look))


def _draw_things(axes: Axes, room: Room) -> None:
    if room.map:
        rows, columns = room.map.occupied.shape
        x, y, yaw = room.map.origin
        onto_floor = Affine2D().scale(room.map.resolution_m).rotate(yaw).translate(x, y)
        axes.imshow(
            room.map.occupied,
            ListedColormap([f"{_SOFT}00", _SOFT]),
            vmin=0,
            vmax=1,
            origin="lower",
            extent=(0, columns, 0, rows),
            interpolation_stage="rgba",  # so that a wall thinner than a pixel pales, and does not vanish
            transform=onto_floor + axes.transData,
            zorder=ROOM_LAYER,
        )
        axes.plot([], [], "s", color=_SOFT, label="map")
    for box in room.furniture:
        label, colour = ("rack", _SOLID) if box.casts_shadow else ("furniture", "#dde2e9")
        _box(axes, box, label=label, facecolor=colour, edgecolor=_SOLID, linewidth=0.6, zorder=ROOM_LAYER)
    _lines(axes, room.belts, "belt", colors="#8d97a6", linewidths=4, linestyles=(0, (0.4, 0.4)))
    _lines(axes, room.screens, "screen", colors=_SOFT, linewidths=1.5)
    _lines(axes, room.walls, "wall", colors=INK, linewidths=2, capstyle="projecting")
    if len(room.posts):
        axes.plot(*room.posts.T, ".", color=_SOFT, markersize=4, label="post", zorder=ROOM_LAYER)
    for machine in room.machines:
        axes.add_patch(Circle(machine.place, machine.radius_m, fill=False, edgecolor=_SOFT, zorder=ROOM_LAYER))
        axes.plot(*machine.place, marker=(8, 2, 0), linestyle="", color=_SOFT, label="machine", zorder=ROOM_LAYER)


def _draw_learned(axes: Axes, room: Room) -> None:
    learned = room.learned
    _lines(axes, np.reshape(learned.walls, (-1, 2, 2)), "learned wall", colors=LEARNED, linestyles="--")
    belts = np.reshape([belt.ends for belt in learned.belts], (-1, 2, 2))
    _lines(axes, belts, "learned belt", colors=LEARNED, linewidths=5, alpha=0.4)
    if learned.machines:
        look: dict[str, Any] = {"color": LEARNED, "markerfacecolor": "none", "markersize": 9, "zorder": ROOM_LAYER}
        axes.plot(*np.transpose(learned.machines), "D", label="learned machine", **look)


def _box(axes: Axes, box: Any, **look: Any) -> None:
    """Of anything with spans `x` and `y`."""
    axes.add_patch(Rectangle((box.x[0], box.y[0]), box.x[1] - box.x[0], box.y[1] - box.y[0], **look))


def _lines(axes: Axes, ends: np.ndarray, label: str, **look: Any) -> None:
    if len(ends):
        axes.add_collection(LineCollection(list(ends), label=label, zorder=ROOM_LAYER, **look))
