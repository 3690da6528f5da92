"""The keys `walls`, `map` and `zones`, from the site file to the results and into bags."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.writer import BagWriter
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.runtime.replay import recorded_site
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone
from cubes import Point, three_radars
from maps import ROOM, draw, write_map
from networks import Bench, confirmed, make_layout
from ti_files import SITE, write_site

FLOOR = """
walls: [{ends: [[2, 4], [5, 4]]}]
map: hall.yaml
zones:
  - {name: bench, polygon: [[5, 0.8], [6.4, 0.8], [6.4, 2], [5, 2]]}
  - {name: belt, polygon: [[2, 0.4], [8, 0.4], [8, 1.4], [2, 1.4], [2, 0.4]], ignore: true}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "site").mkdir()
    write_map(tmp_path / "site", draw(ROOM.union(shapely.box(6, 3, 7, 4))))
    return tmp_path / "site"


def test_the_keys_become_a_floor_plan(folder):
    site = load_site(write_site(folder, SITE + FLOOR))
    plan = site.layout.floor_plan
    assert (len(plan.walls), plan.walls[0].tolist()) == (9, [[2, 4], [5, 4]])
    assert [(zone.name, zone.ignore) for zone in plan.zones] == [("bench", False), ("belt", True)]
    places = np.array([[3, 1], [6, 1.8], [6.5, 3.5], [3, 5], [9, 3]])
    assert plan.ignores(places).tolist() == [True, False, False, False, False]
    assert plan.solid(places).tolist() == [False, False, True, False, False]
    assert plan.blocks(np.array([3.0, 2.0]), places).tolist() == [False, False, False, True, True]
    assert not [warning for warning in site.warnings if "map" in warning]


@pytest.mark.parametrize("text", ["", "walls:\nmap:\nzones:\n"])
def test_without_them_it_is_empty(folder, text):
    plan = load_site(write_site(folder, SITE + text)).layout.floor_plan
    assert (plan.walls.shape, plan.zones, plan.interior) == ((0, 2, 2), (), None)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[5, 4]", "[2, 4]", "walls[0].ends: the wall has no length, for both ends are at [2, 4]"),
        ("[5, 4]", "[5, 4], [6, 4]", "walls[0].ends: has 3 entries; it takes at most 2"),
        ("{ends: [[2, 4], [5, 4]]}", "[[2, 4], [5, 4]]", "walls[0]: must hold keys"),
        ("belt", "bench", "zones[1].name: 'bench' is already used on line"),
        ("[6.4, 2], [5, 2]", "[5, 2], [6.4, 2]", "zones[0].polygon: crosses or touches itself at [5.7, 1.4]"),
        ("[6.4, 2], [5, 2]", "[5, 0.8]", "zones[0].polygon: needs at least 3 different corners, not 2"),
        ("[6.4, 2], [5, 2]", "[7, 0.8]", "zones[0].polygon: has no area"),
        ("[6.4, 2]", "[6,4, 2]", "zones[0].polygon[2]: has 3 entries; it takes at most 2"),
        ("ignore", "ignored", "zones[1].ignored: unknown key; did you mean ignore?"),
        ("hall.yaml", "gone.yaml", "gone.yaml: cannot read the map file"),
        ("hall.yaml", "hall.pgm", "give the map's YAML file"),
    ],
)
def test_a_fault_is_named(folder, old, new, expected):
    with pytest.raises(InputError, match=r"site\.yaml, line") as raised:
        load_site(write_site(folder, SITE + FLOOR.replace(old, new)))
    assert expected in str(raised.value)


@pytest.mark.parametrize(("negate", "expected"), [(0, "no cell is occupied"), (1, "every radar stands in occupied")])
def test_an_unlikely_map_gets_a_warning(folder, negate, expected):
    write_map(folder, draw(shapely.Polygon()), negate=negate, origin=[-5, -5, 0])
    assert any(expected in warning for warning in load_site(write_site(folder, SITE + FLOOR)).warnings)


def through_a_bag(site, bag):
    BagWriter(bag, [], site_attachments(site)).close()
    shutil.rmtree(site.path.parent)
    return recorded_site(Bag(bag)).layout.floor_plan


def test_a_bag_holds_the_plan_as_it_was_read(folder, tmp_path):
    write_map(folder, draw(ROOM.union(shapely.box(6, 3, 7, 4)), origin=(-1, -3, 0.3)), origin=[-1, -3, 0.3])
    site = load_site(write_site(folder, SITE + FLOOR))
    write_map(folder, draw(shapely.Polygon()))
    plan, recorded = site.layout.floor_plan, through_a_bag(site, tmp_path / "bag")
    assert np.array_equal(recorded.walls, plan.walls)
    assert np.array_equal(recorded.interior.occupied, plan.interior.occupied)
    assert (recorded.zones, recorded.interior.origin) == (plan.zones, plan.interior.origin)


def test_a_sensor_records_without_the_map(folder, tmp_path):
    (folder / "hall.yaml").unlink()
    site = load_site(write_site(folder, SITE + FLOOR), with_floor_plan=False)
    assert len(through_a_bag(site, tmp_path / "bag").walls) == 1


def test_a_target_is_hidden_in_a_zone_to_ignore_and_keeps_its_id():
    strip = Zone("belt", ((-0.3, -2), (0.3, -2), (0.3, 2), (-0.3, 2)), ignore=True)
    layout = make_layout(three_radars(), floor_plan=FloorPlan(zones=(strip,)))
    hidden, shown = Bench(layout), Bench(replace(layout, floor_plan=FloorPlan(zones=(replace(strip, ignore=False),))))
    for bench in hidden, shown:
        bench.run(32, [Point((-1.0, 0.5, 1.0, -0.4))])

    def inside(bench):
        places = [target.position for result in bench.results for target in result.targets]
        return [(x, y) for x, y, _ in places if abs(x) <= 0.3 and abs(y) <= 2]

    assert len(inside(shown)) >= 10
    assert inside(hidden) == []
    seen = {(target.id, target.position[0] > 0) for result in hidden.results for target in confirmed(result)}
    assert len({number for number, _ in seen}) == 1
    assert {beyond for _, beyond in seen} == {False, True}
