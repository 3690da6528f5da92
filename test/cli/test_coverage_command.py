import json
import subprocess
import sys

import pytest
import shapely

from cells import box
from cloud_radar_ros.cli.main import main
from maps import draw, write_map
from plans import driver, radar, write_plan

AREA = {"x": [0, 20], "y": [0, 5]}


def coverage(site, *options):
    return main(["coverage", str(site), *map(str, options)])


def test_no_source_need_exist(tmp_path, capsys):
    sources = [
        {"type": "dca1000", "cli_port": "/dev/not-yet", "card_address": "127.0.0.2", "host_address": "127.0.0.1"},
        {"type": "uart", "data_port": "/dev/not-yet"},
        {"type": "topic", "topic": "/later"},
        {"type": "simulated"},  # with no scene yet
        *({"type": kind, "file": "later"} for kind in ("capture", "uart_file", "bag", "points_bag", "points_csv")),
    ]
    site = write_plan(tmp_path, *(radar(source["type"], source=source) for source in sources), area=AREA)
    assert coverage(site, "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert 0.35 < figures["seen_by_two"] <= figures["seen_by_one"] < 0.45
    assert len(figures["sensors"]) == 9
    assert all(each["sees"] > 0.35 for each in figures["sensors"].values())
    assert list(tmp_path.iterdir()) == [site]


def test_the_text_has_blind_spots_zones_radars_and_links(tmp_path, capsys):
    keys = {"area": AREA, "zones": [box("gate", [15, 17], [1, 2])], "network": {"backhaul_bps": 3e4}}
    assert coverage(write_plan(tmp_path, driver(field_of_view_deg=180, reach_m=4), **keys), "--people", 1) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1] == "13% is seen by at least one radar, and 0% by at least two"
    assert lines[5].startswith("1. 87.")
    assert lines[5].endswith("beyond every range or field of view")
    assert {"gate 0% 0% - never clear", "a 13% 13% 0%", "Links, for 1 person"} <= set(lines)
    assert "each hop needs 33 kbit/s, but has only 30; raise backhaul_bps" in lines


def test_a_picture_keeps_names_as_text_and_replaces_an_earlier_one(tmp_path):
    site, picture = write_plan(tmp_path, radar(r"$\x$ <b> 北"), area=AREA), tmp_path / "map.svg"
    picture.write_text('<?xml version="1.0"?>\n<svg/>')
    assert coverage(site, "-o", picture) == 0
    assert r"$\x$ &lt;b&gt; 北" in picture.read_text(encoding="utf-8")
    assert coverage(site, "-o", tmp_path / "map.PNG") == 0
    assert (tmp_path / "map.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("site.yaml", "not the name of a picture"),
        ("notes.png", "is not a picture to replace"),
        ("link.pdf", "is not a picture to replace"),
        ("folder.svg", "is not a picture to replace"),
        ("hall.png", "one of the site's own files"),
        ("absent/map.pdf", "cannot write it"),
    ],
)
def test_nothing_else_is_overwritten(tmp_path, capsys, name, cause):
    write_map(tmp_path, draw(shapely.box(4, 1, 5, 2)), "hall.png")
    site = write_plan(tmp_path, radar(), area={"x": [0, 3], "y": [0, 2]}, map="hall.yaml")
    (tmp_path / "notes.png").write_text("measurements")
    (tmp_path / "link.pdf").symlink_to("notes.png")
    (tmp_path / "folder.svg").mkdir()
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert coverage(site, "-o", tmp_path / name) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


def test_the_doctor_warns_of_what_is_out_of_reach(tmp_path, capsys):
    site = write_plan(tmp_path, radar(source={"type": "simulated"}), area=AREA, scene={})
    assert main(["doctor", str(site)]) == 0
    assert "warning site: about 60% of `area` is out of the radars' reach" in capsys.readouterr().out


def test_run_warns_too_and_loads_no_large_library_for_that(tmp_path):
    code = (
        "import sys; from cloud_radar_ros.cli import main, run;"
        "run._why_no_ros = lambda: None; run.claim_run = lambda _: sys.exit(print(*sys.modules));"
        "main.main(['run', sys.argv[1]])"
    )
    site = write_plan(tmp_path, radar(source={"type": "simulated"}), area=AREA, scene={})
    ended = subprocess.run([sys.executable, "-c", code, site], capture_output=True, text=True, check=True, timeout=60)
    assert "warning: about 60% of `area` is out of the radars' reach" in ended.stderr
    assert "numpy" in ended.stdout.split()
    assert not {"matplotlib", "shapely", "scipy.ndimage", "scipy.special"} & set(ended.stdout.split())
