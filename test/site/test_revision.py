"""What may change while a site runs, and how the rest is refused."""

from math import inf

import pytest
from PIL import Image

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.site.revision import Parameters, changed_keys, parameter_values

RADAR = "board: awr1642boost, profile: r.cfg, source: {type: capture, file: a.bin}"
SITE = f"""sensors:
  - {{name: a, position: [0, 0, 0], {RADAR}}}
  - {{name: b, position: [9, 0, 0], {RADAR}}}
network: {{fronthaul_bps: 4e5, edge_servers: [hub]}}
"""
ZONE = "{name: 'no', polygon: [[1, 0], [2, 0], [2, 1]]}"
CELLS = """cells:
  - {name: west, sensors: [a], area: {x: [0, 5], y: [-3, 3]}}
  - {name: east, sensors: [b], area: {x: [4, 9], y: [-3, 3]}}
"""


def load(folder, text=SITE):
    (folder / "r.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    (folder / "site.yaml").write_text(text)
    return load_site(folder / "site.yaml")


def revise(site, document):
    revised = site.revised(document)
    return revised, changed_keys(site.settings, revised.settings, document)


def test_a_revised_site_is_what_its_file_would_give_and_the_first_stays(tmp_path):
    site, text = load(tmp_path), SITE.replace("4e5", "2e5, downlink_bps: 5e4")
    text += f"zones: [{ZONE}]\ntracking: {{max_targets: 3}}"
    before = Change.to(site.layout)
    revised, keys = revise(site, Document(site.path, text=text))
    assert keys == ["network.fronthaul_bps", "network.downlink_bps", "tracking.max_targets", "zones"]
    fresh = load(tmp_path, text).layout
    assert Change.to(revised.layout) == Change.to(fresh) != Change.to(site.layout) == before
    assert Change.to(fresh).applied(site.layout).capacities == fresh.capacities


def test_the_walls_of_a_map_stay(tmp_path):
    image = Image.new("L", (40, 60), "white")
    image.paste(0, (18, 0, 22, 60))
    image.save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text("{image: map.png, resolution: 0.05, origin: [3, 0, 0]}")
    site = load(tmp_path, text := f"{SITE}{CELLS}map: map.yaml\n")
    revised = site.revised(Document(site.path, text=f"{text}zones: [{ZONE}]"))
    for before, after in (site, revised), (site.cells["west"], revised.cells["west"]):
        assert after.layout.floor_plan.walls.tolist() == before.layout.floor_plan.walls.tolist() != []
        assert (after.map, len(after.layout.floor_plan.zones)) == (before.map, 1)


def test_each_cell_gets_its_part(tmp_path):
    site = load(tmp_path, SITE + CELLS)
    text = SITE + CELLS.replace("[b],", "[b], network: {fronthaul_bps: 2e5, edge_servers: [hub]},") + f"zones: [{ZONE}]"
    revised, keys = revise(site, Document(site.path, text=text))
    west, east = (Change.to(cell.layout) for cell in revised.cells.values())
    assert sorted(keys) == ["network.fronthaul_bps", "zones"]
    assert (len(west.zones), len(east.zones), west.block_bits[0] / east.block_bits[0]) == (1, 0, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE.replace("[9, 0", "[8, 0"), r"line 3: sensors\[1\].position\[0\]: a change here takes a restart"),
        (SITE.replace("[hub]", "[hub, more]"), "line 4: network.edge_servers: a change here takes a restart"),
        (SITE + "tracking: {plane_height_m: 1}", "line 5: tracking.plane_height_m: a change here takes a restart"),
        (SITE + CELLS, "cells: a change here takes a restart"),
        (SITE.replace("4e5", "9"), "line 4: network.fronthaul_bps: 9 bit/s cannot carry"),
        (SITE + f"zones: [{ZONE}, {ZONE}]", "names must differ"),
        (SITE + "zone: []", "did you mean zones"),
    ],
)
def test_a_file_is_refused_with_the_reason(tmp_path, text, words):
    site = load(tmp_path)
    with pytest.raises(InputError, match=words):
        site.revised(Document(site.path, text=text))


def test_parameters_read_back_as_they_were_set_and_their_text_is_a_site_file(tmp_path):
    site = load(tmp_path)
    assert revise(site, Parameters(site.document, parameter_values(site.settings)))[1] == []
    values = {"zones": f"[{ZONE}]", "network.fronthaul_bps": inf, "network.backhaul_bps": 300_000}
    revised = site.revised(Parameters(site.document, values | {"tracking.false_confirmation": 1e-7}))
    assert (revised.settings.network.fronthaul_bps, revised.settings.network.backhaul_bps) == (None, 3e5)
    assert (revised.settings.zones[0].name, revised.settings.tracking.false_confirmation) == ("no", 1e-7)
    assert load(tmp_path, revised.document.text).settings == revised.settings


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("network.backhaul_bps", 0, "parameter network.backhaul_bps: must be greater than 0"),
        ("network.backhaul_bps", float("nan"), "parameter network.backhaul_bps: must be a finite number"),
        ("tracking.max_targets", True, "parameter tracking.max_targets: must be a number"),
        ("tracking.max_targets", 2.5, "parameter tracking.max_targets: must be a whole number"),
        ("zones", "[{name: a", "parameter zones, line 1: not valid YAML"),
        ("zones", None, "parameter zones: must be text"),
        ("zones", "[{name: a, polygon: [[0, 0], [1, 1], [1, 0], [0, 1]]}]", r"parameter zones\[0\].polygon: crosses"),
    ],
)
def test_a_parameter_is_refused_with_the_reason(tmp_path, name, value, words):
    site = load(tmp_path)
    with pytest.raises(InputError, match=words):
        site.revised(Parameters(site.document, {name: value}))
