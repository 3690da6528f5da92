"""Which window a sensor sends, with how many bits, and what the plan makes of that."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.wire.activity import CODEC_ACTIVITY
from cloud_radar_ros.wire.encoding import CODEC_BINS, CODEC_COMPACT, decode_window
from cubes import Point, make_radar, three_radars
from networks import Bench, error_m, make_layout

POINTS = [Point((-0.8, 0.5, 1.0, -0.6), 45), Point((0.9, -0.7, -0.9, 1.3), 25)]


def last_windows(points, **sensing):
    """The first sensor's windows for tracks, the oldest track's first."""
    bench = Bench(make_layout(three_radars(), sensing=SensingSettings(**sensing)))
    bench.run(6, points)
    return sorted((window for window in bench.batches[-3].windows if window.target), key=lambda window: window.target)


def test_points_go_as_compact_windows_with_the_bits_that_their_snr_needs():
    strong, weak = last_windows(POINTS)
    assert strong.codec == weak.codec == CODEC_COMPACT
    assert strong.bits - weak.bits in (3, 4)  # 6 dB for each bit
    assert 0.17 < min(strong.scale, weak.scale) <= max(strong.scale, weak.scale) <= 0.35


def test_the_papers_codec_always_sends_the_window_that_the_site_names():
    sent = [(each.codec, each.bits, len(each.data)) for each in last_windows(POINTS, codec="bins")]
    assert sent == [(CODEC_BINS, 8, 400)] * 2


def test_compact_windows_are_as_accurate_on_far_fewer_bits():
    def run(codec):
        bench = Bench(make_layout(three_radars(), sensing=SensingSettings(codec=codec)))
        bench.run(30, POINTS)
        error = np.linalg.norm([error_m(result, point) for result in bench.results[8:] for point in POINTS])
        return error, sum(result.bits for result in bench.results)

    (compact_error, compact_bits), (plain_error, plain_bits) = run("auto"), run("bins")
    assert compact_error < 1.05 * plain_error
    assert compact_bits < 0.7 * plain_bits


@pytest.mark.parametrize("change", [{"codec": 2}, {"range_size": 9, "doppler_size": 1}, {"scale": np.nan}])
def test_a_window_that_no_sensor_would_send_is_refused(change):
    window = last_windows(POINTS)[0]
    assert decode_window(window, make_radar())
    assert decode_window(replace(window, **change), make_radar()) is None
    assert decode_window(window, make_radar(loops=4)) is None


@pytest.mark.parametrize("bins", [0.3, 0.8, 1.5])
def test_an_echo_that_the_clutter_notch_splits_gets_one_window(bins):
    radar = make_radar()
    bench = Bench(make_layout([radar]))
    bench.run(1, [Point((3.0, 0.0, bins * radar.waveform.speed_bin_mps, 0.0), 45)])
    assert sum(report.snr > 2 * 20 for report in bench.batches[0].reports) == 2  # in half decibels
    windows = [window for window in bench.batches[0].windows if window.codec != CODEC_ACTIVITY]
    assert len([window for window in windows if abs(window.doppler_bin) < 3]) == 1


@pytest.mark.parametrize("bits", [11_000, 15_000])
def test_what_the_plan_counts_as_compact_is_sent_where_no_plain_window_would_fit(bits):
    bench = Bench(make_layout(three_radars(), bits, sensing=SensingSettings(smaller_windows=())))
    bench.run(20, POINTS)
    assert sum(map(bool, bench.allocations[-1].selection)) >= 2
    assert sum(sensor.counters["windows_shed"] for sensor in bench.sensors) == 0
    assert max(result.bits for result in bench.results) <= bits


@pytest.mark.parametrize(("loops", "most_m"), [(1, 0.2), (2, 0.2), (3, 0.002)])  # one Doppler bin tells no speed
def test_a_cube_of_few_loops_gives_windows_of_few_bins(loops, most_m):
    bench = Bench(make_layout(three_radars(loops=loops), sensing=SensingSettings(remove_static=False)))
    assert error_m(bench.run(6, POINTS[:1]), POINTS[0]) < most_m
    assert bench.center.counters["windows_fused"] >= 18
