"""The driver, `doctor` and `card` against scripted boards. Most tests are faults that users of other drivers report."""

import errno
import io
import random
import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.dca1000.card import Card, bind, enlarge_buffer
from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.live import connection, console
from cloud_radar_ros.ti.live.card_source import CardSource
from cloud_radar_ros.ti.live.settings import CardSourceSettings, UartSourceSettings
from cloud_radar_ros.ti.live.uart_source import UartSource
from cloud_radar_ros.ti.profiles.profile import read_profile
from fake_boards import VERSION, FakeBoard, FakeCard, Terminal, datagrams, points_packet, until
from ti_files import lane_bytes, write_profile, write_site

BOARD = find_board("awr1843boost")
CUBES = np.random.default_rng(0).integers(-999, 999, (3, 8, 8, 64, 2)) @ [1, 1j]
STREAM = lane_bytes(CUBES, q_first=True)


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        rig = SimpleNamespace(log=[], folder=tmp_path, keep=lambda thing: stack.enter_context(closing(thing)))
        rig.board = rig.keep(FakeBoard(tmp_path / "cli", rig.log, stray=b"\xfe\xf0AT"))
        rig.data, rig.card = rig.keep(Terminal(tmp_path / "data")), rig.keep(FakeCard(rig.log))
        yield rig


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "_SILENCE_S", 0.1)
    monkeypatch.setattr(console, "_GREETING_S", 0.15)


def card_source(rig, settings=None, **changes):
    addresses = {"card_address": rig.card.address, "host_address": rig.card.host}
    settings = CardSourceSettings(cli_port=str(rig.folder / "cli"), **addresses, **(settings or {}))
    source = rig.keep(CardSource(settings, read_profile(write_profile(rig.folder, **changes)), BOARD))
    source.start(lambda: None)
    return source


def uart_source(rig, cli="cli", data="data", settings=None, board=BOARD, **changes):
    settings = UartSourceSettings(cli_port=str(rig.folder / cli), data_port=str(rig.folder / data), **(settings or {}))
    source = rig.keep(UartSource(settings, read_profile(write_profile(rig.folder, **changes)), board))
    source.start(lambda: None)
    return source


def complaint(source, words):
    return until(lambda: next((warning for warning in source.warnings if words in warning), None))


def frames_of(source, count):
    frames = []
    until(lambda: frames.extend(source.take()) or len(frames) >= count)
    return frames


@pytest.mark.parametrize("earlier_bytes", [0, 1456 * 70_001])
def test_the_card_is_armed_first_and_the_board_stopped_on_exit(rig, earlier_bytes):
    rig.board.on_start = lambda: rig.card.send(datagrams(STREAM + bytes(1456), earlier_bytes))
    source = card_source(rig, {"wait_for_tail": True})
    assert np.array_equal([frame.cube for frame in frames_of(source, 3)], CUBES)
    source.close()
    assert rig.log[:4] == ["\xfe\xf0AT", 9, "version", "sensorStop"]  # the stray bytes harm no command
    assert rig.log[-8:] == [1, 3, 9, 0x0B, 5, "sensorStart", "sensorStop", 6]
    assert rig.card.payloads[3] == bytes.fromhex("01020102031e")
    assert rig.card.payloads[0x0B] == bytes.fromhex("be05350c0000")


def test_a_damaged_frame_is_flagged_and_has_its_acquisition_time(rig):
    source, packets = card_source(rig), datagrams(STREAM)[:11]
    until(lambda: rig.board.running)
    before_s = time.time()
    rig.card.send(packets[:4] + packets[5:])
    after_s = time.time()
    (frame,) = frames_of(source, 1)
    assert frame.damaged
    assert before_s - 1e-5 <= frame.time_s + 16 * 60e-6 <= after_s + 2e-3  # it began 16 chirps before its last packet
    assert source.counters["frames_damaged"] == source.counters["packets_lost"] == 1
    assert "packet_delay_us" in complaint(source, "being lost")


def test_the_first_command_is_tried_again(rig):
    rig.board.replies["sensorStop"] = "'?sensorStop' is not recognized as a CLI command"
    assert "?sensorStop" in complaint(uart_source(rig), "not recognized")
    assert rig.log.count("sensorStop") >= 3


def test_a_refused_line_is_named_with_its_reply(rig):
    rig.board.replies["adcbufCfg"] = "Error: Invalid usage of the CLI command\n\rError -1"
    assert "radar.cfg:4: the board answers 'adcbufCfg -1 0 1 1 1'" in complaint(uart_source(rig), "Invalid usage")
    assert not rig.board.starts


def test_firmware_of_another_chip_or_sdk_is_noticed(tmp_path):
    profile = read_profile(write_profile(tmp_path))
    assert console.Firmware("xWR18xx", "3.6").mismatches(profile, "awr1843boost") == []
    assert "site says awr1843boost" in console.Firmware("xWR68xx", "3.6").mismatches(profile, "awr1843boost")[0]
    dialect, streaming = console.Firmware("xWR14xx", "2.1").mismatches(profile, "awr1443boost")
    assert "radar.cfg:4: xWR14xx firmware of SDK 2.1 takes 4 values" in dialect
    assert "cannot stream" in streaming


def test_a_slow_and_broken_reply_to_the_start_is_read_whole(rig):
    rig.board.replies["sensorStart"] = ["Debug: calibrating\n\rErro", 0.3, "r: Full configuration must be provided"]
    assert "line_delay_s" in complaint(uart_source(rig), "Error: Full configuration must be provided")


def test_lines_can_be_spaced(rig):
    before_s = time.time()
    uart_source(rig, settings={"line_delay_s": 0.05})
    assert until(lambda: rig.board.starts)[0] - before_s > 9 * 0.05


def test_a_hung_board_is_to_be_reset_and_then_comes_back(rig, impatient):
    rig.board.hung = True
    rig.board.on_start = lambda: rig.data.write(points_packet(7) + points_packet(10))
    source = uart_source(rig)
    complaint(source, "reset the board")
    rig.board.hung = False
    assert frames_of(source, 2)[0].measurements.tolist() == [[2.0, 0.5, 0.0, 0.0]]
    assert source.counters["frames_lost"] == 2


def test_advice_on_the_receivers_signs_outlasts_connecting(rig):
    rig.board.on_start = lambda: rig.data.write(points_packet(1))
    source = uart_source(rig, board=find_board("iwr6843aop"), compRangeBiasAndRxChanPhase="0" + " 1 0" * 12)
    frames_of(source, 1)
    assert any("angles will be wrong" in warning for warning in source.warnings)


def test_a_pulled_cable_is_survived(rig):
    rig.board.on_start = lambda: rig.card.send(datagrams(STREAM))
    source = card_source(rig)
    frames_of(source, 2)
    rig.board.close()
    complaint(source, "does not exist")
    source.take()
    plugged_s = time.monotonic()
    rig.keep(FakeBoard(rig.folder / "cli", [])).on_start = rig.board.on_start
    assert np.array_equal(frames_of(source, 1)[0].cube[:7], CUBES[0, :7])
    assert time.monotonic() - plugged_s < 5
    assert source.counters["reconnects"] == 1


def test_a_profile_of_few_frames_is_not_run_again(rig, impatient):
    rig.board.on_start = lambda: rig.data.write(points_packet(1) + points_packet(2))
    complaint(uart_source(rig, frameCfg="0 1 8 2 50 1 0"), "frames are over")
    until(lambda: not rig.board.running)
    assert len(rig.board.starts) == 1


def test_missing_busy_and_forbidden_ports_are_told_apart(rig, monkeypatch):
    with pytest.raises(BoardError, match=r"does not exist.*by-id"):
        console.Console(str(rig.folder / "ttyACM0"))
    rig.keep(console.Console(str(rig.folder / "cli")))
    with pytest.raises(BoardError, match="is busy"):
        console.Console(str(rig.folder / "cli"))

    def forbid(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:  # root is refused nothing
        patch.setattr("os.open", forbid)
        with pytest.raises(BoardError, match="dialout"):
            console.Console(str(rig.folder / "data"))


def test_swapped_ports_are_noticed(rig, impatient):
    complaint(uart_source(rig, cli="data", data="cli"), "swap cli_port and data_port")


def test_a_wrong_baud_rate_is_noticed(rig, impatient):
    rig.board.on_start = lambda: rig.data.write(random.Random(0).randbytes(500))
    complaint(uart_source(rig, settings={"baud": 115_200}), "no packets at 115200 baud")


def test_a_silent_card_ends_in_advice(rig):
    rig.card.deaf = True
    with closing(Card(rig.card.address, rig.card.host)) as card, pytest.raises(BoardError) as caught:
        card.probe()
    assert all(words in str(caught.value) for words in (rig.card.host, "1 Gbit/s", "SW2.5"))


def test_commands_that_succeed_without_samples_end_in_advice(rig, impatient):
    with pytest.raises(InputError, match="lvdsStreamCfg -1 0 1 0"):
        card_source(rig, lvdsStreamCfg="-1 0 0 0")
    rig.board.on_start = lambda: rig.card.reply(0x0A, 1)
    advice = complaint(card_source(rig, lvdsStreamCfg=None), "no samples come")
    assert "sees no LVDS data" in advice
    assert "has no lvdsStreamCfg" in advice


def test_a_data_port_is_never_shared(rig):
    rival = rig.keep(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    rival.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    rival.bind((rig.card.host, 4098))
    assert "mmWave Studio" in complaint(card_source(rig), ":4098 is in use")


def test_a_small_receive_buffer_is_noticed():
    with bind("127.0.0.1", 0) as data:
        assert enlarge_buffer(data, 1000) is None
        assert f"rmem_max={2**30}" in enlarge_buffer(data, 2**29)


def test_boards_start_staggered_whenever_they_are_configured(rig):
    other = rig.keep(FakeBoard(rig.folder / "cli2", []))
    rig.keep(Terminal(rig.folder / "data2"))
    uart_source(rig, settings={"start_delay_s": 0.1}, frameCfg="0 1 8 0 800 1 0")
    uart_source(rig, "cli2", "data2", {"start_delay_s": 0.5, "line_delay_s": 0.02}, frameCfg="0 1 8 0 800 1 0")
    until(lambda: rig.board.starts and other.starts)
    assert 0.1 <= rig.board.starts[0] % 0.8 < 0.3
    assert 0.5 <= other.starts[0] % 0.8 < 0.7


@pytest.mark.parametrize(("answer", "written"), [("y\n", True), ("\n", False), ("", False)])
def test_card_asks_before_it_writes(rig, monkeypatch, capsys, answer, written):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    change = ["--set-address", "127.9.8.7", "--set-host", "127.9.8.1", "--set-data-port", "4099"]
    assert main(["card", rig.card.address, "--host", rig.card.host, *change]) == (0 if written else 1)
    assert "version 2.8" in capsys.readouterr().out
    assert rig.card.payloads.get(4) == (bytes.fromhex("0108097f 0708097f 0708097f0002 0010 0310") if written else None)


def test_card_has_no_default_address(capsys):
    with pytest.raises(SystemExit):
        main(["card"])
    assert "required: CARD, --host" in capsys.readouterr().err


def test_doctor_tries_a_sound_board_and_explains_a_missing_one(rig, capsys):
    rig.board.on_start = lambda: rig.card.send(datagrams(4 * STREAM))
    card = f"{{type: dca1000, cli_port: cli, card_address: {rig.card.address}, host_address: {rig.card.host}}}"
    sensor = "  - {{name: {}, position: [0, 0, 0], board: awr1843boost, profile: radar.cfg, source: {}}}\n"
    text = "sensors:\n" + sensor.format("a", card) + sensor.format("b", "{type: uart, cli_port: x, data_port: y}")
    site = str(write_site(rig.folder, text))
    assert main(["doctor", site, "--sensor", "a"]) == 0
    assert "a: started, sent 10 whole frames" in capsys.readouterr().out
    assert not rig.board.running
    assert main(["doctor", site, "--sensor", "b"]) == 1
    assert f"FAILED  b: {rig.folder / 'x'} does not exist" in capsys.readouterr().out
    assert main(["doctor", site, "--sensor", "c"]) == 2


def test_doctor_fails_a_board_whose_angles_would_be_wrong(rig, capsys):
    rig.board.replies["version"] = VERSION.replace("xWR18xx", "xWR68xx")
    source = "{type: uart, cli_port: cli, data_port: data}"
    text = f"sensors: [{{name: a, position: [0, 0, 0], board: iwr6843aop, profile: radar.cfg, source: {source}}}]"
    ramp, no_signs = "0 60.5 20 6 40 0 0 70 1 64 2000 0 0 30", "0" + " 1 0" * 12
    site = write_site(rig.folder, text, profileCfg=ramp, compRangeBiasAndRxChanPhase=no_signs)
    assert main(["doctor", str(site)]) == 1
    assert f"FAILED  a: {rig.folder / 'radar.cfg'}: compRangeBiasAndRxChanPhase lacks" in capsys.readouterr().out
