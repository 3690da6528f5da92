"""Somebody steps away from a machine, whose clutter has held their track in its place."""

import numpy as np
import pytest

from cloud_radar_ros.tracking.lifecycle import _inherit
from cloud_radar_ros.tracking.tracks import Status, Tracks


@pytest.mark.parametrize(("power_left", "ids", "proven"), [(0.1, [8, 7], True), (1.0, [7, 8], False)])
def test_the_newcomer_takes_over_only_a_track_whose_power_has_gone(power_left, ids, proven):
    states = np.array([[0.0, 0, 0, 0, 0], [1.0, 0, 1, 0, 0]])
    tracks = Tracks.newborn(np.array([7, 8]), states, 0.0, np.ones(2)).changed(
        status=np.full(2, Status.ACTIVE.value),
        is_sighted=np.ones(2, bool),
        seen_slow=np.array([True, False]),
        travelled_m=np.array([5.0, 0.3]),
        activity_visibility=np.ones((2, 2)),
        gain=np.array([[power_left] * 2, [1.0] * 2]),
    )
    after = _inherit(tracks, np.array([False, True]))
    assert after.id.tolist() == ids
    assert after.is_proven[1] == proven
