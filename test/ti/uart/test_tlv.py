import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.uart.recording import UartRecording, read_uart
from cloud_radar_ros.ti.uart.tlv import MAGIC, TlvParser, to_points
from cubes import make_radar

WAVEFORM = make_radar(loops=24).waveform


def packet(number, blocks=None, version=0x03050004, platform=0xA6843):
    blocks = {1: struct.pack("<4f", 3, 4, 0, -0.5), 7: struct.pack("<2h", 200, 0)} if blocks is None else blocks
    body = b"".join(struct.pack("<2I", kind, len(data)) + data for kind, data in blocks.items())
    size = -(-(40 + len(body)) // 32) * 32
    header = MAGIC + struct.pack("<8I", version, size, platform, number, 0, 1, len(blocks), 0)
    return (header + body).ljust(size, b"\x0f")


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
    (path,), parser = (shared / "ti/data/uart").glob(pattern), TlvParser()
    found = list(read_uart(path, parser))
    assert [frame.number for frame in found] == list(range(first, first + frames))
    assert (sum(len(frame.xyz) for frame in found), parser.discarded_bytes, found[0].blocks) == (points, lead, blocks)


def test_a_real_point_lies_on_the_side_where_the_firmware_put_it(shared):
    frame = next(read_uart(shared / "ti/data/uart/iwr1443_sdk2/heatmap_scatterplot.dat", TlvParser()))
    distance, _, left, _ = max(to_points(frame, WAVEFORM, 0.0).measurements.tolist())
    assert (distance, left) == pytest.approx((7.854, -0.281), abs=0.01)


def test_points_of_both_generations_get_range_speed_direction_and_time():
    old = {1: struct.pack("<2H6h", 1, 9, 40, -2, 99, 3 * 512, 4 * 512, 0)}
    new, older = TlvParser().feed(packet(1) + packet(2, old, version=0x02010004, platform=0xA1642))
    assert to_points(new, WAVEFORM, 7.0).measurements == pytest.approx(np.array([[5, -0.5, -0.6, 0]]))
    points = to_points(older, WAVEFORM, 7.0)
    assert points.measurements == pytest.approx(np.array([[5, -2 * WAVEFORM.speed_bin_mps * 24 / 32, -0.6, 0]]))
    assert points.time_s == 7


def test_unknown_blocks_are_skipped_and_an_empty_frame_is_a_frame():
    frames = TlvParser().feed(packet(1, {999: bytes(44), 1: bytes(16)}) + packet(2, {}))
    assert [len(frame.xyz) for frame in frames] == [1, 0]


DAMAGE = st.tuples(st.integers(0, 95), st.integers(0, 96), st.binary(max_size=40), st.integers(1, 300))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(DAMAGE)
def test_the_stream_recovers_at_the_next_good_packet(damage):
    at, removed, inserted, chunk = damage
    hurt = packet(2)[:at] + inserted + packet(2)[at + removed :]
    stream, parser = packet(1) + hurt + packet(3) + packet(4), TlvParser()
    frames = [frame for start in range(0, len(stream), chunk) for frame in parser.feed(stream[start : start + chunk])]
    assert [frame.number for frame in (frames[0], *frames[-2:])] == [1, 3, 4]
    assert all(np.isfinite(to_points(frame, WAVEFORM, 0.0).measurements).all() for frame in frames)
    assert parser.pending_bytes == 0


def test_an_endless_packet_holds_bounded_memory():
    parser = TlvParser()
    parser.feed(packet(1)[:12] + struct.pack("<I", 2**20) + packet(1)[16:])
    for _ in range(40):
        parser.feed(bytes(65_536))
        assert parser.pending_bytes <= 2**20
    assert [frame.number for frame in parser.feed(packet(2))] == [2]


def test_a_recording_keeps_time_across_a_lost_frame(tmp_path):
    (path := tmp_path / "stream.dat").write_bytes(b"tail" + packet(7) + packet(9) + packet(10)[:50])
    recording = UartRecording(path, WAVEFORM, start_s=1.0)
    frames = [recording.frame(index) for index in (0, 1, 2, 0)]
    assert [(frame.time_s, len(frame.snr)) for frame in frames] == [(1.0, 1), (1.05, 0), (1.1, 1), (1.0, 1)]
    assert "54 bytes" in recording.warnings[0]


def test_a_recording_holds_no_file_open_until_it_is_played(tmp_path):
    def is_open():
        return path in {each.resolve() for each in Path("/proc/self/fd").iterdir()}

    (path := tmp_path / "stream.dat").write_bytes(packet(1) + packet(2) + packet(3))
    recording = UartRecording(path, WAVEFORM)
    assert not is_open()
    recording.frame(0)
    assert is_open()


def test_another_kind_of_file_is_refused(tmp_path):
    (path := tmp_path / "adc.bin").write_bytes(bytes(999))
    with pytest.raises(InputError, match="no packet"):
        UartRecording(path, WAVEFORM)


def test_compressed_points_are_scaled_by_their_units():
    block = struct.pack("<4f2h4h2B", 0.01, 0.001, 0.25, 0.25, 1, 0, 300, 400, 0, -500, 80, 0)
    (frame,) = TlvParser().feed(packet(1, {301: block}, version=0x05030002, platform=0xA6432))
    assert to_points(frame, WAVEFORM, 0.0).measurements == pytest.approx(np.array([[5, -0.5, -0.6, 0]]))


PEOPLE_TRACKING_UNITS = struct.pack("<5f", 0.01, 0.01, 0.00028, 0.00025, 0.04)


def test_people_tracking_points_are_spherical_with_a_linear_snr():
    block = PEOPLE_TRACKING_UNITS + struct.pack("<2bh2H", -30, 50, -2500, 40_000, 2500)
    (frame,) = TlvParser().feed(packet(1, {1020: block, 1021: bytes(4)}))
    left, up = -np.sin(0.5) * np.cos(0.3), -np.sin(0.3)
    assert to_points(frame, WAVEFORM, 0.0).measurements == pytest.approx(np.array([[10, -0.7, left, up]]))
    assert frame.snr_db == pytest.approx([20])


@pytest.mark.parametrize(
    "block", [b"", PEOPLE_TRACKING_UNITS + bytes(7), struct.pack("<5f", 0.01, np.nan, 0.01, 0.01, 0.04) + bytes(8)]
)
def test_a_damaged_block_of_people_tracking_points_costs_only_its_frame(block):
    assert [frame.number for frame in TlvParser().feed(packet(1, {1020: block}) + packet(2))] == [2]


@pytest.mark.parametrize(("name", "frames", "points"), [("empty", 3000, 9979), ("people-tracking", 1998, 102_911)])
def test_real_streams_of_the_people_tracking_firmware(shared, name, frames, points):
    found = list(read_uart(shared / "recordings" / name / "radar.dat", TlvParser()))
    assert (len(found), sum(len(frame.xyz) for frame in found)) == (frames, points)
