"""The rival's network. It shares the product's cubes, front end, reports, batches and budgets, and sends no windows."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from cloud_radar_ros.network.packing import Packer, shed
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.rival.clusters import find_clusters
from cloud_radar_ros.studies.rival.tracker import PointTracker
from cloud_radar_ros.wire.encoding import decode_reports, encode_reports
from cloud_radar_ros.wire.messages import Batch, Targets
from cloud_radar_ros.wire.sizes import batch_bytes

_SENSING = {"false_alarm_rate": 1e-3, "reports": 64}


class RivalRun:
    """One run of a site whose sensors stand still and give one cube in each slot, on equal shares of fixed links."""

    def __init__(self, site: Site) -> None:
        layout = self._layout = site.layout
        self._sources = [site.open_playback(index) for index in range(len(layout.radars))]
        sensing = layout.sensing.model_copy(update=_SENSING)
        self._front_ends = [FrontEnd(radar, sensing) for radar in layout.radars]
        self._schedule = Schedule(layout)

    def targets(self, frames: int | None = None) -> Iterator[Targets]:
        """Each frame's result, at the time of its last radar, until `frames` or the shortest source ends."""
        layout, height_m = self._layout, self._layout.tracking.plane_height_m
        views = [Viewpoints.of([radar], [radar.pose], np.zeros(1), height_m) for radar in layout.radars]
        tracker = PointTracker(len(views), height_m)
        lengths = [frames, *(source.frame_count for source in self._sources)]
        for frame in islice(count(), min((length for length in lengths if length is not None), default=None)):
            batches = self._backhaul([batch for sensor in range(len(views)) for batch in self._sense(sensor, frame)])
            arrivals = sorted({(batch.time_s, batch.sensor) for batch in batches})
            for time_s, sensor in arrivals:
                radar, view = layout.radars[sensor], views[sensor]
                reports = [report for batch in batches if batch.sensor == sensor for report in batch.reports]
                tracker.update(
                    radar.name, view, find_clusters(decode_reports(reports, radar), view, layout.area), time_s
                )
            bits = sum(layout.cost_bits(batch_bytes(batch)) for batch in batches)
            time_s = arrivals[-1][0]
            yield Targets(time_s, frame, time_s, 0.0, bits, tracker.end_frame())

    def _sense(self, sensor: int, number: int) -> list[Batch]:
        """As many points as the sensor's share of the fronthaul carries, strongest first."""
        layout, radar, frame = self._layout, self._layout.radars[sensor], self._sources[sensor].frame(number)
        if not isinstance(frame, Frame):
            raise TypeError(f"{radar.name} gives no cubes")
        points = self._front_ends[sensor].scan(frame).candidates
        empty = Batch(number, frame.time_s + radar.waveform.middle_s, sensor, server=0, parts=1)
        packer = Packer(layout, empty, self._schedule.fronthaul_bits(number, sensor))
        packer.add_reports(encode_reports(points, radar))
        return packer.batches()

    def _backhaul(self, batches: list[Batch]) -> list[Batch]:
        return [
            kept
            for server, budget_bits in enumerate(self._schedule.at(0).backhaul_bits)
            for kept in shed(self._layout, [batch for batch in batches if batch.server == server], budget_bits)
        ]
