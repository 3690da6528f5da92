"""Truth at its own rate, on its own clock, and with holes."""

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from scored import UNIX_S, crowd, frames_of, rows_of, write_frames, write_truth

PEOPLE = crowd(20)
FRAMES = frames_of(PEOPLE, 0.037 + np.arange(200) / 10)
ROWS = rows_of(PEOPLE, np.arange(2001) / 100)


def figures(report):
    return report["held"], report["false_per_frame"], report["id_switches"]


@pytest.mark.parametrize(("rate_hz", "frames"), [(240, 200), (100, 200), (25, 200), (2, 41)])
def test_the_rate_of_the_truth_adds_no_error(scored, rate_hz, frames):
    report, said = scored(FRAMES, rows_of(PEOPLE, np.arange(20 * rate_hz + 1) / rate_hz)[::-1])
    assert report["held"] > 0.98
    assert report["position_rmse_m"] < (0.001 if rate_hz > 10 else 0.01)
    assert (report["false_per_frame"], report["frames"], said) == (0, frames, "")


def test_the_clock_is_the_one_that_the_truth_is_on(scored):
    unix = [(time_s + UNIX_S, *rest) for time_s, *rest in ROWS]
    for rows, clock in (ROWS, "time"), (unix, "stamp"):
        report, _ = scored(FRAMES, rows)
        assert (report["clock"], figures(report)) == (clock, (1, 0, 0))
    report, said = scored(FRAMES, unix, "--clock", "time")
    assert report["held"] == 0
    assert f"--time-offset {-UNIX_S:.0f}" in said


def test_a_short_dropout_is_bridged_and_a_long_one_is_an_absence(scored):
    rows = [row for row in ROWS if not (row[1] == "Bo" and (6 < row[0] < 6.8 or 8 < row[0] < 10))]
    assert figures(scored(FRAMES, rows)[0]) == (1, 20 / 200, 0)
    assert figures(scored(FRAMES, rows, "--bridge", 2.5)[0]) == (1, 0, 0)
    assert figures(scored(FRAMES, rows, "--bridge", 0)[0]) == (1, 28 / 200, 0)


def test_missing_frames_hold_nobody(scored):
    ann = {"Ann": PEOPLE["Ann"]}
    frames, rows = frames_of(ann, np.arange(101) / 10), rows_of(ann, np.arange(2001) / 100)
    report, said = scored(frames, rows)
    assert report["held"] == pytest.approx(9 / 19, abs=0.005)
    assert "frames are missing" in said
    report, said = scored(frames, rows, "--between", 0, 10)
    assert (report["held"], said) == (1, "")


def test_times_without_rows_are_scored_only_on_request(scored):
    bo = {"Bo": PEOPLE["Bo"]}  # there for half of the time
    rows = rows_of(bo, np.arange(2001) / 100)
    frames = frames_of(bo | {"ghost": (lambda time_s: 50 + 0j, 0, 3)}, 0.037 + np.arange(200) / 10)
    report, _ = scored(frames, rows)
    assert (report["false_per_frame"], report["frames"], report["frames_without_truth"]) == (0, 100, 100)
    assert scored(frames, rows, "--nobody-else")[0]["false_per_frame"] == 30 / 200


def test_errors_have_their_closed_forms(scored):
    line = {"a": (lambda time_s: time_s * (1 + 0j), 0, 20)}
    frames = frames_of(line, np.arange(200) / 10)
    for frame in frames:
        frame["targets"][0] |= {"velocity": [1, 0.25, 9], "confirmed": frame["time"] >= 1}
    report, _ = scored(frames, rows_of(line, np.arange(200) / 10, move=lambda place: place - 0.03 - 0.04j))
    assert (report["held"], report["position_bias_m"], report["velocity_rmse_mps"]) == (1, [0.03, 0.04], 0.25)
    assert report["gospa_parts"] == {"localisation_m": 0.95 * 0.05, "missed_m": 0.05 * 0.3, "false_m": 0}
    assert report["idf1"] == pytest.approx(2 * 190 / 390, abs=1e-6)


def test_the_text_names_each_figure_and_body(tmp_path, capsys):
    assert main(["score", str(write_frames(tmp_path, FRAMES)), "--truth", str(write_truth(tmp_path, ROWS))]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["Held", "1.000"] in lines
    assert ["Bo", "1.000", "0", "0.000"] in lines


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (FRAMES + FRAMES, [], "goes back from 19.9 to 0.0 s"),
        (FRAMES, ["--between", "30", "40"], "nothing to score"),
        (FRAMES, ["--body", "Al"], "no body 'Al'; its bodies are Ann, Bo, Cy"),
        ([{"time": 0, "targets": []}], ["--clock", "stamp"], "no `stamp`"),
        ([{"time": 0, "targets": []}], ["--align"], "finds no offset"),
    ],
)
def test_what_cannot_be_scored_says_why(tmp_path, capsys, frames, options, message):
    files = str(write_frames(tmp_path, frames)), "--truth", str(write_truth(tmp_path, ROWS))
    assert main(["score", *files, *options]) == 2
    assert message in capsys.readouterr().err
