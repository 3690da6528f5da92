"""The example cell, and one that uses only points and walkers."""

from pathlib import Path

import numpy as np

from cloud_radar_ros import load_site
from cloud_radar_ros.resources import config_folder

# [sensor, sample] of frame 57, as released.
RELEASED = [
    [47 + 14j, -306 - 15j, 8 - 26j],
    [13 - 258j, 54 - 7j, 56 + 50j],
    [-206 - 20j, -176 + 274j, 1 + 303j],
    [-43 - 27j, -21 + 52j, -174 - 14j],
]


def test_a_released_scene_gives_the_released_cubes():
    site = load_site(Path(__file__).with_name("released_cell.yaml"))
    cubes = np.array([site.open_playback(index).frame(57).cube for index in range(4)])
    np.testing.assert_allclose(cubes[:, [0, 17, 31], [0, 3, 7], [5, 30, 60]], RELEASED, atol=1.5)


def test_the_factory_repeats_and_keeps_its_targets_apart_and_inside():
    site = load_site(config_folder() / "factory.yaml")
    times_s = np.arange(0.05, 40, 0.1)
    places = site.scene.truth(times_s)[..., :2]
    np.testing.assert_allclose(site.scene.truth(times_s + 80)[..., :2], places, atol=1e-9)
    assert site.layout.area.contains(places[~np.isnan(places[..., 0])]).all()
    first, second = np.triu_indices(places.shape[1], 1)
    assert np.nanmin(np.linalg.norm(places[:, first] - places[:, second], axis=-1)) > 0.8
    assert [each.kind for each in site.scene.present(20)] == ["person"] * 3 + ["vehicle"] * 2
    assert site.warnings == []
