"""The recorder on bad disks, and raw cubes as a source."""

import errno
import json
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros.bags.messages import RawFrame
from cloud_radar_ros.bags.raw import raw_frame
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.recorder import Recorder
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.processes.recording import new_bag
from cloud_radar_ros.site.load import load_site

KEPT = Path(__file__).parent / "version_1"


def test_a_stalled_disk_ends_the_recording_without_a_gap(tmp_path, monkeypatch):
    moving, write = threading.Event(), BagWriter.write
    monkeypatch.setattr(BagWriter, "write", lambda *arguments: moving.wait(60) and write(*arguments))
    recorder = Recorder(tmp_path, [Channel("/text", str)], {}, bound=5)
    for number in range(20):
        recorder.add(lambda number=number: [("/text", 1.0, str(number))])
    assert "too slow" in recorder.warnings[0]
    moving.set()
    recorder._thread.join(60)
    assert "".join(text for _, text in Bag(tmp_path).read(str)) in ("01234", "012345")


def test_a_full_disk_ends_the_recording_with_its_cause(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(BagWriter, "write", fail)
    recorder = Recorder(tmp_path, [Channel("/text", str)], {}, bound=5)
    recorder.add(lambda: [("/text", 1.0, "lost")])
    recorder._thread.join(60)
    assert recorder.warnings == [f"recording to {tmp_path} has stopped: No space left on device; tracking goes on"]


def test_a_bag_that_is_slow_to_open_holds_a_short_run(tmp_path, monkeypatch):
    begin = BagWriter._begin_file
    monkeypatch.setattr(BagWriter, "_begin_file", lambda writer: time.sleep(0.3) or begin(writer))
    recorder = Recorder(tmp_path, [Channel("/text", str)], {}, bound=5)
    assert (tmp_path / "metadata.yaml").exists()
    recorder.add(lambda: [("/text", 1.0, "kept")])
    monkeypatch.setattr("cloud_radar_ros.bags.recorder._CLOSE_S", 60)
    assert recorder.close() == []
    assert [text for _, text in Bag(tmp_path).read(str)] == ["kept"]


def test_an_end_that_is_not_written_in_time_gets_a_warning(tmp_path, monkeypatch):
    moving = threading.Event()
    monkeypatch.setattr("cloud_radar_ros.bags.recorder._CLOSE_S", 0.01)
    recorder = Recorder(tmp_path, [Channel("/text", str)], {}, bound=5)
    recorder.add(lambda: moving.wait(60) and [])
    (warning,) = recorder.close()
    moving.set()
    recorder._thread.join(60)
    assert "may lack its end" in warning


def test_a_folder_without_a_frame_is_removed_with_a_word(tmp_path):
    with new_bag(tmp_path / "monday", (said := []).append):
        pass
    assert not (tmp_path / "monday").exists()
    assert said == [f"cloud-radar: no frame was recorded, so {tmp_path / 'monday'} is removed"]


def test_an_existing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="exists already"), new_bag(tmp_path):
        pass
    assert tmp_path.exists()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_raw_cubes_run_again_at_half_the_budget(tmp_path):
    path = Bag(KEPT).unpack_site(tmp_path)
    simulated, settings = load_site(path), json.loads(path.read_text())
    for index, sensor in enumerate(settings["sensors"]):
        source = simulated.open_playback(index)
        writer = BagWriter(tmp_path / sensor["name"], [Channel("/raw", RawFrame)], {})
        for number in range(20):
            if (index, number) != (1, 12):
                frame = source.frame(number)
                writer.write("/raw", 1e9 + frame.time_s, raw_frame(frame, 0.0))
        writer.close()
        sensor["source"] = {"type": "bag", "file": sensor["name"]}
    bits = []
    for rate_bps in (240_000, 120_000):
        settings["network"]["fronthaul_bps"] = rate_bps
        path.write_text(json.dumps(settings))
        results = list(OfflineRun(site := load_site(path)).targets())
        assert len(results) == 20
        (target,) = (target for target in results[-1].targets if target.confirmed)
        assert np.hypot(*target.position[:2]) == pytest.approx(1, abs=0.05)
        bits.append(max(each.bits for each in results))
    assert bits[1] <= 120_000 * site.layout.slot_s < bits[0]
    played = site.open_playback(1)
    assert np.array_equal(played.frame(13).cube, source.frame(13).cube)
    assert played.frame(12).damaged
