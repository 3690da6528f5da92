"""`cloud-radar emulate` keeps to loopback and to paths that are its own."""

import os

import pytest
import serial
import yaml

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.emulator.ports import Ethernet, SerialPort
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.emulation import Emulation
from emulated import write_site


def test_a_file_in_a_ports_place_is_kept_and_no_link_is_left(tmp_path, capsys):
    site = write_site(tmp_path)
    (tmp_path / "west-data").write_text("mine")
    assert main(["emulate", str(site)]) == 2
    assert "sensor west" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["site.yaml", "west-data"]
    assert (tmp_path / "west-data").read_text() == "mine"


def test_a_running_emulator_keeps_its_ports_and_a_dead_ones_are_taken_over(tmp_path):
    site = load_site(write_site(tmp_path, ["west"]))
    (tmp_path / "west-cli").symlink_to("/dev/pts/999999")
    with Emulation(site):
        with pytest.raises(InputError, match="stop the emulator"), Emulation(site):
            pass
        assert (tmp_path / "west-cli").is_char_device()
    assert not os.path.lexists(tmp_path / "west-cli")


def test_device_names_and_other_networks_are_refused_before_anything_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    (tmp_path / "devices").symlink_to("/dev")
    with pytest.raises(InputError, match="real device"):
        SerialPort(tmp_path / "devices/no-such-radar", 115_200)
    with pytest.raises(InputError, match="not on loopback"):
        Ethernet("127.0.0.2", "192.0.2.1", 4096, 4098)


def test_the_console_is_garbled_at_another_baud_rate(tmp_path):
    port = str(tmp_path / "west-cli")
    with Emulation(load_site(write_site(tmp_path, ["west"]))), serial.Serial(port, 115_200, timeout=20) as console:
        console.write(b"version\n")
        assert b": xWR18xx" in console.read_until(b"Done\n\rmmwDemo:/>")
        console.baudrate = 921_600
        console.write(b"version\n")
        assert not console.read(8).isascii()


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--reset", "east", "1"], "allowed: south, west"), (["--unplug", "west", "nan"], "number of seconds")],
)
def test_a_bad_fault_is_named(tmp_path, capsys, options, message):
    assert main(["emulate", str(write_site(tmp_path)), *options]) == 2
    assert message in capsys.readouterr().err


def test_boards_need_something_to_see(tmp_path, capsys):
    path = write_site(tmp_path)
    path.write_text(yaml.safe_dump({**yaml.safe_load(path.read_text()), "scene": None}))
    assert main(["emulate", str(path)]) == 2
    assert "add a scene" in capsys.readouterr().err
