from collections import Counter

import numpy as np
import pytest

from cloud_radar_ros import load_site
from cloud_radar_ros.simulation import receiver
from cloud_radar_ros.simulation.actors import Actor
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.simulation.room import Floor, Furniture, Occluder, Wall
from cloud_radar_ros.simulation.scene import Scene, SceneSettings
from cloud_radar_ros.simulation.screens import Screens


def on_a_grid(random, *shape):
    """So that ways touch ends, and run along walls."""
    return random.integers(-6, 7, shape) / 2


def person(x, y, body="person"):
    return {"body": body, "path": {"type": "route", "waypoints": [[0, x, y], [10, x + 3, y + 4]]}}


@pytest.fixture(scope="module")
def radar():
    return load_site().layout.radars[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_rough_test_misses_no_screen_and_no_mirror(seed):
    random = np.random.default_rng(seed)
    ends = [pair.tolist() for pair in on_a_grid(random, 30, 2, 2) if (pair[0] != pair[1]).any()]
    walls, occluders = [Wall(ends=each, loss_db=1) for each in ends[5:]], [Occluder(ends=each) for each in ends[:5]]
    racks = [Furniture(center=each, size_m=(1, 1, 1), loss_db=3) for each in on_a_grid(random, 5, 3).tolist()]
    screens = Screens(walls, occluders, racks, Floor())
    for sensor, places in zip(on_a_grid(random, 5, 3), on_a_grid(random, 5, 2, 3), strict=True):
        loss_db = sum(screen.loss_db * screen.blocks(sensor, places) for screen in screens)
        np.testing.assert_allclose(screens.transmission(sensor, places), 10 ** (-loss_db / 10), rtol=1e-12)
        bouncing = {id(wall) for wall in walls if wall.meets(sensor, wall.image(places))[0].any()}
        assert bouncing <= set(map(id, screens.mirrors_between(sensor, places)))


@pytest.mark.parametrize("body", ["point", "person"])
def test_work_grows_no_faster_than_the_walls_even_if_all_of_them_mirror(monkeypatch, radar, body):
    calls, meets = Counter(), Occluder.meets
    monkeypatch.setattr(Occluder, "meets", lambda *given: calls.update(["meets"]) or meets(*given))
    walls = [{"ends": [[-50, 6 + row / 10], [50, 6 + row / 10]]} for row in range(256)]
    SimulatedSource(Scene(SceneSettings(walls=walls, targets=[person(0, 0, body)])), radar, 0).frame(0)
    assert 256 <= calls["meets"] <= 4 * 256


def test_bodies_beyond_the_horizon_and_ways_too_weak_change_no_sample(monkeypatch, radar):
    x, y, _ = radar.pose.position
    ahead = radar.pose.rotation[:2, 0]
    crowd = [person(*((x, y) + ahead * range_m + (0, range_m % 2)), "forklift") for range_m in range(4, 30, 3)]
    walls = [{"ends": [[-50, 6 + row], [50, 6 + row]]} for row in range(4)]
    settings = SceneSettings(walls=walls, targets=crowd, floor={})
    scene, instants_s = Scene(settings), np.array([0, 0.01, 0.02])
    assert 0 < len(scene.solids(instants_s, radar.pose.position, 11.0)[1]) < len(crowd)
    culled = SimulatedSource(scene, radar, 0).frame(0).cube
    monkeypatch.setattr(receiver, "_FASTEST_MPS", 1e9)
    monkeypatch.setattr(receiver.Receiver, "_above_noise", lambda _, legs, *rest: legs)
    np.testing.assert_array_equal(SimulatedSource(Scene(settings), radar, 0).frame(0).cube, culled)


def test_a_body_that_is_wholly_hidden_leaves_only_noise(radar):
    x, y, _ = radar.pose.position
    corners = [(x - 1, y - 1), (x + 1, y - 1), (x + 1, y + 1), (x - 1, y + 1)]
    box = [{"ends": (corners[side - 1], corners[side]), "loss_db": 200} for side in range(4)]
    hidden, empty = (Scene(SceneSettings(occluders=box, targets=targets)) for targets in ([person(0, 0)], []))
    np.testing.assert_array_equal(*(SimulatedSource(scene, radar, 0).frame(0).cube for scene in (hidden, empty)))


def test_sensors_that_chirp_together_share_one_pose_of_each_body(monkeypatch, radar):
    posed, solid = [], Actor.solid
    monkeypatch.setattr(Actor, "solid", lambda actor, time_s: posed.append(actor.index) or solid(actor, time_s))
    scene = Scene(SceneSettings(targets=[person(0, 0), person(1, 1)]))
    for index in range(5):
        SimulatedSource(scene, radar, index).frame(0)
    assert posed == [0, 1]
