import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.ti.uart.points import to_points
from cloud_radar_ros.ti.uart.recording import read_frames
from cloud_radar_ros.ti.uart.tally import Tally
from cloud_radar_ros.ti.uart.tlv import MAGIC, TlvParser
from packets import FIRMWARES, FLAT, SDK_3_5, SDK_5_5, firmware_packet, packet


def random_points(seed, count, firmware):
    points = np.random.default_rng(seed).uniform((0.5, -1.1, -0.6, -3, 8), (14, 1.1, 0.6, 3, 30), (count, 5))
    points[:, 2] *= firmware not in FLAT
    return points


def in_pieces(stream, size):
    parser = TlvParser()
    return parser, [each for start in range(0, len(stream), size) for each in parser.feed(stream[start : start + size])]


@pytest.mark.parametrize(
    ("pattern", "first", "frames", "points", "lead", "blocks"),
    [
        ("iwr1443_sdk2/scatterplot_only.dat", 19, 70, 769, 0, (1,)),
        ("iwr1443_sdk2/heatmap_scatterplot.dat", 110, 17, 154, 6072, (1, 4)),
        ("awr1642/*.dat", 167, 99, 551, 216, (1, 2, 6)),
        ("iwr6843_doors/*.dat", 209, 101, 825, 0, (1, 7, 2, 6)),
        ("awr2944/*.dat", 99, 101, 3010, 0, (1, 7, 2, 6, 9)),
    ],
)
def test_real_streams(shared, pattern, first, frames, points, lead, blocks):
    (path,), tally = (shared / "ti/data/uart").glob(pattern), Tally()
    found = [only for (only,) in read_frames(path, tally)]
    assert [each.number for each in found] == list(range(first, first + frames))
    assert (tally.points, tally.parser.discarded_bytes, found[0].blocks) == (points, lead, blocks)
    assert not tally.problems(ended=True)


@pytest.mark.parametrize(("name", "frames", "points"), [("empty", 3000, 9979), ("people-tracking", 1998, 102_911)])
def test_real_streams_of_the_people_tracking_firmware(shared, name, frames, points):
    tally = Tally()
    assert sum(1 for _ in read_frames(shared / "recordings" / name / "radar.dat", tally)) == frames
    assert (tally.points, tally.problems(ended=True)) == (points, [])


def test_a_real_point_lies_on_the_side_where_the_firmware_put_it(shared):
    (first,) = next(read_frames(shared / "ti/data/uart/iwr1443_sdk2/heatmap_scatterplot.dat", Tally()))
    distance, _, left, _ = max(to_points(first.cloud, 0.0).measurements.tolist())
    assert (distance, left) == pytest.approx((7.854, -0.281), abs=0.01)


@pytest.mark.parametrize("firmware", FIRMWARES)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6), counts=st.lists(st.integers(0, 12), min_size=1, max_size=4), size=st.integers(1, 400)
)
def test_every_firmware_gives_its_points_back_whatever_their_number(firmware, seed, counts, size):
    clouds = [random_points([seed, number], count, firmware) for number, count in enumerate(counts)]
    stream = b"".join(firmware_packet(firmware, number, points) for number, points in enumerate(clouds))
    parser, found = in_pieces(stream, size)
    assert [each.number for each in found] == list(range(len(counts)))
    assert (parser.discarded_bytes, parser.pending_bytes) == (0, 0)
    for each, points in zip(found, clouds, strict=True):
        distance, azimuth, elevation, speed, decibels = points.T
        expected = np.column_stack([distance, speed, -np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        assert to_points(each.cloud, 0.0).measurements == pytest.approx(expected, abs=0.021)
        assert each.cloud.snr_db == pytest.approx(decibels, abs=0.13)


@pytest.mark.parametrize("firmware", FIRMWARES)
@settings(max_examples=80, derandomize=True, deadline=None)
@given(at=st.integers(0, 150), removed=st.integers(0, 150), inserted=st.binary(max_size=40), size=st.integers(1, 300))
def test_the_stream_recovers_at_the_next_good_packet(firmware, at, removed, inserted, size):
    one, two, three, four = (firmware_packet(firmware, n, random_points(n, 3, firmware)) for n in (1, 2, 3, 4))
    parser, found = in_pieces(one + two[:at] + inserted + two[at + removed :] + three + four, size)
    assert [each.number for each in (found[0], *found[-2:])] == [1, 3, 4]
    for each in found:
        frame = to_points(each.cloud, 0.0)
        assert np.isfinite(frame.measurements).all()
        assert np.isfinite(frame.snr).all()
    assert parser.pending_bytes == 0


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_a_stream_that_is_cut_anywhere_gives_its_whole_packets_and_no_others(firmware):
    first, second = (firmware_packet(firmware, n, random_points(n, 2, firmware)) for n in (1, 2))
    for cut in range(1, len(first)):
        assert [each.number for each in TlvParser().feed(first[cut:] + second + first[:cut])] == [2]


def test_padding_that_was_counted_but_never_sent_costs_no_packet():
    stream = b"".join(packet(number).rstrip(b"\x0f") for number in range(4)) + packet(4)
    for size in 1, 7, 1000:
        assert [each.number for each in in_pieces(stream, size)[1]] == [0, 1, 2, 3, 4]


def test_unknown_blocks_are_skipped_and_an_empty_frame_is_a_frame():
    found = TlvParser().feed(packet(1, {999: bytes(44), 1: bytes(16)}) + packet(2, {}))
    assert [len(each.cloud) for each in found] == [1, 0]


def test_an_endless_packet_holds_bounded_memory():
    parser = TlvParser()
    parser.feed(packet(1)[:12] + struct.pack("<I", 2**20) + packet(1)[16:])
    for _ in range(40):
        parser.feed(bytes(65_536))
        assert parser.pending_bytes <= 2**20
    assert [each.number for each in parser.feed(packet(2))] == [2]


def test_the_area_scanners_static_points_follow_its_moving_ones():
    blocks = {1: struct.pack("<4f", 5, np.arcsin(0.6), 0, 1), 8: struct.pack("<4f", 1, 2, 3, 0), 9: b"\xc8\0\0\0"}
    (found,) = TlvParser().feed(packet(1, blocks, SDK_3_5, static=1))
    assert found.cloud.xyz == pytest.approx(np.array([[3, 4, 0], [1, 2, 3]]))
    assert found.cloud.snr_db == pytest.approx([np.nan, 20], nan_ok=True)


def test_minor_motion_points_are_told_from_major_ones():
    block = struct.pack("<4f2H", 0.01, 0.001, 0.25, 0.25, 1, 2) + struct.pack("<4h2B", 300, 400, 0, 0, 80, 0) * 3
    floats = {1: struct.pack("<4f", 3, 4, 0, 0), 362: struct.pack("<4f", 1, 2, 0, 0)}
    found = TlvParser().feed(packet(1, {301: block}, SDK_5_5, 0xA6432) + packet(2, floats, SDK_5_5, 0xA6432))
    assert [each.cloud.minor.tolist() for each in found] == [[False, True, True], [False, True]]


UNITS = struct.pack("<5f", 0.01, 0.01, 0.00028, 0.00025, 0.04)


@pytest.mark.parametrize(
    "blocks",
    [
        {1020: UNITS[:12]},
        {1020: UNITS + bytes(7)},
        {1020: struct.pack("<5f", 0.01, np.nan, 0.01, 0.01, 0.04) + bytes(8)},
        {1000: struct.pack("<4f", 5, 45, 0, 1)},
        {1: struct.pack("<2H", 6, 7) + struct.pack("<5h", 12, 900, 128, 640, 0) * 6},
    ],
)
def test_points_that_make_no_sense_cost_their_frame_and_are_counted(blocks):
    parser = TlvParser()
    assert [each.number for each in parser.feed(packet(1, blocks) + packet(2))] == [2]
    assert parser.unreadable == 1


def test_a_magic_word_alone_is_no_packet():
    assert not TlvParser().feed(MAGIC * 40 + bytes(100))
