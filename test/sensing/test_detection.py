import numpy as np
import pytest

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.detection import Detector, noise_floor
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum
from cubes import Point, make_frame, make_radar


def detect(radar, points, seed=0, **settings):
    settings = SensingSettings(**settings)
    spectrum = Spectrum(make_frame(radar, points, np.random.default_rng(seed)).cube, settings.remove_static)
    return Detector(radar, settings).detect(spectrum, noise_floor(spectrum))


def test_the_noise_floor_ignores_strong_targets():
    points = [Point((2, 1, 1, 0), 50), Point((4, -1, -2, 0), 50)]
    spectrum = Spectrum(make_frame(make_radar(), points, np.random.default_rng(1)).cube, remove_static=True)
    assert noise_floor(spectrum) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("transmitters", [1, 2, 3])
@pytest.mark.parametrize("state", [(3.03, 1.2, 1.1, 0.4), (2.2, -2.0, -2.0, 0.7)])
def test_a_candidate_is_where_geometry_says(state, transmitters):
    radar = make_radar(transmitters=transmitters)
    viewpoint = Viewpoints.of([radar], [radar.pose], np.array([radar.waveform.middle_s]), 0.0)
    found = detect(radar, [Point(state, 45)])
    miss = found.measurements[0] - viewpoint.observe(np.array([state]))[0][0]
    assert np.abs(miss / viewpoint.resolution[0]).max() < 0.03
    assert 42 < 10 * np.log10(found.snr[0]) < 45.5


@pytest.mark.parametrize(("loops", "frames"), [(32, 40), (256, 5)])
def test_false_alarms_come_at_about_the_stated_rate(loops, frames):
    radar = make_radar(samples=128, loops=loops)
    alarms = sum(len(detect(radar, [], seed, reports=256, remove_static=False)) for seed in range(frames))
    assert 0.4e-3 < alarms / (frames * loops * 113) < 1.6e-3


def test_sidelobes_are_not_candidates_but_a_weak_neighbour_is():
    found = detect(make_radar(), [Point((3, 0.5, 1.05, 0), 65), Point((4, -1, -1, 0), 24)])
    assert found.measurements[found.snr > 80, 0] == pytest.approx([3.05, 4.12], abs=0.05)


def test_static_echoes_go_unless_asked_for():
    wall = [Point((3, 0.5, 0, 0), 70)]
    assert detect(make_radar(), wall).snr.max(initial=0) < 80
    assert detect(make_radar(), wall, remove_static=False).snr[0] > 1e6


def test_a_silent_receiver_has_no_candidates():
    radar = make_radar()
    spectrum = Spectrum(np.zeros(radar.cube_shape, np.complex64), remove_static=True)
    assert len(Detector(radar, SensingSettings()).detect(spectrum, noise_floor(spectrum))) == 0
