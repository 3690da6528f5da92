"""What held a fusion center back, by how much its cure would gain."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.site.cells import MERGER, in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.sight import Sights
from cloud_radar_ros.tools.review.errors import Cure
from cloud_radar_ros.tools.room import Room

WORTHWHILE = 0.2
"""A cure is worth its trouble if it takes this share off the error, or restores as much of the frames or the floor."""
_TILES = 2000


@dataclass(frozen=True)
class Limit:
    """What one cure would bring.

    Attributes:
        error_gain: the share of the error that it would remove.
        frames_gain: the share of the sensors' frames that were lost for want of it.
        floor_gain: the share of the floor, on average, that no radar watched for want of it.
        nodes: those that the cure concerns, as far as they are known.
        longest_share: of the run, for which the one that was missing longest was.
    """

    cure: Cure
    error_gain: float = 0.0
    frames_gain: float = 0.0
    floor_gain: float = 0.0
    nodes: tuple[str, ...] = ()
    longest_share: float = 0.0

    @property
    def weight(self) -> float:
        """By which limits are ranked."""
        return max(self.error_gain, self.frames_gain, self.floor_gain)

    @property
    def matters(self) -> bool:
        return self.weight >= WORTHWHILE


class Losses:
    """Why frames of one fusion center's sensors were not fused, by the `health` of the run's summary."""

    def __init__(self, site: Site, cell: str | None, health: Mapping[str, Any]) -> None:
        self._site, self._health, self._names = site, health, [radar.name for radar in site.layout.radars]
        self._centers = in_cell(cell, "fusion_center"), MERGER
        servers = (in_cell(cell, name) for name in site.layout.servers)
        self._servers_gone = [name for name in servers if self._seconds(name, "missing")]
        self._otherwise = [self._longest_trouble(name) for name in self._names]
        # A sensor that stops is first taken to be late. One that is only ever late has a poor link, or a slow host.
        self._in_absence: list[Cure] = [
            trouble if trouble and not (self._seconds(name, "missing") or self._servers_gone) else "missing"
            for name, trouble in zip(self._names, self._otherwise, strict=True)
        ]

    def blame(self, sensor: int, time_s: float) -> Cure | None:
        spans = self._health["missing"].get(self._names[sensor], {}).get("spans", ())
        is_absent = any(since <= time_s <= until for since, until in spans)
        return self._in_absence[sensor] if is_absent else self._otherwise[sensor]

    def limits(
        self, errors_m: tuple[float, Mapping[Cure, float]] | None, fused: Sequence[int], duration_s: float
    ) -> list[Limit]:
        """One for each cure, the weightiest first. `fused` has each sensor's frames."""
        layout, duration_s = self._site.layout, max(duration_s, self._site.layout.slot_s)
        down = {node: min(self._seconds(node, "missing") / duration_s, 1.0) for node in self._centers}
        lost: dict[Cure | None, Floats] = defaultdict(lambda: np.zeros(len(self._names)))  # [sensor] of its frames
        for sensor, (name, radar) in enumerate(zip(self._names, layout.radars, strict=True)):
            absent = min(self._health["missing"].get(name, {}).get("seconds", 0.0) / duration_s, 1.0)
            unfused = 1 - fused[sensor] * layout.intervals_s[sensor] / duration_s if radar.is_paced else 0.0
            lost[self._in_absence[sensor]][sensor] += absent
            lost[self._otherwise[sensor]][sensor] += max(unfused - absent - max(down.values()), 0.0)

        gone = dict(zip(self._names, lost["missing"].tolist(), strict=True)) | down
        if self._servers_gone:  # then it is they that kept the other sensors' frames away
            gone = {node: share for node, share in gone.items() if self._seconds(node, "missing")}
            gone |= {name: min(self._seconds(name, "missing") / duration_s, 1.0) for name in self._servers_gone}
        longest_first = sorted(filter(gone.get, gone), key=lambda node: -gone[node])
        unwatched = min(self._unwatched(lost["missing"]) + max(down.values()), 1.0)
        limits = [
            Limit("link", frames_gain=float(lost["link"].mean()), nodes=self._subjects("link")),
            Limit("missing", floor_gain=unwatched, nodes=tuple(longest_first), longest_share=max(gone.values())),
            Limit("cpu", frames_gain=float(lost["cpu"].mean()), nodes=self._subjects("cpu")),
            Limit("calibration"),
        ]
        if errors_m:
            as_run_m, cured_m = errors_m
            limits = [replace(each, error_gain=max(1 - cured_m[each.cure] / as_run_m, 0.0)) for each in limits]
        return sorted(limits, key=lambda limit: -limit.weight)

    def _unwatched(self, absent: Floats) -> float:
        """The share of the floor and the time in which no radar would have seen a person. The bag cannot show those."""
        if not absent.any() or not (sights := Sights(self._site)).fixed:
            return float(absent.min())
        places = Grid.over(self._site.layout.area or Room.of(self._site).bounds, _TILES).places
        seen = np.array([sights.view(sensor, places).seen for sensor in sights.fixed])
        unseen = np.where(seen, absent[sights.fixed, None], 1.0).min(axis=0)[seen.any(axis=0)]
        return float(unseen.mean()) if len(unseen) else 0.0

    def _longest_trouble(self, sensor: str) -> Cure | None:
        """With frames, of the sensor or of its fusion center."""
        nodes = sensor, self._centers[0]
        link_s, cpu_s = (max(self._seconds(node, kind) for node in nodes) for kind in ("link", "cpu"))
        return "link" if link_s > cpu_s else "cpu" if cpu_s else None

    def _seconds(self, node: str, kind: str) -> float:
        return sum(cause["seconds"] for cause in self._causes(kind) if node in cause["subjects"])

    def _subjects(self, kind: str) -> tuple[str, ...]:
        named = {node for cause in self._causes(kind) for node in cause["subjects"]}
        return tuple(node for node in (*self._names, *self._centers) if node in named)

    def _causes(self, kind: str) -> list[Mapping[str, Any]]:
        return [cause for cause in self._health["causes"] if cause["kind"] == kind and cause["severity"] != "note"]
