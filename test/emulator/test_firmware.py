"""The console answers as TI's does, and the detector's points lie on bins beside the truth."""

import struct

import numpy as np
import pytest

from cloud_radar_ros.emulator.detector import Detector, Point
from cloud_radar_ros.emulator.firmware import Firmware, Release
from cloud_radar_ros.emulator.output import uart_packet
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.simulation.scene import Scene, SceneSettings
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import read_profile

SDK_3 = Release("1843", 3)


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
        ("cfg/sdk35_6843aop_lvds.cfg", Release("6843", 3)),
        ("cfg/sdk21_1443.cfg", Release("1443", 2)),
        ("uart/awr1642/AWR1642-SDK_2_1_0.cfg", Release("1642", 2)),
    ],
)
def test_it_accepts_real_profiles(shared, name, release):
    lines = lines_of(shared / "ti/data" / name)
    firmware = Firmware(release, lines)
    assert [line for line in lines if b"\nDone\n" not in say(firmware, line)] == []
    assert firmware.running


@pytest.mark.parametrize("name", ["xwr1843-card", "xwr1843-uart", "xwr6843-card", "xwr6843-uart"])
def test_our_profiles_are_complete_and_within_the_boards_limits(name):
    path, chip = config_folder() / f"{name}.cfg", name[3:7]
    assert Release(chip, 3).missing(line.split()[0] for line in lines_of(path)) == []
    assert find_board({"1843": "awr1843boost", "6843": "iwr6843isk"}[chip]).exceeded_limits(read_profile(path)) == []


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
    [("iwr1443_sdk2", Release("1443", 2), 36), ("awr1642", Release("1642", 2), 40)],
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
    ours = uart_packet(release, 1, 0.0, points, side_info=False)
    assert count > 0
    assert len(ours) % 32 == 0
    for part in (slice(8), slice(10, 12), slice(16, 20), slice(28, 32), slice(header_bytes, end)):
        assert ours[part] == real[part]
