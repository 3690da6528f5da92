"""What a radar that drives makes of walls' images, of furniture, and of people who have its speed."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.crossers import Crossers
from cloud_radar_ros.sensing.detours import Detours
from cloud_radar_ros.sensing.scenery import NOBODY, Bodies, Scenery
from cloud_radar_ros.sensing.spectrum import Spectrum
from cubes import make_radar

RADAR = make_radar()
AHEAD = np.array([1.0, 0.0])


def spectrum_of(ways, seed=0):
    """Each way is (range bin, Doppler bin, cosine out, cosine back, amplitude), by the array's geometry."""
    (loops, channels, samples), array, rng = RADAR.cube_shape, RADAR.array, np.random.default_rng(seed)
    cube = rng.normal(size=(loops, channels, samples, 2)) @ [1, 1j]
    for range_bin, doppler_bin, out, back, amplitude in ways:
        shorter_m = (array.transmitters_m[:, None, 1] * out + array.receivers_m[:, 1] * back).ravel()
        turns = doppler_bin * (np.arange(loops)[:, None] + array.lag) / loops - shorter_m / RADAR.waveform.wavelength_m
        cube += amplitude * np.exp(2j * np.pi * (turns[..., None] + range_bin * np.arange(samples) / samples))
    gains = np.exp(rng.normal(size=(channels, 2)) @ [0.05, 0.07j])  # 0.4 dB and 4°
    return Spectrum((cube * gains[:, None]).astype(np.complex64), remove_static=False)


def measured(range_bin, doppler_bin, left):
    return [range_bin * RADAR.waveform.range_bin_m, doppler_bin * RADAR.waveform.speed_bin_mps, left, 0.0]


@pytest.mark.parametrize(("body", "image"), [(0.0, 0.7), (-0.2, 0.45), (0.3, -0.6), (0.1, -0.85)])
def test_detours_and_their_image_are_told_from_the_body(body, image):
    ways = [
        (20, -6, body, body, 1),
        (26, -5, body, image, 0.6),
        (26, -5, image, body, 0.6),
        (32, -4, image, image, 0.4),
    ]
    echoes = np.array([measured(20, -6, body), measured(26, -5, body), measured(32, -4, image)])
    assert Detours(RADAR).are_detours(spectrum_of(ways), echoes).tolist() == [False, True, False]
    assert Detours(RADAR).are_images(spectrum_of(ways), echoes[[0, 2]]).tolist() == [False, True]


def test_three_people_in_those_places_are_no_images():
    for seed in range(20):
        lefts = np.random.default_rng(seed).uniform(-0.8, 0.8, 3)
        cells = list(zip((20, 26, 32), (-6, -5, -4), lefts, strict=True))
        spectrum = spectrum_of([(*cell, cell[2], 1) for cell in cells], seed)
        echoes = np.array([measured(*cell) for cell in cells])
        assert not Detours(RADAR).are_detours(spectrum, echoes).any()
        assert not Detours(RADAR).are_images(spectrum, echoes).any()


@pytest.mark.parametrize(
    ("place_at", "found_by_s"),
    [
        (lambda t: (6, 0.6 * t), 1.2),
        (lambda t: (6, -1.4 * t), 0.8),
        (lambda t: (6, 0), None),
        (lambda t: (6, 0.8 * (t > 1)), None),  # from one rack to another
        (lambda t: (6 + 0.8 * t, 2), None),  # an image that slides along a wall
    ],
)
def test_only_who_walks_across_is_a_crosser(place_at, found_by_s):
    crossers, rng = Crossers(), np.random.default_rng(0)

    def is_found(time_s):
        places = np.vstack([place_at(time_s) + rng.normal(0, 0.03, 2), rng.uniform([2, -3], [9, 3], (5, 2))])
        walks = crossers.among(places, AHEAD, time_s)
        assert not walks[1:].any()
        return walks[0]

    first_s = next((time_s for time_s in np.arange(25) / 10 if is_found(time_s)), None)
    assert first_s is None if found_by_s is None else first_s <= found_by_s


@pytest.mark.parametrize("is_tracked", [False, True])
def test_who_stops_becomes_furniture_unless_tracked(is_tracked):
    scenery, rack, person = Scenery(), (5.0, 1.5), (5.0, -0.2)
    for time_s in np.arange(60) / 10:
        pose = replace(RADAR.pose, position=np.array([0.5 * time_s, 0, 0]), velocity=np.array([0.5, 0, 0]))
        viewpoint = Viewpoints.of([RADAR], [pose], np.zeros(1), 0.0)
        places = [rack, person] if time_s >= 1 else [rack]
        points = viewpoint.observe(np.array([(*place, 0, 0, 0) for place in places])[:, None])[0][:, 0]
        bodies = Bodies(points[1:], np.full(len(places) - 1, 0.5)) if is_tracked else NOBODY
        furniture, new = scenery.sort(points, 1e6 / points[:, 0] ** 4, viewpoint, bodies, time_s)
        assert not new[0]
        assert furniture[0] or not time_s
        assert new[1] if 1 <= time_s < 2 else True
    assert (new[1], furniture[1]) == (is_tracked, not is_tracked)
