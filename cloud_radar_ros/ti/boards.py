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
from cloud_radar_ros.ti.profiles.chirps import Dialect, Profile

Grid = tuple[tuple[float, float], ...]

_LANE_BPS = 600e6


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

    def array(self, profile: Profile) -> AntennaArray:
        """The antennas that the profile uses, in the order of its samples."""
        for kind, used, grid in (
            ("TX", profile.transmitters, self.transmitters),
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
        return [f"{profile.path}: {problem}" for problem in self._mismatches(profile) + self._excesses(profile)]

    def _mismatches(self, profile: Profile) -> list[str]:
        waveform, (low_hz, high_hz) = profile.waveform, self.band_hz
        end_hz = waveform.start_hz + waveform.slope_hz_per_s * waveform.ramp_s
        found = []
        if not self.captures_only and profile.dialect not in (None, "mmWave Studio", self.dialect):
            found.append(f"the commands are for {profile.dialect} firmware; the {self.name} needs {self.dialect} ones")
        if waveform.start_hz < low_hz or end_hz > high_hz:
            found.append(
                f"the ramp sweeps {waveform.start_hz / 1e9:g} to {end_hz / 1e9:.3f} GHz; "
                f"the {self.name} covers {low_hz / 1e9:g} to {high_hz / 1e9:g} GHz"
            )
        if profile.adc_rate_hz < self.min_sample_rate_hz:
            found.append(
                f"the sample rate is {profile.adc_rate_hz / 1e3:g} ksps; "
                f"the {self.name} needs at least {self.min_sample_rate_hz / 1e3:g} ksps"
            )
        if self.raw_supported and set(profile.calibration) == {1, -1}:
            signs = tuple(round((gain * profile.calibration[0]).real) for gain in profile.calibration[:4])
            if signs != self.receiver_signs:
                found.append(
                    f"compRangeBiasAndRxChanPhase gives the receivers the signs {signs}; "
                    f"the {self.name} has {self.receiver_signs}"
                )
        return found

    def _excesses(self, profile: Profile) -> list[str]:
        waveform = profile.waveform
        duty = waveform.loops * waveform.chirps_per_loop * waveform.ramp_s / waveform.frame_period_s
        max_rate_hz = self.max_sample_rate_hz * (1 if profile.sample_format.kind == "complex1x" else 2)
        lvds_bps = 8 * profile.chirp_bytes / waveform.chirp_period_s if profile.streams_adc else 0
        lanes = min(profile.sample_format.lanes or self.lanes, self.lanes)
        limits = (
            ("the slope", waveform.slope_hz_per_s / 1e12, self.max_slope_hz_per_s / 1e12, " MHz/µs"),
            ("the sample rate", profile.adc_rate_hz / 1e3, max_rate_hz / 1e3, " ksps"),
            ("the number of loops", waveform.loops, self.max_loops, ""),
            ("a frame", profile.frame_bytes / 1024 if profile.holds_cube else 0, self.cube_bytes / 1024, " KiB"),
            ("the duty cycle", 100 * duty, 50, "%"),
            ("the number of LVDS lanes", profile.sample_format.lanes or 0, self.lanes, ""),
            ("the LVDS rate during a chirp", lvds_bps / 1e6, lanes * _LANE_BPS / 1e6, " Mbit/s"),
        )
        return [
            f"{what} is {value:.5g}{unit}; the {self.name} allows {limit:g}{unit}"
            for what, value, limit, unit in limits
            if value > limit
        ]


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
)
_AWR1843 = replace(
    _AWR1642,
    name="awr1843boost",
    transmitters=((0, 1), (2, 0), (4, 1)),
    max_sample_rate_hz=12.5e6,
    cube_bytes=1024 * 1024,
)
_AWR1443 = replace(
    _AWR1843, name="awr1443boost", max_sample_rate_hz=18.75e6, cube_bytes=384 * 1024, lanes=4, dialect="xWR14xx"
)
_AWR1243 = replace(_AWR1443, name="awr1243boost", cube_bytes=inf, dialect="mmWave Studio", captures_only=True)
_AWR2243 = replace(_AWR1243, name="awr2243boost", max_slope_hz_per_s=266e12, max_sample_rate_hz=22.5e6)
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
)
_IWR6843_ODS = replace(
    _IWR6843,
    name="iwr6843ods",
    transmitters=((0, 0), (2, 0), (2, 2)),
    receivers=((0, 0), (0, 1), (1, 1), (1, 0)),
    receiver_signs=(1, -1, -1, 1),
    spacing_m=2.426e-3,
)
_IWR6843_AOP = replace(
    _IWR6843,
    name="iwr6843aop",
    transmitters=((0, 0), (2, 2), (0, 2)),
    receivers=((1, 1), (1, 0), (0, 1), (0, 0)),
    receiver_signs=(1, -1, 1, -1),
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
    same_chip = [board.name for model, board in models.items() if model.startswith(wanted)] if len(wanted) > 3 else []
    # Another antenna variant is not a slip of the finger: its angles would be wrong.
    close = [] if wanted.endswith(("aop", "ods")) else same_chip or get_close_matches(name.lower(), BOARDS, 1, 0.85)
    hint = f"did you mean {' or '.join(close)}? " if close else ""
    raise InputError(f"unknown board {name!r}; {hint}allowed: {', '.join(BOARDS)}")


def _model(name: str) -> str:
    """What tells boards apart: `IWR1843-BOOST` gives `1843`, and `IWR6843ISK-ODS` gives `6843ods`."""
    plain = re.sub(r"[\s_-]", "", name.lower())
    return re.sub(r"^[aix]wr|(boost|evm)+$|isk(?=ods)", "", plain)
