"""The unchanged driver against the emulator's faults, which no real bench can switch on."""

import time

import numpy as np
import pytest

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.ti.profiles.profile import read_profile


@pytest.mark.parametrize("options", [["--reset"], ["--unplug", "--keep-counters"]])
def test_boards_come_back_after_an_outage(faulty_bench, options):
    outage, *others = options
    bench = faulty_bench(outage, "south", 2.5, outage, "west", 2.5, *others)
    with bench.started() as sources:
        frames = bench.collect(sources, 5, after_s=bench.epoch_s + 3.5)
        assert [source.counters["frames_lost"] for source in sources.values()] == [0, 0]
    assert not any(frame.damaged for frame in frames[0])
    assert frames[0][-1].time_s < time.time()


def test_lost_packets_flag_their_frames_and_the_stream_goes_on(faulty_bench):
    bench = faulty_bench("--loss", 0.01, sensors=["south"])
    with bench.started() as sources:
        frames, counters = bench.collect(sources, 20)[0], dict(sources[0].counters)
    assert 0 < sum(frame.damaged for frame in frames) < len(frames)
    assert counters["packets_lost"] >= counters["frames_damaged"] > 0
    assert counters["frames_lost"] == 0


def test_a_capture_arrives_intact_through_reordering_and_duplicates(faulty_bench, tmp_path):
    words = read_profile(config_folder() / "xwr1843-card.cfg").frame_bytes // 2
    capture = np.random.default_rng(0).integers(1, 2000, words).astype("<i2")
    capture.tofile(tmp_path / "adc.bin")
    q, i = capture.reshape(-1, 2, 2).swapaxes(0, 1)
    expected = (i + 1j * q).ravel()

    faults = ("--reorder", 0.1, "--duplicate", 0.1)
    bench = faulty_bench("--capture", "south", tmp_path / "adc.bin", *faults, sensors=["south"])
    with bench.started() as sources:
        frames = bench.collect(sources, 10)[0]
    before_tail = len(expected) - 1456 // 4
    whole = [frame for frame in frames if not frame.damaged]
    assert len(whole) >= 0.8 * len(frames)  # a busy machine can hold a late packet past the driver's wait
    for frame in whole:
        np.testing.assert_array_equal(frame.cube.ravel()[:before_tail], expected[:before_tail])
