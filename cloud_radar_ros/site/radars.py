"""From a sensor's entry in the site file to the radar that the network knows."""

from math import radians, sqrt

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.schema import SensorEntry
from cloud_radar_ros.sources.entries import CloudEntry
from cloud_radar_ros.ti.boards import Board, centred
from cloud_radar_ros.ti.calibration import sensor_array
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.tracking.environment import person_height_m


def build_radar(sensor: SensorEntry, profile: Profile | None, board: Board | None, slot_s: float) -> Radar:
    """It depends on no recording, because every host must build the same."""
    source, bias_m, cone = sensor.source, sensor.range_bias_m, radians(sensor.field_of_view_deg)
    pose = Pose.from_angles(sensor.position, *map(radians, (sensor.yaw_deg, sensor.pitch_deg, sensor.roll_deg)))
    if isinstance(source, CloudEntry):
        waveform = source.waveform(profile.waveform if profile else None, slot_s)
        array = source.array(waveform, _aperture(sensor, profile, board) if board else None)
        is_paced = bool(profile or source.frame_period_s)
        return Radar(sensor.name, waveform, array, pose, bias_m or 0.0, cone, points_only=True, is_paced=is_paced)
    assert profile and board, "a site checks that as it loads"  # noqa: PT018
    if bias_m is None:
        bias_m = 0.0 if source.gives_points else profile.range_bias_m
    array = sensor_array(board, profile, sensor.antennas)
    return Radar(sensor.name, profile.waveform, array, pose, bias_m, cone, source.gives_points)


def body_height_m(layout: Layout) -> float:
    """The z at which the tracker first seeks a person's echoes."""
    plane_m = layout.tracking.plane_height_m
    return plane_m + person_height_m(layout.radars, plane_m)


def _aperture(sensor: SensorEntry, profile: Profile | None, board: Board) -> tuple[float, float]:
    """The extent (left, up) in wavelengths of the antennas that the profile uses, or without one of all."""
    if profile:
        places = sensor_array(board, profile, sensor.antennas).virtual_m / profile.waveform.wavelength_m
    else:
        grids = (centred(grid, tuple(range(len(grid)))) for grid in (board.transmitters, board.receivers))
        places = AntennaArray(*grids).virtual_m / 2
    left, up = (sqrt(12) * places.std(axis=0)).tolist()
    return left, up
