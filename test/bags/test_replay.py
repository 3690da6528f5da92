"""Bags without ROS. `version_1` is a live recording of two simulated sensors and one target on a circle of 1 m."""

import json
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from math import hypot
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from cloud_radar_ros.bags.definitions import DEFINITIONS, PACKAGE
from cloud_radar_ros.bags.events import Event
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.storage import blaming
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.runtime.replay import replay
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets

KEPT = Path(__file__).parent / "version_1"
FRAMES = 19
TOPICS = {Batch: "/backhaul/hub", Capacities: "/capacities", Targets: "/targets", Cues: "/cues"}
TOPICS |= {Allocation: "/allocation", str: "/events"}


def record_again(folder, change=lambda event: event):
    """The kept bag's events with today's results, each event flushed by itself."""
    site = load_site(Bag(KEPT).unpack_site(Path(mkdtemp(dir=folder.parent))))
    writer = BagWriter(folder, [Channel(topic, kind) for kind, topic in TOPICS.items()], site_attachments(site))
    events = [replace(event, outputs=tuple(outputs)) for event, outputs in replay(Bag(KEPT), site.layout)]
    for event in [Event("start", events[0].time_s), *events]:
        for entry in change(event).entries(TOPICS, [TOPICS[Batch]]):
            writer.write(*entry)
        writer.flush()
    writer.close()
    return str(folder)


def test_the_kept_bag_opens_and_replays(capsys):
    assert main(["replay", str(KEPT)]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert len(lines) == FRAMES
    assert any(abs(hypot(*target["position"][:2]) - 1) < 0.05 for target in lines[-1]["targets"])
    bag = Bag(KEPT)
    assert len(list(bag.read(Targets))) == FRAMES
    assert any(plan.targets for _, plan in bag.read(Allocation))
    assert {status.name for _, status in bag.read(Status)} == {"west", "south", "hub", "fusion_center"}


def test_the_first_releases_messages_get_defaults_for_the_fields_added_since():
    targets = [target for _, each in Bag(KEPT).read(Targets) for target in each.targets]
    assert {(target.kind, target.extent, target.heading) for target in targets} == {("unknown", (0, 0, 0), 0)}
    assert {cue.above_plane_m for _, each in Bag(KEPT).read(Cues) for cue in each.cues} == {0}


def test_they_do_so_too_from_a_bag_without_definitions(tmp_path):
    with AnyReader([KEPT]) as reader, Writer(tmp_path / "bag", version=9) as writer:
        copies = {
            each.id: writer.add_connection(each.topic, each.msgtype, typestore=reader.typestore)
            for each in reader.connections
        }
        for connection, time_ns, data in reader.messages():
            writer.write(copies[connection.id], time_ns, data)
    with closing(sqlite3.connect(Bag(tmp_path / "bag").files[0])) as database:
        database.execute("DROP TABLE message_definitions")
    for kind in (Targets, Cues):
        assert list(Bag(tmp_path / "bag").read(kind)) == list(Bag(KEPT).read(kind))


def test_a_bag_of_another_estimator_is_checked_within_a_tolerance_and_says_so(tmp_path, capsys, monkeypatch):
    def moved(shift):
        def move(targets):
            places = (replace(each, position=tuple(np.add(each.position, shift))) for each in targets.targets)
            return replace(targets, targets=tuple(places))

        return lambda event: replace(
            event, outputs=tuple(move(each) if isinstance(each, Targets) else each for each in event.outputs)
        )

    assert Bag(KEPT).is_of_other_estimator
    assert main(["replay", record_again(tmp_path / "ours", moved((0.02, 0, 0))), "--check"]) == 1
    assert "tracks otherwise" not in capsys.readouterr().err
    monkeypatch.setattr("cloud_radar_ros.bags.writer.ESTIMATOR", 1)
    for name, shift, status in ("near", (0.02, 0, 0.5), 0), ("far", (0.2, 0, 0), 1):
        assert main(["replay", record_again(tmp_path / name, moved(shift)), "--check"]) == status
        assert re.search("tracks otherwise.*within 0.05 m", capsys.readouterr().err)


def test_the_check_fails_when_a_payload_is_changed(tmp_path, capsys):
    def change(event):
        if event.kind != "batch" or not event.arguments[1].windows:
            return event
        server, batch = event.arguments
        first, *others = batch.windows
        return replace(
            event, arguments=(server, replace(batch, windows=(replace(first, data=first.data[::-1]), *others)))
        )

    assert main(["replay", record_again(tmp_path / "same"), "--check"]) == 0
    assert main(["replay", record_again(tmp_path / "changed", change), "--check"]) == 1
    assert "not as recorded" in capsys.readouterr().err


def test_a_bag_cut_anywhere_passes_the_check_up_to_there(tmp_path, capsys):
    (file,) = Bag(record_again(tmp_path / "bag")).files
    whole, frames = file.read_bytes(), []
    for share in (0.5, 0.7):
        file.write_bytes(whole[: int(share * len(whole))])
        assert main(["replay", str(file.parent), "--check"]) == 0
        frames.append(int(re.search(r"(\d+) frames", capsys.readouterr().out)[1]))
    assert 0 < frames[0] < frames[1] <= FRAMES


def test_a_restart_adds_a_file_and_keeps_the_first(tmp_path, capsys):
    (first,) = Bag(record_again(tmp_path / "bag")).files
    before = first.read_bytes()
    assert main(["replay", record_again(tmp_path / "bag"), "--check"]) == 0
    assert f"{2 * FRAMES} frames" in capsys.readouterr().out
    assert first.read_bytes() == before


def test_another_library_reads_what_we_write(tmp_path):
    """rosbags has an MCAP parser of its own, and takes the types from the bag."""
    folder = Path(record_again(tmp_path / "bag"))
    with AnyReader([folder]) as reader:
        read = [(each.topic, reader.deserialize(data, each.msgtype)) for each, _, data in reader.messages()]
        assert reader.message_count == len(read)
        assert all(each.ext.offered_qos_profiles[0].depth == 10 for each in reader.connections)
    theirs = [target.position.x for topic, message in read if topic == "/targets" for target in message.targets]
    assert theirs == [target.position[0] for _, each in Bag(folder).read(Targets) for target in each.targets] != []


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "SQLITE3 without definitions"])
def test_a_bag_of_another_recorder_replays_with_a_site(tmp_path, capsys, storage):
    foreign = tmp_path / "foreign"
    with (
        AnyReader([Path(record_again(tmp_path / "ours"))]) as reader,
        Writer(foreign, version=9, storage_plugin=StoragePlugin[storage.split()[0]]) as writer,
    ):
        wanted = [each for each in reader.connections if each.topic != "/events"]
        copies = {
            each.id: writer.add_connection(each.topic, each.msgtype, typestore=reader.typestore) for each in wanted
        }
        for connection, time_ns, data in reader.messages(wanted):
            writer.write(copies[connection.id], time_ns, data)
    if "without" in storage:
        database = sqlite3.connect(Bag(foreign).files[0])
        database.execute("DROP TABLE message_definitions")
        database.close()
    assert main(["replay", str(foreign)]) == 2
    assert "--site" in capsys.readouterr().err
    site = Bag(KEPT).unpack_site(tmp_path)
    assert main(["replay", str(foreign), "--site", str(site), "--check"]) == 0
    settings = json.loads(site.read_text())
    for sensor in settings["sensors"]:
        sensor["position"][0] += 0.2
    site.write_text(json.dumps(settings))
    assert main(["replay", str(foreign), "--site", str(site), "--check"]) == 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"no bag at all", "not an MCAP file"),
        (lambda data: data.replace(b"version\x01\0\0\x001", b"version\x01\0\0\x002"), "reads version 1"),
        (lambda data: data[:8000] + bytes(byte ^ 0x55 for byte in data[8000:20000]) + data[20000:], "damaged"),
    ],
)
def test_a_bad_bag_is_refused_by_name(tmp_path, capsys, spoil, message):
    (tmp_path / "bad.mcap").write_bytes(spoil((KEPT / "tiny_0.mcap").read_bytes()))
    assert main(["replay", str(tmp_path)]) == 2
    assert re.search(f"bad.mcap: .*{message}", capsys.readouterr().err)


def test_damage_that_comes_without_words_is_named_by_its_kind():
    with pytest.raises(InputError, match=r"damaged \(EOFError\)"), blaming(KEPT):
        raise EOFError


def test_the_definitions_are_those_of_the_message_files():
    files = list((Path(__file__).parents[2] / "msg").glob("*.msg"))
    stored = [file for file in files if PACKAGE + file.stem in DEFINITIONS]
    assert len(stored) >= 10
    for file in stored:
        assert re.sub("#.*", "", file.read_text()).split() == DEFINITIONS[PACKAGE + file.stem].split()


def test_the_kept_bags_plan_is_still_accepted(tmp_path):
    layout = load_site(Bag(KEPT).unpack_site(tmp_path)).layout
    plans = [output for _, outputs in replay(Bag(KEPT), layout) for output in outputs if isinstance(output, Allocation)]
    assert [plan.selection for plan in plans] == [plan.selection for _, plan in Bag(KEPT).read(Allocation)] != []
