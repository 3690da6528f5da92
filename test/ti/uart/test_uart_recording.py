import struct
from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.uart.points import Subframes
from cloud_radar_ros.ti.uart.recording import UartRecording
from cloud_radar_ros.ti.uart.tlv import TlvParser
from packets import MAGIC, SDK_3_5, SDK_3_6, packet

PROFILE = """channelCfg 15 {mask} 0
adcCfg 2 1
profileCfg 0 {ghz} 100 7 57 0 0 30 1 128 3000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
chirpCfg 2 2 0 0 0 0 0 2
frameCfg 0 {last} 24 0 50 1 0
clutterRemoval -1 {removal}
"""


@pytest.fixture
def play(tmp_path):
    def play(stream, board="iwr6843isk", transmitters=2, removal=0, start_s=0.0):
        keys = {"mask": 2 * transmitters + 1, "ghz": 62 if "68" in board else 77, "last": transmitters - 1}
        (profile := tmp_path / "radar.cfg").write_text(PROFILE.format(**keys, removal=removal))
        path = stream if isinstance(stream, Path) else tmp_path / "stream.dat"
        if path is not stream:
            path.write_bytes(stream)
        return UartRecording(path, read_profile(profile), find_board(board), start_s)

    return play


def test_points_of_both_generations_get_range_speed_direction_and_time(play):
    old = {1: struct.pack("<2H6h", 1, 9, 40, -2, 99, 3 * 512, 4 * 512, 0)}
    recording = play(packet(1) + packet(2, old, 0x02010004, 0xA1642), "awr1843boost", start_s=7.0)
    assert recording.frame(0).measurements == pytest.approx(np.array([[5, -0.5, -0.6, 0]]))
    padded_bin_mps = 299_792_458 / 77.85e9 / (2 * 32 * 2 * 157e-6)
    assert recording.frame(1).measurements == pytest.approx(np.array([[5, -2 * padded_bin_mps, -0.6, 0]]), rel=1e-3)
    assert recording.frame(1).time_s == 7.05


@pytest.mark.parametrize(
    ("board", "platform", "version", "factors"),
    [
        ("iwr6843isk", 0xA6843, SDK_3_5, [299_792_458 / 62.85e9 / 2 / 2.5e-3] * 2),
        ("iwr6843isk", 0xA6843, SDK_3_6, [1, 1]),
        ("awr1843aop", 0xA1843, SDK_3_5, [1, -1]),
        ("awr1843aop", 0xA1843, SDK_3_6, [1, 1]),
        ("awr1843boost", 0xA1843, SDK_3_5, [1, 1]),
    ],
)
def test_the_demos_known_errors_of_angle_are_undone(play, board, platform, version, factors):
    stream = packet(1, {1: struct.pack("<4f", 2, 6, 3, 1)}, version, platform)
    expected = [7, 1, *np.multiply([-2 / 7, 3 / 7], factors)]
    assert play(stream, board).frame(0).measurements[0] == pytest.approx(expected, rel=1e-3)


def test_twelve_channels_state_three_quarters_of_their_decibels(play):
    eight, twelve = (play(packet(1), transmitters=count).frame(0).snr[0] for count in (2, 3))
    assert 10 * np.log10(twelve / eight) == pytest.approx(20 * 16 / 12 - 20)


def test_points_without_speed_move_only_where_the_firmware_removes_clutter(play):
    stream = packet(1, {1: struct.pack("<4f", 3, 4, 0, 0)})
    assert [play(stream, removal=removal).frame(0).moving[0] for removal in (0, 1)] == [False, True]


def test_a_recording_keeps_time_across_a_lost_frame(play):
    recording = play(b"tail" + packet(7) + packet(9) + packet(10)[:50], start_s=1.0)
    frames = [recording.frame(index) for index in (0, 1, 2, 0)]
    assert [(frame.time_s, len(frame.snr)) for frame in frames] == [(1.0, 1), (1.05, 0), (1.1, 1), (1.0, 1)]
    assert "54 bytes" in recording.warnings[0]


@pytest.mark.parametrize("numbers", [(10, 523, 12, 13), (600, 89, 602, 603), (10, 2**31, 12, 13)])
def test_a_damaged_frame_number_shifts_nothing(play, numbers):
    recording = play(b"".join(map(packet, numbers)))
    assert (recording.frame_count, recording.warnings) == (4, [])


@pytest.mark.parametrize(
    ("numbers", "words"),
    [((1, 2, 50, 51), "47 of 51 frames are missing, up to 47 in a row"), ((7, 8, 9, 1, 2), "start anew 1 time")],
)
def test_gaps_and_restarts_are_named(play, numbers, words):
    (warning,) = play(b"".join(map(packet, numbers))).warnings
    assert words in warning


def test_a_few_good_packets_hide_no_bad_ones(play):
    stream = packet(0) + b"".join(packet(number, {2000: bytes(80)}, objects=5) for number in range(1, 9))
    assert "many of its packets hold no points that are known here" in play(stream).warnings[0]


def test_two_firmwares_and_another_chip_are_named(play):
    old = {1: struct.pack("<2H6h", 1, 9, 40, -2, 99, 3 * 512, 4 * 512, 0)}
    assert "several firmwares" in play(packet(1) + packet(2, old, 0x02010004, 0xA1642)).warnings[0]
    assert "an xWR6843 sent them" in play(packet(1, platform=0xA6843), "awr1843boost").warnings[0]


def test_speeds_within_the_static_bin_are_no_motion(play):
    streams = (packet(1, {1: struct.pack("<4f", 3, 4, 0, speed)}) for speed in (0.05, 0.5))
    assert [play(stream).is_static for stream in streams] == [True, False]


SUBFRAMES = b"".join(packet(n, subframe=part) for n, part in [(4, 1), (5, 0), (5, 1), (6, 0), (7, 0), (7, 1)])


def test_subframes_make_one_frame(play):
    recording = play(SUBFRAMES)
    assert [len(recording.frame(index).snr) for index in range(recording.frame_count)] == [1, 2, 1, 2]


def test_a_live_frame_is_whole_with_its_last_subframe():
    assert [len(frame) for frame in Subframes(2).add(TlvParser().feed(SUBFRAMES))] == [1, 2, 1, 2]


def test_a_folder_of_numbered_files_is_one_recording(play, tmp_path):
    (folder := tmp_path / "binData").mkdir()
    stream = b"".join(packet(n, {1: struct.pack("<4f", 0, 1 + n / 10, 0, 1)}) for n in range(20))
    for number, start in enumerate(range(0, len(stream), 100), 1):
        (folder / f"pHistBytes_{number}.bin").write_bytes(stream[start : start + 100])
    for litter in "._pHistBytes_1.bin", "Thumbs.db", "radar.cfg":
        (folder / litter).write_bytes(b"other")
    recording = play(folder)
    assert [recording.frame(n).measurements[0, 0] for n in range(20)] == pytest.approx(1 + np.arange(20) / 10)
    assert not recording.warnings
    (folder / "tuesday_1.bin").write_bytes(stream)
    with pytest.raises(InputError, match=r"2 recordings.*tuesday_1\.bin"):
        play(folder)
    with pytest.raises(InputError, match="no numbered files"):
        play(tmp_path)
    (tmp_path / "adc_data_Raw_0.bin").write_bytes(bytes(64))
    with pytest.raises(InputError, match="name its first part"):
        play(tmp_path)


@pytest.mark.parametrize(
    ("blocks", "objects", "words"),
    [
        ({2: bytes(256)}, 5, "guiMonitor"),
        ({1010: bytes(112)}, 0, "guiMonitor"),
        ({360: bytes(32)}, 2, "block 360 cannot be read"),
        ({1050: bytes(40)}, 0, "no packet holds a point (blocks 1050)"),
        ({1: struct.pack("<4f", 0, 40, 0, 1)}, 1, "farther than the profile can see"),
        ({1: struct.pack("<4f", 4, 0.2, 0, 1)}, 1, "beside or behind the board"),
    ],
)
def test_a_recording_that_would_look_like_an_empty_room_says_why(play, blocks, objects, words):
    (warning,) = play(b"".join(packet(number, blocks, objects=objects) for number in range(9))).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("stream", "words"),
    [
        (bytes(999), "no packet"),
        ((MAGIC + bytes(range(100))) * 9, "header is not known"),
        (packet(1, {1: bytes(range(1, 35))}) * 9, "9 of 9 packets hold points in a layout that is not known"),
    ],
    ids=["zeros", "header", "points"],
)
def test_another_kind_of_file_is_refused(play, stream, words):
    with pytest.raises(InputError, match=words):
        play(stream)


def test_a_recording_holds_no_file_open_until_it_is_played(play):
    def is_open():
        return recording.path in {each.resolve() for each in Path("/proc/self/fd").iterdir()}

    recording = play(packet(1) + packet(2) + packet(3))
    assert not is_open()
    recording.frame(0)
    assert is_open()
