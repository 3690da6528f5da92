"""A radar on a robot that drives an arc, with the odometry in a bag or a table."""

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.sources.odometry import read_odometry
from clouds import UNIX_S, body_cloud, cloud_message, odometry_message, write_bag, write_table

SPEED, TURN, FIRST_YAW, ARM = 1.0, 0.1, 3.0, 0.4  # the yaw wraps round on the way
MOUNTED = {"position": [ARM, 0, 1]}
TABLE = {"type": "points_csv", "file": "a.csv"}
POSE_TIMES_S = np.arange(-0.1, 4.2, 0.04)


def base(time_s):
    """Its place as x + iy, and its heading as a unit number."""
    heading = np.exp(1j * (FIRST_YAW + TURN * time_s))
    return SPEED / (1j * TURN) * (heading - np.exp(1j * FIRST_YAW)), heading


def antennas(time_s):
    place, heading = base(time_s)
    return place + ARM * heading, heading * (SPEED + 1j * TURN * ARM), heading


def person(time_s):
    return -9 - 1j + (0.7 + 0.2j) * time_s, 0.7 + 0.2j


def xy(number):
    return np.array([number.real, number.imag])


def frames():
    """The person, and forty posts whose speeds come in bins and whose directions are 1° off."""
    rng = np.random.default_rng(2)
    posts = rng.uniform(-12, -5, 40) + 1j * rng.choice([-1, 1], 40) * rng.uniform(2, 5, 40)
    for time_s in np.arange(40) / 10:
        (place, velocity, heading), (where, pace) = antennas(time_s), person(time_s)
        body = body_cloud(rng, xy((where - place) / heading), xy(pace / heading), xy(velocity / heading))
        speeds = np.round(-(velocity / (posts - place) * abs(posts - place)).real / 0.12) * 0.12
        seen = (posts - place) / heading * np.exp(1j * rng.normal(0, np.radians(1), 40))
        still = seen.real, seen.imag, np.zeros(40), speeds, np.full(40, 25.0)
        yield UNIX_S + time_s, {name: np.append(body[name], more) for name, more in zip(body, still, strict=True)}


def write_odometry(path, first_s=UNIX_S, times_s=POSE_TIMES_S, headings="time_s,x,y,yaw"):
    place, heading = base(times_s)
    columns = {"time_s": first_s + times_s, "x": place.real, "y": place.imag, "yaw": np.angle(heading)}
    columns |= {"yaw_deg": np.angle(heading, deg=True), "vx": SPEED * heading.real, "vy": SPEED * heading.imag}
    columns |= {"speed": np.full(len(times_s), SPEED), "yaw_rate": np.full(len(times_s), TURN)}
    rows = np.column_stack([columns[name] for name in headings.split(",")])
    np.savetxt(path, rows, "%.6f", ",", header=headings, comments="")


def test_a_person_is_tracked_and_no_post_with_odometry_from_the_same_bag(site_of, lines_of, tmp_path):
    messages = [("/radar", stamp_s, cloud_message(stamp_s, cloud)) for stamp_s, cloud in frames()]
    for time_s, place, heading in zip(UNIX_S + POSE_TIMES_S, *base(POSE_TIMES_S), strict=True):
        messages.append(("/odom", time_s, odometry_message(time_s, *xy(place), np.angle(heading), SPEED, TURN)))
    write_bag(tmp_path / "bag", messages)
    sensor = MOUNTED | {"source": {"type": "points_bag", "file": "bag"}}
    lines = lines_of(site_of(sensor | {"odometry_topic": "/odom"}))
    assert len(lines) == 40
    for line in lines[10:]:
        (target,) = line["targets"]
        assert target["confirmed"]
        assert target["position"][:2] == pytest.approx(xy(person(line["time"])[0]), abs=0.25)
    with pytest.raises(InputError, match=r"no Odometry on /wheels; allowed: /odom .*odometry_topic"):
        site_of(sensor | {"odometry_topic": "/wheels"}).check_sources()


@pytest.mark.parametrize("more", ["yaw", "yaw_deg", "yaw,speed,yaw_rate", "yaw,vx,vy"])
def test_a_table_gives_the_pose_and_velocity_of_the_antennas(site_of, tmp_path, more):
    write_table(tmp_path / "a.csv", list(frames()))
    write_odometry(tmp_path / "odom.csv", headings=f"time_s,x,y,{more}")
    source = (site := site_of(MOUNTED | {"source": TABLE, "odometry_file": "odom.csv"})).open_playback(0)
    assert (source.frame_count, site.warnings) == (40, [])
    for frame in map(source.frame, range(40)):
        found = frame.pose.position[:2], frame.pose.velocity[:2], frame.pose.rotation[:2, 0]
        assert np.array(found) == pytest.approx(xy(np.array(antennas(frame.time_s))).T, abs=2e-3)


def test_a_yaw_beyond_a_full_turn_is_radians_only_if_a_robot_could_turn_so(tmp_path):
    def read(yaw_rate):
        (tmp_path / "a.csv").write_text(
            "time_s,x,y,yaw\n" + "".join(f"{n / 50},0,0,{yaw_rate * n / 50}\n" for n in range(500))
        )
        return read_odometry(tmp_path / "a.csv", None)

    assert read(1.0).states[250].angular == pytest.approx([0, 0, 1])
    with pytest.raises(InputError, match="degrees"):
        read(10.0)


def test_frames_without_stamps_take_the_clock_of_their_odometry(site_of, tmp_path):
    write_odometry(tmp_path / "odom.csv", times_s=np.arange(11) / 10)
    sensor = {"board": "awr1642boost", "profile": str(config_folder() / "demo.cfg"), "source": {"type": "simulated"}}
    site = site_of(MOUNTED | sensor | {"odometry_file": "odom.csv"}, scene={})
    source, middle_s = site.open_playback(0), site.layout.radars[0].waveform.middle_s
    frame = source.frame(source.frame_count - 1)
    assert (site.stamp_zero_s(), frame.time_s) == (UNIX_S, pytest.approx(1.0))
    assert frame.pose.position[:2] == pytest.approx(xy(antennas(frame.time_s + middle_s)[0]), abs=1e-3)


def test_odometry_that_does_not_cover_the_frames_is_named(site_of, tmp_path):
    write_table(tmp_path / "a.csv", list(frames()))
    sensor, path = MOUNTED | {"source": TABLE, "odometry_file": "odom.csv"}, tmp_path / "odom.csv"
    write_odometry(path, times_s=POSE_TIMES_S[(POSE_TIMES_S < 1.04) | (POSE_TIMES_S > 1.96)])
    assert (site := site_of(sensor)).open_playback(0).frame_count == 33
    assert "7 of 40 frames have no pose" in site.warnings[0]
    write_odometry(path, first_s=0.0)
    with pytest.raises(InputError, match=r"same clock .*odometry_file"):
        site_of(sensor).check_sources()
    write_odometry(path, headings="time_s,x,y,yaw_deg")
    path.write_text(path.read_text().replace("yaw_deg", "yaw"))
    with pytest.raises(InputError, match="degrees"):
        site_of(sensor).check_sources()
    with pytest.raises(InputError, match="odometry_file names a bag or a table"):
        site_of({"source": TABLE, "odometry_topic": "/odom"}).open_playback(0)
    with pytest.raises(InputError, match="for recorded frames"):
        site_of(sensor | {"source": {"type": "topic", "topic": "/radar"}})


def test_dropouts_of_motion_capture_and_an_empty_column_are_left_out(tmp_path):
    rows = [f"{step / 10};{step / 20};2;0;".replace(".", ",") for step in range(10)]
    rows[4:6] = "0,4;;;;", "0,5;NaN;NaN;NaN;"
    (path := tmp_path / "poses.csv").write_text("\n".join(["Time;X;Y;Yaw;Speed", *rows]))
    odometry = read_odometry(path, None)
    assert [state.time_s for state in odometry.states] == [0, 0.1, 0.2, 0.3, 0.6, 0.7, 0.8, 0.9]
    assert np.array([state.linear for state in odometry.states]) == pytest.approx(np.tile([0.5, 0, 0], (8, 1)))
    assert odometry.warnings == [f"{path}: 2 poses lack a number, or a valid place or orientation, and are left out"]
