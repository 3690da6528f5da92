"""The verdict's words, from limits that the test makes up."""

from types import SimpleNamespace

import pytest

from cloud_radar_ros.display.verdict import judge, length, site_headline
from cloud_radar_ros.tools.review.errors import CURES
from cloud_radar_ros.tools.review.limits import Limit


def center(*limits, error_m=0.004, lacking_activity=0.0, fuller_slot_s=None):
    """The weightiest limit comes first."""
    limits = [*limits, *(Limit(cure) for cure in CURES if cure not in [limit.cure for limit in limits])]
    limit = limits[0] if limits[0].matters else None
    known = {"error_m": error_m, "lacking_activity": lacking_activity, "sensors": ["door", "dock"]}
    return SimpleNamespace(limits=limits, limit=limit, cure=limit and limit.cure, fuller_slot_s=fuller_slot_s, **known)


def missing(node="door", **gains):
    return Limit("missing", nodes=(node,), longest_share=0.8, **gains)


@pytest.mark.parametrize(
    ("limit", "headline", "promise"),
    [
        (Limit("link", 0.75), "The link was the limit.", "fall by about 75%, from 4.0 mm to 1.0 mm"),
        (Limit("link", frames_gain=0.8), "The link was the limit.", "the 80% of the sensors' frames that were lost"),
        (Limit("link", 0.07), "The radar was the limit.", "by only about 7%"),
        (Limit("cpu", frames_gain=0.5, nodes=("dock",)), "The CPU was the limit.", "for want of CPU on dock"),
        (Limit("calibration", 0.5), "The calibration was the limit.", "from 4.0 mm to 2.0 mm"),
        (missing(floor_gain=0.4), "A missing sensor was the limit.", "door was missing for 80% of the run"),
        (missing("fusion_center", floor_gain=0.8), "A missing node was the limit.", "the 80% of the floor"),
        (missing(error_gain=0.05), "The radar was the limit, although a sensor was missing.", "would not lower it"),
    ],
)
def test_it_names_the_limit_and_what_its_cure_gains(limit, headline, promise):
    verdict = judge(center(limit))
    assert verdict.headline == headline
    assert promise in verdict.advice


def test_other_limits_and_cut_activity_are_remarked_on():
    remarks = judge(center(Limit("link", 0.6), missing(error_gain=0.3), lacking_activity=0.9)).remarks
    assert [remark[:16] for remark in remarks] == ["door was missing", "The links had no"]


def test_slots_that_slow_frames_leave_unused_are_offered_only_where_the_link_was_the_limit():
    (remark,) = judge(center(Limit("link", 0.6), fuller_slot_s=0.2)).remarks
    assert "With slot_s: 0.2, the same links" in remark
    assert not judge(center(Limit("link", 0.05), fuller_slot_s=0.2)).remarks


def test_without_a_target_it_cannot_tell():
    assert judge(center(error_m=None)).headline == "This recording cannot tell."


def test_cells_share_one_headline_which_has_the_weightiest_limit():
    sound, thin, slow = center(), center(Limit("link", 0.4)), center(Limit("cpu", frames_gain=0.7, nodes=("dock",)))
    assert site_headline({"west": sound, "east": sound}) == "The radar was the limit in every cell."
    assert site_headline({"west": sound, "east": None}) == "The radar was the limit in cell west."
    assert site_headline({"a": thin, "b": sound, "c": thin}) == "The link was the limit in cells a and c."
    assert site_headline({"west": thin, "east": slow}) == "The CPU was the limit in cell east."


def test_lengths_have_two_digits():
    metres = 0.00039, 0.00996, 0.056, 0.12, 1.26
    assert list(map(length, metres)) == ["0.39 mm", "1.0 cm", "5.6 cm", "12 cm", "1.3 m"]
