"""Reports of the kept bag, and of a hall in which names are long and a sensor stops."""

import json
import re
import shutil
from base64 import b64decode
from html import unescape
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import shapely

from cells import box, hall, write_hall
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.display.report.page import report_page
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.studies.recorded import Mishaps, RecordedRun
from cloud_radar_ros.tools.review.recording import Review
from maps import draw, write_map

KEPT = Path(__file__).parents[1] / "bags" / "version_1"
MARKUP = "<img src=x> & $co$"
NAMES = [f"Wareneingang Süd-Tor Förderband {number}" for number in range(1, 9)]
NAMES += ["北側搬入口レーダー第一号機", "رادار البوابة الشرقية 9", "W" * 60, MARKUP]
ZONES = "Kommissionierung Hochregal Gang 4 (Nord)", "Kommissionierung Hochregal Gang 4 (Süd)"
STOPPED, RESTARTED = NAMES[1], NAMES[8]
SCREENS = {"width": 1366, "height": 768}, {"width": 390, "height": 844}

TEXT_BOXES = """() => {
  const boxes = [], walker = document.createTreeWalker(document.documentElement, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange(), parent = node.parentElement;
    if (!node.data.trim() || !parent.checkVisibility()) continue;
    range.selectNode(node);
    const frame = (parent.closest("section, header") ?? document.documentElement).getBoundingClientRect();
    const rects = parent instanceof SVGElement ? [parent.getBoundingClientRect()] : range.getClientRects();
    for (const {left, right, top, bottom} of rects) {
      const inside = left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
      boxes.push({text: node.data, left, right, top, bottom, inside});
    }
  }
  return boxes;
}"""


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Six seconds of twelve radars. One stops for good, one restarts, and one rides on a robot."""
    folder, site = tmp_path_factory.mktemp("hall"), hall(slot_s=0.2)
    del site["cells"]
    places = [(x, y) for y in (0, 6) for x in (2, 2.3, 6, 10, 14, 18)]
    site["sensors"] = [
        site["sensors"][0] | {"name": name, "position": [x, y, 0], "yaw_deg": 90 - 30 * y}
        for name, (x, y) in zip(NAMES, places, strict=True)
    ]
    site["zones"] = [box(ZONES[0], (3, 6), (1.5, 4.5)), box(ZONES[1], (6.5, 8), (4.5, 5.5))]
    site |= {"walls": [{"ends": [[0, 6.1], [20, 6.1]]}], "racks": [{"x": [17, 19], "y": [4, 5], "height_m": 2}]}
    site["map"] = write_map(folder, draw(shapely.box(0.5, 2.5, 1, 3.5))).name
    site["scene"]["machines"] = [{"type": "fan", "position": [19, 1, 3], "rcs_m2": 1e-6}]
    site["scene"]["sensors"] = {NAMES[3]: {"path": {"type": "line", "position": [0, 0, 0], "velocity": [0.3, 0, 0]}}}
    site["network"] = {"edge_servers": ["Schaltschrank Halle Süd"], "fronthaul_bps": 2e6, "backhaul_bps": 2e6}
    path, profile = write_hall(folder, site), folder / "radar.cfg"
    profile.write_text(profile.read_text().replace("frameCfg 0 1 32 0 50", "frameCfg 0 1 32 0 200"))
    mishaps = Mishaps(stops={1: (1.0, 99.0), 8: (1.5, 4.5)})
    list(RecordedRun(load_site(path), folder / "bag", mishaps).targets(35))
    return folder / "bag"


@pytest.fixture(scope="module")
def review(bag):
    return Review(Bag(bag))


@pytest.fixture(scope="module")
def html(review):
    return report_page(review)


def words(html):
    return " ".join(unescape(re.sub("<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL)).split())


def plans(html):
    """The one for phones comes first."""
    return [b64decode(data).decode() for data in re.findall('base64,([^"]*)', html)[:2]]


def collisions(boxes):
    """Lines of text may touch, since their boxes hold the room for accents."""

    def overlap(first, second, low, high):
        return min(first[high], second[high]) - max(first[low], second[low])

    return [
        (first["text"], second["text"])
        for first, second in combinations(boxes, 2)
        if overlap(first, second, "left", "right") > 1 and overlap(first, second, "top", "bottom") > 3
    ]


def test_it_opens_without_network_or_scripts_and_names_stay_text(tab, html, tmp_path):
    (file := tmp_path / "report.html").write_text(html, encoding="utf-8")
    complaints, requests = [], []
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(file.as_uri())
    assert tab.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert tab.evaluate("document.scripts.length") == 0
    assert tab.inner_text(".sensors").count(MARKUP) == tab.inner_text(".links").count(MARKUP) == 1
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


@pytest.mark.parametrize("screen", SCREENS, ids=["laptop", "phone"])
def test_long_names_are_whole_and_nothing_collides(tab, html, screen):
    tab.set_viewport_size(screen)
    tab.set_content(html)
    boxes = tab.evaluate(TEXT_BOXES)
    assert {*NAMES, *ZONES} <= {each["text"] for each in boxes}
    assert [each["text"] for each in boxes if not each["inside"]] == []
    assert collisions(boxes) == []
    assert tab.evaluate("document.documentElement.scrollWidth") == screen["width"]
    assert tab.evaluate("document.querySelector('.advice').getBoundingClientRect().bottom") < screen["height"]
    assert tab.evaluate("(plan => plan.width / plan.naturalWidth)(document.images[0])") > 0.9, "its letters shrink"


@pytest.mark.parametrize("which", [0, 1], ids=["phone", "laptop"])
def test_the_plan_numbers_every_fixed_radar_and_its_labels_keep_apart(tab, html, which, tmp_path):
    (file := tmp_path / "plan.svg").write_text(plans(html)[which], encoding="utf-8")
    tab.goto(file.as_uri())
    boxes = tab.evaluate(TEXT_BOXES)
    assert {str(number) for number in range(1, 13) if number != 4} <= {each["text"] for each in boxes}
    assert [each["text"] for each in boxes if not each["inside"]] == []
    assert collisions(boxes) == []


def test_the_plan_has_the_room_and_the_ways_of_targets_and_robots(html, review):
    legend = set(re.findall(">([a-z ]+)</text>", plans(html)[1]))
    assert {"wall", "map", "rack", "machine", "zone", "other targets", "radars on robots"} <= legend
    (way,) = review.centers[None].robots.kept
    assert (way.places[0], way.places[-1]) == (pytest.approx((10, 0), abs=0.1), pytest.approx((12.1, 0), abs=0.2))


def test_it_says_which_sensor_was_missing_and_when(html):
    text = words(html)
    assert "missing" in re.search("<h1>(.*?)</h1>", html)[1]
    assert "add one" not in text
    assert float(re.search(f"{STOPPED} missing from (\\S+) s to the end", text)[1]) == pytest.approx(1, abs=0.6)
    times_s = re.search(f"{RESTARTED} missing from (\\S+) s to (\\S+) s; restarted at (\\S+) s", text).groups()
    assert list(map(float, times_s)) == pytest.approx([1.5, 4.5, 4.5], abs=0.7)
    assert text.count("missing from") == 2
    assert f"{RESTARTED} restarted" in text


def test_a_zone_is_occupied_while_a_target_circles_in_it(html, review):
    inside, empty = review.zones.values()
    assert inside.seconds("occupied") == pytest.approx(review.span.duration_s, abs=1)
    assert (inside.visits, empty.visits, empty.seconds("occupied")) == (1, 0, 0)
    assert f"{ZONES[0]} occupied {inside.seconds('occupied'):.1f} s" in words(html)


def test_a_links_use_is_its_bits_over_its_stated_rate_and_the_whole_time(html, review):
    fused_bits = review.series["bits"].per_second.mean() * review.span.duration_s
    share = int(re.search(r"Backhaul: (\d+)% of its stated rate", html)[1])
    assert share == round(100 * review.summary["backhaul_use"])
    assert share == pytest.approx(100 * fused_bits / review.span.duration_s / 2e6, abs=2)


def test_the_curve_of_the_true_error_adds_up_to_the_summarys(review):
    curve = review.series["error"]
    counts = np.nan_to_num(curve.per_second / curve.means)
    rmse_m = np.sqrt(curve.per_second.sum() / counts.sum())
    assert rmse_m == pytest.approx(review.summary["position_rmse_m"], rel=0.05)


def test_counts_and_length_are_those_of_the_runs_summary(tmp_path):
    bag = shutil.copytree(KEPT, tmp_path / "bag")
    summary = Review(Bag(bag)).summary
    summary["windows"] |= {"sent": 2267, "fused": 2139, "dropped": 28, "in_transit": 100}
    summary["windows"]["dropped_by_cause"] = {"late": 28}
    (bag / "summary.json").write_text(json.dumps(summary | {"duration_s": 12.3}))
    text = words(report_page(Review(Bag(bag))))
    assert "Sent 2,267 Fused 2,139 Dropped 28 – too late 28 Lost, or still in transit at the end 100" in text
    assert "Length 12.3 s" in text
    assert "last status" not in text


def test_a_bag_of_the_first_release_gives_a_report_and_only_a_report_is_replaced(tmp_path, capsys):
    file = tmp_path / "report.html"
    command = ["report", str(KEPT), "-o", str(file)]
    assert main(command) == main(command) == 0
    assert "<h1>The radar was the limit.</h1>" in file.read_text(encoding="utf-8")
    file.write_text("<!doctype html>mine")
    assert main(command) == 2
    assert "not a report" in capsys.readouterr().err
    assert file.read_text() == "<!doctype html>mine"
