"""A simulated site whose boards have no capture cards, and so give only their firmware's points."""

from dataclasses import replace
from typing import cast

import numpy as np

from cloud_radar_ros.emulator.detector import Detector
from cloud_radar_ros.radar.model import Frame, Playback, PointFrame, Radar
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.ti.uart.blocks import Cloud
from cloud_radar_ros.ti.uart.points import to_points

_THRESHOLD_DB = 12.0  # as in the example profiles, which also remove clutter


class PointsSite(Site):
    """The cubes of the same site, through the emulator's detector."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        radars = tuple(replace(radar, points_only=True) for radar in self.layout.radars)
        self.layout = replace(self.layout, radars=radars)

    def open_playback(self, index: int) -> Playback:
        return _Detected(super().open_playback(index), self.layout.radars[index])


class _Detected:
    def __init__(self, cubes: Playback, radar: Radar) -> None:
        self.start_s, self.frame_count = cubes.start_s, cubes.frame_count
        self._cubes, self._detector = cubes, Detector(radar)

    def frame(self, index: int) -> PointFrame:
        frame = cast(Frame, self._cubes.frame(index))
        is_fixed = frame.pose is None  # the manual has clutter removal turned off on a robot
        points = self._detector.detect(frame.cube, _THRESHOLD_DB, remove_clutter=is_fixed)
        table = np.reshape([(*point.xyz, point.speed_mps, point.snr_db) for point in points], (-1, 5))
        cloud = Cloud.of(table[:, :3], table[:, 3], table[:, 4])
        return replace(to_points(cloud, frame.time_s, all_move=is_fixed), pose=frame.pose)
