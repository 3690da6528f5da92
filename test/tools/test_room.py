"""The room that plans draw."""

from dataclasses import replace
from math import radians

import numpy as np
import pytest

from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.room import LearnedFloor, Room
from cloud_radar_ros.tracking.learned import Correction
from cloud_radar_ros.tracking.occupancy import OccupancyGrid


@pytest.fixture
def factory():
    return load_site(config_folder() / "factory.yaml")


def test_the_factory_has_what_only_its_scene_lists(factory):
    room = Room.of(factory)
    assert (len(room.walls), len(room.furniture), len(room.belts)) == (4, 4, 1)
    assert [machine.kind for machine in room.machines] == ["fan", "press"]
    rack = room.furniture[0]
    assert (rack.x, rack.casts_shadow) == (pytest.approx((3.1, 6.1)), True)
    assert (room.bounds.x, room.bounds.y) == ((0, 9), (0, 6.5))


def test_without_an_area_it_is_fitted_to_the_map_and_a_huge_map_keeps_thin_walls(factory):
    occupied = np.zeros((3000, 5000), bool)
    occupied[1001, 300:3300] = occupied[301:1001, 300] = True
    factory.map = OccupancyGrid(occupied, 0.01, (-6.0, -6.0, 0.0))
    room = replace(Room.of(factory), area=None)
    assert max(room.map.occupied.shape) <= 2048
    assert room.map.covers(np.array([[20.0, 4.015], [20.0, 4.1]])).tolist() == [True, False]
    assert (*room.bounds.x, *room.bounds.y) == pytest.approx((-3, 27, -3, 6.5), abs=0.03)


def test_what_was_learned_moves_a_radar_and_survives_json(factory):
    learned = FusionCenter(factory.layout).learned()
    knocked = learned.sensors[1].model_copy(update={"correction": Correction(x_m=0.5, yaw_deg=10)})
    room = Room.of(factory, learned.model_copy(update={"machines": ((1.234, 2.0),), "sensors": (knocked,)}))
    assert (room.learned.machines, room.learned.walls) == (((1.23, 2.0),), ())
    door, dock = map(room.learned.corrected, room.sensors[:2])
    assert door == room.sensors[0]
    assert (*dock.place, dock.yaw) == pytest.approx((8.8, 0.15, radians(145)))
    assert LearnedFloor.model_validate_json(room.learned.model_dump_json()) == room.learned
