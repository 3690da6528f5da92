"""Echoes of people, vehicles and machines, against closed forms and against the exact model of a point."""

import numpy as np
import pytest
from pydantic import ValidationError

from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.simulation.drift import random_walk
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.simulation.front_end import FrontEnd
from cloud_radar_ros.simulation.legs import legs_to
from cloud_radar_ros.simulation.machines import Belt, Fan
from cloud_radar_ros.simulation.mounting import SensorTruth
from cloud_radar_ros.simulation.rays import Rays, direct_rays, mirrored_rays
from cloud_radar_ros.simulation.receiver import Receiver
from cloud_radar_ros.simulation.reflectors import NOBODY, Reflectors
from cloud_radar_ros.simulation.scene import Scene, SceneSettings

WAVEFORM = Waveform(77e9, 30e12, 4e6, 128, 16, 2, 60e-6, 6e-6, 40e-6, 0.1)
ARRAY = AntennaArray.uniform(2, 4, WAVEFORM.wavelength_m / 2)
RADAR = Radar("radar", WAVEFORM, ARRAY, Pose.from_angles((0, 0, 1.2)))
QUIET = {"noise_counts": 1, "transmit_power_dbm": 55}  # rounding and noise are lost beside the echoes
POST = {"position": (6, 0, 1.2), "rcs_m2": 10}


def line(position, velocity=(0, 0, 0)):
    return {"type": "line", "position": position, "velocity": velocity}


def source_of(truth=None, radar=RADAR, **settings):
    settings = {"front_end": QUIET, "sensors": {"radar": truth or {}}} | settings
    return SimulatedSource(Scene(SceneSettings(**settings)), radar, 0)


def echo_at(cube, range_m):
    """The amplitude of what stands straight ahead at this range."""
    samples = np.arange(WAVEFORM.samples) - (WAVEFORM.samples - 1) / 2
    tone = np.exp(2j * np.pi * range_m / WAVEFORM.range_bin_m * samples / WAVEFORM.samples)
    return np.vdot(tone * np.blackman(WAVEFORM.samples), cube.mean(axis=(0, 1)))


def difference(first, second):
    return np.linalg.norm(first - second) / np.linalg.norm(second)


@pytest.mark.parametrize("mirrors", [{}, {"floor": {}}, {"walls": [{"ends": [(0, 2), (9, 2)]}]}])
@pytest.mark.parametrize("truth", [{}, {"path": line((0, 0, 0), (0.5, 0.2, 0))}])
def test_a_part_of_one_facet_echoes_like_an_exact_point_by_every_way(mirrors, truth):
    scene, truth = Scene(SceneSettings(**mirrors)), SensorTruth(**truth)
    receiver, start, velocity = Receiver(scene, RADAR, truth, RADAR.pose), np.array([4, -1, 0.9]), np.array([1, 0.6, 0])
    times_s, pose = receiver.mid_sweeps_s, truth.pose(RADAR.pose, WAVEFORM.middle_s)
    states = (np.r_[start, velocity] + times_s[..., None] * np.r_[velocity, 0, 0, 0])[:, :, None]
    point = states, np.ones(1), np.zeros(1)
    rays = [direct_rays(scene, pose.position, *point)]
    rays += mirrored_rays(scene, pose.position, *point)

    instants_s = WAVEFORM.middle_s + WAVEFORM.burst_s * np.array([-0.5, 0, 0.5])
    places, plain = (start + np.outer(instants_s, velocity))[None], (np.zeros((1, 1, 3)), np.zeros((1, 1)))
    part = Reflectors(places, np.ones(1), *plain, np.zeros((1, 3)), np.array([NOBODY]))
    legs = legs_to(scene, pose.position, part, [], WAVEFORM.wavelength_m)
    quick = receiver.solid_echoes(legs, part.rcs_m2, instants_s, pose)
    assert difference(quick, receiver.echoes(Rays.joined(rays), times_s, pose)) < 0.05


@pytest.mark.parametrize(("body", "rcs_m2"), [("person", 0.6), ("forklift", 10), ("robot", 1)])
def test_a_body_has_its_cross_section_on_average_over_headings(body, rcs_m2):
    def power(seed=0, **target):
        return np.mean(abs(source_of(seed=seed, targets=[target]).frame(0).cube) ** 2)

    path = line((14, 0, 0))
    powers = [power(turn, body=body, path=path, heading_deg=3 * turn) for turn in range(120)]
    assert np.mean(powers) / power(path=line((14, 0, 1.2)), rcs_m2=rcs_m2) == pytest.approx(1, abs=0.2)
    assert np.std(powers) > 0.1 * np.mean(powers), "it glints"


def test_a_person_spans_the_ranges_from_head_to_feet_for_a_radar_above():
    above = Radar("radar", WAVEFORM, ARRAY, Pose.from_angles((0, 0, 4), 0, np.pi / 2))
    cube = source_of(radar=above, targets=[{"body": "person", "path": line((0, 0, 0)), "rcs_m2": 0.01}]).frame(0).cube
    profile = np.mean(abs(np.fft.fft(cube * np.blackman(WAVEFORM.samples))) ** 2, axis=(0, 1))
    ranges_m = np.flatnonzero(profile > 1e-3 * profile.max()) * WAVEFORM.range_bin_m
    assert (ranges_m[0], ranges_m[-1]) == pytest.approx((4 - 1.63, 4 - 0.16), abs=0.35)


def test_clutter_and_a_parked_vehicle_are_the_same_in_every_frame():
    source = source_of(scatterers=[POST], targets=[{"body": "forklift", "path": line((5, 2, 0))}], floor={})
    assert difference(source.frame(3).cube, source.frame(900).cube) < 0.005


def test_phase_follows_a_ram_from_frame_to_frame():
    """From straight above, and a quarter of a wavelength is half a turn."""
    press = {"type": "press", "position": (0, 0, 1), "stroke_m": 0.004, "period_s": 4}
    above = Radar("radar", WAVEFORM, ARRAY, Pose.from_angles((0, 0, 6), 0, np.pi / 2))
    source, times_s = source_of(radar=above, machines=[press]), 0.1 * np.arange(40) + WAVEFORM.middle_s
    phases = np.unwrap([np.angle(echo_at(source.frame(index).cube, 5.1)) for index in range(40)])
    expected = -4 * np.pi * 0.002 * np.cos(2 * np.pi * times_s / 4) / WAVEFORM.wavelength_m
    np.testing.assert_allclose(phases - phases.mean(), expected - expected.mean(), atol=0.15)


def chest_m(times_s, **keys):
    scene = Scene(SceneSettings(targets=[{"body": "person", "path": line((3, 0, 0)), **keys}]))
    return np.array([scene.solids(time_s + np.array([-1e-3, 0, 1e-3]))[0].positions[0, 1, 0] for time_s in times_s])


def test_the_chest_breathes_and_sways_as_far_as_stated():
    breathing_m = chest_m(np.arange(0, 60, 0.2), breath_m=0.006, sway_m=0)
    rate_hz = np.abs(np.fft.rfft(breathing_m - breathing_m.mean())).argmax() / 60
    assert np.ptp(breathing_m) == pytest.approx(0.006, rel=0.02)
    assert 0.19 < rate_hz < 0.34
    assert chest_m(np.arange(0, 400, 0.7), breath_m=0, sway_m=0.004).std() == pytest.approx(0.004, rel=0.1)


def test_somebody_at_rest_changes_between_frames_but_hardly_within_one():
    def changes(**keys):
        source = source_of(targets=[{"body": "person", "rest": "sits", "path": line((3, 0, 0)), **keys}])
        first, later = source.frame(0).cube, source.frame(15).cube
        return difference(first[0], first[-1]), difference(first, later)

    within, between = changes(heading_deg=180)
    assert within < 0.1
    assert between > 0.5
    assert max(changes(breath_m=0, sway_m=0)) < 0.005


@pytest.mark.parametrize(("aside_m", "height_m", "loss_db"), [(0, 1.75, 30), (0.5, 1.75, 0), (0, 1.0, 0)])
def test_a_person_in_the_way_costs_15_db_each_way(aside_m, height_m, loss_db):
    person = {"body": "person", "path": line((2, aside_m, 0)), "size_m": (0.3, 0.5, height_m), "rcs_m2": 1e-6}
    for hidden in ({"scatterers": [POST]}, {"machines": [{"type": "press", "position": (6, 0, 1.0), "stroke_m": 0}]}):
        clear, shaded = (source_of(**hidden, targets=targets).frame(0).cube for targets in ([], [person]))
        assert 20 * np.log10(np.linalg.norm(clear) / np.linalg.norm(shaded)) == pytest.approx(loss_db, abs=1)


@pytest.mark.parametrize(("height_m", "loss_db"), [(2.0, 24), (1.0, 0)])
def test_a_rack_in_the_way_takes_its_loss_twice(height_m, loss_db):
    rack = {"center": (3, 0, height_m / 2), "size_m": (0.6, 2, height_m), "rcs_m2": 1e-9, "loss_db": 12}
    clear, shaded = (source_of(scatterers=[POST], furniture=pieces).frame(0).cube for pieces in ([], [rack]))
    assert 20 * np.log10(np.linalg.norm(clear) / np.linalg.norm(shaded)) == pytest.approx(loss_db, abs=0.1)


def test_the_floor_gives_the_echo_of_an_image_below_it():
    screen = {"center": (2, 0, 1.2), "size_m": (0.1, 1, 0.4), "rcs_m2": 1e-12, "loss_db": 200}
    point = {"path": line((4, 0, 1.2), (1, 0, 0.3))}
    seen = source_of(targets=[point], furniture=[screen], floor={"reflection_loss_db": 3}).frame(0).cube
    image = source_of(targets=[{"path": line((4, 0, -1.2), (1, 0, -0.3))}]).frame(0).cube
    assert difference(seen * 10 ** (6 / 20), image) < 0.01


def test_a_room_that_everyone_has_left_is_as_if_empty():
    route = {"type": "route", "waypoints": [(0, 3, 0), (1, 4, 0)]}
    visited = source_of(scatterers=[POST], targets=[{"body": body, "path": route} for body in ("robot", "point")])
    empty = source_of(scatterers=[POST])
    assert difference(visited.frame(5).cube, empty.frame(5).cube) > 0.1
    np.testing.assert_array_equal(visited.frame(11).cube, empty.frame(11).cube)


def test_a_body_behind_the_sensor_is_not_heard():
    behind = source_of(targets=[{"body": "person", "path": line((-3, 0, 0))}])
    np.testing.assert_array_equal(behind.frame(0).cube, source_of().frame(0).cube)


def test_drift_turns_all_channels_alike_by_a_random_walk():
    source = source_of({"phase_drift_deg": 5}, scatterers=[POST])
    cubes = np.array([source.frame(index).cube[0] for index in range(400)])
    turns = np.einsum("fcs,fcs->fc", cubes[1:], cubes[:-1].conj())
    assert np.ptp(np.angle(turns), axis=1).max() < 1e-3
    assert np.degrees(np.angle(turns[:, 0])).std() == pytest.approx(5 * np.sqrt(0.1), rel=0.12)


def test_the_walk_has_no_jump_between_its_blocks_and_spreads_as_a_root():
    def walks(step):
        def walk(seed):
            return random_walk(step, lambda number: np.random.default_rng([seed, number]))

        return np.array([walk(seed) for seed in range(300)])

    assert (walks(512) - walks(511)).std() == pytest.approx(1, rel=0.15)
    assert walks(1600).std() == pytest.approx(40, rel=0.15)


def test_a_knock_is_an_error_of_yaw_from_then_on():
    truths = {"knock": {"time_s": 1, "yaw_deg": 10}}, {}, {"yaw_error_deg": 10}
    knocked, before, after = (source_of(truth, scatterers=[POST]) for truth in truths)
    np.testing.assert_array_equal(knocked.frame(9).cube, before.frame(9).cube)
    np.testing.assert_array_equal(knocked.frame(11).cube, after.frame(11).cube)


def test_a_fan_and_a_belt_move_at_their_stated_speeds():
    times_s = np.array([6.999, 7, 7.001])
    blades, _ = Fan(type="fan", position=(1, 2, 3), radius_m=0.5, rpm=120).parts(times_s)
    assert np.linalg.norm(blades[:, 2] - blades[:, 0], axis=1).max() / 0.002 == pytest.approx(2 * np.pi, rel=1e-3)
    parcels, rcs_m2 = Belt(type="belt", ends=[(0, 0, 1), (0, 5, 1)], speed_mps=0.5, spacing_m=2).parts(times_s)
    np.testing.assert_allclose((parcels[:, 2] - parcels[:, 0]) / 0.002, [(0, 0.5, 0)] * 3, atol=1e-9)
    assert sorted(parcels[rcs_m2 > 0, 1, 1]) == pytest.approx([1.5, 3.5])


def test_a_flat_beam_has_half_its_gain_at_both_stated_edges():
    board, (aside, above) = FrontEnd(beamwidth_deg=100, elevation_beamwidth_deg=40), np.radians([50, 20])
    edges = np.array([(np.cos(aside), np.sin(aside), 0), (np.cos(above), 0, np.sin(above))])
    np.testing.assert_allclose(board.gain(edges), 5)
    with pytest.raises(ValidationError, match="must not exceed beamwidth_deg"):
        FrontEnd(elevation_beamwidth_deg=120)
