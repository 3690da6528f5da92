from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.packing import Packer, shed
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.windows.bins import Window
from cloud_radar_ros.wire.encoding import encode_window, join_fragments
from cloud_radar_ros.wire.messages import Batch, Report
from cloud_radar_ros.wire.sizes import batch_bytes
from cubes import three_radars
from networks import make_layout

LAYOUT = make_layout(three_radars(), bits=27_000)  # 9,000 bits a sensor: two windows, not three
EMPTY = Batch(slot=4, time_s=0.203, sensor=0, server=0, parts=1)
REPORT = Report(1, 2, 3, 4, 5)


def window(number, value=0):
    values = np.random.default_rng(number).standard_normal((5, 8, 5)) + 0j
    return encode_window(Window(values, 3, 20), bits=8, target=0, number=number, value=value)


def cost(*batches):
    return sum(8 * (batch_bytes(batch) + 100) for batch in batches)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 9000), min_size=1, max_size=4), st.integers(0, 12))
def test_packed_batches_fit_their_links_and_join_again(budgets, reports):
    packer, sent = Packer(LAYOUT, EMPTY, budgets), []
    packer.add_reports([REPORT] * reports)
    while packer.room_bytes >= 400:
        sent.append(window(len(sent)))
        packer.add_window(sent[-1])
    batches = packer.batches()
    assert all(cost(batch) <= budgets[batch.server] and batch.parts == len(batches) for batch in batches)
    pieces = [piece for batch in reversed(batches) for piece in batch.windows]
    assert [join_fragments([piece for piece in pieces if piece.number == n]) for n in range(len(sent))] == sent


def test_a_window_crosses_two_links_that_are_each_too_small():
    packer = Packer(LAYOUT, EMPTY, [3200, 3200])
    assert packer.room_bytes >= 400
    packer.add_window(window(0))
    first, second = (batch.windows[0] for batch in packer.batches())
    assert join_fragments([first]) is join_fragments([second]) is None
    assert join_fragments([first, second]) == window(0)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 20_000))
def test_shedding_always_meets_the_budget(budget):
    batches = [replace(EMPTY, reports=(REPORT,) * 5, windows=(window(0, 9), window(1, 3)))] * 2
    kept = shed(LAYOUT, batches, budget)
    assert cost(*kept) <= budget
    assert (kept == batches) == (cost(*batches) <= budget)


def test_a_greedy_sensor_loses_its_least_useful_window_and_takes_nothing_from_others():
    server = EdgeServer(LAYOUT, 0)
    greedy = replace(EMPTY, windows=(window(0, 50), window(1, 7), window(2, 90)))
    (forwarded,) = server.on_batch(0, greedy, 0.21)
    assert [each.value for each in forwarded.windows] == [50, 90]
    assert server.on_batch(0, greedy, 0.22) == []
    modest = replace(EMPTY, sensor=1, windows=(window(0), window(1)))
    assert server.on_batch(1, modest, 0.23) == [modest]
    counted = [server.counters[name] for name in ("dropped_fronthaul_budget", "dropped_duplicate", "over_budget_slots")]
    assert counted == [1, 3, 1]


@pytest.mark.parametrize(
    ("sender", "now_s", "cause"), [(1, 0.21, "misaddressed"), (0, 5.0, "stale"), (0, 0.0, "future")]
)
def test_drops_are_counted_by_cause(sender, now_s, cause):
    server = EdgeServer(LAYOUT, 0)
    assert server.on_batch(sender, replace(EMPTY, windows=(window(0),)), now_s) == []
    assert server.counters[f"dropped_{cause}"] == server.counters[f"rejected_{cause}"] == 1


def test_simulated_hops_take_a_slot_each_and_the_backhaul_keeps_the_best():
    layout = replace(LAYOUT, hop_slots=1)
    server = EdgeServer(layout, 0)
    server.on_allocation(replace(Schedule(layout).at(0), number=1, backhaul_bits=(7000,)))
    for sensor, value in enumerate((5, 200, 30)):
        assert server.on_batch(sensor, replace(EMPTY, sensor=sensor, windows=(window(0, value),)), 0.21) == []
    assert all(batch.is_greeting for batch in server.on_tick(0.25) + server.on_tick(0.30))
    released = server.on_tick(0.35)
    assert [each.value for batch in released for each in batch.windows] == [200]
    assert server.counters["backhaul_bits"] == cost(*released) <= 7000
    assert server.counters["dropped_backhaul_budget"] == 2


def test_a_plan_starts_in_its_slot_and_a_late_copy_of_an_old_one_changes_nothing():
    schedule = Schedule(LAYOUT)
    first, second = (replace(schedule.at(0), number=n, first_slot=10 * n) for n in (1, 2))
    for plan in (first, second, first):
        assert schedule.add(plan)
    assert [schedule.at(slot).number for slot in (9, 10, 19, 20, 99)] == [0, 1, 1, 2, 2]
    assert not schedule.add(replace(second, fronthaul_bits=(1,)))
