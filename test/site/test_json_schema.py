"""The schema for editors is current, and agrees with the loader."""

import json
import shutil

import pytest
import yaml
from jsonschema import Draft7Validator

from cloud_radar_ros import InputError, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.json_schema import site_schema

SCHEMA = json.loads((config_folder() / "site.schema.json").read_text(encoding="utf-8"))
SITE = """
sensors:
  - {name: west, position: [0, 0, 0], board: awr1642boost, profile: demo.cfg, source: {type: capture, file: a.bin}}
network: {edge_servers: [hub]}
"""


def test_the_committed_schema_is_current():
    assert site_schema() == SCHEMA, "run: python -m cloud_radar_ros.site.json_schema > config/site.schema.json"
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", sorted(config_folder().glob("*.yaml")), ids=lambda path: path.name)
def test_the_examples_are_valid(path):
    Draft7Validator(SCHEMA).validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("old", "new", "valid"),
    [
        ("[hub]", "[hub, 2, {name: yard, position: [1, 2, 3]}]", True),
        ("west", "7", True),
        ("awr1642boost", "IWR1642-BOOST", True),
        ("{edge_servers: [hub]}", "\ntracking:\nsensing:\nplanning:\nscene:\narea:\nversion: 1", True),
        ("network:", "walls:\nmap:\nzones:\nnetwork:", True),
        ("network:", "zones: [{name: 1, polygon: [[0, 0], [1, 0], [0, 1]], ignore: true}]\nnetwork:", True),
        ("network:", "zones: [{name: a, polygon: [[0, 0], [1, 0]]}]\nnetwork:", False),
        ("network:", "walls: [{ends: [[0, 0]]}]\nnetwork:", False),
        ("[hub]", "[]", False),
        ("[hub]", "[{nmae: hub}]", False),
        ("[hub]", "[hub], fronthaul_bps: -1", False),
        ("[0, 0, 0]", "[0, 0]", False),
        ("[0, 0, 0]", "[0, 0, high]", False),
        ("capture", "tape", False),
        (", file: a.bin", "", False),
        ("network:", "netwrok:", False),
        ("network:", "version: 2\nnetwork:", False),
    ],
)
def test_the_schema_and_the_loader_agree(tmp_path, old, new, valid):
    text = SITE.replace(old, new)
    assert Draft7Validator(SCHEMA).is_valid(yaml.safe_load(text)) == valid
    shutil.copy(config_folder() / "demo.cfg", tmp_path)
    (tmp_path / "site.yaml").write_text(text)
    if valid:
        load_site(tmp_path / "site.yaml")
    else:
        with pytest.raises(InputError):
            load_site(tmp_path / "site.yaml")
