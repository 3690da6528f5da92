"""The report's verdict against a second run with the cure. `benchmarks/verdict.py` does the same on many sites."""

import pytest

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.display.verdict import judge
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.studies.recorded import RecordedRun
from cloud_radar_ros.studies.verdict_sites import VerdictSite
from cloud_radar_ros.studies.verdicts import MUST_BLAME, try_verdicts
from cloud_radar_ros.tools.review.recording import Review


@pytest.mark.parametrize(("name", "frames"), [("thin-link", 200), ("slow-frames", 60)])
def test_links_that_triple_the_error_are_blamed_and_the_error_is_foreseen(shared, tmp_path, name, frames):
    list(RecordedRun(load_site(shared / "faults" / f"{name}.yaml"), tmp_path / "bag").targets(frames))
    review = Review(Bag(tmp_path / "bag"))
    center = review.centers[None]
    assert judge(center).headline == "The link was the limit."
    assert center.limit.error_gain > 0.45
    assert center.fuller_slot_s == (pytest.approx(0.2) if name == "slow-frames" else None)
    assert center.error_m == pytest.approx(review.summary["position_rmse_m"], rel=0.3)


def test_each_fault_is_named_where_its_cure_gains_much(tmp_path):
    outcomes = try_verdicts(VerdictSite(11, tmp_path), "link", "missing", "cpu", "calibration")
    assert [each.blamed for each in outcomes] == [each.cure for each in outcomes]
    assert min(each.gain for each in outcomes) > MUST_BLAME


def test_a_full_link_is_not_blamed_where_a_walker_gains_nothing_by_more(tmp_path):
    (outcome,) = try_verdicts(VerdictSite(1, tmp_path), "link")
    assert outcome.is_clear
    assert (outcome.blamed, outcome.agrees) == (None, True)
