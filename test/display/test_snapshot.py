"""What the live page is told."""

from dataclasses import replace

import pytest

from cloud_radar_ros.display.page_network import network_data
from cloud_radar_ros.display.snapshot import Snapshots
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Allocation, Target, Targets


def test_it_shows_the_plan_in_force_not_a_replaced_or_a_coming_one():
    run = LiveRun(load_site(), [])
    plan = Allocation(20, 4.0, 3.0, 0.1, 2, False, (7, 9), bytes([0, 1, 0, 0, 2] + [0] * 5), b"", (), (), (5, -1), ())
    for each in (replace(plan, number=1, objective=9.0), plan, replace(plan, number=3, first_slot=40, objective=9.0)):
        run.on_allocation(each)
    shown = network_data(run, 1.5)["plan"]
    assert (shown["gap"], shown["age"], shown["chosen"]) == (0.25, pytest.approx(0.5), 2)
    assert shown["bands"][0]["fronthaul"] == [2, -1]


def test_it_shows_a_bodys_footprint():
    run = LiveRun(load_site(), [])
    cart = Target(7, True, (1, 2, 0.6), (0, 0, 0), (0.0,) * 36, (), "vehicle", (2.0, 1.0, 1.2), 0.5)
    run.latest = Targets(1.0, 0, 0.0, 0.0, 0, (cart,))
    (shown,) = Snapshots(run).take(1.5)["targets"]
    assert (shown["kind"], shown["footprint"], shown["heading"]) == ("vehicle", [2, 1], 0.5)
