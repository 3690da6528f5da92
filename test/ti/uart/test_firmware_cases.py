"""Each firmware's stream from end to end, on inputs that other code has written."""

import json
import struct
from math import cos, dist, radians, sin
from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.tools.inspection.streams import stream_facts
from packets import MAGIC, firmware_packet

CONFIG = Path(__file__).parents[3] / "config"


def confirmed(result):
    return [target for target in result.targets if target.confirmed]


@pytest.mark.parametrize(
    ("case", "firmware"),
    [
        ("area-scanner-header", "area scanner"),
        ("people-counting-48-byte-header", "3D people counting"),
        ("people-tracking-points", "people tracking"),
        ("spherical-points", "traffic monitoring"),
        ("xwrl-zero-speed", "xWRL"),
    ],
)
def test_one_walker_ends_where_the_points_put_them(shared, case, firmware):
    folder = shared / "ti/cases" / case
    expected, facts = json.loads((folder / "expected.json").read_text()), stream_facts(folder / "walk.dat")
    place = expected.pop("last_position")
    assert {key: facts[key] for key in expected} == expected
    assert firmware in facts["firmware"]
    results = list(OfflineRun(site := load_site(folder / "site.yaml")).targets())
    assert len({target.id for result in results for target in confirmed(result)}) == 1
    assert dist(confirmed(results[-1])[0].position[:2], place) < 0.05
    assert not facts["warnings"] + list(site.warnings)


def test_a_recording_without_points_names_the_line_that_switches_them_on(shared):
    folder = shared / "ti/cases/recording-without-points"
    (site := load_site(folder / "site.yaml")).open_playback(0)
    assert "guiMonitor" in stream_facts(folder / "quiet.dat")["warnings"][0]
    assert any("guiMonitor" in warning for warning in site.warnings)


def firmware_tracks(stream, tilt):
    """For each frame number, where the tracker on the board has put its tracks on the floor."""
    tracks = {}
    for packet in stream.split(MAGIC)[1:]:
        _, _, _, number, _, _, blocks, _ = struct.unpack_from("<8I", packet.ljust(32, b"\0"))
        at = 32
        for _ in range(blocks):
            kind, length = struct.unpack_from("<2I", packet[at : at + 8].ljust(8))
            block, at = packet[at + 8 : at + 8 + length], at + 8 + length
            if kind == 1010 and len(block) == length:
                rows = struct.iter_unpack("<4x3f96x", block)
                tracks[number] = [(x, y * cos(tilt) + z * sin(tilt)) for x, y, z in rows]
    return tracks


def test_the_walker_of_a_real_recording_is_where_the_boards_own_tracker_has_them(shared):
    folder = shared / "recordings/people-tracking"
    theirs = firmware_tracks((folder / "radar.dat").read_bytes(), radians(15))
    first, apart_m = stream_facts(folder / "radar.dat")["first_frame"], {}
    for result in OfflineRun(load_site(folder / "site.yaml")).targets():
        places = theirs.get(first + int(result.time_s / 0.055), [])
        for target in confirmed(result):
            nearest_m = min((dist(target.position[:2], place) for place in places), default=np.inf)
            apart_m.setdefault(target.id, []).append(nearest_m)
    longest = np.array(max(apart_m.values(), key=len))
    assert len(longest) > 1950
    assert (longest < 0.5).mean() > 0.92
    assert np.median(longest) < 0.09


@pytest.mark.parametrize("removes_static", [True, False])
def test_a_recording_whose_points_are_all_dropped_says_so_at_once(tmp_path, removes_static):
    (tmp_path / "still.dat").write_bytes(b"".join(firmware_packet("demo", n, [(3, 0, 0, 0, 20)]) for n in range(5)))
    (tmp_path / "radar.cfg").write_text(
        (CONFIG / "xwr6843-uart.cfg").read_text().replace("Removal -1 1", "Removal -1 0")
    )
    sensor = {"name": "one", "position": [0, 0, 1], "board": "iwr6843isk", "profile": "radar.cfg"}
    sensor["source"] = {"type": "uart_file", "file": "still.dat"}
    (path := tmp_path / "site.yaml").write_text(
        json.dumps({"sensors": [sensor], "sensing": {"remove_static": removes_static}})
    )
    (site := load_site(path)).open_playback(0)
    assert any("sensing.remove_static" in warning for warning in site.warnings) == removes_static
