import json

import pytest

from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.runtime.processes.launching import all_processes
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.runtime.recorded_run import recorded_summary
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Targets

START_S = 1_800_000_000.0


@pytest.mark.parametrize("step_s", [0, -12, 3600])
def test_a_step_of_the_clock_moves_no_absence(tmp_path, step_s):
    """Of 20 s at 20 Hz, the first sensor misses those from 8 to 12. The clock is set after 5."""
    site = load_site()
    channels = [Channel("/status", Status), Channel("/targets", Targets), Channel("/events", str)]
    writer, names = BagWriter(tmp_path, channels, site_attachments(site)), [radar.name for radar in site.layout.radars]
    for frame in range(400):
        now_s = START_S + frame / 20 + step_s * (frame >= 100)
        event = {"kind": "step", "step": step_s} if frame == 100 else {"kind": "tick"}
        writer.write("/events", now_s, json.dumps(event | {"time_s": now_s}))
        writer.write("/targets", now_s, Targets(now_s, frame, frame / 20, 0.0, 0))
        counts = {f"frames_from_{name}": frame for name in names}
        counts[f"frames_from_{names[0]}"] -= min(max(frame - 160, 0), 80)
        for node in all_processes(site) if frame % 10 == 0 else ():
            own = counts if node.role == "fusion_center" else {}
            writer.write("/status", now_s, Status(now_s, node.name, node.role, False, (*own,), (*own.values(),), ()))
    writer.close()
    summary = recorded_summary(Bag(tmp_path), site)
    assert summary["duration_s"] == pytest.approx(20, abs=0.1)
    assert summary["health"]["missing"] == {names[0]: {"seconds": 4.5, "spans": [[8.0, 12.5]]}}
    assert summary["health"]["seconds"]["failing"] == 0
