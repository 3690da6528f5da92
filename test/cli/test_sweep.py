import csv
import sys

import pytest

from cloud_radar_ros.allocation.check import InfeasiblePlan
from cloud_radar_ros.cli.main import main

SMALL = ["--methods", "equal", "--points", "0.2", "2", "--trials", "2", "--jobs", "1"]


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("cloud_radar_ros.cli.sweep.draw", lambda chart, path: None)


def sweep(folder, *options):
    return main(["sweep", *SMALL, "--output", str(folder), *options])


def rows(folder):
    return list(csv.DictReader((folder / "paper.csv").read_text().splitlines()))


def test_a_sweep_writes_a_row_for_each_case_and_a_figure(tmp_path, capsys):
    assert sweep(tmp_path, "--seed", "5") == 0
    assert capsys.readouterr().out.splitlines() == [str(tmp_path / "paper.csv"), str(tmp_path / "paper.png")]
    cases = [(row["seed"], row["sensors"], row["rho"]) for row in rows(tmp_path)]
    assert cases == [(seed, sensors, rho) for seed in "56" for sensors in "35" for rho in ("0.2", "2.0")]
    assert all(float(row["sum_crlb"]) >= float(row["all_sensor_bound"]) for row in rows(tmp_path))
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("undrawn")
def test_cases_that_fell_back_are_marked_and_counted(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("cloud_radar_ros.allocation.methods.sca._P2.serve_most", lambda _: False)
    assert sweep(tmp_path, "--methods", "sca", "--trials", "1") == 0
    assert {(row["method"], row["fell_back"]) for row in rows(tmp_path)} == {("equal", "0"), ("sca", "1")}
    assert "sca fell back in 4 cases" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
def test_a_table_from_before_the_column_fell_back_is_resumed(tmp_path):
    assert sweep(tmp_path, "--trials", "1") == 0
    table = tmp_path / "paper.csv"
    table.write_text("".join(line.rpartition(",")[0] + "\n" for line in table.read_text().splitlines()))
    assert sweep(tmp_path, "--resume") == 0
    assert [row["fell_back"] for row in rows(tmp_path)] == ["nan"] * 4 + ["0"] * 4


@pytest.mark.usefixtures("undrawn")
def test_the_table_does_not_depend_on_the_number_of_processes(tmp_path):
    assert sweep(tmp_path / "one") == sweep(tmp_path / "two", "--jobs", "2") == 0
    assert (tmp_path / "one/paper.csv").read_bytes() == (tmp_path / "two/paper.csv").read_bytes()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_resuming_runs_only_what_is_missing_and_gives_the_same_table(tmp_path, capsys, encoding):
    assert sweep(tmp_path / "whole") == sweep(tmp_path, "--trials", "1") == 0
    table = tmp_path / "paper.csv"
    table.write_text(table.read_text() + "\n", encoding=encoding, newline="\r\n")
    capsys.readouterr()
    assert sweep(tmp_path, "--resume") == 0
    assert "4 cases" in capsys.readouterr().err
    assert table.read_bytes() == (tmp_path / "whole/paper.csv").read_bytes()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("options", "added", "message"),
    [
        (["--methods", "nope"], "", "allowed: best"),
        (["--points", "nan"], "", "--points: rho must be from 0"),
        (["--resume", "--work-limit", "77"], "", "resume with --work-limit"),
        (["--resume"], "equal,3\n", "paper.csv, line 10"),
    ],
)
def test_bad_input_is_named_and_costs_no_results(tmp_path, capsys, options, added, message):
    assert sweep(tmp_path) == 0
    table = tmp_path / "paper.csv"
    table.write_text(before := table.read_text() + added)
    assert sweep(tmp_path, *options) == 2
    assert message in capsys.readouterr().err
    assert table.read_text() == before


def test_a_table_of_something_else_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "paper.csv").write_text("sheets,price\n500,4\n")
    assert sweep(tmp_path) == 2
    assert "paper.csv, line 1" in capsys.readouterr().err
    assert (tmp_path / "paper.csv").read_text() == "sheets,price\n500,4\n"


def test_a_method_that_breaks_a_constraint_stops_the_sweep_at_its_case(tmp_path, capsys, monkeypatch):
    def broken(*_, **__):
        raise InfeasiblePlan("too many bits")

    monkeypatch.setattr("cloud_radar_ros.studies.paper.allocate", broken)
    assert sweep(tmp_path) == 1
    assert "equal, 3 sensors, rho 0.2, seed 0: too many bits" in capsys.readouterr().err


def test_without_matplotlib_the_table_is_kept(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert sweep(tmp_path) == 1
    assert "needs matplotlib" in capsys.readouterr().err
    assert len(rows(tmp_path)) == 8
