"""Zones, with tracks that are set by hand, so that each rule meets the case that it is for."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros import load_site
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.center.zone_watch import FULL, PARTLY_WATCHED, UNWATCHED
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.tracking import zones as rules
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone
from cloud_radar_ros.tracking.settings import Area, TrackingSettings
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.tracking.tracks import Status, Tracks
from cloud_radar_ros.wire.messages import NO_FRAME, Batch, Targets
from networks import make_layout

SLOT_S = 0.05
RADAR = load_site().layout.radars[0]
WEST = replace(RADAR, name="west", pose=Pose.from_angles((0, 0, 0)))
EAST = replace(RADAR, name="east", pose=Pose.from_angles((6, 0, 0), yaw=np.pi))


def box(name, x, y, ignore=False):
    return Zone(name, ((x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])), ignore)


CELL = box("cell", (2, 4), (-1, 1))


def body(x, y=0.0, number=1, sigma_m=0.02, **columns):
    """A confirmed person, 0.4 m long and 0.5 m wide, who faces along x."""
    usual = {"status": Status.ACTIVE.value, "is_person": True, "covariance": sigma_m**2 * np.eye(5)}
    return number, (x, y, 0, 0, 0), usual | columns


class Floor:
    """A fusion center whose sensors send empty batches, and whose tracker holds what it is told to."""

    def __init__(self, monkeypatch, zones=(CELL,), radars=(WEST,), walls=(), **options):
        self.layout = make_layout(radars, floor_plan=FloorPlan(np.array(walls), tuple(zones)), **options)
        self.center, self.slot, self.bodies, self.said = FusionCenter(self.layout, 0.0), 0, (), []
        monkeypatch.setattr(Tracker, "update", lambda tracker, frames: self._hold(tracker, frames[0].time_s))
        monkeypatch.setattr(Tracker, "expected_information", lambda *_: None)

    def _hold(self, tracker, time_s):
        tracker.time_s, tracker.tracks = time_s, tracker.tracks[:0]
        for number, state, columns in self.bodies:
            row = Tracks.newborn(np.array([number]), np.array([state], float), time_s, tracker.environment.visibility)
            row = row.changed(in_view=~row.in_view, **{name: np.array([value]) for name, value in columns.items()})
            tracker.tracks = tracker.tracks.joined(row)

    def run(self, seconds, *bodies, dead=(), pose=(), late_slots=0):
        """Returns the first zone as it is at the end."""
        self.bodies = bodies
        for _ in range(round(seconds / SLOT_S)):
            now_s, slot = self.slot * SLOT_S, self.slot - late_slots
            outputs = self.center.on_tick(now_s)
            between = self.center.zones_between_frames(now_s)
            self.said += [each.zones for each in outputs if isinstance(each, Targets)] + [between] * bool(between)
            for sensor in sorted(set(range(len(self.layout.radars))) - set(dead)):
                outputs = self.center.on_batch(0, Batch(slot, slot * SLOT_S + 0.01, sensor, 0, 1, pose), now_s + 0.02)
                self.said += [each.zones for each in outputs if isinstance(each, Targets)]
            self.slot += 1
        return self.said[-1].zones[0]

    @property
    def events(self):
        return [(event.event, event.target) for zones in self.said for event in zones.events]


@pytest.fixture
def floor(monkeypatch):
    return lambda **options: Floor(monkeypatch, **options)


def test_occupied_comes_at_once_and_clear_only_after_watching(floor):
    site = floor()
    assert site.run(0.5).reason == UNWATCHED
    assert site.run(0.3).state == "clear"
    assert floor().run(SLOT_S, body(3)).state == "occupied"


def test_footprints_count_and_each_kind_by_itself(floor):
    site = floor()
    truck = {"is_vehicle": True, "is_person": False, "footprint": np.square([2.4, 1.0]) / 12}
    assert site.run(1, body(1.78), body(3, 2.1, 2, **truck)).state == "clear"
    reflector = body(3, 0, 3, is_person=False)
    zone = site.run(SLOT_S, body(1.82), body(3, 2.1, 2, heading=np.pi / 2, **truck), reflector)
    assert (zone.state, zone.people, zone.vehicles, zone.targets) == ("occupied", 1, 1, (1, 2, 3))
    zone = floor().run(1, reflector)
    assert (zone.state, zone.people, zone.vehicles) == ("occupied", 0, 0)


def test_a_concave_zone_is_not_its_hull(floor):
    hook = Zone("hook", ((2, -1), (4, -1), (4, 1), (3.5, 1), (3.5, -0.5), (2, -0.5)))
    site = floor(zones=[hook])
    assert site.run(1, body(3, 0.1)).state == "clear"
    assert site.run(SLOT_S, body(3.7, 0.1)).state == "occupied"


def test_jitter_on_the_border_is_one_visit(floor):
    site = floor()
    site.run(1)
    states = {site.run(SLOT_S, body(x)).state for x in [1.85, *np.random.default_rng(0).normal(1.8, 0.06, 100)]}
    assert states == {"occupied"}
    assert site.run(0.4, body(1.5)).state == "clear"
    assert site.events == [("enter", 1), ("leave", 1)]


@pytest.mark.parametrize(
    ("suspect", "options", "reason"),
    [
        (body(3, status=0, existence=8.0, authenticity=1.0), {}, rules.UNCONFIRMED),
        (body(3, status=0, existence=1.0, authenticity=1.0), {}, ""),
        (body(1.3, sigma_m=0.4), {}, rules.UNCERTAIN),
        (body(1.1, sigma_m=0.4), {}, ""),
        (body(4.1), {"area": Area(x=(0, 4), y=(-2, 2))}, rules.BEYOND_AREA),
        (body(1), {"tracking": TrackingSettings(max_targets=1)}, FULL),
        (body(3), {"zones": [CELL, box("press", (2.5, 3.5), (-0.5, 0.5), ignore=True)]}, ""),
    ],
)
def test_a_doubt_makes_a_zone_unknown_while_it_lasts(floor, suspect, options, reason):
    site = floor(**options)
    site.run(1)
    zone = site.run(SLOT_S, suspect)
    assert (zone.state, zone.reason) == ("unknown" if reason else "clear", reason)
    assert site.run(0.4).state == "clear"
    assert [zone.name for zone in site.said[-1].zones] == ["cell"]
    assert not site.events


def test_who_is_lost_inside_has_not_left(floor):
    site = floor()
    site.run(1, body(3))
    assert site.run(1.9).reason == rules.LOST
    assert site.run(0.2).state == "clear"
    assert site.events == [("enter", 1), ("lost", 1)]


def test_who_has_stopped_unseen_is_waited_for_until_a_new_track_leaves_that_place(floor):
    site, passer_by = floor(), body(3, 1.5, 2, origin=(0.5, 1.5))
    site.run(1, body(3, status=Status.RESTING.value, travelled_m=3.0))
    assert site.run(10, passer_by).reason == rules.LOST
    assert site.run(SLOT_S, body(3.2, number=3)).state == "occupied"
    assert site.run(0.4, body(5, number=3)).state == "clear"


def test_who_fidgets_under_a_new_id_is_still_waited_for(floor):
    site, resting = floor(), Status.RESTING.value
    site.run(1, body(3, status=resting, travelled_m=3.0))
    site.run(1)
    site.run(1, body(3.1, number=2, status=resting))
    assert site.run(3).reason == rules.LOST


def coast(site, speed_mps=1.0):
    """A walker's echoes end at x = 3.6, and the track goes on out of the zone."""
    walker = {"travelled_m": 3.0, "authenticity": 12.0, "seen_state": (3.6, 0, speed_mps, 0, 0)}
    site.run(1, body(3.6, **walker))
    for x in 3.6 + speed_mps * np.arange(0.1, 1.5, 0.1):
        site.run(0.1, body(x, seen_s=0.96, **walker))


@pytest.mark.parametrize(("unseen_s", "state"), [(2.5, "clear"), (4, "unknown")])
def test_a_track_that_coasts_out_takes_nobody_with_it(floor, unseen_s, state):
    site = floor()
    coast(site)
    assert site.run(unseen_s).reason == rules.LOST
    assert site.events == [("enter", 1), ("lost", 1)]
    assert site.run(SLOT_S, body(6, number=2)).state == state  # soon enough, it is the same walker


def test_who_is_seen_again_outside_has_left(floor):
    site = floor()
    coast(site)
    assert site.run(SLOT_S, body(5)).state == "occupied"  # that may be a false echo
    assert site.run(2 * SLOT_S, body(5)).state == "clear"
    assert site.events == [("enter", 1), ("leave", 1)]


@pytest.mark.parametrize(
    "options",
    [
        {"area": Area(x=(0, 4), y=(-2, 2))},
        {"walls": [[(4, -3), (4, 3)]]},
        {"zones": [CELL, box("stairs", (4, 6), (-1, 1), ignore=True)]},
    ],
)
def test_echoes_that_end_at_a_way_out_are_of_somebody_who_left(floor, options):
    site = floor(**options)
    coast(site)
    assert site.run(0.4).state == "clear"
    assert site.events == [("enter", 1), ("leave", 1)]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"zones": [box("behind", (-3, -1), (-1, 1))]}, UNWATCHED),
        ({"zones": [box("round it", (-1, 3), (-1, 1))]}, PARTLY_WATCHED),
        ({"zones": [box("long", (2, 1 + RADAR.waveform.max_range_m), (-1, 1))]}, PARTLY_WATCHED),
        ({"zones": [box("sliver", (-3, 3), (1, 1.01))]}, PARTLY_WATCHED),
        ({"zones": [CELL, box("all", (0, 9), (-5, 5), ignore=True)]}, UNWATCHED),
        ({"walls": [[(1, -3), (1, 3)]]}, UNWATCHED),
        ({"walls": [[(1, 0), (1, 3)]]}, PARTLY_WATCHED),
        ({"area": Area(x=(0, 3), y=(-2, 2))}, PARTLY_WATCHED),
        ({"walls": [[(3.9, -3), (3.9, 3)]]}, ""),  # nobody fits into what was drawn beyond the wall
        ({"walls": [[(3, -3), (3, 3)]], "radars": (WEST, EAST)}, ""),
    ],
)
def test_a_zone_is_clear_only_if_all_of_it_is_seen_and_a_warning_says_so(floor, options, reason):
    site = floor(**options)
    zone = site.run(1)
    assert (zone.state, zone.reason) == ("unknown" if reason else "clear", reason)
    assert any(f"zone {zone.name} is never clear" in warning for warning in site.center.warnings) == bool(reason)


@pytest.mark.parametrize("radars", [(WEST,), (WEST, EAST)])
@pytest.mark.parametrize("bodies", [(), (body(3, status=Status.RESTING.value, seen_s=0.0),)])
def test_a_zone_is_unknown_while_its_only_sensor_is_dead(floor, radars, bodies):
    site = floor(radars=radars, walls=[[(5, -3), (5, 3)]])
    before = site.run(1, *bodies)
    assert before.state == ("occupied" if bodies else "clear")
    assert site.run(0.7, *bodies, dead=[0]).state == "unknown"
    said = len(site.said)
    site.run(3, *bodies, dead=[0])
    assert {zones.zones[0].state for zones in site.said[said:]} == {"unknown"}
    assert np.diff([zones.stamp_s for zones in site.said[said:]]).max() < 0.31
    assert (site.said[-1].frame == NO_FRAME) == (len(radars) == 1)
    assert site.run(0.3, *bodies).state == ("occupied" if bodies else "unknown")
    assert site.run(0.5, *bodies) == before


def test_batches_that_come_too_late_to_be_fused_keep_no_zone_clear(floor):
    site = floor(radars=(WEST, EAST))
    assert site.run(1).state == "clear"
    assert site.run(0.9, late_slots=19).state == "unknown"


@pytest.mark.parametrize(("bits", "state"), [(1110, "unknown"), (1500, "clear")])
def test_a_link_without_room_for_a_report_shows_nothing(floor, bits, state):
    assert floor(bits=bits).run(1).state == state  # an empty batch takes 1,088 bits, and a report 64


def test_a_radar_on_a_robot_clears_what_it_faces_while_it_is_parked(floor):
    def at(x, yaw=0.0, speed=0.0):
        return x, 0, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2), speed, 0, 0

    site = floor(radars=[replace(WEST, pose=Pose.from_angles((0, 0, 0), yaw=np.pi))])
    assert site.run(1, pose=at(0)).state == "clear"
    assert not site.center.warnings
    assert site.run(1, pose=at(0, speed=1)).state == "unknown"
    assert site.run(SLOT_S, body(3), pose=at(1, speed=1)).state == "occupied"
    assert site.run(0.4, body(5), pose=at(1)).state == "unknown"
    assert site.run(0.4, pose=at(1)).state == "clear"
    assert site.run(SLOT_S, pose=at(1, yaw=np.pi)).state == site.run(1, pose=at(1, yaw=np.pi)).state == "unknown"
