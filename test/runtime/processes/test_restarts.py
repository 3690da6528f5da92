"""Pauses between restarts, and counts that outlive them."""

import os
import time

from cloud_radar_ros.runtime.processes.restarts import Lives
from cloud_radar_ros.runtime.processes.supervisor import Backoff, Supervisor


def test_the_pause_doubles_up_to_a_bound_until_a_process_stays_up():
    backoff = Backoff()
    assert [backoff.delay_s(lived_s=1) for _ in range(9)] == [0.25, 0.5, 1, 2, 4, 8, 16, 30, 30]
    assert [backoff.delay_s(lived_s) for lived_s in (3600, 1)] == [0.25, 0.5]


def test_a_child_is_restarted_until_it_refuses_its_input(tmp_path, monkeypatch):
    (tmp_path / "frail.py").write_text(
        "import sys\n"
        "def main():\n"
        "    with open(sys.argv[1], 'a') as lives:\n"
        "        lives.write('x')\n"
        "        return {1: 1, 2: 0, 3: 2}[lives.tell()]\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    said, began_s = [], time.monotonic()
    with Supervisor(said.append) as supervisor:
        supervisor.start("frail", "frail", [str(tmp_path / "lives")])
        while supervisor.revive():
            assert time.monotonic() < began_s + 30
            time.sleep(0.01)
    assert time.monotonic() - began_s > 0.75
    assert [line.removeprefix("cloud-radar: frail exited with status ") for line in said] == [
        "1; restarting it in 0.25 s",
        "0; restarting it in 0.5 s",
        "2; stopping the others",
    ]


def test_a_child_that_others_can_do_without_is_tried_again_when_its_restart_is_refused(tmp_path, monkeypatch):
    (tmp_path / "spoilt.py").write_text(
        "import sys\n"
        "def main():\n"
        "    with open(sys.argv[1], 'a') as lives:\n"
        "        return 2 if lives.write('x') and lives.tell() > 1 else 1\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    said = []
    with Supervisor(said.append) as supervisor:
        supervisor.start("spoilt", "spoilt", [str(tmp_path / "lives")])
        while len(said) < 2:
            assert supervisor.revive(dispensable={"spoilt"})
            time.sleep(0.01)
    assert said[1].endswith("exited with status 2; restarting it in 0.5 s")


def test_counts_add_up_over_lives_and_positions_do_not():
    lives = Lives()
    lives.add({"configured_us": 1, "sent": 3, "first_frame_us": 10})
    lives.add({"configured_us": 1, "sent": 5, "shed": 1, "frames_due": 40, "first_frame_us": 10})
    lives.add({"configured_us": 2, "sent": 7, "frames_due": 90, "first_frame_us": 9000})
    lives.add({"configured_us": 1, "sent": 6})  # late
    totals = lives.add({"configured_us": 3, "sent": 100, "frames_due": 200})
    assert totals == {"sent": 112, "shed": 1, "frames_due": 200, "first_frame_us": 10}
    assert lives.restarts == 2
