import csv
import json
from pathlib import Path

import pytest

from cloud_radar_ros import load_site
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.wire.messages import Targets, Zones, ZoneState
from scored import run_score, write_frames, write_truth

BAG = Path(__file__).parents[1] / "bags/version_1"
TARGET = {"id": 3, "confirmed": True, "position": [-1.5, 2e-06, 1.0], "velocity": [0.5, 0, 0], "sensors": ["=a", "b"]}
FIRST_RELEASE = {"frame": 7, "time": 0.75, "targets": [TARGET, TARGET | {"id": 4, "confirmed": False}]}
LINE = json.dumps(FIRST_RELEASE) + "\n"


def export(frames, output, *options):
    return main(["export", str(frames), "-o", str(output), *map(str, options)])


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_run_its_summary_and_its_export_agree(tmp_path, capsys):
    assert main(["process", "--frames", "25", "--summary", str(tmp_path / "summary.json")]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    frames, scene = write_frames(tmp_path, lines), load_site().scene
    rows = [
        (line["time"], each.name, complex(*each.position[:2])) for line in lines for each in scene.present(line["time"])
    ]
    report, _ = run_score(capsys, frames, write_truth(tmp_path, rows), "--gate", 0.5, "--grace", 0)
    summary = json.loads((tmp_path / "summary.json").read_text())
    for key in "held", "false_per_frame", "id_switches", "position_rmse_m", "gospa_m":
        assert report[key] == pytest.approx(summary[key], rel=1e-3)

    assert export(frames, tmp_path / "out.csv") == 0
    assert (
        len(rows_in(tmp_path / "out.csv")) == sum(each["confirmed"] for line in lines for each in line["targets"]) > 50
    )
    report, _ = run_score(capsys, frames, tmp_path / "out.csv")
    assert [report[key] for key in ("held", "false_per_frame", "position_rmse_m", "idf1")] == [1, 0, 0, 1]


def test_a_bag_is_exported_and_scored(tmp_path, capsys):
    assert export(BAG, tmp_path / "out.csv") == 0
    report, _ = run_score(capsys, BAG, tmp_path / "out.csv", "--grace", 0)
    assert (report["held"], report["due"]) == (1, len(rows_in(tmp_path / "out.csv")))
    assert report["due"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_lines_of_the_first_release_among_notices_and_cut_short(tmp_path, capsys, encoding):
    (tmp_path / "frames").write_text(f"cloud-radar: a notice\n\n{LINE}{LINE[:30]}", encoding, newline="\r\n")
    assert export(tmp_path / "frames", tmp_path / "out.csv") == 0
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == [
        "0.75,3,-1.5,0.000002,1.0,0.5,0.0,0.0,unknown,,,,,,'=a b,7,"
    ]
    assert "line 4: the last frame is cut short" in capsys.readouterr().err


def test_zones_go_to_a_file_of_their_own_and_their_names_stay_text(tmp_path):
    zones = {"@bench, west": {"state": "occupied", "people": 2, "vehicles": 0}}
    assert (
        export(
            write_frames(tmp_path, [FIRST_RELEASE | {"zones": zones}]),
            tmp_path / "t.csv",
            "--zones",
            tmp_path / "z.csv",
        )
        == 0
    )
    assert [list(row.values()) for row in rows_in(tmp_path / "z.csv")] == [
        ["0.75", "'@bench, west", "occupied", "2", "0", "7", ""]
    ]


def test_a_bag_gives_each_frame_its_own_zones(tmp_path):
    bag = BagWriter(tmp_path / "bag", [Channel("/targets", Targets), Channel("/zones", Zones)], {})
    for frame, state in enumerate(["occupied", None, "clear"]):
        bag.write("/zones", 10 + frame, Zones(10.5 + frame, -1, (ZoneState("bench"),)))
        bag.write("/targets", 10 + frame, Targets(10.0 + frame, frame, float(frame), 0.0, 0))
        if state:
            bag.write("/zones", 10 + frame, Zones(10.0 + frame, frame, (ZoneState("bench", state),)))
    bag.close()
    assert export(tmp_path / "bag", tmp_path / "t.csv", "--zones", tmp_path / "z.csv") == 0
    assert [(row["frame"], row["state"]) for row in rows_in(tmp_path / "z.csv")] == [("0", "occupied"), ("2", "clear")]


@pytest.mark.parametrize(
    ("text", "output", "message"),
    [
        (LINE, "frames", "is the input"),
        (LINE, "link", "is the input"),
        (LINE, "truth.csv", "is not an export to replace"),
        (LINE, "absent/out.csv", "cannot write it"),
        (LINE + LINE[:30] + "\n" + LINE, "out.csv", "line 2: is not JSON"),
        (LINE + LINE.replace("position", "place"), "out.csv", "line 2: is no frame line; targets.0.position"),
        (LINE.replace("-1.5", "NaN"), "out.csv", "finite"),
        ("time_s,id,x,y\n", "out.csv", "holds no frames"),
    ],
)
def test_a_refusal_changes_no_file(tmp_path, capsys, text, output, message):
    for _ in range(2):  # the second replaces the first
        assert export(write_frames(tmp_path, [FIRST_RELEASE]), tmp_path / "out.csv") == 0
    write_truth(tmp_path, [(0, "a", 0j)])
    (tmp_path / "frames").write_text(text)
    (tmp_path / "link").symlink_to("frames")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert export(tmp_path / "frames", tmp_path / output) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
