"""What real boards bring: firmware's points in place of cubes, holes in frames, and clocks of their own."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar.model import Frame, PointFrame
from cubes import Point, make_frame, three_radars
from networks import Bench, confirmed, error_m, make_layout

POINTS = [Point((-0.8, 0.5, 0.7, -0.4)), Point((0.9, -0.7, -0.5, 0.8))]


def firmware_points(radar, start_s):
    """Rounded to bins, with a wall among them."""
    rows, wave = [(2.0, 0.0, 0.3, 0.0)], radar.waveform
    for point in POINTS:
        state = point.at(start_s + wave.middle_s)
        offset = state[:2] - radar.pose.position[:2]
        distance = np.linalg.norm(offset)
        exact = np.array([distance, offset @ state[2:] / distance, offset @ radar.pose.rotation[:2, 1] / distance, 0])
        steps = np.array([wave.range_bin_m, wave.speed_bin_mps, 1 / 32, 1])
        rows.append(np.rint(exact / steps) * steps)
    return PointFrame(start_s, np.array(rows), np.full(len(rows), 800.0))


@pytest.mark.parametrize(("with_card", "tolerance_m"), [(0, 0.05), (1, 0.03)])
def test_points_at_ten_hertz_are_fused_with_each_other_and_with_windows(with_card, tolerance_m):
    radars = [replace(radar, points_only=index >= with_card) for index, radar in enumerate(three_radars())]
    bench = Bench(make_layout(radars))

    def frame_of(index, start_s):
        if index < with_card:
            return make_frame(radars[index], POINTS, bench.rng, start_s)
        return firmware_points(radars[index], start_s) if (bench.slot + index) % 2 else None

    last = bench.run(24, frame_of=frame_of)
    assert len(confirmed(last)) == 2
    assert max(error_m(last, point) for point in POINTS) < tolerance_m
    assert {batch.sensor for batch in bench.batches if batch.windows} == set(range(with_card))


def test_a_lost_packet_does_not_let_furniture_hide_a_mover():
    layout = make_layout(three_radars())
    cube = make_frame(
        layout.radars[0], [Point((0, 0.5, 0, 0), 75), Point((0, -0.5, 1.5, 0), 30)], np.random.default_rng(0)
    ).cube
    cube.reshape(-1)[5000:5364] = 0
    loudest = [
        max(report.snr for report in Sensor(layout, 0).on_frame(Frame(0.0, cube, damaged=flag))[0].reports) / 2
        for flag in (False, True)
    ]
    assert loudest[0] < 20
    assert loudest[1] > 26


def test_frames_that_jitter_about_a_slot_boundary_are_all_fused():
    bench = Bench(make_layout(radars := three_radars()[:1]))
    middle_s = radars[0].waveform.middle_s
    bench.slot = 1
    bench.run(
        12, frame_of=lambda _, at_s: make_frame(radars[0], [], bench.rng, at_s - middle_s + 1e-3 * (-1) ** bench.slot)
    )
    assert len(bench.results) >= 11
    assert bench.sensors[0].counters["frames_skipped"] == 0
    assert not [name for name in bench.center.counters if name.startswith("rejected")]
