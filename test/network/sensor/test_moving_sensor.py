"""What a sensor reports and cuts while it drives past furniture, or while another radar sweeps through its band."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.sensing.interference import without_bursts
from cloud_radar_ros.wire.encoding import decode_reports, decode_window
from cubes import Point, make_frame, make_radar
from networks import Bench, confirmed, error_m, make_layout

FURNITURE = [(3, 10), (3, -40), (2, 55), (4, 0), (4.5, -20), (1.5, -60)]  # m and degrees from boresight
ABOVE_NOISE = 10**1.8


def polar(length, degrees):
    return length * np.cos(np.radians(degrees)), length * np.sin(np.radians(degrees))


def driving(radar, speed_mps):
    return replace(radar, pose=replace(radar.pose, velocity=np.array([speed_mps, 0.0, 0.0])))


def sense(radar, frame):
    """The clear candidates, the first window, and the counters."""
    sensor = Sensor(make_layout([radar]), 0)
    (batch,) = sensor.on_frame(frame)
    candidates = decode_reports(batch.reports, radar)
    return candidates[candidates.snr > ABOVE_NOISE], decode_window(batch.windows[0], radar), sensor.counters


@pytest.mark.parametrize(
    ("loops", "height_m", "pitch_deg", "yaw_deg", "odometry_mps"),
    [(32, 0, 0, 0, 1.0), (64, 0, 0, 60, 1.04), (64, 2, 25, 0, 0.96), (128, 0.5, 0, -90, 1.03)],
)
def test_furniture_20_db_above_a_mover_neither_shows_nor_swamps_it(loops, height_m, pitch_deg, yaw_deg, odometry_mps):
    radar = make_radar(at=(0, 0, height_m), yaw_deg=yaw_deg, pitch_deg=pitch_deg, loops=loops)
    mover = Point((*polar(3, yaw_deg + 10), *polar(-1.1, yaw_deg + 10)), 30)  # in the first piece's range and beam
    furniture = [Point((*polar(distance, yaw_deg + angle), 0, 0), 50) for distance, angle in FURNITURE]
    bare, furnished = (
        make_frame(driving(radar, 1.0), points, np.random.default_rng(1)) for points in ([mover], [mover, *furniture])
    )
    told = driving(radar, odometry_mps).pose

    expected, clean, _ = sense(radar, replace(bare, pose=told))
    found, window, _ = sense(radar, replace(furnished, pose=told))
    assert len(found) == len(expected) == 1
    assert found.measurements[0] == pytest.approx(expected.measurements[0], abs=0.03)
    assert np.sum(np.abs(window.values - clean.values) ** 2) < 0.15 * np.sum(np.abs(clean.values) ** 2)
    assert len(sense(radar, furnished)[0]) >= 4  # as a sensor that believes itself parked sees it


def test_driving_makes_no_track_of_furniture_and_at_most_doubles_the_error():
    radars = make_radar("cart", (-3, 0, 0), loops=64), make_radar("wall", (0.5, -3, 0), 90, loops=64)
    mover = Point((1.2, 0.9, -0.7, -0.6), 30)
    points = [mover, *(Point((x, y, 0, 0), 50) for x, y in [(1, 1.2), (0.5, -1), (1.5, 0), (0, 1.8), (0.8, 0.2)])]

    def rmse_m(speed_mps):
        bench, cart = Bench(make_layout(radars)), driving(radars[0], speed_mps)

        def pose_at(time_s):
            return replace(cart.pose, position=cart.pose.position + time_s * cart.pose.velocity)

        def frame_of(index, start_s):
            if index:
                return make_frame(radars[index], points, bench.rng, start_s)
            frame = make_frame(replace(cart, pose=pose_at(start_s)), points, bench.rng, start_s)
            return replace(frame, pose=pose_at(start_s + cart.waveform.middle_s))

        bench.run(30, frame_of=frame_of)
        assert {len(confirmed(result)) for result in bench.results[8:]} == {1}
        return np.sqrt(np.mean([error_m(result, mover) ** 2 for result in bench.results[8:]]))

    assert rmse_m(1.0) <= 2 * rmse_m(0.0)


def test_a_strong_mover_leaves_no_ghost_where_furniture_would_be():
    radar = driving(make_radar(loops=64), 1.0)
    frame = make_frame(radar, [Point((3, 0.5, 2, 0), 55)], np.random.default_rng(2))
    assert len(sense(radar, replace(frame, pose=radar.pose))[0]) == 1


def test_bursts_are_blanked_so_that_a_faint_mover_stays():
    radar, rng = make_radar(loops=64), np.random.default_rng(3)
    frame = make_frame(radar, [Point((3, 0.5, 1, 0), 24), Point((2, -1, 0, 0), 70)], rng)
    cube = frame.cube.copy()
    for loop in range(0, 64, 5):
        first, chirp = rng.integers(58), rng.integers(2)
        cube[loop, 4 * chirp : 4 * chirp + 4, first : first + 6] += 300 * np.exp(2j * np.pi * rng.random((4, 6)))
    expected, _, quiet = sense(radar, frame)
    found, _, counters = sense(radar, replace(frame, cube=cube))
    assert (quiet["chirps_blanked"], counters["chirps_blanked"], len(found)) == (0, 13, 1)
    assert found.measurements[0] == pytest.approx(expected.measurements[0], abs=0.03)
    assert found.snr[0] > 0.7 * expected.snr[0]


@pytest.mark.parametrize("snr_db", [0, 50, 90])
def test_echoes_of_any_strength_are_not_taken_for_bursts(snr_db):
    rng = np.random.default_rng(snr_db)
    points = [Point((*rng.uniform(1, 3, 2), *rng.normal(size=2)), snr_db) for _ in range(8)]
    cube = make_frame(make_radar(), points, rng).cube
    assert without_bursts(cube, receivers=4)[0] is cube
