"""Bags and tables of points: their containers, their stamps, and the clock that they share."""

import json
from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.timed_feed import TimedFeed
from clouds import ROS_2, UNIX_S, cloud_message, odometry_message, ros_1, write_bag, write_table

TABLE, BAG = {"type": "points_csv", "file": "a.csv"}, {"type": "points_bag", "file": "bag"}


def point(x):
    return {"x": [x], "y": [0.0], "z": [0.0], "velocity": [1.0]}


def ranges_of(source):
    return [source.frame(index).measurements[:, 0].tolist() for index in range(source.frame_count)]


def bag_of(path, stamps_s, arrivals_s, **container):
    store = ros_1() if path.suffix == ".bag" else ROS_2
    clouds = (cloud_message(stamp_s, point(1 + index), store=store) for index, stamp_s in enumerate(stamps_s))
    return write_bag(path, [("/radar", *each) for each in zip(arrivals_s, clouds, strict=True)], **container)


@pytest.mark.parametrize(
    ("name", "storage", "compression", "given"),
    [
        ("a.bag", "", None, "a.bag"),
        ("a.bag", "", "LZ4", "a.bag"),
        ("a.bag", "", "BZ2", "."),
        ("bag", "SQLITE3", None, "bag/bag.db3"),
        ("bag", "SQLITE3", "FILE", "bag"),
        ("bag", "SQLITE3", "MESSAGE", "bag/metadata.yaml"),
        ("bag", "MCAP", None, "bag/bag.mcap"),
        ("bag", "MCAP", "STORAGE", "bag"),
    ],
)
def test_every_kind_of_bag_plays_and_is_inspected(site_of, tmp_path, capsys, name, storage, compression, given):
    stamps_s = UNIX_S + np.array([0, 0.1, 0.23])
    bag_of(tmp_path / name, stamps_s, stamps_s + 0.5, storage=storage, compression=compression)
    site = site_of(BAG | {"file": given})
    source = site.open_playback(0)
    assert (ranges_of(source), site.warnings, site.stamp_zero_s()) == ([[1], [2], [3]], [], UNIX_S)
    assert source.times_s == pytest.approx([0, 0.1, 0.23], abs=1e-6)
    assert main(["inspect", str(tmp_path / given), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"kind": "points", "frames": 3, "points": 3}.items()


@pytest.mark.parametrize(
    ("stamps_s", "times_s", "ranges_m", "warning"),
    [
        ([0, 0, 0, 0], [0, 0.1, 0.2, 0.3], [[1], [2], [3], [4]], "stamps are zero, so the time of arrival"),
        ([70, 70, 70, 70], [0, 0.1, 0.2, 0.3], [[1], [2], [3], [4]], "stand still"),
        ([70, 0, 70.2, 70.3], [0, 0.1, 0.2, 0.3], [[1], [2], [3], [4]], "1 of its stamps are zero"),
        ([70.1, 70, 70.2, 70.2], [0, 0.1, 0.2], [[2], [1], [3, 4]], "1 clouds repeat"),
    ],
)
def test_stamps_that_will_not_do_are_mended_aloud(site_of, tmp_path, stamps_s, times_s, ranges_m, warning):
    bag_of(tmp_path / "bag", stamps_s, UNIX_S + 0.1 * np.arange(4))
    source = (site := site_of(BAG)).open_playback(0)
    assert (source.times_s, ranges_of(source)) == (pytest.approx(times_s, abs=1e-6), ranges_m)
    assert [warning in each for each in site.warnings] == [True]


def test_topics_are_listed_and_inspected_one_by_one(site_of, tmp_path, capsys):
    clouds = [(topic, 1.0, cloud_message(1.0, point(2))) for topic in ("/left", "/right")]
    write_bag(tmp_path / "bag", clouds)
    write_bag(tmp_path / "none", [("/odom", 1.0, odometry_message(1.0, 0, 0, 0, 0, 0))])
    for change, message in (
        ({}, "needs topic; allowed: /left, /right"),
        ({"topic": "/front"}, "no PointCloud2 on /front; allowed: /left, /right"),
        ({"topic": "left", "fields": {"snr_db": "power"}}, "its fields are x, y, z, velocity"),
        ({"file": "none"}, r"its topics are /odom \(1 nav_msgs/msg/Odometry\)"),
        ({"file": "absent"}, "no such bag"),
        ({"file": "site.yaml"}, "not a bag"),
    ):
        with pytest.raises(InputError, match=f"{message}.*sensors.0..source"):
            site_of(BAG | change).check_sources()
    assert main(["inspect", str(tmp_path / "bag"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["points"], [each["topic"] for each in facts["topics"]]) == (2, ["/left", "/right"])


@pytest.mark.parametrize("name", ["a.bag", "bag/bag.mcap"])
def test_a_bag_that_is_cut_short_is_refused_with_a_cure(site_of, tmp_path, name):
    bag_of(tmp_path / Path(name).parts[0], [1.0], [1.0])
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-300])
    with pytest.raises(InputError, match=r"cannot read this ROS . bag.*reindex"):
        site_of(BAG | {"file": Path(name).parts[0]}).check_sources()


def test_what_a_dead_recorder_left_plays_with_a_warning(site_of, tmp_path):
    bag = bag_of(tmp_path / "bag", [1.0], [1.0])
    (bag / "metadata.yaml").unlink()
    (bag / "bag.mcap").write_bytes((bag / "bag.mcap").read_bytes()[:-300])
    assert ranges_of((site := site_of(BAG)).open_playback(0)) == [[1]]
    assert ["not finished" in warning for warning in site.warnings] == [True]


def test_a_table_from_a_spreadsheet_has_empty_frames_in_its_gaps(site_of, tmp_path, capsys):
    rows = [
        "Hall 3",
        "Time_S;X (mm);Y;Doppler",
        "0,6;3000;0;1",
        "0,1;1000;0;1",
        "0,2;2000;0;1",
        "0,1;1500;0;1",
        "0,7;;;",
    ]
    (tmp_path / "a.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    source = site_of(TABLE).open_playback(0)
    assert ranges_of(source) == [[1, 1.5], [2], [], [], [], [3], []]
    assert source.times_s == pytest.approx(0.1 * np.arange(1, 8))
    assert main(["inspect", str(tmp_path / "a.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"kind": "points", "frames": 4, "points": 4}.items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,x,range\n0,1,2", "no column y; its columns are time_s, x, range"),
        ("time_s,x,y", "no rows"),
        ("time_s,x,y\n1700000000100,1,1", "no seconds"),
        ("time_s,x,y\n0,1,1\n1700000000,1,1", "leaps from 0.000 to 1700000000.000 s"),
        ("time_s,x,y\n" + "".join(f"{100 * frame},1,1\n" for frame in range(10)), "no seconds"),
        ("time_s,x,y\n" + "".join(f"{n // 5 / 10 + n % 5 / 300},1,1\n" for n in range(50)), "a time of its own"),
    ],
)
def test_a_table_that_cannot_be_played_says_why(site_of, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        site_of(TABLE).check_sources()


def test_files_keep_their_common_clock_unless_one_is_placed(site_of, lines_of, tmp_path):
    write_table(tmp_path / "a.csv", [(UNIX_S + time_s, point(2)) for time_s in (0.52, 0.62)])
    bag_of(tmp_path / "bag", UNIX_S + np.array([0, 0.13]), [5, 6])
    lines = lines_of(site_of(TABLE, BAG))
    assert [line["time"] for line in lines] == pytest.approx([0, 0.13, 0.52, 0.62], abs=1e-6)
    assert [line["stamp"] - line["time"] for line in lines] == pytest.approx([UNIX_S] * 4, abs=1e-6)
    assert site_of(TABLE | {"start_s": 2}, BAG).open_playback(0).start_s == 2

    elsewhere = site_of(TABLE, BAG | {"file": "on_another_host"})
    assert (elsewhere.open_playback(0).start_s, "not on this host" in elsewhere.warnings[0]) == (0, True)
    write_table(tmp_path / "a.csv", [(3.0, point(2))])
    assert [(line["time"], line["stamp"]) for line in lines_of(site_of(TABLE))] == [(3.0, 3.0)]
    with pytest.raises(InputError, match=r"share no clock; .* start_s"):
        site_of(TABLE, BAG).check_sources()


def test_uneven_frames_are_played_each_at_its_time(site_of, tmp_path):
    bag_of(tmp_path / "bag", times_s := np.array([1.0, 1.07, 1.3, 1.9, 2.5]), times_s)
    site, used, now_s = site_of(BAG), [], 100.0
    feed = TimedFeed(site.open_playback(0), site.layout.radars[0].waveform, duration_s=2.0)
    while not feed.finished:
        now_s = feed.serve(100.0, now_s, lambda frame, now_s=now_s: used.append((now_s, frame.time_s)))
    assert np.array(used) == pytest.approx(100 + np.column_stack([times_s[:4]] * 2))
    assert feed.counters == {"first_frame_us": 10**6, "frames_due": 19, "frames_missed": 0}
    assert feed.serve(0.0, 0.0, used.append) == pytest.approx(1.0)
    feed.serve(0.0, 5.0, used.append)
    assert (feed.finished, feed.counters["frames_missed"]) == (True, 3)


def test_only_other_drivers_points_do_without_board_and_profile(site_of):
    with pytest.raises(InputError, match=r"sensors\[0\].board: missing .*only sources of type topic, points_bag"):
        site_of({"type": "uart_file", "file": "a.dat"})
    with pytest.raises(InputError, match=r"sensors\[0\].profile: missing"):
        site_of({"board": "awr1642boost", "source": {"type": "simulated"}})
    with pytest.raises(InputError, match="a live topic needs `cloud-radar run`"):
        site_of({"type": "topic", "topic": "radar"}).open_playback(0)
    with pytest.raises(InputError, match="no ROS name"):
        site_of({"type": "topic", "topic": "my radar"})


def test_stated_resolutions_come_before_the_profiles_and_those_before_defaults(site_of):
    ti = {"board": "awr1642boost", "profile": str(config_folder() / "demo.cfg")}
    stated = TABLE | {"range_resolution_m": 0.2, "elevation_resolution_deg": 10}
    sensors = ti | {"source": {"type": "uart_file", "file": "a.dat"}}, ti | {"source": TABLE}, ti | {"source": stated}
    radars = site_of(*sensors, TABLE, {"board": "awr1642boost", "source": TABLE}).layout.radars
    viewpoints = Viewpoints.of(radars, [radar.pose for radar in radars], np.zeros(5), 0.0)
    uart, profiled, own, default, by_board = viewpoints.resolution
    assert profiled[:3] == pytest.approx(uart[:3])
    assert own == pytest.approx([0.2, *uart[1:3], np.radians(10)])
    assert default == pytest.approx([0.05, 0.15, np.radians(15), np.radians(60)])
    assert (by_board[2], min(by_board[3], profiled[3]) > 100) == (pytest.approx(uart[2]), True)
    assert viewpoints.max_range_m[[1, 3]] == pytest.approx([viewpoints.max_range_m[0], 20])


def test_only_a_source_advises_inspect_for_a_stream_without_packets(site_of, tmp_path, capsys):
    (tmp_path / "stream").mkdir()
    (tmp_path / "stream" / "part_1.bin").write_bytes(bytes(range(256)))
    assert main(["inspect", str(tmp_path / "stream")]) == 0
    assert capsys.readouterr().err.endswith("is it a recording of the data port?\n")
    ti = {"board": "awr1642boost", "profile": str(config_folder() / "demo.cfg")}
    with pytest.raises(InputError, match="cloud-radar inspect tells"):
        site_of(ti | {"source": {"type": "uart_file", "file": "stream"}}).check_sources()


def test_the_bag_of_tis_driver(shared, site_of, capsys):
    bag = str(shared / "recordings" / "ti-driver.bag")
    assert main(["inspect", bag, "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"kind": "points", "frames": 412, "points": 17_872}.items()
    ranges_m = ranges_of((site := site_of(BAG | {"file": bag})).open_playback(0))
    assert (len(ranges_m), sum(map(len, ranges_m))) == (412, 17_872)
    assert ["time of arrival" in warning for warning in site.warnings] == [True]
