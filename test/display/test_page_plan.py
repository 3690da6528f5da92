"""The live page's floor plan, in Chromium."""

from dataclasses import replace
from io import BytesIO
from itertools import combinations
from math import radians

import numpy as np
import pytest
import yaml
from PIL import Image

from cells import body, box, hall, load_hall, write_hall
from cloud_radar_ros import Zones, ZoneState, load_site
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.snapshot import Snapshot
from cloud_radar_ros.tools.room import LearnedFloor
from cloud_radar_ros.tracking.learned import LearnedBelt
from cloud_radar_ros.wire.messages import Batch

SCREENS = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
BOXES = "all => all.map(each => each.getBoundingClientRect()).map(box => [box.left, box.top, box.right, box.bottom])"


def boxes(page, selector):
    return np.reshape(page.eval_on_selector_all(selector, BOXES), (-1, 4))


def is_in(page, selector, place):
    """Whether a place in metres is inside a shape, found by the outline of the site's area."""
    script = """(shape, [u, v]) => {
      const area = document.querySelector("#still .area").getBBox();
      return shape.isPointInFill(new DOMPoint(area.x + u * area.width, area.y + (1 - v) * area.height)) }"""
    return page.locator(f"#still {selector}").count() and page.eval_on_selector(f"#still {selector}", script, place)


def settle(watched):
    watched.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    watched.until(lambda: True)


def assert_readable(page):
    """Each text lies in its label, each label on the plan, and no two labels overlap."""
    script = f"""() => {{
      const [measure, all] = [{BOXES}, (selector) => [...document.querySelectorAll(selector)]];
      const texts = all("#floor .label text").map(text => measure([text, text.parentNode.querySelector("rect")]));
      return [measure(all("#floor")), measure(all("#floor .label rect")), texts] }}"""
    (floor,), labels, texts = map(np.array, page.evaluate(script))
    assert (labels[:, :2] >= floor[:2]).all()
    assert (labels[:, 2:] <= floor[2:]).all()
    assert (texts[:, 0, :2] >= texts[:, 1, :2] - 0.5).all()
    assert (texts[:, 0, 2:] <= texts[:, 1, 2:] + 0.5).all()
    assert not [(a, b) for a, b in combinations(labels, 2) if (a[:2] < b[2:]).all() and (b[:2] < a[2:]).all()]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_factory_has_its_room_its_bodies_and_what_was_learned(watch):
    watched = watch(load_site(config_folder() / "factory.yaml"))
    forklift = body(2, 6.5, 2.3, kind="vehicle", extent=(2.4, 1.2, 2.0), heading=radians(90))
    watched.frame = replace(
        watched.frame, targets=(body(1, 3.0, 3.8, vx=1.0), forklift, body(3, 5, 4, confirmed=False))
    )
    belt = LearnedBelt(ends=((2.5, 0.5), (6.5, 0.5)), speed_mps=0.5)
    lessons = {"blind": {"dock": ((3.0, 6.0),)}, "corrections": {"dock": (-0.9, 0.0, 0.2)}}
    learned = LearnedFloor(machines=((7.6, 4.9),), belts=(belt,), walls=(((0, 3), (1, 3)),), **lessons)
    watched.live_page.on_learned(None, learned.model_dump_json())
    watched.play(1)
    page = watched.open()
    for thing in ("wall", "rack", "furniture", "fan", "press", "belt", "seen-3", "zone.ignored", "listed"):
        watched.see(f"#floor .{thing}", count=1)
    for thing in ("machine", "belt", "wall"):
        watched.see(f"#floor .learned-{thing}", count=1)
    assert watched.see(".of-target") == ["Person #1", "Vehicle #2"]

    (area,), (vehicle,), (dock,) = (
        boxes(page, f"#floor .{s}") for s in ("area", "body", "radar[data-sensor='1'] .spot")
    )
    scale = (area[2] - area[0]) / 9
    assert scale * 6.5 > 0.8 * page.locator("#floor").bounding_box()["height"]
    assert (vehicle[3] - vehicle[1]) / scale == pytest.approx(2.4, abs=0.05)
    assert (dock[[0, 2]].mean() - area[0]) / scale == pytest.approx(8.3 - 0.9, abs=0.05)
    page.click("#floor .number >> text=2")
    assert "changed the site file's pose by −0.90, +0.00 m and +11.5°" in watched.see("#chosen-facts", "Calibration")[0]
    watched.see("#floor .learned-blind")
    page.click("[data-layer=estimates]")
    watched.see("#floor .tentative", count=1)
    for screen in SCREENS:
        page.set_viewport_size(screen)
        settle(watched)
        assert_readable(page)


def test_a_chosen_sensor_shows_its_shadows_and_is_remembered_and_a_dead_one_covers_nothing(watch, tmp_path):
    watched = watch(load_hall(tmp_path, cells=[], walls=[{"ends": [[4, 0], [4, 3]]}]))
    watched.play(2)
    page = watched.open()
    before_wall, behind_wall, far_end = (3 / 20, 0.25), (5.5 / 20, 0.25), (19 / 20, 0.5)
    watched.until(lambda: is_in(page, ".seen-1", before_wall))
    assert not is_in(page, ".blind", before_wall)
    page.tap("#floor .number >> text=1")
    watched.see("#still .hidden")
    for shape, place in ((".seen-3", before_wall), (".hidden", behind_wall), (".blind", far_end)):
        assert [each for each in (before_wall, behind_wall, far_end) if is_in(page, shape, each)] == [place]

    page.reload()
    assert watched.see("#chosen-name", "a") == ["1a"]
    page.keyboard.press("Escape")
    watched.stopped = {"a"}
    watched.play(4)
    watched.until(lambda: is_in(page, ".blind", before_wall))


@pytest.mark.parametrize("count", [2, 12, 64])
def test_labels_never_collide_and_a_silent_sensor_keeps_its_number(watch, tmp_path, count):
    names = [f"Wareneingang Süd-Tor <b>Förderband {number + 1}" for number in range(count - 1)] + [
        "北側搬入口レーダー第一号機"
    ]
    across, random = (count + 1) // 2, np.random.default_rng(count)
    sensors = [
        hall()["sensors"][0]
        | {"name": name, "position": [40 * (n % across + 0.5) / across, 15 * (n // across), 0]}
        | {"yaw_deg": 90 - 180 * (n // across)}
        for n, name in enumerate(names)
    ]
    zones = [box(f"Kommissionierung Hochregal Gang {n}", [2 + 9 * n, 9 + 9 * n], [4, 11]) for n in range(4)]
    watched = watch(load_hall(tmp_path, sensors=sensors, cells=[], zones=zones, area={"x": [0, 40], "y": [0, 15]}))
    people = tuple(body(n + 1, *random.uniform((1, 1), (39, 14))) for n in range(8))
    watched.frame, watched.stopped = replace(watched.frame, targets=people), {names[1]}
    watched.play(3)
    page = watched.open()
    for screen in SCREENS:
        page.set_viewport_size(screen)
        for zoom in ("in", "fit"):
            page.click(f"[data-zoom={zoom}]", click_count=2)
            settle(watched)
            assert_readable(page)
        assert watched.see("#floor .number.failing") == ["✕ 2"]
        assert count > 12 or page.locator("#floor .number").count() == count
    page.click("[data-tab=radars]")
    assert watched.see("#sensors .name") == names


def test_long_names_are_whole_on_a_laptop_and_the_hall_fills_the_plan(watch, shared):
    watched = watch(load_site(shared / "faults/long-names.yaml"))
    watched.play(2)
    page = watched.open()
    settle(watched)
    assert_readable(page)
    assert len(set(watched.see("#floor .of-radar"))) == 12
    (area,), (floor,) = boxes(page, "#floor .area"), boxes(page, "#floor")
    assert np.prod(area[2:] - area[:2]) > 0.55 * np.prod(floor[2:] - floor[:2])


def test_mouse_fingers_and_keys_pan_and_zoom(watch, tmp_path):
    def area():
        settle(watched)
        return boxes(page, "#floor .area")[0]

    def touch(kind, *places):
        points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(places)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    watched = watch(load_hall(tmp_path))
    watched.play(1)
    page = watched.open()
    assert watched.see(".of-cell") == ["cell west", "cell east"]
    fitted = area()
    page.mouse.move(*fitted[:2].round())
    page.mouse.wheel(0, -350)
    watched.until(lambda: np.ptp(area()[[0, 2]]) > 1.5 * np.ptp(fitted[[0, 2]]))
    zoomed = area()
    assert zoomed[:2] == pytest.approx(fitted[:2], abs=2)
    page.mouse.down()
    page.mouse.move(*(fitted[:2].round() + np.array([40, 30])), steps=2)
    page.mouse.up()
    assert area() - zoomed == pytest.approx([40, 30, 40, 30], abs=1)
    page.keyboard.press("ArrowRight")
    assert area() - zoomed == pytest.approx([-20, 30, -20, 30], abs=1)
    page.keyboard.press("0")
    assert area() == pytest.approx(fitted, abs=1)

    session = page.context.new_cdp_session(page)
    touch("touchStart", (400, 250), (500, 250))
    touch("touchMove", (350, 250), (550, 250))
    touch("touchEnd")
    assert np.ptp(area()[[0, 2]]) / np.ptp(fitted[[0, 2]]) == pytest.approx(2, abs=0.05)


def test_a_robot_has_a_heading_and_says_when_its_pose_is_old_or_unknown(watch, tmp_path):
    sensors, looks_left = hall()["sensors"], {"odometry_topic": "/odom", "position": [0.5, 0, 0], "yaw_deg": 90}
    watched = watch(load_hall(tmp_path, cells=[], sensors=[sensors[0] | looks_left, *sensors[1:]]))
    watched.play(1)
    page = watched.open()
    watched.see("#legend", "robot 1, whose pose has not been heard")
    assert not page.locator(".robot").count()
    assert watched.live_page.wants_batches
    pose = tuple(Pose.from_angles((10, 3.5, 0), radians(180)).to_vector())
    watched.live_page.on_batch(Batch(0, watched.now_s, 0, 0, 1, pose))
    watched.see(".radar:not(.old) .robot")
    assert page.get_attribute(".robot", "transform").endswith("rotate(-90.0)")
    (area,), (robot,) = boxes(page, "#floor .area"), boxes(page, ".robot .chassis")
    assert robot[:2] + robot[2:] == pytest.approx(area[:2] + area[2:], abs=2)
    watched.play(7)
    assert watched.see(".of-radar.old") == ["ahere 7 s ago"]


@pytest.mark.parametrize("cells", [[], hall()["cells"]])
def test_windows_have_the_ids_of_the_plan(watch, tmp_path, monkeypatch, cells):
    """In a site with cells, the east one's own ids differ from the site's."""
    watched = watch(load_hall(tmp_path, cells=cells))
    offline = OfflineRun(watched.site)
    on_frame, batches = offline.sensors[3].on_frame, []
    monkeypatch.setattr(offline.sensors[3], "on_frame", lambda frame: batches.append(on_frame(frame)) or batches[-1])
    *_, watched.frame = offline.targets(20)
    watched.play(1)
    for batch in batches[-1]:
        watched.live_page.on_batch(replace(batch, sensor=3, time_s=watched.now_s))
    page = watched.open()
    assert not watched.live_page.wants_batches
    page.click("#floor .number >> text=4")
    labels = watched.see("#plane .label", count=2)
    nearest_first = [labels[index] for index in boxes(page, "#plane .label")[:, 0].argsort()]
    from_the_east = sorted((each for each in watched.frame.targets if each.confirmed), key=lambda t: -t.position[0])
    assert nearest_first == [f"#{target.id}" for target in from_the_east[:2]]
    assert all(page.locator("#floor .of-target", has_text=label).count() == 1 for label in labels)


def test_a_map_lies_where_its_file_says_and_zones_follow_a_change(watch, tmp_path):
    (tmp_path / "floor.pgm").write_bytes(b"P5 4 2 255 " + bytes([0, 255, 255, 255, 255, 255, 255, 255]))
    (tmp_path / "floor.yaml").write_text("{image: floor.pgm, resolution: 1, origin: [10, 2, 0]}")
    path = write_hall(tmp_path, content := hall(cells=[], map="floor.yaml"))
    watched = watch(load_site(path), copies=tmp_path)
    watched.play(1)
    page = watched.open()
    page.click("[data-layer=coverage]")
    settle(watched)
    (area,) = boxes(page, "#floor .area")
    picture, scale = Image.open(BytesIO(page.screenshot())).convert("L"), (area[2] - area[0]) / 20
    shades = [picture.getpixel((area[0] + x * scale, area[3] - y * scale)) for x, y in ((10.5, 3.5), (10.5, 2.5))]
    assert shades[0] < 100 < 200 < shades[1]

    revised = yaml.safe_dump(content | {"zones": [box("door", [2, 6], [1, 5])]})
    Snapshot(tmp_path).replace(path, revised.encode())
    watched.frame = replace(watched.frame, zones=Zones(0, 0, (ZoneState("door", "clear"),)))
    watched.play(1)
    assert watched.see(".of-zone") == ["door✓ clear"]
