"""Firmware other than the site expects, boards that run by themselves, and a card that gives up."""

import struct
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.live import console, uart_source
from cloud_radar_ros.ti.live.card_source import CardSource
from cloud_radar_ros.ti.live.firmware import Firmware
from cloud_radar_ros.ti.live.ports import points_rate
from cloud_radar_ros.ti.live.settings import CardSourceSettings, UartSourceSettings
from cloud_radar_ros.ti.live.uart_source import UartSource
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.uart.output import check_output, sign_advice
from fake_boards import FakeBoard, FakeCard, Terminal, datagrams, points_packet, until
from ti_files import lane_bytes, write_profile, write_site

BOARD = find_board("awr1843boost")


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


def shipped(name, *extra_lines):
    profile = read_profile(config_folder() / f"{name}-uart.cfg")
    return replace(profile, commands=(*profile.commands, *((99, line) for line in extra_lines)))


def started(source):
    source.start(lambda: None)
    return source


@pytest.mark.parametrize(
    ("platform", "board", "profile", "cure"),
    [
        ("xWR68xx_AOP", "iwr6843isk", "xwr6843", "flash out_of_box_6843_isk.bin"),
        ("xWR68xx", "iwr6843aop", "xwr6843aop", "flash out_of_box_6843_aop.bin"),
        ("xWR64xx", "iwr6843ods", "xwr6843ods", "flash out_of_box_6843_ods.bin"),
        ("xWR18xx_AOP", "awr1843boost", "xwr1843", "flash out_of_box_1843_isk.bin"),
        ("xWR18xx", "awr1843aop", "xwr1843aop", "flash out_of_box_1843_aop.bin"),
        ("XWRL6432", "iwr6843isk", "xwr6843", "site says iwr6843isk"),
        ("XWRL684x", "iwrl6432", "xwrl6432", "site says iwrl6432"),
        ("XWRL6432AOP", "iwrl6432", "xwrl6432", "profiles for the AOP"),
    ],
)
def test_firmware_for_other_antennas_is_noticed(platform, board, profile, cure):
    assert cure in Firmware(platform, "3.6").mismatches(shipped(profile), board)[0]


def test_the_firmwares_name_does_not_matter_where_its_antennas_do_not():
    firmware = Firmware("xWR68xx", "3.5")
    assert firmware.mismatches(shipped("xwr6843aop"), "iwr6843aop", gives_points=False) == []
    assert firmware.mismatches(shipped("xwr6843aop", "antGeometry0 -1 -1 0 0"), "iwr6843aop") == []


def test_an_xwrls_output_is_checked_in_its_own_terms():
    with pytest.raises(InputError, match="first value to 2"):
        check_output(shipped("xwrl6432", "guiMonitor 0 0 0 0 0 1 1 0 0 0 0"), 1_250_000)
    unsigned = {"calibration": (1,) * 6}
    assert sign_advice(replace(shipped("xwrl6432"), **unsigned), find_board("iwrl6432"))
    aop = replace(shipped("xwrl6432", "antGeometryCfg 1 1 1 0 0 1 1 3 1 2 0 3 2.5 2.5"), **unsigned)
    assert sign_advice(aop, find_board("iwrl6432")) is None


@pytest.mark.parametrize(
    ("board", "cli_port", "rate"),
    [("iwrl6432", "data", 115_200), ("iwrl6844", "cli", 1_250_000), ("iwr6843isk", None, 921_600)],
)
def test_each_firmware_has_its_usual_rate(board, cli_port, rate):
    settings, profile = UartSourceSettings(cli_port=cli_port, data_port="data"), shipped("xwr6843")
    assert points_rate(settings, profile, find_board(board)) == rate


def test_a_board_for_mmwave_studio_is_not_run_live():
    with pytest.raises(InputError, match="type: capture"):
        UartSource(UartSourceSettings(data_port="data"), shipped("xwr1843"), find_board("awr2243boost"))


@pytest.mark.parametrize("cli", ["cli", "data"])
def test_the_driver_names_the_cure_for_a_board_without_a_command_line(tmp_path, keep, monkeypatch, cli):
    monkeypatch.setattr(console, "_GREETING_S", 0.15)
    keep(Terminal(tmp_path / "cli"))
    data = keep(Terminal(tmp_path / "data"))
    settings = UartSourceSettings(cli_port=str(tmp_path / cli), data_port=str(data.path))
    source = started(keep(UartSource(settings, read_profile(write_profile(tmp_path)), BOARD)))
    until(lambda: data.write(points_packet(1)) or any("remove cli_port" in each for each in source.warnings))


def test_a_board_that_is_listened_to_must_keep_the_profiles_period(tmp_path, keep, monkeypatch):
    monkeypatch.setattr(uart_source, "_LONGEST_DELAY_S", 0.1)
    data, numbers = keep(Terminal(tmp_path / "data")), iter(range(10_000))
    settings = UartSourceSettings(data_port=str(data.path))
    source = started(keep(UartSource(settings, shipped("xwr1843"), BOARD)))
    until(lambda: data.write(points_packet(next(numbers))) or any("faster" in each for each in source.warnings))


def test_subframes_make_one_frame(tmp_path, keep):
    board, data = keep(FakeBoard(tmp_path / "cli", [])), keep(Terminal(tmp_path / "data"))
    packets = [points_packet(number) for number in (1, 1, 2, 2)]
    packets[1::2] = [packet[:36] + struct.pack("<I", 1) + packet[40:] for packet in packets[1::2]]
    board.on_start = lambda: data.write(b"".join(packets))
    profile, frames = shipped("xwr1843"), []
    settings = UartSourceSettings(cli_port=str(tmp_path / "cli"), data_port=str(data.path))
    source = started(keep(UartSource(settings, replace(profile, subframes=(profile.waveform,) * 2), BOARD)))
    until(lambda: frames.extend(source.take()) or len(frames) >= 2)
    assert [len(frame.measurements) for frame in frames] == [2, 2]


@pytest.mark.parametrize(
    ("block", "changes", "verdict"),
    [
        (struct.pack("<2I", 1, 16) + b"\xff" * 16, {}, "FAILED"),
        (struct.pack("<2I", 2, 16) + bytes(16), {}, "FAILED  a: its packets hold no points"),
        (struct.pack("<2I", 2, 16) + bytes(16), {"clutterRemoval": "-1 1"}, "warning a: its packets hold no points"),
    ],
    ids=["unreadable", "none", "nothing moves"],
)
def test_doctor_does_not_pass_packets_without_readable_points(
    tmp_path, keep, capsys, monkeypatch, block, changes, verdict
):
    monkeypatch.setattr("cloud_radar_ros.tools.doctor._FIRST_POINT_S", 0.1)
    board, data = keep(FakeBoard(tmp_path / "cli", [])), keep(Terminal(tmp_path / "data"))
    headers = [points_packet(number)[:28] + struct.pack("<3I", 0, 1, 0) for number in range(12)]
    board.on_start = lambda: data.write(b"".join(header + block for header in headers))
    source = "{type: uart, cli_port: cli, data_port: data}"
    text = f"sensors: [{{name: a, position: [0, 0, 0], board: awr1843boost, profile: radar.cfg, source: {source}}}]"
    assert main(["doctor", str(write_site(tmp_path, text, **changes))]) == verdict.startswith("FAILED")
    said = capsys.readouterr().out
    assert verdict in said
    assert "started, sent" not in said


def test_a_card_that_ends_its_recording_in_a_triggers_pause_is_armed_again(tmp_path, keep):
    log, frames = [], []
    board, card = keep(FakeBoard(tmp_path / "cli", log)), keep(FakeCard(log))
    cubes = np.random.default_rng(0).integers(-999, 999, (1, 8, 8, 64, 2)) @ [1, 1j]
    board.on_start = lambda: card.send(datagrams(lane_bytes(cubes, q_first=True) + bytes(1456)))
    settings = CardSourceSettings(
        cli_port=str(tmp_path / "cli"), card_address=card.address, host_address=card.host, wait_for_tail=True
    )
    source = started(
        keep(CardSource(settings, read_profile(write_profile(tmp_path, frameCfg="0 1 8 0 50 2 0")), BOARD))
    )
    until(source.take)
    del log[:]
    card.reply(0x0A, 0x100)
    until(lambda: frames.extend(each for each in source.take() if not each.damaged) or frames)
    assert np.array_equal(frames[0].cube, cubes[0])
    assert log.index("sensorStop") < log.index(5) < log.index("sensorStart")
    assert not any("stopped" in warning for warning in source.warnings)
