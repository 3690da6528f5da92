import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from card_files import CONTAINERS, packets, pcap, studio_raw
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.capture import Capture, CaptureSettings
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import FRAME_BYTES, lane_bytes, write_profile

CUBES = np.random.default_rng(2).integers(-2000, 2000, (3, 8, 8, 64, 2)) @ [1, 1j]
STREAM = lane_bytes(CUBES, q_first=True)


def open_capture(folder, data, name="traffic", **options):
    (folder / name).write_bytes(data)
    chosen = CaptureSettings(file=folder / name, **options)
    return Capture(folder / name, read_profile(write_profile(folder)), settings=chosen)


def cubes_of(capture):
    return np.array([capture.frame(index).cube for index in range(capture.frame_count)])


@pytest.mark.parametrize("container", CONTAINERS)
def test_loss_reordering_and_duplicates_shift_nothing(tmp_path, container):
    sent = packets(STREAM)
    arrived = [*sent[:3], sent[4], sent[3], sent[3], *sent[5:14], *sent[15:]]
    capture = open_capture(tmp_path, CONTAINERS[container](arrived))
    expected = CUBES.copy()
    expected.ravel()[14 * 364 : 15 * 364] = 0
    np.testing.assert_array_equal(cubes_of(capture), expected)
    assert [capture.frame(index).damaged for index in range(3)] == [False, True, False]
    assert len(capture.warnings) == 1
    assert "1456 bytes were lost" in capture.warnings[0]


def test_a_recording_that_begins_late_skips_to_a_frame(tmp_path):
    capture = open_capture(tmp_path, pcap(packets(STREAM)[9:]))
    np.testing.assert_array_equal(cubes_of(capture), CUBES[1:])
    assert capture.leftover_bytes == FRAME_BYTES - 9 * 1456


def test_two_cards_are_never_mixed(tmp_path):
    both = pcap(packets(bytes(FRAME_BYTES)) + [(*packet, 3) for packet in packets(STREAM)])
    with pytest.raises(InputError, match=r"two cards; set card_address to 127\.0\.0\.2 or 127\.0\.0\.3"):
        open_capture(tmp_path, both)
    np.testing.assert_array_equal(cubes_of(open_capture(tmp_path, both, card_address="127.0.0.3")), CUBES)


def test_a_second_recording_is_not_laid_over_the_first(tmp_path):
    capture = open_capture(tmp_path, pcap(packets(STREAM * 9) + packets(bytes(30 * FRAME_BYTES))))
    assert capture.frame_count == 27
    assert "started again" in capture.warnings[0]


@pytest.mark.parametrize("data", [STREAM, studio_raw(packets(STREAM))], ids=["plain", "numbered"])
def test_parts_that_end_within_a_word_are_joined(tmp_path, data):
    (tmp_path / "adc_Raw_1.bin").write_bytes(data[20001:20010])
    (tmp_path / "adc_Raw_2.bin").write_bytes(data[20010:])
    capture = open_capture(tmp_path, data[:20001], "adc_Raw_0.bin")
    np.testing.assert_array_equal(cubes_of(capture), CUBES)
    assert capture.warnings == []
    (tmp_path / "adc_Raw_1.bin").unlink()
    assert "adc_Raw_1.bin: this part is missing" in Recording(capture.path).warnings[0]


def test_numbered_sensors_are_not_taken_for_parts(tmp_path):
    (tmp_path / "radar_1.bin").write_bytes(STREAM)
    assert open_capture(tmp_path, STREAM, "radar_0.bin").frame_count == 3
    assert open_capture(tmp_path, STREAM, "radar_0.bin", join_parts=True).frame_count == 6


def test_a_file_larger_than_memory_is_read_by_the_frame(tmp_path):
    path = tmp_path / "sparse.bin"
    with path.open("wb") as file:
        file.seek(FRAME_BYTES << 22)
        file.write(STREAM)
    capture = Capture(path, read_profile(write_profile(tmp_path)))
    np.testing.assert_array_equal(capture.frame(capture.frame_count - 1).cube, CUBES[2])


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.sampled_from(list(CONTAINERS)), st.integers(0, 5000), st.integers(0, 130), st.binary(max_size=8))
def test_cut_and_damaged_files_are_read_or_refused(tmp_path_factory, container, length, place, junk):
    data = CONTAINERS[container](packets(STREAM[:4000]))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes((data[:place] + junk + data[place + len(junk) :])[:length])
    with suppress(InputError):
        recording = Recording(path)
        size = recording.end - recording.start
        assert size <= 5000
        assert len(recording.read(recording.start, size)[0]) == size


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 6)), min_size=1, max_size=6), st.integers(0, 9000))
def test_stretches_in_any_order_read_as_packets_placed_one_by_one(tmp_path_factory, stretches, start):
    arrived = [packet for first, count in stretches for packet in packets(STREAM)[first : first + count]]
    (path := tmp_path_factory.mktemp("stretches") / "traffic").write_bytes(pcap(arrived))
    expected = np.full(len(STREAM), -1)
    for _, at, data in arrived:
        expected[at : at + len(data)] = list(data)
    recording, wanted = Recording(path), expected[start : start + 20_000]
    assert recording.read(start, 20_000) == (bytes(wanted.clip(0).tolist()), (wanted < 0).any())
    assert recording.packets == len(set(arrived))
    assert recording.lost_bytes == (expected[recording.start : recording.end] < 0).sum()


@pytest.mark.parametrize("container", ["studio", "pcap"])
def test_the_index_of_an_unbroken_recording_does_not_grow_with_it(tmp_path, container):
    (path := tmp_path / "traffic").write_bytes(CONTAINERS[container](packets(bytes(5000 * 1456))))
    tracemalloc.start()
    try:
        recording = Recording(path)
        held_bytes = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert recording.packets == 5000
    assert held_bytes < 8 * 5000
