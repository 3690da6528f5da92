"""PointCloud2 in its many layouts, and the frames that are made of it."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.message import cloud_points
from cloud_radar_ros.sources.clouds.points import Converter
from cloud_radar_ros.sources.clouds.settings import CloudSettings
from clouds import cloud_message, without

CLOUD = {
    "x": [3, 4, 12, 1],
    "y": [4, 0, -3, 0],
    "z": [0, 3, 4, 0],
    "velocity": [1, -2, 0, 3],
    "snr_db": [10, 20, 30, 0],
}
POINTS = np.transpose(list(CLOUD.values()))


def points_of(cloud, **settings):
    return cloud_points(cloud_message(1.0, cloud), CloudSettings(**settings))


def convert(cloud, **settings):
    converter, points = Converter(CloudSettings(**settings), 20.0, False), points_of(cloud, **settings)
    converter.survey(points)
    return converter.frame(points, 0.0), converter.warnings


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8", ">f8", "<i1", ">i2", "<i4"])
@pytest.mark.parametrize(("rows", "padding"), [(1, 0), (2, 3), (4, 1)])
def test_every_layout_gives_the_same_points(kind, rows, padding):
    assert cloud_points(cloud_message(1.0, CLOUD, kind, rows, padding), CloudSettings()).tolist() == POINTS.tolist()


def test_points_become_range_speed_and_cosines():
    frame, warnings = convert(CLOUD)
    expected = [[5, 1, 0.8, 0], [5, -2, 0, 0.6], [13, 0, -3 / 13, 4 / 13], [1, 3, 0, 0]]
    assert frame.measurements == pytest.approx(np.array(expected))
    assert frame.snr / frame.snr[-1] == pytest.approx([10, 100, 1000, 1])
    assert (frame.has_speed, frame.has_elevation, warnings) == (True, True, [])


@pytest.mark.parametrize(
    "names", [("velocity", "intensity"), ("v_doppler_mps", "snr_db"), ("radial_speed", "snr"), ("Doppler", "SNR")]
)
def test_usual_names_are_known(names):
    cloud = dict(zip(("X", "Y", "Z", *names), CLOUD.values(), strict=True)) | {"rcs": [9] * 4, "power": [8] * 4}
    assert points_of(cloud).tolist() == POINTS.tolist()


def test_other_names_axes_and_units_can_be_mapped():
    cloud = {"x": -1e3 * POINTS[:, 1], "y": 1e3 * POINTS[:, 0], "z": CLOUD["z"], "closing": -POINTS[:, 3]}
    fields, scales = {"x": "y", "y": "x", "velocity": "closing"}, {"x": 1e-3, "y": -1e-3, "velocity": -1}
    assert points_of(cloud, fields=fields, scales=scales)[:, :4] == pytest.approx(POINTS[:, :4])


def test_points_that_are_no_numbers_go_and_an_empty_cloud_needs_no_fields():
    cloud = CLOUD | {"x": [np.nan, 4, 12, 1], "z": [0, np.inf, 4, 0], "velocity": [1, -2, np.nan, 3]}
    assert points_of(cloud).tolist() == POINTS[3:].tolist()
    assert convert({})[0].measurements.shape == (0, 4)


def test_a_height_that_is_ignored_stays_a_part_of_the_range():
    frame, _ = convert(CLOUD, ignore=["z"])
    assert (frame.measurements[:, 0].tolist(), frame.has_elevation) == ([5, 5, 13, 1], False)


def test_what_a_cloud_lacks_is_marked_and_not_made_up():
    frame, warnings = convert(without(CLOUD, "z", "velocity", "snr_db"))
    assert (frame.has_speed, frame.has_elevation, len(frame.snr), np.ptp(frame.snr)) == (False, False, 4, 0)
    assert "no speed" in warnings[0]
    frame, warnings = convert(CLOUD | {"z": [0] * 4}, ignore=["velocity"])
    assert (frame.has_speed, frame.has_elevation, warnings) == (False, False, [])


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"snr_db": [150, 200, 300, 90]}, "not in decibels"),
        ({"x": [-1, 1, -2, 2]}, "behind"),
        ({"y": [4e3] * 4}, "beyond"),
    ],
)
def test_signs_of_other_conventions_get_advice(change, advice):
    _, warnings = convert({name: np.tile(column, 20) for name, column in (CLOUD | change).items()})
    assert [advice in warning for warning in warnings] == [True]


def test_a_missing_field_lists_those_that_are_there():
    with pytest.raises(InputError, match="no field 'vr'; its fields are x, y, z, velocity, snr_db"):
        points_of(CLOUD, fields={"velocity": "vr"})
    with pytest.raises(InputError, match="no field 'x'; its fields are range, azimuth"):
        points_of({"range": [1], "azimuth": [0]})


def test_a_cloud_that_contradicts_itself_is_refused():
    message = cloud_message(1.0, CLOUD)
    odd_field = [replace(message.fields[0], datatype=0), *message.fields[1:]]
    for change, cause in (
        ({"width": 5}, "bytes of data"),
        ({"point_step": 18}, "point_step"),
        ({"fields": odd_field}, "datatype"),
    ):
        with pytest.raises(InputError, match=cause):
            cloud_points(replace(message, **change), CloudSettings())
