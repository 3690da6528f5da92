"""A track can be sighted before its level is known. That must not spread to the others."""

import numpy as np

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.tracking.ghosts import GhostTest


def test_a_sighted_track_without_a_level_leaves_all_tracks_finite(monkeypatch):
    step, tested = GhostTest.step, []

    def without_a_level(self, tracks, *arguments):
        level = np.where(np.arange(len(tracks)) == tracks.is_sighted.argmax(), np.nan, tracks.level)
        tested.append(tracks.is_sighted.sum())
        result = step(self, tracks.changed(level=level), *arguments)
        assert np.isfinite(result.explained).all()
        return result.changed(level=tracks.level)

    monkeypatch.setattr(GhostTest, "step", without_a_level)
    list(OfflineRun(load_site(config_folder() / "factory.yaml")).targets(20))
    assert max(tested) > 1
