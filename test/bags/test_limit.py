"""A recording with a limit on its size."""

import time

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Reader

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.recorder import Recorder
from cloud_radar_ros.bags.writer import BagWriter, Channel

LIMIT = 400_000
CHANNELS = [Channel("/text", str), Channel("/rare", str)]


def size(folder):
    return sum(file.stat().st_size for file in folder.iterdir())


def noise(number, length):
    return f"{number} {np.random.default_rng(number).bytes(length // 2).hex()}"


@pytest.mark.parametrize("length", [100, 3000, 60_000])
def test_the_newest_messages_stay_within_the_limit_also_over_a_restart(tmp_path, length):
    count, largest = 3 * LIMIT // length, 0
    for life in range(2):
        writer = BagWriter(tmp_path, CHANNELS, {"site.yaml": b"a: b"}, limit_bytes=LIMIT, sequel=lambda: "state")
        for number in range(life * count, (life + 1) * count):
            writer.write("/text" if number else "/rare", number, noise(number, length))
            if writer.may_be_full:
                writer.flush()
                largest = max(largest, size(tmp_path))
        writer.close()
    assert 0.6 * LIMIT < size(tmp_path) <= max(largest, size(tmp_path)) <= LIMIT
    bag = Bag(tmp_path)
    numbers = [int(text.split()[0]) for _, text in bag.read(str)]
    assert numbers == list(range(numbers[0], 2 * count))
    assert (bag.sequel, bag.site_text) == ("state", "a: b")
    assert ["begins in the middle" in warning for warning in bag.warnings] == [True]
    described = yaml.safe_load((tmp_path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert [topic["message_count"] for topic in described["topics_with_message_count"]] == [len(numbers), 0]
    with Reader(tmp_path) as reader:
        assert reader.message_count == len(list(reader.messages())) == len(numbers)


def test_a_bag_below_its_limit_is_whole(tmp_path):
    writer = BagWriter(tmp_path, CHANNELS, {}, limit_bytes=LIMIT)
    for number in range(100):
        writer.write("/text", number, noise(number, 3000))
        writer.flush()
    writer.close()
    bag = Bag(tmp_path)
    assert len(bag.files) > 2
    assert (len(list(bag.read(str))), bag.sequel, bag.warnings) == (100, None, [])


def test_a_limit_that_holds_too_few_events_ends_the_recording_and_keeps_it(tmp_path):
    recorder = Recorder(tmp_path, CHANNELS, {}, bound=5, limit_bytes=LIMIT)
    recorder.add(lambda: [("/text", time.time(), noise(0, LIMIT))])
    recorder._thread.join(60)
    assert f"its limit of {LIMIT} bytes is too small" in recorder.warnings[0]
    assert len(list(Bag(tmp_path).read(str))) == 1
