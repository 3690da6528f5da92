"""The merger, on made-up frames of two cells."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from cells import EAST, SLOT_S, WEST, body, box, frame, load_hall
from cloud_radar_ros import Cues, Targets, ZoneEvent, Zones, ZoneState
from cloud_radar_ros.network.merger.intersection import intersect
from cloud_radar_ros.network.merger.role import Merger
from cloud_radar_ros.runtime.offline_cells import merge_offline
from cloud_radar_ros.tracking.zones import LOST

START_S = 1000.0
ZONES = [box("west", (1, 3), (2, 4)), box("across", (6, 14), (2, 4)), box("east", (11, 19), (0.5, 1.5))]


@pytest.fixture
def merger_of(tmp_path):
    def make(start_s=0.0, west=WEST, east=EAST, **changes):
        cells = [{"name": "w", "sensors": ["a", "b"], "area": west}, {"name": "e", "sensors": ["c", "d"], "area": east}]
        site = load_hall(tmp_path, cells=cells, **changes)
        return Merger(site.layout, site.areas, start_s)

    return make


def merged(merger, seconds, west, east):
    """Each cell is a function from the time to its targets, or to None while it is silent."""

    def frames(cell):
        seen = ((number, cell(number * SLOT_S + 0.01)) for number in range(round(seconds / SLOT_S)))
        return [frame(number, targets) for number, targets in seen if targets is not None]

    return list(merge_offline(merger, [frames(west), frames(east)]))


def ids(frames):
    return [tuple(target.id for target in each.targets if target.confirmed) for each in frames]


def walker(number, x_range, error_m=0.0, y=3.0, from_x=5.0, vx=1.5):
    def seen(time_s):
        x = from_x + vx * time_s + error_m
        return [body(number, x, y, vx)] if x_range[0] <= x <= x_range[1] else []

    return seen


def test_equal_estimates_merge_into_one_that_is_no_surer():
    one = body(1, 10.0)
    assert intersect([one, one], [1, 1]).covariance == pytest.approx(one.covariance, abs=1e-9)


def test_a_merged_estimate_is_consistent_however_much_error_the_cells_share():
    random = np.random.default_rng(0)
    for shared in (0.0, 0.5, 1.0):
        errors = np.sqrt(shared) * random.normal(size=(400, 1)) + np.sqrt(1 - shared) * random.normal(size=(400, 2))
        results = [intersect([body(1, 0.05 * a), body(2, 0.1 * b, sigma_m=0.1)], [1, 1]) for a, b in errors]
        squared_sigmas = np.mean([each.position[0] ** 2 / each.covariance[0] for each in results])
        assert 0.4 < squared_sigmas < 1  # taking them for independent would give 1.8 where they share all


def test_a_walker_keeps_one_id_and_a_smooth_track_across_cells_that_disagree_a_little(merger_of):
    frames = merged(merger_of(), 7, walker(4, (0, 12), 0.15), walker(9, (8.6, 20), -0.15))
    assert set(ids(frames)) == {(1,)}
    steps_m = np.diff([each.targets[0].position[0] for each in frames])
    assert np.abs(steps_m - 1.5 * SLOT_S).max() < 0.1
    assert {each.bits for each in frames} == {200}


def test_a_walker_is_carried_across_cells_that_only_touch(merger_of):
    merger = merger_of(west=WEST | {"x": [0, 10]}, east=EAST | {"x": [10, 20]})
    assert set(ids(merged(merger, 7, walker(4, (0, 10)), walker(9, (11, 20))))) == {(1,)}


def test_who_leaves_the_site_or_ends_inside_a_cell_is_not_carried_on(merger_of):
    frames = merged(merger_of(), 3, lambda t: [body(1, 4.0)] if t < 1 else [], walker(1, (8, 20), from_x=18.5))
    assert set(ids(frames[21:])) == {()}


def test_somebody_on_the_border_is_one_body_whichever_cell_has_them(merger_of):
    random = np.random.default_rng(1)

    def at_edge(time_s):
        return [body(7, x)] if (x := random.normal(12, 0.05)) < 12 else []

    def inside(time_s):
        return [body(3, random.normal(12.1, 0.05))]

    assert len(set(ids(merged(merger_of(), 10, at_edge, inside)[25:]))) == 1
    assert len(ids(merged(merger_of(), 10, at_edge, inside))[-1]) == 1


def test_two_abreast_and_two_who_pass_keep_their_ids(merger_of):
    def cell(first, x_range, error_m):
        ways = [(2.0, 5, 1.5), (2.6, 5, 1.5), (3.1, 15, -1.5)]
        walkers = [walker(first + n, x_range, error_m, *way) for n, way in enumerate(ways)]
        return lambda time_s: [target for each in walkers for target in each(time_s)]

    frames = merged(merger_of(), 6.5, cell(1, (0, 11.5), 0.1), cell(1, (8.5, 20), -0.1))
    assert {(each.id, round(each.position[1], 1)) for f in frames for each in f.targets} == {(1, 2), (2, 2.6), (3, 3.1)}
    assert {len(each) for each in ids(frames)} == {3}


def test_tracks_that_part_get_two_ids_and_tracks_that_meet_get_the_older(merger_of):
    def away_and_back(time_s):
        return [body(1, 10.0, 3 + max(0.0, 2.5 - abs(time_s - 3.5)))]

    merger = merger_of()
    frames = merged(merger, 8, lambda _: [body(1, 10.0)], away_and_back)
    assert [ids(frames)[number] for number in (10, 75, 159)] == [(1,), (1, 2), (1,)]
    assert frames[75].targets[0].position[1] == 3


def test_a_brief_ghost_at_a_fringe_is_not_confirmed_but_a_body_that_the_neighbour_misses_is(merger_of):
    frames = merged(merger_of(), 3, lambda t: [body(1, 11.5)] if t > 0.5 else [], lambda _: [])
    assert ids(frames)[25] == ()
    assert ids(frames)[35] == (frames[25].targets[0].id,)


def test_ids_outlast_a_cell_s_silence_and_the_other_cell_is_not_held_up(merger_of):
    merger = merger_of()
    frames = merged(merger, 30, lambda t: None if 2 < t < 25 else [body(5, 3.0)], lambda _: [body(5, 17.0)])
    assert [each.frame for each in frames] == list(range(600))
    assert [ids(frames)[number] for number in (30, 100, 550)] == [(1, 2), (2,), (1, 2)]
    assert frames[100].latency_s == pytest.approx(0.01)


def feed(merger, numbers, make, arrival_s=lambda number: START_S + number * SLOT_S + 0.025):
    frames = []
    for number in numbers:
        for cell, each in enumerate(make(number)):
            frames += merger.on_targets(cell, each, arrival_s(number)) if each else merger.on_tick(arrival_s(number))
    return [each for each in frames if isinstance(each, Targets)]


def test_a_restarted_cell_s_ids_mean_nothing_but_its_bodies_are_known_by_their_places(merger_of):
    merger = merger_of(START_S)
    merger.on_beacon(0, Cues(0, START_S, True, epoch=1), START_S)
    feed(merger, range(10), lambda n: [frame(n, [body(1, 3.0), body(2, 5.0)], START_S), frame(n, [], START_S)])
    merger.on_beacon(0, Cues(0, START_S, True, epoch=2), START_S + 1)
    after = feed(merger, range(30, 40), lambda n: [frame(n, [body(1, 5.0)], START_S), frame(n, [], START_S)])
    assert set(ids(after)) == {(2,)}


@pytest.mark.parametrize(("ahead_s", "word"), [(0, None), (12.0, "early"), (-12.0, "late")])
def test_cells_with_starts_and_clocks_of_their_own_are_merged_at_one_instant(merger_of, ahead_s, word):
    """The east cell started 5 s before the site, and its clock steps in the second second."""

    def make(number):
        place = 8.5 + number * SLOT_S
        east = frame(number + 100, [body(8, place, vx=1.0)], START_S - 5 + ahead_s * (number > 25))
        return frame(number, [body(3, place, vx=1.0)], START_S), east

    merger = merger_of(START_S)
    frames = feed(merger, range(60), make)
    assert [each.frame for each in frames] == list(range(60))
    assert set(ids(frames[1:])) == {(1,)}
    assert [each.targets[0].position[0] for each in frames] == pytest.approx(8.5 + SLOT_S * np.arange(60), abs=0.01)
    assert [word in warning for warning in merger.warnings] == [True] * bool(word)


def test_a_cell_whose_clock_was_always_wrong_is_placed_by_when_its_frames_come(merger_of):
    def make(number):
        targets = [body(3, 9 + number * SLOT_S, vx=1.0)]
        return frame(number, targets, START_S), frame(number, targets, START_S - 3600)

    frames = feed(merger_of(START_S), range(40), make)
    assert [len(each.targets[0].sensors) for each in frames] == [2] * 40


def test_a_backlog_is_not_taken_for_the_present(merger_of):
    merger = merger_of(START_S)
    feed(merger, range(10), lambda n: [frame(n, [], START_S)] * 2)
    feed(merger, range(10, 70), lambda n: [None, frame(n, [], START_S)])
    late = feed(merger, range(10, 40), lambda n: [frame(n, [body(1, 3.0)], START_S)], lambda _: START_S + 3.49)
    after = feed(merger, range(70, 75), lambda n: [None, frame(n, [], START_S)])
    assert set(ids(late + after)) == {()}


def test_frames_run_on_evenly_when_every_clock_steps(merger_of):
    merger = merger_of(START_S)
    frames = feed(merger, range(10), lambda n: [frame(n, [body(1, 10.0)], START_S)] * 2)
    merger.on_step(-12, START_S - 11.5)
    back_s = START_S - 12
    frames += feed(
        merger,
        range(10, 20),
        lambda n: [frame(n, [body(1, 10.0)], back_s)] * 2,
        lambda n: back_s + n * SLOT_S + 0.025,
    )
    assert [(each.frame, round(each.stamp_s - each.time_s)) for each in frames[9:11]] == [(9, 1000), (10, 988)]
    assert set(ids(frames)) == {(1,)}
    assert merger.warnings == []


def test_a_frame_with_a_number_that_is_none_is_refused(merger_of):
    merger = merger_of()
    assert merger.on_targets(0, frame(0, [body(1, np.nan)]), 0.02) == []
    assert merger.counters["rejected_malformed"] == 1


def test_the_site_starts_when_all_cells_are_ready_or_with_one_that_runs_or_without_one_that_is_missing(merger_of):
    ready = Cues(0, 0, False)
    together, joining, alone = (merger_of(None) for _ in range(3))
    together.on_beacon(0, ready, 50)
    assert together.start_s is None
    together.on_beacon(1, ready, 51)
    assert 51.4 < together.start_s < 51.6
    joining.on_beacon(1, Cues(0, 7.5, True, sent_s=50), 50.01)
    assert joining.start_s == 7.5
    alone.on_beacon(0, ready, 50)
    alone.on_tick(60.5)
    alone.on_beacon(0, ready, 63)
    assert [warning.partition(";")[0] for warning in alone.warnings] == ["the cell e is silent"]


def with_zones(number, targets, states, events=()):
    """`states` has a cell's zones by name: the ids inside, or the reason why it is unknown."""
    plain = frame(number, targets, START_S)
    zones = tuple(
        ZoneState(name, reason=state)
        if isinstance(state, str)
        else ZoneState(name, "occupied" if state else "clear", len(state), 0, tuple(state))
        for name, state in states.items()
    )
    events = tuple(ZoneEvent(plain.stamp_s, number, plain.time_s, *event) for event in events)
    return replace(plain, zones=Zones(plain.stamp_s, number, zones, events))


def states(zones):
    return {zone.name: zone.reason or zone.state for zone in zones.zones}


def test_a_walker_through_a_zone_that_spans_cells_counts_once_and_enters_once(merger_of):
    def make(number):
        time_s = number * SLOT_S
        west, east = walker(4, (0, 11))(time_s), walker(9, (8, 20))(time_s)
        inside = 6 < 5 + 1.5 * time_s < 14
        lost = [("across", "lost", 4)] * (number == 81)  # the west cell loses it at x = 11, and then waits for it
        yield with_zones(number, west, {"west": [], "across": [4] * inside if west else LOST}, lost)
        yield with_zones(number, east, {"across": [9] * (inside and bool(east)), "east": []})

    frames = feed(merger_of(START_S, zones=ZONES), range(150), make)
    assert [(each.zone, each.event, each.target) for f in frames for each in f.zones.events] == [
        ("across", "enter", 1),
        ("across", "leave", 1),
    ]
    assert {each.zones.zones[1].people for each in frames[14:120]} == {1}
    assert set(states(frames[-1].zones).values()) == {"clear"}


def test_a_dead_cell_makes_its_zones_unknown_and_no_others(merger_of):
    def make(number):
        yield with_zones(number, [body(1, 2.0)], {"west": [1], "across": [], "east": []}) if number < 10 else None
        yield with_zones(number, [], {"across": [], "east": []})

    merger = merger_of(START_S, zones=ZONES)
    frames = feed(merger, range(25), make)
    assert states(frames[5].zones) == {"west": "occupied", "across": "clear", "east": "clear"}
    silent = "the cell w is silent"
    assert states(frames[-1].zones) == {"west": silent, "across": silent, "east": "clear"}
    assert [each.event for f in frames for each in f.zones.events] == ["enter", "lost"]
    (heartbeat,) = merger.on_tick(START_S + 3)
    assert {zone.state for zone in heartbeat.zones} == {"unknown"}


def test_a_cell_that_returns_must_say_anew_that_a_zone_is_clear(merger_of):
    def make(number):
        yield with_zones(number, [], {"west": [], "across": []})
        yield with_zones(number, [], {"across": [], "east": []}) if number < 10 else None

    merger = merger_of(START_S, zones=ZONES)
    assert feed(merger, range(40), make)[9].zones.zones[2].state == "clear"
    now_s = START_S + 40 * SLOT_S
    merger.on_beacon(1, Cues(now_s, START_S, True, sent_s=now_s), now_s)
    assert {each.zones.zones[2].state for each in feed(merger, range(40, 45), make)} == {"unknown"}


def test_no_zone_is_clear_with_a_body_in_it_whatever_polygon_its_cell_has(merger_of):
    def make(number):
        yield with_zones(number, [body(1, 2.0)], {"west": [], "across": []})
        yield with_zones(number, [], {"across": [], "east": []})

    merger = merger_of(START_S, zones=ZONES)
    assert [zone.state for zone in feed(merger, range(15), make)[-1].zones.zones] == ["unknown", "clear", "clear"]
    assert "calls zone west clear with a body in it" in merger.warnings[0]


def test_a_zone_that_reaches_beyond_the_cells_is_never_clear(merger_of):
    merger = merger_of(START_S, zones=[box("porch", (18, 23), (2, 4))])
    frames = feed(merger, range(3), lambda n: [with_zones(n, [], {}), with_zones(n, [], {"porch": []})])
    assert frames[-1].zones.zones[0].state == "unknown"
    assert merger.warnings == ["zone porch is never clear, since a part of it lies in no cell's area"]


def test_a_busy_cell_that_skips_frames_and_trails_the_other_still_counts(merger_of):
    def make(number):
        late = number - 16
        west = replace(frame(late, [body(1, 2 + late * SLOT_S, vx=1.0)], START_S), latency_s=0.81)
        return west if late >= 0 and late % 4 == 0 else None, frame(number, [], START_S)

    frames = feed(merger_of(START_S), range(80), make)[20:]
    assert [each.targets[0].position[0] - each.frame * SLOT_S for each in frames] == pytest.approx([2] * 60)


def test_cells_are_waited_for_in_slots_that_are_longer_than_their_frames(merger_of):
    def frames(x):
        return [Targets(n + 0.01, n, n + 0.01, 0.01, 0, (body(1, x),)) for n in range(5)]

    merger = merger_of(slot_s=2.0)
    slow = [[replace(each, stamp_s=2 * each.time_s, time_s=2 * each.time_s) for each in frames(x)] for x in (3, 17)]
    assert ids(merge_offline(merger, slow)) == [(1, 2)] * 5
    assert merger.warnings == []


@pytest.mark.parametrize("seed", range(12))
def test_after_loss_delay_repeats_partitions_and_restarts_the_site_is_whole_and_nothing_has_grown(merger_of, seed):
    """Two bodies stand, one of them in the overlap, and strangers come and go. The faults end after 20 s."""
    random, merger, arrivals = np.random.default_rng(seed), merger_of(START_S, zones=ZONES), []
    for cell, x in enumerate((2.0, 18.0)):
        life, cut_until_s = 0, 0.0
        for number in range(500):
            time_s = number * SLOT_S + 0.025
            is_faulty = time_s < 20
            if is_faulty and random.random() < 0.01:
                life, cut_until_s = life + random.integers(2), min(time_s + random.uniform(0, 4), 20)
            strangers = [body(10 + number // 7, random.uniform(8, 12), 5.5)] * is_faulty
            targets = [body(1 + life % 2, x, 5.0), body(2 - life % 2, 10.0), *strangers]
            sent = with_zones(number, targets, {"west": [], "across": [2 - life % 2], "east": []})
            delays_s = random.exponential(0.1, random.choice([0, 1, 1, 1, 2])) if is_faulty else [0.0]
            arrivals += [(START_S + time_s + each, cell, sent, life) for each in delays_s if time_s > cut_until_s]
    frames = []
    for now_s, cell, sent, life in sorted(arrivals, key=lambda arrival: arrival[0]):
        frames += merger.on_beacon(cell, Cues(0, START_S, True, epoch=life), now_s) + merger.on_targets(
            cell, sent, now_s
        )
    frames = [each for each in frames if isinstance(each, Targets)]
    assert np.diff([each.time_s for each in frames]).min() > 0
    assert all(len({target.id for target in each.targets}) == len(each.targets) for each in frames)
    (last,) = set(ids(frames[-60:]))
    assert len(last) == 3
    assert [zone.people for zone in frames[-1].zones.zones] == [0, 1, 0]
    events = Counter(each.event for f in frames for each in f.zones.events)
    assert events["enter"] - events["leave"] - events["lost"] == 1
    assert (len(merger._identities._bodies), len(merger._identities._ids), merger.warnings) == (3, 4, [])


def test_who_is_not_reported_for_a_while_has_the_same_id_as_long_as_the_cell_does(merger_of):
    def behind_an_ignored_belt(time_s):
        return [body(6, 1 + time_s / 2)] if not 1 < time_s < 8 else []

    assert set(ids(merged(merger_of(), 9, behind_an_ignored_belt, lambda _: []))) == {(1,), ()}


def test_nobody_is_carried_into_a_zone_to_ignore_nor_kept_in_a_zone_after_frames_have_stopped(merger_of):
    zones = [box("belt", (10.6, 12), (2, 4)) | {"ignore": True}, box("sill", (10.2, 10.5), (2, 4))]

    def leave(frames):
        merger = merger_of(START_S, WEST | {"x": [0, 10]}, EAST | {"x": [10, 20]}, zones=zones)
        seen = walker(1, (0, 10), from_x=9, vx=1.0)
        return merger, feed(
            merger, range(frames), lambda n: [frame(n, seen(n * SLOT_S), START_S), frame(n, [], START_S)]
        )

    assert 10.5 < max(target.position[0] for each in leave(50)[1] for target in each.targets) < 10.6
    merger, frames = leave(28)
    assert frames[-1].zones.zones[0].state == "occupied"
    (later,) = merger.on_zones(1, Zones.unknown(["sill"], "no sensor watches it", START_S + 5), START_S + 5)
    assert later.zones[0].state == "unknown"
