"""A sensor's antennas as they really are: the board's or the user's geometry, and a gain for each channel."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.ti.boards import Board, centred
from cloud_radar_ros.ti.profiles.profile import Profile

_Millimetres = Annotated[float, Field(ge=-1000, le=1000)]
_Positions = Annotated[tuple[tuple[_Millimetres, _Millimetres], ...], Field(min_length=1, max_length=4)]
_Part = Annotated[float, Field(ge=-1000, le=1000)]


class AntennaSettings(Settings):
    """What differs from the board as TI sells it."""

    transmitters_mm: _Positions | None = None
    """[left, up] of TX1, TX2 and so on, looking along the boresight."""
    receivers_mm: _Positions | None = None
    """[left, up] of RX1, RX2 and so on."""
    receiver_signs: tuple[Literal[1, -1], ...] | None = None
    """-1 for each receiver that is fed from the opposite side."""
    calibration: tuple[tuple[_Part, _Part], ...] | None = None
    """[real, imaginary] factors for raw samples, signs included: TX1 with each receiver, then TX2, and so on."""

    @model_validator(mode="after")
    def _consistent(self) -> "AntennaSettings":
        if (self.transmitters_mm is None) != (self.receivers_mm is None):
            raise ValueError("a geometry needs both transmitters_mm and receivers_mm")
        if self.calibration is not None and self.receiver_signs is not None:
            raise ValueError("a calibration includes the receivers' signs; leave receiver_signs out")
        if self.calibration is not None and (0, 0) in self.calibration:
            raise ValueError("a factor of the calibration is [0, 0], which would silence its channel")
        return self


def sensor_array(board: Board, profile: Profile, antennas: AntennaSettings | None = None) -> AntennaArray:
    """The antennas that the profile uses, in the order of its samples."""
    if antennas is None or antennas.transmitters_mm is None or antennas.receivers_mm is None:
        return board.array(profile)
    _require_antennas(board, profile, antennas)
    return AntennaArray(
        centred(antennas.transmitters_mm, profile.transmitters) / 1e3,
        centred(antennas.receivers_mm, profile.receivers) / 1e3,
    )


def channel_gains(board: Board, profile: Profile, antennas: AntennaSettings | None = None) -> Complexes:
    """[channel] what to multiply raw samples by: the site's calibration, else the profile's, else the signs alone."""
    antennas = antennas or AntennaSettings()
    _require_antennas(board, profile, antennas)
    transmitters = len(antennas.transmitters_mm or board.transmitters)
    receivers = len(antennas.receivers_mm or board.receivers)
    if antennas.calibration is None:
        table = _from_profile(profile, _signs(board, antennas, receivers), len(board.receivers))
    elif len(antennas.calibration) == transmitters * receivers:
        table = np.array([complex(*pair) for pair in antennas.calibration]).reshape(transmitters, receivers)
    else:
        raise InputError(
            f"antennas.calibration has {len(antennas.calibration)} factors; "
            f"{transmitters} transmitters and {receivers} receivers need {transmitters * receivers}"
        )
    return table[np.ix_(profile.transmitters, profile.receivers)].ravel().astype(np.complex64)


def _require_antennas(board: Board, profile: Profile, antennas: AntennaSettings) -> None:
    if antennas.transmitters_mm is None or antennas.receivers_mm is None:
        board.array(profile)  # refuses antennas that the board lacks
        return
    for kind, key, given, used in (
        ("TX", "transmitters_mm", antennas.transmitters_mm, profile.transmitters + profile.together),
        ("RX", "receivers_mm", antennas.receivers_mm, profile.receivers),
    ):
        if max(used) >= len(given):
            raise InputError(f"{profile.path}: uses {kind}{max(used) + 1}, but antennas.{key} lists only {len(given)}")


def _signs(board: Board, antennas: AntennaSettings, receivers: int) -> Floats:
    signs = antennas.receiver_signs
    if signs is None:
        return np.ones(receivers) if antennas.receivers_mm else np.array(board.receiver_signs, float)
    if len(signs) != receivers:
        raise InputError(f"antennas.receiver_signs has {len(signs)} values; it needs {receivers}, one a receiver")
    return np.array(signs, float)


def _from_profile(profile: Profile, signs: Floats, chip_receivers: int) -> Complexes:
    """[transmitter, receiver] gains that hold the receivers' signs exactly once."""
    transmitters = max(profile.transmitters) + 1
    if set(profile.calibration) <= {1, -1}:  # no measurement, so at most the signs again
        return np.tile(signs.astype(complex), (transmitters, 1))
    needed = transmitters * chip_receivers
    if len(profile.calibration) < needed or len(signs) > chip_receivers:
        raise InputError(
            f"{profile.path}: compRangeBiasAndRxChanPhase has {len(profile.calibration)} pairs; "
            f"TX1 to TX{transmitters} need {transmitters * max(chip_receivers, len(signs))}"
        )
    table = np.array(profile.calibration[:needed]).reshape(transmitters, chip_receivers)[:, : len(signs)]
    used = table[np.ix_(profile.transmitters, profile.receivers)]
    if np.abs(used).min() < 1e-6:
        raise InputError(f"{profile.path}: compRangeBiasAndRxChanPhase silences a channel in use; measure it again")
    # A measurement includes the signs, unless the firmware had already applied them from antPhaseRot. Files with
    # that line come both ways, so go by the reading under which each transmitter's channels agree better.
    turned = used * signs[list(profile.receivers)]
    if profile.rotates_phases and np.abs(used.sum(axis=1)).sum() > np.abs(turned.sum(axis=1)).sum():
        table = table * signs
    return np.asarray(table / np.sqrt(np.mean(np.abs(used) ** 2)))
