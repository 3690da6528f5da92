import pickle
from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.calibration.survey import Survey
from cloud_radar_ros.calibration.walks import calibrate_from_walks
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.pose import Pose
from walkers import CORNERS, TORSO_M, Room, eight, loop, wanderer

BY_EYE = np.array([[0, 0, 0, 0.06], [0.3, -0.25, 0.1, 0.08], [-0.3, 0.2, -0.12, 0.05], [0.1, 0.35, 0.09, 0.07]])
CLOSE = np.array([0.12, 0.12, np.radians(1.2), 0.1])
CROWD = tuple(map(wanderer, range(7)))


def watch(room, seconds, survey=None):
    survey = survey or Survey(room.radars, TORSO_M)
    for frames in room.slots(seconds):
        survey.update(frames)
    return survey


def is_right(survey, room):
    return (np.abs(room.listed + survey.changes - room.truth) < CLOSE).all()


@pytest.mark.parametrize("sensors", [2, 3, 4])
@pytest.mark.parametrize("paths", [(loop,), (loop, eight), CROWD], ids=["one", "two", "crowd"])
def test_poses_paced_out_by_eye_are_corrected(sensors, paths):
    room = Room(CORNERS[:sensors], BY_EYE[:sensors], paths)
    survey = watch(room, 25)
    assert is_right(survey, room)
    assert "r1" in survey.warnings[0]


@pytest.mark.parametrize("sensors", [1, 2, 4])
@pytest.mark.parametrize("paths", [(), (loop,), CROWD], ids=["nobody", "one", "crowd"])
def test_right_poses_are_left_alone(sensors, paths):
    room = Room(CORNERS[:sensors], paths=paths)
    survey, (frames,) = watch(room, 40), room.slots(0.1)
    assert not survey.changes.any()
    assert not survey.warnings
    assert all(after is before for after, before in zip(survey.corrected(frames), frames, strict=True))


@pytest.mark.parametrize("wrong", [0, 2])
def test_one_wrong_sensor_does_not_drag_the_others(wrong):
    room = Room(CORNERS, np.outer(np.arange(4) == wrong, [0.4, -0.3, 0.15, 0]))
    survey = watch(room, 15)
    assert is_right(survey, room)
    assert np.flatnonzero(survey.changes.any(axis=1)).tolist() == [wrong]


def test_a_large_range_bias_is_told_from_a_wrong_place():
    room = Room(CORNERS, np.outer(np.arange(4) == 1, [0, 0, 0, 0.35]), CROWD[:3])
    assert is_right(watch(room, 40), room)


def test_a_long_hall_stays_where_it_is_listed():
    truth = np.array([[x, y, yaw, 0] for x in range(3, 36, 6) for y, yaw in ((0.2, 1.57), (6.8, -1.57))])
    lacking = np.random.default_rng(1).normal(0, [0.2, 0.2, 0.08, 0.03], truth.shape)
    room = Room(truth, lacking, tuple(wanderer(seed, 36) for seed in range(6)))
    left = watch(room, 40).changes - lacking
    assert np.abs(left[:, :2]).max() < 0.3
    assert left[:, 2].std() < np.radians(0.7)


@pytest.mark.parametrize(("sensors", "knocked", "degrees"), [(4, 1, 12), (4, 0, -35), (3, 2, -15), (2, 0, 12)])
def test_a_knocked_sensor_is_named_and_put_right(sensors, knocked, degrees):
    room = Room(CORNERS[:sensors], paths=(loop, lambda time_s: loop(time_s + 8)))
    survey = watch(room, 20.2)
    room.truth[knocked, 2] += np.radians(degrees)
    watch(room, 3 if sensors > 2 else 5, survey)
    assert is_right(survey, room)
    (warning,) = survey.warnings
    assert warning.startswith(f"r{knocked} was knocked")

    watch(room, 15, survey)
    assert np.flatnonzero(survey.changes.any(axis=1)).tolist() == [knocked]
    room.truth[knocked, 2] -= np.radians(degrees)
    watch(room, 6, survey)
    assert is_right(survey, room)
    assert not survey.warnings


@pytest.mark.parametrize("degrees", [12, 45])
def test_resumed_corrections_hold_at_once_and_stay(degrees):
    lacking = np.outer(np.arange(4) == 1, [0.3, -0.2, np.radians(degrees), 0])
    room = Room(CORNERS, lacking)
    survey = Survey(room.radars, TORSO_M)
    survey.resume(lacking)
    assert is_right(survey, room)
    assert is_right(watch(room, 25, survey), room)


def test_a_sensor_that_was_turned_back_between_two_runs_is_put_right():
    room = Room(CORNERS)
    survey = Survey(room.radars, TORSO_M)
    survey.resume(np.outer(np.arange(4) == 1, [0, 0, np.radians(12), 0]))
    assert is_right(watch(room, 25, survey), room)


def test_a_sensor_that_was_shifted_is_found_again():
    room = Room(CORNERS)
    survey = watch(room, 40)
    room.truth[3, :3] += 0.6, -0.4, 0.1
    watch(room, 25, survey)
    assert is_right(survey, room)
    assert "r3" in survey.warnings[0]


def test_a_machine_teaches_nothing_and_wears_nothing_away():
    def machine(time_s):
        return 3 + 3j + 0.1 * np.exp(3j * time_s)

    room = Room(CORNERS, BY_EYE, (machine,))
    survey = watch(room, 20)
    assert not survey.changes.any()
    room.paths = machine, loop
    watch(room, 20, survey)
    room.paths = (machine,)
    assert is_right(watch(room, 60, survey), room)


def test_frames_get_the_true_pose_unless_their_sensor_moves():
    room = Room(CORNERS, BY_EYE)
    survey, (frames,) = watch(room, 15), room.slots(0.1)
    frames[2] = replace(frames[2], pose=Pose.from_angles((1, 2, 3)))
    _, fixed, driving, _ = survey.corrected(frames)
    assert fixed.pose is fixed.radar.pose
    assert fixed.pose.position == pytest.approx([*CORNERS[1, :2], 2.5], abs=0.12)
    assert fixed.pose.rotation[:2, 0] == pytest.approx([np.cos(CORNERS[1, 2]), np.sin(CORNERS[1, 2])], abs=0.02)
    assert fixed.radar.range_bias_m == pytest.approx(room.listed[1, 3] + survey.changes[1, 3])
    assert driving is frames[2]


def test_the_same_frames_give_the_same_bits():
    first, second = (watch(Room(CORNERS, BY_EYE), 10).changes for _ in range(2))
    assert first.any()
    assert first.tobytes() == second.tobytes()


def test_memory_is_bounded():
    room = Room(CORNERS[:2], paths=CROWD[:4])
    survey = watch(room, 300)
    assert len(survey.conclude().matches) <= 800
    assert len(pickle.dumps({**vars(survey), "_adjusting": None})) < 400_000


def from_walks(room, seconds):
    return calibrate_from_walks(room.radars, [frame for slot in room.slots(seconds) for frame in slot], TORSO_M)


def test_a_recording_gives_poses_within_their_deviations():
    result = from_walks(Room(CORNERS, BY_EYE * [2, 2, 2, 1]), 30)
    assert (np.abs(result.changes - BY_EYE * [2, 2, 2, 1]) < 2 * result.deviations).all()
    assert not result.left_open.any()


def test_a_straight_path_between_two_sensors_leaves_their_distance_and_biases_open():
    facing, lacking = np.array([[0, 3, 0, 0], [9, 3, np.pi, 0]]), np.array([[0, 0, 0, 0], [0.3, 0.4, 0.17, 0]])
    result = from_walks(Room(facing, lacking, (lambda t: 4.5 + 3j + 2.5 * np.sin(0.5 * t),)), 60)
    assert result.straight == [True, True]
    assert result.left_open.tolist() == [[False, False, False, True], [True, False, False, True]]
    assert not result.changes[:, 3].any()
    assert (np.abs(result.changes - lacking) < CLOSE).all()


def test_a_sensor_that_faces_away_is_named():
    away = CORNERS[:3] + np.outer([0, 0, 1], [0, 0, np.pi, 0])
    with pytest.raises(InputError, match=r"^'r2' saw too few strides"):
        from_walks(Room(away), 20)
