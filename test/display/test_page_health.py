"""What the live page says of a site's health, in Chromium."""

import re
from collections import Counter
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from cells import body, box, load_hall
from cloud_radar_ros import Zones, ZoneState, load_site
from watched import BITS, STATED_BPS

PHONE = {"width": 390, "height": 844}


@pytest.fixture
def hall(watch, tmp_path):
    """Four sensors, with a person in one of two zones."""
    watched = watch(load_hall(tmp_path, cells=[], zones=[box("dock", [2, 6], [1, 5]), box("<i>gate", [9, 13], [1, 5])]))
    states = ZoneState("dock", "occupied", 1, 0, (7,)), ZoneState("<i>gate", "clear")
    watched.frame = replace(watched.frame, targets=(body(7, 4.0),), zones=Zones(0, 0, states))
    watched.play(3)
    return watched


def test_a_network_that_drops_most_windows_is_failing_and_its_terms_are_explained(hall):
    page = hall.open()
    assert hall.see("#state") == ["✓ Live"]
    hall.dropped = Counter(stale=8)
    hall.play(6)
    hall.see("#state", "Failing")
    assert hall.see("#headline") == ["Only 20% of the windows are fused"]
    assert "raise network.deadline_s" in hall.see("#causes li", count=1)[0]

    page.click("[data-tab=network]")
    assert re.fullmatch(r"\d+ stale: they were too old to use.*", hall.see("#drops li", "stale")[0])
    assert hall.see("#figures div", "Windows fused")[0].startswith("Windows fused20%")
    assert "one radar and one target" in hall.see("#figures div", "Views chosen")[0]
    assert "best possible plan" in hall.see("#figures div", "Plan gap")[0]


def test_late_paths_are_one_cause_that_covers_no_part_of_the_plan(hall):
    hall.warnings["fusion_center"] = [f"batches of {name} through edge came late or not at all" for name in "abcd"]
    hall.play(1)
    page = hall.open()
    assert "a, b and 2 more come late" in hall.see("#causes li", count=1)[0]
    plan, causes = (page.locator(part).bounding_box() for part in ("#floor", "#causes"))
    assert causes["x"] > plan["x"] + plan["width"]
    page.set_viewport_size(PHONE)
    hall.until(lambda: page.locator("#floor").bounding_box()["height"] < 300)
    plan, causes = (page.locator(part).bounding_box() for part in ("#floor", "#causes"))
    assert plan["y"] + plan["height"] < causes["y"] < PHONE["height"] - causes["height"]


def test_a_page_opened_after_a_sensor_stopped_has_no_rate_for_it_and_its_return_leaves_a_trace(hall):
    hall.stopped = {"b"}
    hall.play(5)
    page = hall.open()
    assert hall.see("#state") == ["▲ Degraded"]
    assert hall.see("#floor .number.failing") == ["✕ 2"]
    page.click("[data-tab=network]")
    used_bps = BITS / hall.site.layout.slot_s
    working = f"{used_bps / 1000:.0f} kbit/s{used_bps / STATED_BPS:.0%}"
    assert hall.see("#links li")[:3] == [f"1a{working}", "2bsilent–", f"3c{working}"]
    assert hall.see("#hops li") == [f"{hop}{3 * used_bps / STATED_BPS:.0%}" for hop in ("Fronthaul", "Backhaul")]

    hall.stopped = set()
    hall.play(8)
    hall.see("#state", "Live")
    assert not page.locator("#causes li").count()
    events = [re.sub(r"^\d\d:\d\d:\d\d", "", text) for text in hall.see("#events li")]
    assert events == ["✓Frames come again from b", "✕No frames from b", "✓Started"]


def test_zones_and_counts_are_unknown_once_frames_stop(hall):
    hall.open()
    assert hall.see("#zones li") == ["dock● 1 person", "<i>gate✓ clear"]
    assert hall.see(".of-zone") == ["dock● 1 person", "<i>gate✓ clear"]
    assert hall.see("#counts li") == ["1 person", "0 vehicles", "0 other objects"]
    assert hall.see("#who li") == ["Person #7dockat rest"]
    hall.stopped = set("abcd")
    hall.play(3)
    hall.see("#state", "Failing")
    assert hall.see("#zones li") == ["dock? unknownno frames come", "<i>gate? unknownno frames come"]
    assert hall.see("#counts b") == ["?"] * 3
    hall.see("#floor .zone.unknown", count=2)


@pytest.mark.parametrize(("has_failed", "state"), [(False, "■ Finished"), (True, "✕ Stopped")])
def test_a_run_that_ends_says_so_for_good(hall, has_failed, state):
    page = hall.open()
    with page.expect_event("requestfailed"):  # it has looked for the next run, in vain
        hall.finish(has_failed)
    assert hall.see("#state") == [state]
    assert hall.see("#zones small") == ["the run has finished"] * 2


def test_a_run_that_vanishes_leaves_no_zone_clear_and_the_next_one_is_shown(hall, watch):
    hall.open()
    hall.close()
    hall.see("#state", "Disconnected")
    assert hall.see("#zones .chip") == ["? unknown"] * 2
    demo = watch(load_site(), port=urlsplit(hall.live_page.url).port)
    demo.play(1)
    demo.see("#site", "demo.yaml")
    demo.see("#floor .number", count=5)
    assert demo.see("#state") == ["✓ Live"]
