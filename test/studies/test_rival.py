import json
import runpy

import numpy as np
import pytest

from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.sensing.detection import Detector, noise_floor
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.studies.arena import RIVAL, FadingSite, arena, circling
from cloud_radar_ros.studies.comparison import FAINT
from cloud_radar_ros.studies.rival.run import RivalRun
from cloud_radar_ros.studies.study import Case

CASE = Case(RIVAL, 4, 0.0, 0, 1)


def lone_target(snr_db, kbps=None):
    return arena(CASE, {"targets": circling(0, [(0.0, 0.0, 0.2)], snr_db)}, kbps)


def test_the_rival_keeps_up_with_an_independent_point_cloud_tracker(shared, tmp_path):
    scene = runpy.run_path(str(shared / "scenes.py"))["SCENES"]["points"]
    other = runpy.run_path(str(shared / "conventional.py"))
    scene.write(tmp_path)
    site = tmp_path / "site.yaml"
    reference = scene.score(list(other["follow"](*other["load"](site), other["Settings"]())))
    rival = scene.score([json.loads(frame_line(targets)) for targets in RivalRun(load_site(site)).targets()])
    assert rival["held"] >= reference["held"] == 1
    assert rival["false_per_frame"] == rival["id_switches"] == 0
    assert rival["position_rmse_m"] <= reference["position_rmse_m"] + 0.001


def test_the_rival_pays_for_headers_and_keeps_to_the_links():
    narrow, wide = (list(RivalRun(Site(lone_target(30, kbps))).targets(6)) for kbps in (105, None))
    assert all(4 * 8 * (100 + 36) < frame.bits <= 105_000 * 0.05 for frame in narrow)
    assert sum(frame.bits for frame in wide) > sum(frame.bits for frame in narrow)
    assert [target.confirmed for target in narrow[-1].targets].count(True) == 1


def test_the_stated_snr_is_what_a_detector_measures():
    site = Site(lone_target(30))
    detector = Detector(site.layout.radars[0], site.layout.sensing)
    spectra = (Spectrum(site.open_playback(0).frame(index).cube, remove_static=False) for index in range(20))
    snr = [detector.detect(spectrum, noise_floor(spectrum)).snr[0] for spectrum in spectra]
    assert 10 * np.log10(np.mean(snr)) == pytest.approx(30, abs=1.5)


def test_a_fade_leaves_the_noise_as_it_is():
    fading = FadingSite(lone_target(0), Site(lone_target(20)), (0, 2)).open_playback(0)
    halfway = Site(lone_target(20 * np.log10((1 + 10) / 2))).open_playback(0)
    assert np.abs(fading.frame(1).cube - halfway.frame(1).cube).max() < 1.5  # rounding, against noise of 8 counts


def test_the_rival_holds_a_bright_target_and_invents_none():
    bright, absent = (FAINT.measure(CASE._replace(point=snr_db)) for snr_db in (22.0, -20.0))
    assert (bright["fading_held"], bright["born_faint_held"]) == (1, 1)
    assert (absent["born_faint_held"], absent["born_faint_false_per_frame"]) == (0, 0)
