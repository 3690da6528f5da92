"""Who is where, and when."""

import numpy as np
import pytest
from pydantic import ValidationError

from cloud_radar_ros.simulation.scene import Scene, SceneSettings

ERRAND = [(2, 0, 0), (6, 4, 0), (16, 4, 0), (19, 4, 3)]


def scene_of(waypoints=ERRAND, period_s=None, body="person", **keys):
    path = {"type": "route", "waypoints": waypoints, "period_s": period_s}
    return Scene(SceneSettings(targets=[{"body": body, "path": path, **keys}]))


def test_a_target_exists_from_its_first_waypoint_to_its_last_in_each_period():
    times_s = [1.9, 2.1, 18.9, 19.1, 31.9, 32.1, 48.9, 49.1]
    assert [len(scene_of().present(time_s)) for time_s in times_s] == [0, 1, 1, 0, 0, 0, 0, 0]
    assert [len(scene_of(period_s=30).present(time_s)) for time_s in times_s] == [0, 1, 1, 0, 0, 1, 1, 0]
    assert np.isnan(scene_of().truth(np.array([1.0, 3.0]))[:, 0, 0]).tolist() == [True, False]


def test_legs_are_straight_and_stops_exactly_still():
    states = scene_of().truth(np.array([4, 6.5, 15.5, 18]))[:, 0]
    expected = [(2, 0, 0.875, 1, 0, 0), (4, 0, 0.875, 0, 0, 0), (4, 0, 0.875, 0, 0, 0), (4, 2, 0.875, 0, 1, 0)]
    np.testing.assert_allclose(states, expected, atol=1e-12)


def test_velocity_is_the_slope_of_position_across_corners_and_the_seam_of_a_lap():
    scene = scene_of([(0, 0, 0), (2, 2, 0), (2.4, 2, 0.4), (5, 2, 0.4), (8, 0, 0)], period_s=8)
    times_s = np.linspace(0, 17, 17001)
    states = scene.truth(times_s)[:, 0]
    np.testing.assert_allclose(np.gradient(states[:, :3], times_s, axis=0)[1:-1], states[1:-1, 3:], atol=1e-4)


def test_a_person_sits_down_at_a_stop_and_gets_up_before_going_on():
    walking, seated, going = (scene_of(rest="sits", name="clerk").present(time_s)[0] for time_s in (4, 11, 15.6))
    assert (seated.name, seated.kind, seated.at_rest, walking.at_rest) == ("clerk", "person", True, False)
    assert [each.extent[2] for each in (walking, seated, going)] == pytest.approx([1.75, 1.33, 1.75])
    assert seated.position == pytest.approx((4, 0, 1.33 / 2))


@pytest.mark.parametrize(("body", "kind", "heading"), [("person", "person", np.pi), ("forklift", "vehicle", 0)])
def test_a_person_turns_round_where_a_vehicle_backs_out(body, kind, heading):
    (target,) = scene_of([(0, 0, 0), (4, 4, 0), (8, 4, 0), (12, 0, 0)], body=body).present(10)
    assert (target.kind, abs(target.heading)) == (kind, pytest.approx(heading))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"waypoints": [(1, 0, 0), (1, 2, 0)]}, "times must rise"),
        ({"period_s": 10}, "give at least 18"),
        ({"body": "robot", "rest": "sits"}, "a robot has no rest"),
        ({"body": "point", "size_m": (1, 1, 1)}, "a point has no size_m"),
        ({"fading": True}, "remove fading"),
    ],
)
def test_what_makes_no_sense_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        scene_of(**keys)
