"""When a played source is read, and when its frames are handed over."""

import pytest

from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.runtime.processes.feeds import PlaybackFeed
from cloud_radar_ros.site.load import load_site

WAVEFORM = load_site().layout.radars[0].waveform
START_S, PERIOD_S = 100.0, WAVEFORM.frame_period_s


class Source:
    start_s, frame_count = 0.0, 10

    def __init__(self):
        self.read = []

    def frame(self, index):
        self.read.append(index)
        return Frame(index * PERIOD_S, None)


@pytest.fixture
def played():
    source = Source()
    return source, PlaybackFeed(source, WAVEFORM, duration_s=0.0, stopwatch=lambda: 0.0), []  # reading takes no time


def test_the_next_frame_is_read_a_third_of_a_period_ahead(played):
    source, feed, used = played
    now_s = feed.serve(START_S, START_S, used.append)
    assert (now_s, source.read, used) == (pytest.approx(START_S + WAVEFORM.burst_s), [0], [])
    reading_s = feed.serve(START_S, now_s + 1e-6, used.append)
    assert (reading_s, source.read, len(used)) == (pytest.approx(now_s + PERIOD_S * 2 / 3), [0], 1)
    assert feed.serve(START_S, reading_s, used.append) == pytest.approx(now_s + PERIOD_S)
    assert (source.read, len(used)) == ([0, 1], 1)


def test_a_feed_that_is_far_behind_jumps_to_the_present_and_a_new_start_rewinds_it(played):
    _, feed, used = played
    feed.serve(START_S, START_S + WAVEFORM.burst_s + 5.1 * PERIOD_S, used.append)
    assert feed.counters == {"frames_due": 6, "frames_missed": 5, "frames_shed": 0}
    feed.serve(0.0, WAVEFORM.burst_s + 1e-6, used.append)
    assert [frame.time_s for frame in used] == pytest.approx([START_S + 5 * PERIOD_S, 0.0])


def test_a_step_of_the_clock_and_the_start_together_misses_no_frame(played):
    _, feed, used = played
    for index, start_s in enumerate([START_S, START_S, START_S - 12, START_S - 12]):
        feed.serve(start_s, start_s + WAVEFORM.burst_s + (index + 0.1) * PERIOD_S, used.append)
    assert (len(used), feed.counters["frames_missed"]) == (4, 0)
