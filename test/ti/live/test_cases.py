"""Boards that once did not start, against a stand-in that is not the project's own."""

import shutil
import subprocess
import sys
from shlex import join

import pytest

from cloud_radar_ros.cli.main import main
from emulated import emulator, write_board_site

_MAIN = "import sys; from cloud_radar_ros.cli.main import main; sys.exit(main(sys.argv[1:]))"


@pytest.fixture
def case(shared, tmp_path):
    """Copies a case's files to the test's folder, over those of the cases before it."""

    def copy(name, file=None, old="", new=""):
        shutil.copytree(shared / "ti/cases" / name, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
        tmp_path.chmod(0o700)
        if file:
            (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))

    return copy


def doctor(folder, site, mock, times=1):
    """Its exit status, and what it says."""
    script = " && ".join([join([sys.executable, "-c", _MAIN, "doctor", site])] * times)
    command = [sys.executable, "mock_board.py", *mock.split(), "--", "sh", "-c", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("rate", ["1250000", "460800", "57600"])
def test_an_iwrl6432_starts_at_any_rate_twice(case, tmp_path, rate):
    case("baudrate-never-starts", "radar.cfg", "1250000", rate)
    status, said = doctor(tmp_path, "live.yaml", "walk.dat 0.1 xWRL6432 05.05.00.03 one-port", times=2)
    assert (status, said.count("started, sent 10 whole frames")) == (0, 2), said


def test_an_awrl1432_starts(case, tmp_path):
    case("missing-boards", "site.yaml", "iwrl6432", "awrl1432boost")
    status, said = doctor(tmp_path, "site.yaml", "walk.dat 0.06 xWRL1432 05.05.00.03 one-port")
    assert status == 0, said


def test_an_xwrl6844_starts(case, tmp_path):
    case("board-without-command-line", "live.yaml", "iwr6843isk", "iwrl6844")
    case("xwrl6844")
    status, said = doctor(tmp_path, "live.yaml", "walk.dat 0.1 XWRL684x 06.00.04.01")
    assert status == 0, said


def test_a_board_without_a_command_line_gets_its_cure_which_works(case, tmp_path):
    case("board-without-command-line")
    status, said = doctor(tmp_path, "live.yaml", "walk.dat 0.1 none none autostart")
    assert status == 1
    assert "remove cli_port to only listen" in said
    case("board-without-command-line", "live.yaml", "cli_port: ./cli, ")
    status, said = doctor(tmp_path, "live.yaml", "walk.dat 0.1 none none autostart")
    assert status == 0, said


def test_people_tracking_firmware_passes(case, tmp_path):
    case("people-tracking-points")
    status, said = doctor(tmp_path, "live.yaml", "walk.dat 0.06 xWR68xx 03.05.00.04")
    assert status == 0, said


def test_packets_without_points_do_not_pass(case, tmp_path):
    case("recording-without-points")
    case("board-without-command-line")
    status, said = doctor(tmp_path, "live.yaml", "quiet.dat 0.1 xWR68xx 03.06.02.00")
    assert status == 1
    assert "guiMonitor" in said


@pytest.mark.parametrize(("keys", "status"), [({}, 0), ({"cli_baud": 115_200}, 1)])
def test_studio_cli_firmware_is_reached_at_its_own_rate(case, tmp_path, capsys, keys, status):
    case("studio-cli-firmware", "radar.cfg", "0 2 64 0 100", "0 2 4 0 100")  # frames that a busy machine keeps up with
    profile = (tmp_path / "radar.cfg").rename(tmp_path / "card.cfg")
    path = write_board_site(tmp_path, "awr1843boost", [profile], **keys)
    with emulator(path):
        assert main(["doctor", str(path)]) == status
    assert ("set cli_baud: 921600" if status else "sent 10 whole frames") in capsys.readouterr().out
