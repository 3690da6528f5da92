"""Clouds as a node hands them in, on a clock of the test's own."""

import numpy as np
import pytest

from clouds import UNIX_S, cloud_message

CLOUD = {"x": [2.0], "y": [0.0], "velocity": [1.0]}
TIMES_S = UNIX_S + np.arange(30) / 10
ARRIVALS_S = TIMES_S + 0.02 + np.tile([0.0, 0.04, 0.01], 10)


@pytest.fixture
def hear(site_of):
    def run(stamps_s, arrivals_s=ARRIVALS_S, **keys):
        source, times_s = site_of({"type": "topic", "topic": "radar"} | keys).open_source(0), []
        for stamp_s, arrival_s in zip(stamps_s, arrivals_s, strict=True):
            source.receive(cloud_message(stamp_s, CLOUD), arrival_s)
            times_s += [frame.time_s for frame in source.take()]
        return np.array(times_s), " ".join(source.warnings), source.counters

    return run


def test_good_stamps_are_used_and_one_out_of_order_is_counted(hear):
    times_s, warnings, counters = hear([*TIMES_S, TIMES_S[-2]], [*ARRIVALS_S, ARRIVALS_S[-1]])
    assert (times_s, warnings, counters["frames_out_of_order"]) == (pytest.approx(TIMES_S, abs=1e-6), "", 1)


@pytest.mark.parametrize(("stamp_s", "why"), [(0.0, "are zero"), (5.0, "repeat")])
def test_without_stamps_the_time_of_arrival_is_used(hear, stamp_s, why):
    times_s, warnings, _ = hear([stamp_s] * 30)
    assert times_s == pytest.approx(ARRIVALS_S, abs=1e-6)
    assert warnings == f"/radar: its stamps {why}, so the time of arrival is used"


@pytest.mark.parametrize("stamps_s", [TIMES_S - 1e8, TIMES_S + 0.5, 7 + np.tile(np.arange(15), 2) / 10])
def test_stamps_of_another_clock_keep_their_spacing(hear, stamps_s):
    times_s, warnings, _ = hear(stamps_s)
    assert times_s == pytest.approx(TIMES_S + 0.02, abs=1e-6)
    assert "moved to the time of arrival" in warnings


def test_a_missing_field_and_a_wrong_period_are_warnings(hear):
    times_s, warnings, counters = hear(TIMES_S, fields={"snr_db": "power"})
    assert (len(times_s), counters["frames_damaged"]) == (0, 30)
    assert "its fields are x, y, velocity" in warnings
    assert "faster than every 0.2 s" in hear(TIMES_S, frame_period_s=0.2)[1]
