"""From packets to the points of a frame, in the sensor's own terms and without the firmware's known errors."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sensing.points import cube_snr
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.chirps import padded_bins
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.blocks import NO_POINTS, Cloud
from cloud_radar_ros.ti.uart.firmware import DEMO, EARLY_DEMO
from cloud_radar_ros.ti.uart.output import removes_clutter
from cloud_radar_ros.ti.uart.tlv import Packet

_CORRECT_ANGLES_SDK = (3, 6)
_XWR68XX = 0x6843


class Subframes:
    """Gathers the packets of each frame, which share its number.

    Args:
        count: how many make a frame whole. With None, a frame ends only when the next one begins.
    """

    def __init__(self, count: int | None) -> None:
        self._count = count
        self._held: list[Packet] = []

    def add(self, packets: Iterable[Packet]) -> Iterator[list[Packet]]:
        for packet in packets:
            header = packet.header
            if self._held and (
                header.number != self._held[0].number or header.subframe <= self._held[-1].header.subframe
            ):
                yield from self.flush()
            self._held.append(packet)
            if self._count and header.subframe + 1 >= self._count:
                self._count = header.subframe + 1  # a board that is only listened to may have more than its profile
                yield from self.flush()

    def flush(self) -> Iterator[list[Packet]]:
        held, self._held = self._held, []
        if held:
            yield held


def to_points(cloud: Cloud, time_s: float, all_move: bool = False) -> PointFrame:
    """From TI's axes and decibels to the sensor's own terms. The cloud's motion is in m/s."""
    distance = np.linalg.norm(cloud.xyz, axis=1)
    cosines = cloud.xyz[:, [0, 2]] * [-1.0, 1.0] / np.maximum(distance, 1e-6)[:, None]  # [point, left and up]
    measurements = np.column_stack([distance, cloud.motion, cosines])
    return PointFrame(time_s, measurements, cube_snr(cloud.snr_db), moving=cloud.minor | all_move)


class PointReader:
    """For one board with one profile."""

    def __init__(self, profile: Profile, board: Board) -> None:
        self._profile, self._board = profile, board
        self._all_move = removes_clutter(profile)

    def frame(self, packets: Sequence[Packet], time_s: float) -> PointFrame:
        """Of a frame's subframes, or of none if it was lost. `time_s` is when its first chirp began."""
        return to_points(sum(map(self._corrected, packets), NO_POINTS), time_s, self._all_move)

    def _corrected(self, packet: Packet) -> Cloud:
        cloud, waveform = packet.cloud, self._profile.waveform
        if packet.firmware is EARLY_DEMO:
            bins = padded_bins(waveform.loops)
            signed = (cloud.motion + bins // 2) % bins - bins // 2
            return replace(cloud, motion=signed * 2 * waveform.max_speed_mps / bins)
        if packet.firmware is DEMO and packet.header.version[0] == 3:
            right, up = (cloud.xyz[:, [0, 2]] * self._cosine_factors(packet)).T
            ahead = np.sqrt(np.maximum((cloud.xyz**2).sum(axis=1) - right**2 - up**2, 0))
            return replace(cloud, xyz=np.column_stack([right, ahead, up]), snr_db=cloud.snr_db * self._decibel_factor())
        return cloud

    def _cosine_factors(self, packet: Packet) -> Floats:
        """[sideways and up] SDK 3.5 takes any grid for half a wavelength, and has the 1843AOP upside down."""
        factors, board = np.ones(2), self._board
        if packet.header.version[:2] < _CORRECT_ANGLES_SDK:
            if packet.header.platform & 0xFFFF == _XWR68XX and board.spacing_m:
                factors *= min(self._profile.waveform.wavelength_m / 2 / board.spacing_m, 1.0)
            if board.name == "awr1843aop":
                factors[1] *= -1
        return factors

    def _decibel_factor(self) -> float:
        """SDK 3 averages the channels' logarithms by a shift, so it divides by the next power of two."""
        channels = len(self._profile.transmitters) * len(self._profile.receivers)
        return padded_bins(channels) / channels
