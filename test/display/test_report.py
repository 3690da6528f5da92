"""Reports of the kept bag: two simulated sensors, one target, and links with room for both views."""

import re
import shutil
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import pytest

from cloud_radar_ros.bags.events import recorded_events
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.display.report import report_page
from cloud_radar_ros.display.verdict import judge
from cloud_radar_ros.tools.review import MOST_BINS, Review, Series

KEPT = Path(__file__).parents[1] / "bags" / "version_1"


def test_the_report_opens_without_network_and_names_stay_text(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    name = "<img src=x> & $co$"
    review = Review(Bag(shutil.copytree(KEPT, tmp_path / name)))
    object.__setattr__(review.layout.radars[0], "name", name)
    review.warnings.append(name)
    (file := tmp_path / "report.html").write_text(report_page(review), encoding="utf-8")
    complaints, requests = [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"]).new_page(offline=True)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        assert page.inner_text("h1") == "The radar was the limit."
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
        assert page.inner_text("body").count(name) == 3
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


def test_only_a_report_is_replaced(tmp_path, capsys):
    file = tmp_path / "report.html"
    command = ["report", str(KEPT), "-o", str(file)]
    assert main(command) == main(command) == 0
    file.write_text("<!doctype html>mine")
    assert main(command) == 2
    assert "not a report" in capsys.readouterr().err
    assert file.read_text() == "<!doctype html>mine"


def test_a_plan_made_after_the_last_status_is_counted_once():
    assert Review(Bag(KEPT)).totals["plans"]["made"] == 1
    bag = Bag(KEPT)
    earlier = [(time_s, status) for time_s, status in bag.read(Status) if "plans" not in status.counters]
    bag.read = lambda _: earlier
    assert "1 made, 0 failed" in report_page(Review(bag))


def test_servers_whose_long_names_begin_alike_each_get_a_curve():
    review = Review(Bag(KEPT))
    review.layout = replace(review.layout, servers=("warehouse_server_1", "warehouse_server_2"))
    review.backhaul *= 2
    chart = b64decode(re.search('Backhaul use" src="[^,]*,([^"]*)', report_page(review))[1]).decode()
    assert re.findall(">via ([^<]*)", chart) == ["warehou…server_1", "warehou…server_2"]


def test_a_long_series_stays_small_and_keeps_its_mean():
    series = Series()
    for second in range(20_001):
        series.add(second, second)
    assert MOST_BINS / 2 <= len(series.points()) <= MOST_BINS
    assert series.mean == pytest.approx(10_000)


@pytest.mark.parametrize(
    ("figures", "word"),
    [
        ((1.0, 0.0, 0.0), "radar"),
        ((2.0, 0.0, 0.0), "link"),
        ((None, 1.0, None), "link"),
        ((1.0, 0.0, 0.3), "Delivery"),
        ((None, None, 0.0), "cannot tell"),
    ],
)
def test_the_verdict_follows_the_evidence(figures, word):
    assert word in judge(*figures).headline


def review_without(monkeypatch, sensors):
    """Of the kept bag, had its plan left out these sensors' views."""

    def changed(bag):
        for event in recorded_events(bag):
            if event.kind == "plan":
                event.arguments[0].selection[sensors] = 0
            yield event

    monkeypatch.setattr("cloud_radar_ros.tools.review.recorded_events", changed)
    return Review(Bag(KEPT))


def test_views_left_out_raise_the_bound_and_then_blame_the_link(monkeypatch):
    full, half = review_without(monkeypatch, []).series, review_without(monkeypatch, [0]).series
    assert half["penalty"].mean > full["penalty"].mean == pytest.approx(1)
    assert half["bound"].mean > half["ample"].mean == pytest.approx(full["bound"].mean)
    assert "<h1>The link was the limit.</h1>" in report_page(review_without(monkeypatch, [0, 1]))
