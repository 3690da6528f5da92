import json
from dataclasses import replace

import numpy as np

from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.wire.messages import Target, Targets
from cloud_radar_ros.wire.stamps import split_stamp

COVARIANCE = np.arange(36) * 1.2345678e-12
TARGET = Target(3, np.True_, (1.2, np.float32(0.4), -0.0), (0.9, -0.4, 0.0), tuple(COVARIANCE), ("west", 'S"üd\n'))
TARGETS = Targets(stamp_s=1e9, frame=7, time_s=0.3532, latency_s=0.1, bits=41216, targets=(TARGET,))


def test_a_line_is_one_json_object():
    (text,) = frame_line(TARGETS).splitlines()
    line = json.loads(text)
    np.testing.assert_allclose(line["targets"][0].pop("covariance"), COVARIANCE.reshape(6, 6), rtol=1e-8)
    target = {"id": 3, "confirmed": True, "position": [1.2, 0.4, 0], "velocity": [0.9, -0.4, 0]}
    target |= {"kind": "unknown", "extent": [0, 0, 0], "heading": 0}
    assert line == {
        "frame": 7,
        "time": 0.3532,
        "stamp": 1e9,
        "zones": {},
        "bits": 41216,
        "targets": [target | {"stationary": False, "size": 0, "sensors": ["west", 'S"üd\n']}],
    }


def test_a_line_describes_a_body():
    body = replace(TARGET, kind="person", extent=tuple(np.float32([0.4, 0.5, 1.7])), heading=np.float32(0.3))
    (entry,) = json.loads(frame_line(replace(TARGETS, targets=(body,))))["targets"]
    assert (entry["kind"], entry["extent"], entry["heading"]) == ("person", [0.4, 0.5, 1.7], 0.3)


def test_a_line_does_not_depend_on_the_latency():
    assert frame_line(replace(TARGETS, latency_s=0.2)) == frame_line(TARGETS)


def test_a_live_line_has_the_stamp_of_its_replay():
    for stamp_s in np.random.default_rng(0).uniform(1.7e9, 2.1e9, 500).tolist():
        seconds, nanoseconds = split_stamp(stamp_s)
        assert seconds + nanoseconds / 1e9 == stamp_s
    assert split_stamp(2 - 1e-12) == (2, 0)
