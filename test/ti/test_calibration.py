import numpy as np
import pytest
from pydantic import ValidationError

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.calibration import AntennaSettings, channel_gains, sensor_array
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import write_profile

ODS = find_board("iwr6843ods")
SIGNS = np.tile([1, -1, -1, 1], 3)
ERRORS = np.exp(1j * np.random.default_rng(1).uniform(-0.6, 0.6, 12))


def calibrated(folder, gains, **changes):
    pairs = " ".join(f"{gain.real} {gain.imag}" for gain in gains)
    return read_profile(write_profile(folder, compRangeBiasAndRxChanPhase=f"0.07 {pairs}", **changes))


@pytest.mark.parametrize("rotation", [None, " ".join(map(str, SIGNS))])
@pytest.mark.parametrize("written", [np.ones(12), SIGNS], ids=["without signs", "with signs"])
def test_signs_are_applied_once_wherever_the_profile_holds_them(tmp_path, written, rotation):
    np.testing.assert_array_equal(channel_gains(ODS, calibrated(tmp_path, written, antPhaseRot=rotation)), SIGNS[:8])


@pytest.mark.parametrize(("written", "rotation"), [(SIGNS, None), (SIGNS, "1 -1 -1 1"), (1, "1 -1 -1 1")])
def test_a_measured_calibration_holds_the_signs_once(tmp_path, written, rotation):
    profile = calibrated(tmp_path, 0.8 * ERRORS * written, antPhaseRot=rotation)
    np.testing.assert_allclose(channel_gains(ODS, profile), (ERRORS * SIGNS)[:8], rtol=1e-5)
    assert profile.range_bias_m == 0.07


def test_gains_follow_the_firing_order_and_the_receivers_in_use(tmp_path):
    profile = calibrated(tmp_path, ERRORS, chirpCfg=["0 0 0 0 0 0 0 4", "1 1 0 0 0 0 0 1"], channelCfg="10 7 0")
    np.testing.assert_allclose(channel_gains(ODS, profile), ERRORS[[9, 11, 1, 3]], rtol=1e-5)
    own = AntennaSettings(calibration=[(index + 1, 1) for index in range(12)])
    np.testing.assert_array_equal(channel_gains(ODS, profile, own), np.array([10, 12, 2, 4]) + 1j)


def test_own_geometry_replaces_the_boards_antennas_and_signs(tmp_path):
    profile = read_profile(write_profile(tmp_path, channelCfg="3 3 0"))
    own = AntennaSettings(transmitters_mm=[(0, 0), (0, 4)], receivers_mm=[(0, 0), (2, 0)])
    np.testing.assert_allclose(sensor_array(ODS, profile, own).virtual_m * 1e3, [(-1, -2), (1, -2), (-1, 2), (1, 2)])
    np.testing.assert_array_equal(channel_gains(ODS, profile, own), np.ones(4))


@pytest.mark.parametrize(
    ("gains", "antennas", "message"),
    [
        (ERRORS[:4], {}, "has 4 pairs; TX1 to TX2 need 8"),
        (np.zeros(12), {}, "silences a channel"),
        (SIGNS, {"calibration": [(1, 0)] * 8}, "has 8 factors.*need 12"),
        (SIGNS, {"receiver_signs": [1, -1]}, "has 2 values; it needs 4"),
        (SIGNS, {"transmitters_mm": [(0, 0)], "receivers_mm": [(0, 0)] * 4}, "TX2, but antennas.transmitters_mm"),
    ],
)
def test_antennas_that_do_not_fit_are_refused(tmp_path, gains, antennas, message):
    with pytest.raises(InputError, match=message):
        channel_gains(ODS, calibrated(tmp_path, gains), AntennaSettings(**antennas))


def test_half_a_geometry_is_refused():
    with pytest.raises(ValidationError, match="needs both"):
        AntennaSettings(receivers_mm=[(0, 0)])
