"""The key `cells`."""

import numpy as np
import pytest

from cells import EAST, WEST, box, hall, load_hall, write_hall
from cloud_radar_ros import InputError, load_site
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.site.cells import cropped
from cloud_radar_ros.ti.profiles.text import MOST_BYTES
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from cloud_radar_ros.tracking.settings import Area


def two(**changes):
    return [hall()["cells"][0], hall()["cells"][1] | changes]


def test_each_cell_is_a_site_with_its_sensors_its_network_and_what_lies_near(tmp_path):
    horseshoe = {"name": "u", "polygon": [[2, 1], [10, 1], [10, 2], [3, 2], [3, 4], [10, 4], [10, 5], [2, 5]]}
    site = load_hall(
        tmp_path,
        cells=two(sensors=["d", "c"], network={"edge_servers": ["yard"], "deadline_s": 0.2}),
        zones=[box("bench", (1, 2), (1, 2)), horseshoe],
        walls=[{"ends": [[0, 6], [20, 6]]}, {"ends": [[900, 0], [900, 6]]}],
        environment="kept/learned.json",
    )
    west, east = site.cells.values()
    assert [radar.name for radar in east.layout.radars] == ["c", "d"]
    assert (west.layout.servers, east.layout.servers) == (("edge",), ("yard",))
    assert (site.layout.servers, site.layout.deadline_s) == (("west/edge", "east/yard"), 0.2)
    assert [zone.name for zone in west.layout.floor_plan.zones] == ["bench", "u"]
    assert [zone.name for zone in east.layout.floor_plan.zones] == ["u", "u (part 2)"]
    assert len(east.layout.floor_plan.walls) == 1
    assert east.settings.environment == "kept/learned.east.json"
    assert np.array_equal(east.open_playback(0).frame(3).cube, site.open_playback(2).frame(3).cube)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensors": ["c"]}, r"line \d+: sensors\[3\]: 'd' is in no cell"),
        ({"sensors": ["c", "d", "b"]}, r"cells\[1\].sensors\[2\]: 'b' is already in the cell 'west'"),
        ({"sensors": ["c", "dd"]}, r"cells\[1\].sensors\[1\]: no sensor is called 'dd'; did you mean d\?"),
        ({"sensors": []}, r"cells\[1\].sensors: has 0 entries"),
        ({"name": "west"}, r"cells\[1\].name: 'west' is already used"),
        ({"name": "a"}, "'a' is a sensor of another cell"),
        ({"name": "merger"}, "is the name of a node"),
        ({"area": EAST | {"x": [30, 40]}}, r"cells\[1\].area: lies outside the site's `area`"),
        ({"network": {"fronthaul_bps": 100}}, r"cells\[1\].network.fronthaul_bps: 100 bit/s cannot carry"),
        ({"network": {"edge_servers": ["x", "x"]}}, r"cells\[1\].network.edge_servers\[1\].name: 'x' is already used"),
        ({"name": "e" * 100, "network": {"edge_servers": ["x" * 100]}}, "takes 201 characters"),
    ],
)
def test_a_division_that_cannot_run_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_hall(tmp_path, cells=two(**changes))


def test_floor_that_no_cell_has_is_named(tmp_path):
    assert not load_hall(tmp_path).warnings
    (warning,) = load_hall(tmp_path, cells=two(area=EAST | {"x": [WEST["x"][1] + 2, 20]})).warnings
    assert f"{2 * WEST['y'][1]} m² of `area`, such as at [{WEST['x'][1] + 1}, " in warning


def test_an_error_in_a_cell_s_source_names_the_sensor_s_place_in_the_file(tmp_path):
    content = hall()
    content["sensors"][3]["source"] = {"type": "capture", "file": "missing.bin"}
    with pytest.raises(InputError, match=r"sensors\[3\].source"):
        load_site(write_hall(tmp_path, content)).cells["east"].check_sources()


def test_cells_lift_the_limit_of_500_sensors(tmp_path):
    sensors = [hall()["sensors"][0] | {"name": f"radar {n}"} for n in range(1000)]
    cells = [{"name": f"c{k}", "sensors": [each["name"] for each in sensors[k::50]], "area": WEST} for k in range(50)]
    site = load_hall(tmp_path, sensors=sensors, cells=cells)
    assert len(site.layout.radars) == 1000
    assert 2 * len(site_attachments(site)["site.yaml"]) < MOST_BYTES  # so a recording of the largest site opens


def test_a_cell_s_part_of_a_turned_map_covers_the_same_places():
    random = np.random.default_rng(0)
    grid = OccupancyGrid(random.random((200, 300)) < 0.5, 0.1, (3.0, -4.0, 0.4))
    part, places = cropped(grid, Area(x=(5, 9), y=(2, 6))), random.uniform((5, 2), (9, 6), (500, 2))
    assert part.occupied.size < grid.occupied.size / 10
    assert np.array_equal(part.covers(places), grid.covers(places))
    assert cropped(grid, Area(x=(500, 501), y=(0, 1))) is None


def test_a_cell_hears_a_walker_come_from_afar_and_nothing_of_those_who_stay_there(tmp_path):
    def walker(start, vx):
        return {"body": "person", "path": {"type": "line", "position": start, "velocity": [vx, 0, 0]}}

    site = load_hall(tmp_path, scene={"targets": [walker([205, 3, 0], -2), walker([300, 3, 0], 0)]})
    west = site.cells["west"]
    assert [len(west.scene.solids(time_s + np.arange(3) / 100)[1]) for time_s in (0, 100)] == [0, 1]
    for number in (0, 2000):
        assert np.array_equal(west.open_playback(0).frame(number).cube, site.open_playback(0).frame(number).cube)
