import numpy as np
import pytest

from cloud_radar_ros.network.clock import ClockOffset, StepWatch


def corrections(clock, ages_s, start_s=1000.0):
    for number, age_s in enumerate(ages_s):
        sent_s = start_s + 0.05 * number
        clock.add(sent_s, sent_s + age_s)
        yield clock.correction_s


@pytest.mark.parametrize(("offset_s", "words"), [(-3600, "behind"), (-0.03, "behind"), (0.2, "0.2 s ahead of")])
def test_a_wrong_clock_is_corrected_and_named(offset_s, words):
    clock, delays_s = ClockOffset(), 0.001 + np.random.default_rng(0).exponential(0.02, 100)
    assert list(corrections(clock, offset_s + delays_s))[-1] == pytest.approx(offset_s, abs=0.003)
    assert words in clock.warnings[0]
    assert clock.counters["clock_ahead_us"] - clock.counters["clock_behind_us"] == round(1e6 * clock.correction_s)


def test_a_busy_host_is_not_taken_for_a_wrong_clock():
    clock = ClockOffset()
    assert not any(corrections(clock, [0.4] * 10 + [0.002] * 20 + [1.5] * 300 + [0.03] * 500))
    assert not clock.warnings


@pytest.mark.parametrize("offset_s", [-2.0, 2.0])
def test_the_correction_ends_once_the_clock_is_set(offset_s):
    found = list(corrections(ClockOffset(), [offset_s] * 50 + [0.001] * 410))
    assert (found[49], found[-1]) == (pytest.approx(offset_s), 0)


@pytest.mark.parametrize("step_s", [-12.0, 0.7])
def test_the_corrected_time_runs_on_through_a_step_of_this_clock(step_s):
    clock, watch = ClockOffset(), StepWatch()
    list(corrections(clock, [0.001] * 30))
    assert [watch.step_s(*reading) for reading in [(1000, 5), (1003, 8)]] == [0, 0]
    clock.on_step(watch.step_s(1004 + step_s, 9))
    assert clock.correction_s == pytest.approx(step_s, abs=0.002)


@pytest.mark.parametrize(("epoch", "correction_s"), [(7, 0), (8, 0.7), (1234, 0)])
def test_only_a_step_of_the_fusion_center_s_clock_is_followed_at_once(epoch, correction_s):
    clock = ClockOffset()
    clock.add(1000, 1000.001, 7)
    clock.add(1001, 1001.7, epoch)
    assert clock.correction_s == pytest.approx(correction_s)
