"""A site that is read again from the copies of a run, whatever has become of its files."""

import pytest
from PIL import Image

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.runtime.processes.run_folder import load_and_keep, run_folder
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.snapshot import Snapshot

SOURCE = "source: {type: capture, file: adc.bin}"
FILES = "site.yaml", "radar.cfg", "map.yaml", "map.png"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "radar.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    Image.new("L", (20, 20)).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text("{image: elsewhere/map.png, resolution: 0.1, origin: [3, 3, 0]}")
    sensor = f"{{name: a, position: [0, 0, 0], board: awr1642boost, profile: radar.cfg, {SOURCE}}}"
    (tmp_path / "site.yaml").write_text(f"sensors: [{sensor}]\nmap: map.yaml")
    return tmp_path / "site.yaml"


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("fate", ["spoilt", "removed"])
def test_each_file_is_read_as_it_was(path, name, fate):
    with run_folder() as folder:
        before = site_attachments(load_and_keep(path, folder, with_floor_plan=True))
        path.with_name(name).write_text("a: [typo")
        if fate == "removed":
            path.with_name(name).unlink()
        with pytest.raises(InputError):
            load_site(path)
        with (snapshot := Snapshot(folder)).in_use():
            site = load_site(path)
            assert site_attachments(site) == before
    assert site.locate("adc.bin") == path.with_name("adc.bin")
    assert snapshot.changed_files() == [path.with_name(name)]
    assert not folder.exists()
