"""A sensor's *change* is what calibration adds to its listed x, y, yaw and range bias, in m and rad."""

from dataclasses import replace

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose

X, Y, YAW, BIAS = range(4)


def changed(radar: Radar, change: Floats) -> Radar:
    """It turns about its own vertical."""
    move = Pose.from_angles(np.array([change[X], change[Y], 0.0]), change[YAW])
    pose = Pose(radar.pose.position + move.position, move.rotation @ radar.pose.rotation)
    return replace(radar, pose=pose, range_bias_m=radar.range_bias_m + float(change[BIAS]))
