"""One radar on a robot at 1 m/s. docs/robots.md has the figures over more seeds."""

import pytest

from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.aisles import Drive
from cloud_radar_ros.studies.drive_score import score_drive


@pytest.mark.parametrize(
    ("kind", "seed", "points"),
    [("crossing", 0, False), ("crossing", 1, True), ("stopping", 0, False), ("metal", 1, False)],
)
def test_people_are_held_and_the_lane_has_no_phantom(kind, seed, points):
    score = Drive(kind, seed, points=points).run()
    assert score.held >= 0.95
    assert score.phantom_frames <= 0.05
    assert score.id_switches == 0


def test_somebody_whose_speed_is_never_other_than_the_racks_is_found_and_kept():
    """In this aisle, nothing of the person ever passes the clutter filter."""
    assert Drive("stopping", seed=1).run().held >= 0.95


def test_posts_and_their_images_in_metal_walls_make_no_track():
    assert Drive("empty", seed=0).run().false_per_frame == 0


@pytest.mark.parametrize("walls_y", [(), (3.8, 8.2)])
def test_the_aisle_with_a_known_fault(shared, walls_y):
    """The point that stands in the lane from the start is furniture to this radar, and is not due."""
    document = Document(shared / "faults" / "robot.yaml")
    document.data["scene"]["walls"] = [{"ends": [[0, y], [20, y]], "reflection_loss_db": 3} for y in walls_y]
    score = score_drive(Site(document), frames=100)
    assert score.held >= 0.95
    assert score.phantom_frames <= 0.05


def test_somebody_who_stops_keeps_id_and_kind_while_the_robot_brakes_and_stands():
    drive = Drive("stopping", seed=0)
    way = {"type": "route", "waypoints": [[0, 0, 0], [6.5, 6.5, 0], [30, 6.5, 0]]}
    drive.keys["scene"]["sensors"]["robot"]["path"] = way
    run = OfflineRun(drive.site())
    found = [[(each.id, each.kind) for each in result.targets if each.confirmed] for result in run.targets(100)][35:]
    assert run.center.frames[0].pose.position[0] == pytest.approx(6.5)
    assert found == [[(found[0][0][0], "person")]] * 65
