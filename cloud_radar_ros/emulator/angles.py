"""Where a firmware takes its antennas to be, and what it multiplies their samples by. Its angles follow from both."""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.emulator.releases import Configuration, Release
from cloud_radar_ros.ti.profiles.profile import Profile

# TI's antenna_geometry.c: (column, row) of the transmitters and of the receivers, as seen from the front.
_ROW = (0, 0), (1, 0), (2, 0), (3, 0)
_USUAL_GRID = ((0, 1), (2, 0), (4, 1)), _ROW
_GRIDS = {
    ("1642", ""): (((0, 0), (4, 0)), _ROW),
    ("1843", "aop"): (((0, 0), (0, 1), (0, 2)), _ROW[::-1]),
    ("6843", "aop"): (((0, 0), (2, 2), (0, 2)), ((1, 1), (1, 0), (0, 1), (0, 0))),
    ("6843", "ods"): (((0, 0), (2, 0), (2, 2)), ((0, 0), (0, 1), (1, 1), (1, 0))),
}
_STEPS_M = {("6843", ""): 2.5e-3, ("6843", "aop"): 2.5e-3, ("6843", "ods"): 2.426e-3}
_XWRL_GEOMETRY = 0, 0, 1, 1, 0, 2, 0, 1, 1, 2, 0, 3  # row and column of each channel
# Of the channels, as TI's own profiles for these boards undo them.
_SIGNS = {("6843", "aop"): (1, -1, 1, -1) * 3, ("6843", "ods"): (1, -1, -1, 1) * 3}
_XWRL_SIGNS = (1, -1) * 3


def assumed_places(release: Release, profile: Profile, configuration: Configuration) -> Floats:
    """[channel, left and up] in metres."""
    build, half_wave_m = (release.chip, release.antennas), profile.waveform.wavelength_m / 2
    steps_m = np.full(2, half_wave_m)
    if release.is_low_power:
        geometry = configuration.get("antGeometryCfg", [_XWRL_GEOMETRY])[-1]
        grid = np.reshape(geometry[:12], (-1, 2))[:, ::-1]
        steps_m[: len(geometry) - 12] = np.divide(geometry[12:], 1e3)
    else:
        transmitters, receivers = _GRIDS.get(build, _USUAL_GRID)
        if (release.major, release.minor) >= (3, 6):
            steps_m[:] = _STEPS_M.get(build, half_wave_m)
        elif build == ("1843", "aop"):
            transmitters = transmitters[::-1]  # as SDK 3.5 lists them
        grid = (np.array(transmitters)[:, None] + np.array(receivers)).reshape(-1, 2)
    places = grid[_channels(release, profile)] * steps_m * [1, -1]
    return np.asarray(places - places.mean(axis=0))


def residual_gains(release: Release, profile: Profile, configuration: Configuration) -> Complexes:
    """[channel] the board's own signs times the profile's factors. They are all 1 if the profile suits the board."""
    channels = _channels(release, profile)
    if not (lines := configuration.get("compRangeBiasAndRxChanPhase")):
        return np.ones(len(channels), np.complex64)
    factors = (np.array(lines[-1][1::2]) + 1j * np.array(lines[-1][2::2]))[channels]
    if not np.isin(factors, (1, -1)).all():  # measured, so they undo the errors of the board that this stands in for
        return np.ones(len(channels), np.complex64)
    signs = _XWRL_SIGNS if release.is_low_power else _SIGNS.get((release.chip, release.antennas), (1,) * 12)
    return np.asarray(factors * np.array(signs)[channels], np.complex64)


def _channels(release: Release, profile: Profile) -> list[int]:
    """Those in use, among all of the chip's."""
    receivers = 3 if release.is_low_power else 4
    return [
        receivers * transmitter + receiver for transmitter in profile.transmitters for receiver in profile.receivers
    ]
