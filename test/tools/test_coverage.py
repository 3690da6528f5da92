"""The model of `coverage` against closed forms. test/studies holds it to the tracker."""

import re
from itertools import pairwise
from math import acos, pi, radians, sqrt, tan

import numpy as np
import pytest
import shapely

from cells import box
from cloud_radar_ros import InputError, load_site
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.uart.detector_limits import DetectorLimits, detector_limits
from cloud_radar_ros.tools.coverage.budget import Budget
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.gaps import reach_warnings
from cloud_radar_ros.tools.coverage.overview import overview
from cloud_radar_ros.tools.coverage.sight import Sight, Sights
from cloud_radar_ros.tools.coverage.tally import Tally
from cloud_radar_ros.tools.traffic import check_links
from maps import draw, write_map
from plans import CHEST_M, driver, load_plan, radar

AREA = {"x": [0, 10], "y": [-5, 5]}
NEAR = {"x": [2, 6], "y": [-2, 2]}  # all of which a radar at the origin sees
AHEAD = np.column_stack([np.arange(0.505, 12, 0.01), np.zeros(1150)])
UART = {"type": "uart", "data_port": "/dev/not-yet"}
PROFILE = config_folder() / "xwr6843-uart.cfg"


def figures(site, people=5):
    return overview(Coverage.of(site), people)


def seen_ahead(site):
    return AHEAD[Sights(site).view(0, AHEAD).seen, 0]


def profile_with(folder, old, new):
    text = PROFILE.read_text()
    assert old in text
    (folder / "own.cfg").write_text(text.replace(old, new))
    return str(folder / "own.cfg")


def test_the_snr_is_that_of_the_radar_equation(tmp_path):
    front_end = {"transmit_power_dbm": 10, "antenna_gain_dbi": 10, "losses_db": 0, "noise_figure_db": 10}
    site = load_plan(tmp_path, radar(), scene={"front_end": front_end}, sensing={"remove_static": False})
    wavelength_m, sampled_s = site.layout.radars[0].waveform.wavelength_m, 32 * 8 * 128 / 4e6
    expected = 0.01 * 10**2 * wavelength_m**2 * 0.6 * sampled_s / ((4 * pi) ** 3 * 8**4 * 1.380649e-23 * 290 * 10)
    # Half the gain is left at 50°, on each of the two ways. A person's parts lie a little off the boresight.
    places = 8 * np.array([[1, 0], [np.cos(radians(50)), np.sin(radians(50))]])
    assert Sights(site).view(0, places).snr == pytest.approx([expected, expected / 4], rel=0.02)


def test_noise_ends_the_reach_by_the_fourth_root_of_the_power(tmp_path):
    sites = [load_plan(tmp_path, radar(), scene={"front_end": {"losses_db": loss_db}}) for loss_db in (10, 41, 47)]
    by_chirps_m, further_m, nearer_m = (seen_ahead(site).max() for site in sites)
    assert by_chirps_m == pytest.approx(sites[0].layout.radars[0].waveform.max_range_m, abs=0.01)
    assert further_m / nearer_m == pytest.approx(10 ** (6 / 40), rel=0.02)
    assert Sights(sites[2]).view(0, np.array([[8.0, 0], [10, 0]])).sight.tolist() == [Sight.FAINT, Sight.OUT_OF_VIEW]


def test_wide_doppler_bins_lose_a_walker_to_clutter_removal(tmp_path):
    sensor = radar(profile=profile_with(tmp_path, "frameCfg 0 1 32", "frameCfg 0 1 2"))
    kept, whole = (Budget.of(load_plan(tmp_path, sensor, sensing={"remove_static": on}), 0) for on in (True, False))
    # Well inside the notch, 1 - sinc² is (πx)²/3; and over all headings the mean of cos² is a half.
    bins = 1.2 / read_profile(tmp_path / "own.cfg", None).waveform.speed_bin_mps
    assert kept.snr_per_m2 / whole.snr_per_m2 == pytest.approx((pi * bins) ** 2 / 6, rel=0.08)


def test_a_board_without_a_card_needs_more_and_keeps_to_its_firmwares_limits(tmp_path):
    lossy = {"scene": {"front_end": {"losses_db": 40}}}
    raw_m, points_m = (seen_ahead(load_plan(tmp_path, each, **lossy)).max() for each in (radar(), radar(source=UART)))
    assert points_m < 0.7 * raw_m
    short = radar(source=UART, profile=profile_with(tmp_path, "cfarFovCfg -1 0 0.25 9", "cfarFovCfg -1 0 0.25 4"))
    assert seen_ahead(load_plan(tmp_path, short)).max() == pytest.approx(4, abs=0.02)
    to_the_right = radar(source=UART, profile=profile_with(tmp_path, "aoaFovCfg -1 -75 75", "aoaFovCfg -1 0 75"))
    sides = np.array([[3.0, -1], [3, 1]])
    assert Sights(load_plan(tmp_path, to_the_right)).view(0, sides).seen.tolist() == [True, False]


def test_the_detectors_limits_are_read_in_each_dialect(tmp_path):
    assert detector_limits(read_profile(PROFILE, None)) == DetectorLimits(12, (0.25, 9), (-75, 75), (-45, 45))
    low_power = detector_limits(read_profile(config_folder() / "xwrl6432-uart.cfg", "iwrl6432"))
    assert (low_power.threshold_db, low_power.azimuth_deg) == (12, (-70, 70))
    assert detector_limits(read_profile(config_folder() / "demo.cfg", None)) == DetectorLimits()
    profile_with(tmp_path, "aoaFovCfg -1 -75 75", "aoaFovCfg -1 nan wide")
    damaged = read_profile(tmp_path / "own.cfg", None)
    assert detector_limits(damaged).azimuth_deg == (-90, 90)


def test_one_radar_sees_a_sector(tmp_path):
    found = figures(load_plan(tmp_path, driver(field_of_view_deg=90), area=AREA))
    assert (found["seen_by_one"], found["seen_by_two"]) == (pytest.approx(pi * 6**2 / 4 / 100, abs=0.005), 0)
    assert found["sensors"]["a"] == {"sees": found["seen_by_one"], "alone": found["seen_by_one"], "second": 0}
    assert sum(spot["size_m2"] for spot in found["blind_spots"]) == pytest.approx(
        100 * (1 - found["seen_by_one"]), abs=0.1
    )
    assert "`max_range_m`: a" in found["notes"][0]


def test_two_radars_share_a_lens(tmp_path):
    facing = driver("b", (6, 0, CHEST_M), 4, yaw_deg=180, field_of_view_deg=180)
    found = figures(load_plan(tmp_path, driver(reach_m=4, field_of_view_deg=180), facing, area=AREA))
    lens = (2 * 4**2 * acos(6 / 8) - 3 * sqrt(8**2 - 6**2)) / 100
    assert (found["seen_by_one"], found["seen_by_two"]) == pytest.approx((pi * 4**2 / 100 - lens, lens), abs=0.003)
    assert found["sensors"]["b"] == pytest.approx(
        {"sees": pi * 0.08, "alone": pi * 0.08 - lens, "second": lens}, abs=0.003
    )


def test_a_ceiling_radar_sees_a_disc_and_one_row_of_antennas_confuses_its_halves(tmp_path):
    above = radar(position=(5, 0, 4), pitch_deg=90, field_of_view_deg=90)
    ods = {"board": "iwr6843ods", "profile": str(config_folder() / "xwr6843ods-uart.cfg")}
    planar, row = (figures(load_plan(tmp_path, each, area=AREA)) for each in (above | ods, above))
    assert planar["seen_by_one"] == pytest.approx(pi * ((4 - 0.65) * tan(radians(45))) ** 2 / 100, abs=0.003)
    assert planar["error_m"]["p90"] < 0.15
    assert not planar["notes"]
    assert row["error_m"]["p50"] > 0.5
    assert "cannot tell its two sides apart" in row["notes"][0]


@pytest.mark.parametrize(
    "keys",
    [
        {"racks": [{"x": [2.5, 3], "y": [-1, 1], "height_m": 2}]},
        {"scene": {"furniture": [{"center": [2.75, 0, 1], "size_m": [0.5, 2, 2], "loss_db": 40}]}},
        {"scene": {"occluders": [{"ends": [[3, -1], [3, 1]], "top_m": 2}]}},
    ],
)
def test_a_shadow_ends_where_the_head_comes_over_the_top(tmp_path, keys):
    seen_m = seen_ahead(load_plan(tmp_path, radar(position=(0, 0, 3), pitch_deg=15), **keys))
    assert seen_m[seen_m > 3].min() == pytest.approx(3 * (3 - 1.63) / (3 - 2), abs=0.011)


def test_heights_count_from_the_floor_also_where_the_radars_are_at_zero(tmp_path):
    def is_seen(height_m):
        racks = [{"x": [2, 3], "y": [-1, 1], "height_m": height_m}]
        return seen_ahead(load_plan(tmp_path, radar(position=(0, 0, 0)), racks=racks)).max() > 4

    assert is_seen(1.0)
    assert not is_seen(1.8)


@pytest.mark.parametrize("source", ["walls", "scene", "map"])
def test_a_wall_hides_a_trapezoid(tmp_path, source):
    write_map(tmp_path, draw(shapely.box(4, -1, 4.1, 1), origin=(-2, -5, 0)), origin=[-2, -5, 0])
    wall = {"ends": [[4, -1], [4, 1]]}
    keys = {"walls": [wall], "scene": {"walls": [wall]}, "map": "hall.yaml"}
    (spot,) = figures(load_plan(tmp_path, radar(), area=NEAR, **{source: keys[source]}))["blind_spots"]
    assert spot["size_m2"] == pytest.approx(2 * (2 + 3) / 2, abs=0.25)
    assert spot["cause"] == "hidden"
    assert spot["x"] == pytest.approx([4, 6], abs=0.11)
    assert spot["y"] == pytest.approx([-1.5, 1.5], abs=0.11)
    assert spot["position"][0] == pytest.approx(5, abs=0.1)
    assert abs(spot["position"][1]) < 0.3


def test_nobody_stands_in_a_rack_or_in_what_is_ignored(tmp_path):
    racks, zones = [{"x": [5, 6], "y": [-2, 2], "height_m": 3}], [box("belt", [2, 3], [0, 2]) | {"ignore": True}]
    found = figures(load_plan(tmp_path, radar(), area=NEAR, racks=racks, zones=zones))
    assert (found["floor_m2"], found["seen_by_one"], found["blind_spots"], found["zones"]) == (10, 1, [], {})
    filled = figures(load_plan(tmp_path, radar(), area=NEAR, racks=[NEAR | {"height_m": 1}]))
    assert (filled["floor_m2"], filled["seen_by_one"], filled["error_m"]["p50"]) == (0, 0, None)


@pytest.mark.parametrize(("rack", "cause"), [({"x": [3, 2]}, "lowest, highest"), ({"height_m": 0}, "height_m")])
def test_a_bad_rack_is_refused(tmp_path, rack, cause):
    with pytest.raises(InputError, match=rf"racks\[0\].*{cause}"):
        load_plan(tmp_path, radar(), racks=[NEAR | {"height_m": 1} | rack])


def test_errors_add_as_information_does(tmp_path):
    """At 2 m the echo is strong, so each view errs by about the body's spread, along the beam and across it."""
    south = radar("b", (2, -2, CHEST_M), yaw_deg=90)
    sites = load_plan(tmp_path, radar()), load_plan(tmp_path, radar(), south)
    for views, site in enumerate(sites, start=1):
        near_m, behind_m = Tally.of(Sights(site), np.array([[2.0, 0], [-1, -3]])).error_m
        assert near_m == pytest.approx(sqrt(2 / (views / 0.06**2 + 1 / 0.3**2)), rel=0.02)
        assert np.isnan(behind_m)


def test_zones_have_their_own_shares_however_small(tmp_path):
    zones = [box("in", [2, 2.02], [0, 0.02]), box("half", [5, 7], [-0.2, 0.2]), box("out", [-3, -1], [0, 1])]
    found = figures(load_plan(tmp_path, driver(), area=AREA, zones=zones))["zones"]
    assert [zone["seen_by_one"] for zone in found.values()] == pytest.approx([1, 0.5, 0], abs=0.01)
    assert [zone["can_be_clear"] for zone in found.values()] == [True, False, False]


def test_a_radar_counts_only_in_its_own_cell(tmp_path):
    cells = [
        {"name": "west", "sensors": ["a"], "area": {"x": [2, 4.5], "y": [-2, 2]}},
        {"name": "east", "sensors": ["b"], "area": {"x": [3.5, 5], "y": [-2, 2]}, "network": {"backhaul_bps": 3e4}},
    ]
    sensors = radar(), radar("b", (8, 0, CHEST_M), yaw_deg=180)
    found = figures(load_plan(tmp_path, *sensors, area=NEAR, cells=cells))
    assert (found["seen_by_one"], found["seen_by_two"]) == (0.75, 0.25)
    assert [(link["cell"], link["backhaul_bps"]) for link in found["links"]] == [("west", None), ("east", 3e4)]
    assert figures(load_plan(tmp_path, *sensors, cells=cells))["seen_by_one"] == 1


def test_a_robots_radar_is_left_out_but_can_be_mapped_where_it_is(tmp_path):
    site = load_plan(tmp_path, driver(odometry_topic="/odom"), area=AREA)
    found = figures(site)
    assert (found["seen_by_one"], found["sensors"]) == (0, {})
    assert "on robots" in found["notes"][0]
    assert reach_warnings(site) == []
    grid, sight = Sights(site).floor_map(0, Pose.from_angles((50.0, 0.0, CHEST_M), pi))
    seen = grid.places[sight.ravel() == Sight.SEEN]
    assert len(seen) * grid.tile_m2 == pytest.approx(pi * 6**2 * 150 / 360, rel=0.02)
    assert seen[:, 0].max() < 50


def test_without_an_area_the_floor_is_the_room_or_what_is_seen(tmp_path):
    corners = [[-1, -8], [9, -8], [9, 8], [-1, 8]]
    walls = [{"ends": [corners[index - 1], corners[index]]} for index in range(4)]
    assert figures(load_plan(tmp_path, driver(), walls=walls))["area"] == {"x": [-1, 9], "y": [-8, 8]}
    found = figures(load_plan(tmp_path, driver(field_of_view_deg=180)))
    assert found["seen_by_one"] == pytest.approx(pi / 4, abs=0.05)
    assert "no `area`" in found["notes"][0]


def test_the_link_rate_counts_each_byte_and_satisfies_the_doctor(tmp_path):
    def needed_bps(*sensors, people=2):
        return figures(load_plan(tmp_path, *sensors, area=NEAR), people)["links"][0]["needed_bps"]

    # Transport, header and twelve reports; then windows, and activity with 14 of its 38 rows, or else clusters.
    fixed, raw, points = 180 + 36 + 12 * 8, 2 * (36 + 72) + 36 + 180, 36 + 12 * 5
    assert needed_bps(radar()) == pytest.approx(8 * (fixed + raw) / 0.1, abs=1000)
    assert needed_bps(radar(source=UART)) == pytest.approx(8 * (fixed + points) / 0.1, abs=1000)
    sensors = [radar(name) for name in "abcd"]
    rates = dict.fromkeys(("fronthaul_bps", "backhaul_bps"), needed_bps(*sensors, people=1))
    assert {each.verdict for each in check_links(load_plan(tmp_path, *sensors, network=rates).layout)} == {"ok"}
    assert needed_bps(*sensors, people=10) > rates["backhaul_bps"]


@pytest.mark.parametrize("name", ["demo", "factory", "emulated", "board-uart"])
def test_the_shipped_sites_are_within_reach(name):
    assert reach_warnings(load_site(config_folder() / f"{name}.yaml")) == []


def test_a_warning_names_the_share_and_the_cure(tmp_path):
    zones = [box("near", [2, 3], [1, 2]), box("aisle", [4.5, 5], [-1, 1]), box("yard", [9, 11], [0, 1])]
    site = load_plan(
        tmp_path, driver(field_of_view_deg=90), area=AREA, zones=zones, walls=[{"ends": [[4, -2], [4, 2]]}]
    )
    area, aisle, yard = reach_warnings(site)
    assert area.startswith("about 80% of `area` is out of the radars' reach; turn or add radars")
    assert aisle.startswith("about 100% of zone aisle is out")
    assert "behind the walls or racks" in aisle
    assert re.match("about (45|50|55)% of zone yard lies outside `area`", yard)


def test_many_zones_out_of_reach_take_few_lines(tmp_path):
    zones = [box(f"far {number}", [20 + number, 21 + number], [0, 1]) for number in range(30)]
    *named, rest = reach_warnings(load_plan(tmp_path, radar(), zones=zones))
    assert len(named) == 5
    assert rest.startswith("25 more zones")


def walls_through(*corners):
    return [{"ends": [list(first), list(second)]} for first, second in pairwise(corners)]


@pytest.mark.parametrize(
    ("obstacle", "can_be_clear"),
    [
        ({"walls": walls_through((0, 0.2), (9, 0.2))}, False),  # on which the radar hangs
        ({"racks": [{"x": [2, 2.6], "y": [-3, 3], "height_m": 3}]}, False),
        ({"racks": [{"x": [2, 2.6], "y": [-3, 3], "height_m": 0.8}]}, True),
        ({"racks": [{"x": [2, 2.6], "y": [-3, 3], "height_m": 3, "loss_db": 3}]}, True),
    ],
)
def test_the_map_and_the_fusion_center_agree_on_a_zone_behind_something(tmp_path, obstacle, can_be_clear):
    site = load_plan(tmp_path, radar(position=(0, 0, 2.2)), zones=[box("aisle", (4, 5), (1, 2))], **obstacle)
    zone = figures(site)["zones"]["aisle"]
    assert (zone["seen_by_one"], zone["can_be_clear"]) == (can_be_clear, can_be_clear)


@pytest.mark.parametrize(("door_m", "floor_m2"), [(0, 27), (1.5, 27), (4, 36)])
def test_what_lies_outside_the_walls_is_no_floor_unless_they_are_wide_open(tmp_path, door_m, floor_m2):
    walls = walls_through((1 + door_m, 0), (6, 0), (6, 3), (3, 3), (3, 6), (0, 6), (0, 0), (1, 0))
    site = load_plan(tmp_path, radar(position=(0.1, 0.1, 2), yaw_deg=45), walls=walls, area={"x": [0, 6], "y": [0, 6]})
    assert figures(site)["floor_m2"] == pytest.approx(floor_m2, abs=0.2)
    assert bool(reach_warnings(site)) == (floor_m2 == 36)


@pytest.mark.parametrize("astray", [{"position": (9800, 200, 2400)}, {"position": (-0.5, 0, 1), "yaw_deg": 180}])
def test_a_radar_that_sees_none_of_the_floor_is_named(tmp_path, astray):
    (warning,) = reach_warnings(load_plan(tmp_path, radar(), radar("door", **astray), area=NEAR))
    assert warning.startswith("none of the floor is seen by door; ")
