"""A site with cells in one process: each cell's own offline run, and the merger."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from math import inf
from typing import Any

from cloud_radar_ros.network.merger.role import Merger
from cloud_radar_ros.runtime.cell_counts import merged_center
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.cells import MERGER, in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Targets


class OfflineCells(OfflineRun):
    """What `OfflineRun` gives for a site with cells. It has no one `center`.

    Attributes:
        cells: each one's run, by name.
    """

    def __init__(self, site: Site, warn: Callable[[str], None] = lambda _: None) -> None:
        self.cells = {name: OfflineRun(cell, partial(_warn_in, warn, name)) for name, cell in site.cells.items()}
        self.merger = Merger(site.layout, site.areas, site.stamp_zero_s())
        self.sensors = [sensor for run in self.cells.values() for sensor in run.sensors]
        self.servers = [server for run in self.cells.values() for server in run.servers]
        self.last_slot = max((run.last_slot for run in self.cells.values() if run.last_slot is not None), default=None)
        for run in self.cells.values():
            run.last_slot = self.last_slot
        self.frames_expected = 0
        self._warn = warn

    @property
    def duration_s(self) -> float:
        return max(run.duration_s for run in self.cells.values())

    @property
    def warnings(self) -> list[str]:
        of_cells = [in_cell(name, warning) for name, run in self.cells.items() for warning in run.warnings]
        return of_cells + [f"{MERGER}: {warning}" for warning in self.merger.warnings]

    def targets(self, frames: int | None = None) -> Iterator[Targets]:
        standing: list[str] = []
        for targets in islice(merge_offline(self.merger, [run.targets(frames) for run in self.cells.values()]), frames):
            before, standing = standing, self.merger.warnings
            for warning in (each for each in standing if each not in before):
                self._warn(f"{MERGER}: {warning}")
            self.frames_expected += 1
            yield targets

    def report(self, summary: Summary) -> dict[str, Any]:
        runs = self.cells.values()
        return summary.report(
            frames_expected=max(self.frames_expected, *(run.frames_expected for run in runs)),
            duration_s=self.duration_s,
            sensors=[sensor.counters for sensor in self.sensors],
            servers=[server.counters for server in self.servers],
            center=merged_center([run.center.counters for run in runs], self.merger.counters),
        )


def merge_offline(merger: Merger, cells: Iterable[Iterable[Targets]]) -> Iterator[Targets]:
    """The site's frames, where each cell's arrive the moment that they are ready."""

    def arrivals(cell: int, frames: Iterable[Targets]) -> Iterator[tuple[float, int, Targets]]:
        return ((frame.stamp_s + frame.latency_s, cell, frame) for frame in frames)

    def deadlines_before(time_s: float) -> Iterator[object]:
        while merger.next_deadline_s < time_s:
            yield from merger.on_tick(merger.next_deadline_s)

    def outputs() -> Iterator[object]:
        for now_s, cell, frame in heapq.merge(*(arrivals(*each) for each in enumerate(cells)), key=lambda a: a[0]):
            yield from deadlines_before(now_s)
            yield from merger.on_targets(cell, frame, now_s)
        yield from deadlines_before(inf)

    return (output for output in outputs() if isinstance(output, Targets))


def _warn_in(warn: Callable[[str], None], cell: str, warning: str) -> None:
    warn(in_cell(cell, warning))
