"""The console answers as TI's does, and the detector's points lie on bins beside the truth."""

import struct

import numpy as np
import pytest

from cloud_radar_ros.emulator.detector import Detector, Point
from cloud_radar_ros.emulator.firmware import Firmware
from cloud_radar_ros.emulator.output import uart_packet
from cloud_radar_ros.emulator.releases import Release
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.simulation.scene import Scene, SceneSettings
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from emulated import SHIPPED

SDK_3, XWRL = Release("1843", 3, 6), Release("6432", 5, 5)
ISK, AOP = Release("6843", 3, 5), Release("6843", 3, 5, "aop")


def lines_of(path):
    return [" ".join(line.split()) for line in path.read_text().splitlines() if line.strip() and line[0] != "%"]


LINES = lines_of(config_folder() / "xwr1843-card.cfg")


def say(firmware, *lines):
    return [firmware.receive(f"{line}\n".encode()) for line in lines][-1]


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("flushCfg", "Done\n"),
        ("", ""),
        ("% a comment", "Skipped\n"),
        ("sensorStop", "Ignored: Sensor is already stopped\nDone\n"),
        ("adcCfg\t2 1", "'adcCfg\t2' is not recognized as a CLI command\n"),
        ("adcbufCfg 0 1 0 1", "Error: Invalid usage of the CLI command\nError -1\n"),
        ("sensorStart", "Error: Full configuration must be provided before sensor can be started\nError -1\n"),
    ],
)
def test_it_echoes_answers_and_prompts(line, answer):
    assert say(Firmware(SDK_3, LINES), line) == f"{line}\n{answer}\rmmwDemo:/>".encode()


def test_stray_bytes_spoil_only_the_first_command():
    firmware = Firmware(SDK_3, LINES, garbage=True)
    assert b"not recognized" in say(firmware, "flushCfg")
    assert b"Done" in say(firmware, "flushCfg")


def test_a_restart_needs_a_zero_or_a_fresh_configuration():
    firmware = Firmware(SDK_3, LINES)
    assert b"Error" in say(firmware, *LINES, "sensorStop", "sensorStart")
    assert b"Done" in say(firmware, "sensorStart 0")
    assert b"Error" in say(firmware, "sensorStop", "clutterRemoval -1 0", "sensorStart 0")
    assert b"Done" in say(firmware, *LINES)


def test_changing_the_channels_halts_it():
    firmware = Firmware(SDK_3, LINES)
    assert b"mmwDemo" not in say(firmware, *LINES, *LINES[:-1], "channelCfg 15 7 0", "sensorStart")
    assert say(firmware, "version") == b""


def test_it_does_not_play_its_frames_under_another_waveform():
    assert b"frameCfg differs" in say(Firmware(SDK_3, LINES), *LINES[:-1], "frameCfg 0 1 16 0 50 1 0", "sensorStart")


@pytest.mark.parametrize(
    ("name", "release"),
    [
        ("cfg/sdk36_1843_lvds.cfg", SDK_3),
        ("cfg/sdk35_6843aop_lvds.cfg", AOP),
        ("cfg/sdk35_1843aop_lvds.cfg", Release("1843", 3, 5, "aop")),
        ("cfg/sdk21_1443.cfg", Release("1443", 2, 1)),
        ("uart/awr1642/AWR1642-SDK_2_1_0.cfg", Release("1642", 2, 1)),
        ("cfg/lsdk_6432_ros.cfg", XWRL),
    ],
)
def test_it_accepts_real_profiles(shared, name, release):
    lines = lines_of(shared / "ti/data" / name)
    firmware = Firmware(release, lines)
    assert [line for line in lines if b"\nDone\n" not in say(firmware, line)] == []
    assert firmware.running


@pytest.mark.parametrize(("board", "name"), SHIPPED)
def test_our_profiles_are_complete_and_within_the_boards_limits(board, name):
    path = config_folder() / name
    for minor in (5, 6):
        firmware = Firmware(Release.for_board(board, (), minor), lines_of(path))
        assert [line for line in lines_of(path) if b"\nDone\n" not in say(firmware, line)] == []
        assert firmware.running
    assert find_board(board).exceeded_limits(read_profile(path)) == []


def test_only_the_isks_demo_knows_bpmcfg_and_it_needs_it():
    lines = lines_of(config_folder() / "xwr6843-uart.cfg")
    assert b"not recognized" in say(Firmware(AOP, lines), "bpmCfg -1 0 0 1")
    assert (AOP.unknown(lines), ISK.unknown(lines)) == (["bpmCfg"], [])
    lines.remove("bpmCfg -1 0 0 1")
    assert b"Full configuration" in say(Firmware(ISK, lines), *lines)
    assert b"Done" in say(Firmware(AOP, lines), *lines)


@pytest.mark.parametrize("start", ["cfarCfg -1 1", "cfarFovCfg -1 0", "calibData", "analogMonitor", "guiMonitor"])
def test_it_does_not_start_without_a_line_that_the_demo_needs(start):
    lines = [line for line in LINES if not line.startswith(start)]
    assert SDK_3.missing(lines) == [start]
    assert b"Full configuration" in say(Firmware(SDK_3, lines), *lines)


@pytest.mark.parametrize(
    ("release", "name", "changes", "limit"),
    [
        (SDK_3, "xwr1843", {"1 128 4000": "1 256 8000", "0 1 32 0": "0 1 128 0"}, "L3"),
        (SDK_3, "xwr1843", {"1 128 4000": "1 300 9000", "0 1 32 0": "0 1 64 0"}, "L3"),
        (SDK_3, "xwr1843", {"0 77 85": "0 76 85"}, "band"),
        (SDK_3, "xwr1843", {"lowPower 0 0": "lowPower 0 1", "128 4000": "128 12000"}, "sample rate"),
        (SDK_3, "xwr1843", {"32 0 100": "32 0 1400"}, "frame period"),
        (SDK_3, "xwr1843", {"adcCfg 2 1": "adcCfg 2 0"}, "complex"),
        (SDK_3, "xwr1843", {"0 1 32 0": "0 1 30 0"}, None),
        (ISK, "xwr6843", {"0 1 32 0": "0 1 30 0"}, "multiple of 4"),
        (AOP, "xwr6843aop", {"0 2 32 0": "0 2 30 0"}, None),
        (XWRL, "xwrl6432", {"72 60.5": "72 63"}, "band"),
        (XWRL, "xwrl6432", {"2 0 300 32": "2 0 60 32"}, "burst"),
    ],
)
def test_it_keeps_the_firmwares_limits(release, name, changes, limit):
    lines = lines_of(config_folder() / f"{name}-uart.cfg")
    for old, new in changes.items():
        lines = [line.replace(old, new) for line in lines]
    firmware = Firmware(release, lines)
    assert (limit or "Done").encode() in say(firmware, *lines)
    assert firmware.running == (limit is None)


def test_an_xwrl_has_commands_of_its_own():
    firmware = Firmware(XWRL, [])
    assert b"not recognized" in say(firmware, "flushCfg")
    assert b"Invalid usage" in say(firmware, "sensorStop")


@pytest.mark.parametrize(("release", "channels", "tenths"), [(SDK_3, 8, 200), (SDK_3, 12, 150), (XWRL, 6, 200)])
def test_sdk_3_understates_decibels_unless_the_channels_are_a_power_of_two(release, channels, tenths):
    packet = uart_packet(release, 1, 0.0, [Point(1, 1, (0, 1, 0), 1.0, 20.0, 40.0)], 1, channels)
    assert struct.unpack_from("<2Ih", packet, 64) == (7, 4, tenths)


def test_a_mover_ahead_and_to_the_left_gives_one_point_on_the_nearest_bins():
    profile = read_profile(config_folder() / "xwr1843-uart.cfg")
    radar = Radar("a", profile.waveform, find_board("awr1843boost").array(profile), Pose.from_angles((0, 0, 0)))
    mover = {"path": {"type": "line", "position": (4, 3, 0), "velocity": (1.6, 1.2, 0)}}
    scene = Scene(SceneSettings.model_validate({"targets": [mover], "scatterers": [{"position": (2, 0, 0)}]}))
    cube, detector = SimulatedSource(scene, radar, 0).frame(0).cube, Detector(radar)

    (point,) = detector.detect(cube, 12, remove_clutter=True)
    assert point.range_bin == round(5 / profile.waveform.range_bin_m)
    assert point.doppler_bin == round(2 / profile.waveform.speed_bin_mps)
    assert np.linalg.norm(point.xyz) == pytest.approx(point.range_bin * profile.waveform.range_bin_m)
    assert point.xyz[0] / np.linalg.norm(point.xyz) == pytest.approx(-19 / 32)
    assert sorted(each.doppler_bin for each in detector.detect(cube, 12, remove_clutter=False)) == [0, 8]


@pytest.mark.parametrize(
    ("name", "release", "header_bytes"),
    [("iwr1443_sdk2", Release("1443", 2, 1), 36), ("awr1642", Release("1642", 2, 1), 40)],
)
def test_a_real_packets_points_are_packed_to_the_same_bytes(shared, name, release, header_bytes):
    data = max((shared / "ti/data/uart" / name).glob("*.dat")).read_bytes()
    real = data[data.index(bytes([2, 1, 4, 3, 6, 5, 8, 7])) :]
    count, shift = struct.unpack_from("<2H", real, header_bytes + 8)
    end = header_bytes + 12 + 12 * count
    points = [
        Point(range_bin, doppler_bin, np.array(xyz) / 2**shift, 0.0, 20 * np.log10(16 * peak), 0.0)
        for range_bin, doppler_bin, peak, *xyz in struct.iter_unpack("<HhH3h", real[header_bytes + 12 : end])
    ]
    ours = uart_packet(release, 1, 0.0, points, shown=2, channels=8)
    assert count > 0
    assert len(ours) % 32 == 0
    for part in (slice(8), slice(10, 12), slice(16, 20), slice(28, 32), slice(header_bytes, end)):
        assert ours[part] == real[part]
