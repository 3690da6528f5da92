"""The cloud for Nav2, held to Shapely's geometry and to the filters of the shipped example."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
import yaml
from shapely import affinity

from cloud_radar_ros import InputError, load_site
from cloud_radar_ros.nodes.obstacles import obstacle_points, without_robot
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.ros_settings import RosSettings
from cloud_radar_ros.wire.messages import Target

POINT = Target(7, True, (3.0, -2.0, 1.1), (0.0,) * 3, tuple(np.eye(6).ravel()), ())
PERSON = replace(POINT, kind="person", extent=(0.35, 0.6, 1.7), heading=2.0)
FORKLIFT = replace(POINT, kind="vehicle", extent=(2.4, 1.2, 2.0), heading=0.5)
NAV2 = yaml.safe_load((config_folder() / "nav2/params.yaml").read_text())


def footprint(target, length_m, width_m):
    unit = shapely.box(-0.5, -0.5, 0.5, 0.5) if target.kind == "vehicle" else shapely.Point(0, 0).buffer(0.5, 64)
    turned = affinity.rotate(affinity.scale(unit, length_m, width_m), target.heading, (0, 0), use_radians=True)
    return affinity.translate(turned, *target.position[:2])


def farthest_m(places, cloud):
    """From any of the places to its nearest point of the cloud."""
    return np.linalg.norm(places[:, None] - cloud[:, :2], axis=2).min(axis=1).max()


@pytest.mark.parametrize("spacing_m", [0.02, 0.05])
@pytest.mark.parametrize(
    ("target", "sides_m"),
    [(POINT, (0.3, 0.3)), (replace(POINT, size_m=0.2), (0.8, 0.8)), (PERSON, (0.35, 0.6)), (FORKLIFT, (2.4, 1.2))],
)
def test_an_outline_follows_the_body_without_a_gap(target, sides_m, spacing_m):
    cloud = obstacle_points([target], RosSettings(obstacle_spacing_m=spacing_m))
    edge = footprint(target, *sides_m).exterior
    assert shapely.distance(edge, shapely.points(cloud[:, :2])).max() < 1e-3
    assert farthest_m(shapely.get_coordinates(edge.segmentize(0.005)), cloud) < 0.51 * spacing_m


def test_only_confirmed_bodies_count_and_speed_alone_sweeps_nothing():
    assert obstacle_points([replace(PERSON, confirmed=False)], RosSettings()).shape == (0, 3)
    walking = replace(PERSON, velocity=(1.0, 0.0, 0.0))
    assert np.array_equal(*(obstacle_points([each], RosSettings()) for each in (PERSON, walking)))


@pytest.mark.parametrize("course", np.arange(0.5, 7, 0.8))
@pytest.mark.parametrize("target", [PERSON, FORKLIFT])
def test_a_sweep_fills_the_way_ahead_and_nothing_else(target, course):
    velocity = 1.5 * np.array([np.cos(course), np.sin(course), 0])
    cloud = obstacle_points([replace(target, velocity=tuple(velocity))], RosSettings(obstacle_sweep_s=2))
    body = footprint(target, *target.extent[:2])
    way = body.union(affinity.translate(body, *2 * velocity)).convex_hull
    assert shapely.distance(way, shapely.points(cloud[:, :2])).max() < 1e-3
    assert farthest_m(shapely.get_coordinates(way.exterior.segmentize(0.02)), cloud) < 0.06
    places = np.random.default_rng(0).uniform(way.bounds[:2], way.bounds[2:], (1000, 2))
    assert farthest_m(places[shapely.contains_xy(way - body, *places.T)], cloud) < 0.12


def test_a_robot_is_left_out_but_not_who_stands_beside_it():
    beside = replace(PERSON, position=(3.5, -2.0, 1.0))
    assert without_robot([FORKLIFT, beside], (3.05, -2.1, 0.0), 0.4) == [beside]


def test_the_example_passes_the_smallest_body_and_clears_what_it_marks():
    monitor, costmap = NAV2["collision_monitor"]["ros__parameters"], NAV2["local_costmap"]["local_costmap"]
    costmap = costmap["ros__parameters"]
    layer, cloud = costmap["radar_layer"], obstacle_points([POINT], RosSettings())
    marks, trail = (layer[name] for name in layer["observation_sources"].split())
    limits_m = [(monitor["radar"]["min_height"], monitor["radar"]["max_height"]), (0.05, 0.5)]  # and Nav2's defaults
    limits_m += [(source["min_obstacle_height"], source["max_obstacle_height"]) for source in (marks, trail)]
    assert all(low < cloud[:, 2].min() and cloud[:, 2].max() < high for low, high in limits_m)
    for polygon in (monitor[name] for name in monitor["polygons"]):
        robot = np.add(POINT.position[:2], (polygon["radius"] + 0.15 - 0.05, 0))  # the body reaches 5 cm into it
        assert (np.linalg.norm(cloud[:, :2] - robot, axis=1) < polygon["radius"]).sum() >= polygon["min_points"]
    assert RosSettings().obstacle_spacing_m <= costmap["resolution"]
    assert trail["raytrace_max_range"] > marks["obstacle_max_range"]
    assert trail["observation_persistence"] > 1 / costmap["update_frequency"] + monitor["radar"]["source_timeout"]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("{namespace: hall-2}", "no ROS namespace"),
        ("{namespace: /}", "no ROS namespace"),
        ("{frame_id: my map}", "no name of a frame"),
        ("{robots: [{name: amr}]}", "one of odometry_topic and tf_frame"),
        ("{robots: [{name: a b, tf_frame: base}]}", "cannot be part of a topic"),
        ("{robots: [{name: a, tf_frame: base}, {name: a, tf_frame: other}]}", "names must differ"),
    ],
)
def test_what_ros_would_refuse_is_refused_with_its_line(small_site, section, words):
    small_site.write_text(f"ros: {section}\n{small_site.read_text('utf-8')}", "utf-8")
    with pytest.raises(InputError, match=words):
        load_site(small_site)
