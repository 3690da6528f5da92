import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import cut_window, window_size
from cloud_radar_ros.windows.quantiser import pack, payload_bytes, unpack
from cubes import echo, make_radar


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(2, 16), st.tuples(*[st.integers(1, 6)] * 3), st.integers(0, 99))
def test_packing_takes_its_bits_and_loses_half_a_step(bits, size, seed):
    values = np.random.default_rng(seed).standard_normal((*size, 2)) @ [30, 30j]
    step, data = pack(values, bits)
    assert len(data) == payload_bytes(size, bits) == -(-values.size * 2 * bits // 8)
    assert np.abs((unpack(step, data, bits, size) - values).view(float)).max() <= 0.5001 * step


def test_the_papers_window_keeps_each_angle_once():
    radar = make_radar(samples=256, loops=256)
    assert window_size(radar, WindowShape(range_bins=32, doppler_bins=32, angle_bins=4)) == (65, 8, 65)


@pytest.mark.parametrize(("angle_bins", "least"), [(None, 0.84), (1, 0.7)])
def test_a_window_holds_most_of_its_echo(angle_bins, least):
    radar, state = make_radar(), (2.6, -1.9, 2.4, -1.0)
    measurement = Viewpoints.of([radar], [radar.pose], np.zeros(1), 0).observe(np.array([state]))[0][0]
    spectrum = Spectrum(echo(radar, state), remove_static=False)
    window = cut_window(spectrum, np.ones(64), radar, measurement, WindowShape(angle_bins=angle_bins))
    assert least < (np.abs(window.values) ** 2).sum() <= 1
