"""TI's evaluation boards: where their antennas are, and what their chips can do."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from math import inf

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.ti.limits import exceeded_limits
from cloud_radar_ros.ti.profiles.description import Dialect, Profile, XwrlFamily

Grid = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Board:
    """A board, with its antennas as TI lists them: (column, row) on a grid of about half a wavelength.

    TI looks at the antennas from the front, so columns count towards the sensor's left, and rows downwards.

    Attributes:
        spacing_m: the grid's step, where TI gives it as a length.
        max_sample_rate_hz: of complex 1x samples; real and complex 2x ones may come twice as fast.
        cube_bytes: the memory that the demo firmware has for a frame.
        receiver_signs: -1 for a receiver that is fed from the opposite side.
        lanes: of LVDS, towards a DCA1000.
        raw_supported: whether its raw data can be processed, and not only its firmware's points.
        captures_only: whether it lacks a processor, and so a command line and points. mmWave Studio drives it.
        ramp_bands_hz: a ramp must lie within one of these, the ranges of its oscillators; none if one covers the band.
        max_low_power_rate_hz: what `max_sample_rate_hz` falls to in the ADC's low-power mode.
        max_period_s: of a frame or subframe.
        doppler_on_dsp: whether its demo of SDK 3 leaves the Doppler transform to the DSP, and not to the accelerator.
    """

    name: str
    transmitters: Grid
    receivers: Grid
    band_hz: tuple[float, float]
    spacing_m: float | None
    max_slope_hz_per_s: float
    max_sample_rate_hz: float
    cube_bytes: float
    receiver_signs: tuple[int, ...] = (1, 1, 1, 1)
    lanes: int = 2
    raw_supported: bool = True
    dialect: Dialect = "xWR16xx/18xx/68xx"
    min_sample_rate_hz: float = 2e6
    max_loops: float = 255
    captures_only: bool = False
    ramp_bands_hz: tuple[tuple[float, float], ...] = ()
    max_low_power_rate_hz: float = inf
    max_period_s: float = 1.342
    doppler_on_dsp: bool = False
    xwrl_family: XwrlFamily | None = None

    def array(self, profile: Profile) -> AntennaArray:
        """The antennas that the profile uses, in the order of its samples."""
        for kind, used, grid in (
            ("TX", profile.transmitters + profile.together, self.transmitters),
            ("RX", profile.receivers, self.receivers),
        ):
            if max(used) >= len(grid):
                raise InputError(
                    f"{profile.path}: uses {kind}{max(used) + 1}, "
                    f"but the {self.name} has only {kind}1 to {kind}{len(grid)}"
                )
        spacing_m = profile.waveform.wavelength_m / 2
        # A chirp outside the band cannot have come from this board, so only the layout carries over.
        if self.spacing_m and self.band_hz[0] <= profile.waveform.start_hz <= self.band_hz[1]:
            spacing_m = self.spacing_m
        step_m = np.array([1, 1, -1]) * spacing_m
        return AntennaArray(
            centred(self.transmitters, profile.transmitters) * step_m,
            centred(self.receivers, profile.receivers) * step_m,
        )

    def exceeded_limits(self, profile: Profile) -> list[str]:
        """Why a real board could not run the profile as meant: each entry names a value and its limit."""
        return exceeded_limits(self, profile)


def centred(places: Sequence[tuple[float, float]], used: tuple[int, ...]) -> Floats:
    """[antenna, xyz] of the `used` among (y, z) places, about their mean."""
    positions = np.array([(0, *places[index]) for index in used], float)
    return np.asarray(positions - positions.mean(axis=0))


_AWR1642 = Board(
    name="awr1642boost",
    transmitters=((0, 0), (4, 0)),
    receivers=((0, 0), (1, 0), (2, 0), (3, 0)),
    band_hz=(76e9, 81e9),
    spacing_m=None,
    max_slope_hz_per_s=100e12,
    max_sample_rate_hz=6.25e6,
    cube_bytes=768 * 1024,
    ramp_bands_hz=((76e9, 78e9), (77e9, 81e9)),
    max_low_power_rate_hz=9.375e6,
    doppler_on_dsp=True,
)
_AWR1843 = replace(
    _AWR1642,
    name="awr1843boost",
    transmitters=((0, 1), (2, 0), (4, 1)),
    max_sample_rate_hz=12.5e6,
    cube_bytes=1024 * 1024,
    doppler_on_dsp=False,
)
_AWR1443 = replace(
    _AWR1843,
    name="awr1443boost",
    max_sample_rate_hz=18.75e6,
    cube_bytes=384 * 1024,
    lanes=4,
    dialect="xWR14xx",
    max_low_power_rate_hz=inf,  # public profiles for its SDK 2 exceed the 9.375 Msps that SDK 3 states
)
_AWR1243 = replace(_AWR1443, name="awr1243boost", cube_bytes=inf, dialect="mmWave Studio", captures_only=True)
_AWR2243 = replace(
    _AWR1243, name="awr2243boost", max_slope_hz_per_s=266e12, max_sample_rate_hz=22.5e6, ramp_bands_hz=()
)
_AWR1843_AOP = replace(
    _AWR1843, name="awr1843aop", transmitters=((0, 0), (0, 1), (0, 2)), receivers=((3, 0), (2, 0), (1, 0), (0, 0))
)
_IWR6843 = replace(
    _AWR1843,
    name="iwr6843isk",
    band_hz=(60e9, 64e9),
    spacing_m=2.5e-3,
    max_slope_hz_per_s=250e12,
    cube_bytes=768 * 1024,
    ramp_bands_hz=(),
    max_low_power_rate_hz=inf,
    doppler_on_dsp=True,
)
_IWR6843_ODS = replace(
    _IWR6843,
    name="iwr6843ods",
    transmitters=((0, 0), (2, 0), (2, 2)),
    receivers=((0, 0), (0, 1), (1, 1), (1, 0)),
    receiver_signs=(1, -1, -1, 1),
    spacing_m=2.426e-3,
    doppler_on_dsp=False,
)
_IWR6843_AOP = replace(
    _IWR6843,
    name="iwr6843aop",
    transmitters=((0, 0), (2, 2), (0, 2)),
    receivers=((1, 1), (1, 0), (0, 1), (0, 0)),
    receiver_signs=(1, -1, 1, -1),
    doppler_on_dsp=False,
)
# The firmware of the following boards finds the angles, so their antennas only say how sharp those are.
_AWR2944 = replace(
    _AWR1642,
    name="awr2944",
    transmitters=((0, 1.6), (2, 0), (4, 1.6), (8, 1.6)),
    max_slope_hz_per_s=250e12,
    max_sample_rate_hz=18.75e6,
    cube_bytes=inf,  # its demo can compress the cube
    raw_supported=False,
    dialect="AWR294x",
    ramp_bands_hz=(),
    max_low_power_rate_hz=inf,
    doppler_on_dsp=False,
)
_IWRL6432 = Board(
    name="iwrl6432",
    transmitters=((0, 0), (1, 0)),
    receivers=((0, 0), (1, 1), (2, 0)),
    band_hz=(57e9, 64e9),
    spacing_m=2.418e-3,
    max_slope_hz_per_s=400e12,
    max_sample_rate_hz=6.25e6,
    cube_bytes=inf,  # depends on the demo's mode
    receiver_signs=(1, -1, 1),
    raw_supported=False,
    dialect="xWRL",
    min_sample_rate_hz=1e6,
    max_loops=inf,
    max_period_s=inf,
    xwrl_family="xWRL6432/1432",
)
_AWRL1432 = replace(_IWRL6432, name="awrl1432boost", band_hz=(76e9, 81e9), spacing_m=None)
_IWRL6844 = replace(
    _IWRL6432,
    name="iwrl6844",
    transmitters=((2, 0), (0, 0), (0, 2), (2, 2)),
    receivers=((0, 0), (0, 1), (1, 1), (1, 0)),
    spacing_m=2.54e-3,
    max_sample_rate_hz=12.5e6,
    receiver_signs=(1, 1, 1, 1),
    xwrl_family="xWRL6844",
)
BOARDS = {
    board.name: board
    for board in (
        *(_AWR1443, _AWR1642, _AWR1843, _AWR1843_AOP, _IWR6843, _IWR6843_ODS, _IWR6843_AOP),
        *(_AWR2944, _IWRL6432, _AWRL1432, _IWRL6844, _AWR1243, _AWR2243),
    )
}


def find_board(name: str) -> Board:
    """Case and punctuation do not matter, nor does the prefix: AWR and IWR boards have the same antennas."""
    wanted = _model(name)
    models = {_model(known): board for known, board in BOARDS.items()}
    if wanted in models:
        return models[wanted]
    starts = (wanted, f"l{wanted}") if len(wanted) > 3 else ()  # the L of the low-power chips is easily left out
    same_chip = [board.name for model, board in models.items() if model.startswith(starts)]
    # Another antenna variant is not a slip of the finger: its angles would be wrong.
    close = [] if wanted.endswith(("aop", "ods")) else same_chip or get_close_matches(name.lower(), BOARDS, 1, 0.85)
    hint = f"did you mean {' or '.join(close)}? " if close else ""
    raise InputError(f"unknown board {name!r}; {hint}allowed: {', '.join(BOARDS)}")


def _model(name: str) -> str:
    """What tells boards apart: `IWR1843-BOOST` gives `1843`, and `IWR6843ISK-ODS` gives `6843ods`."""
    plain = re.sub(r"[\s_-]", "", name.lower())
    return re.sub(r"^[aix]wr|(boost|evm)+$|isk(?=ods)", "", plain)
