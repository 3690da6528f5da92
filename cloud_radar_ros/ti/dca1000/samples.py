"""Turns the bytes of one frame, as a DCA1000 delivers them, into a radar cube, and back."""

from typing import Literal

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Integers
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.kernels import WordOrder, pair_words
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.sensing.clipping import measure_clipping
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.profile import Profile

Layout = Literal["two-lane", "four-lane", "reordered", "two-of-four-lanes", "tsw1400"]
IqOrder = Literal["i-first", "q-first"]

_RUNS = {"two-lane": 2, "two-of-four-lanes": 2, "four-lane": 4}  # so many I words come before their Q words
_ADC_BUFFER_BYTES = 32 * 1024
_MOST_CHIRPS_IN_BUFFER = 8


class Decoder:
    """Whatever the board sends, the cube is that of complex samples from transmitters that take turns (Eq. 3).

    Args:
        board: gives the number of lanes, unless the profile does. Two are assumed without either.
        gains: [channel] factors for the decoded cube.
        layout, iq_order: for a file whose words are not in the order that the profile and the board imply.
    """

    def __init__(
        self,
        profile: Profile,
        board: Board | None,
        gains: Complexes | None = None,
        *,
        layout: Layout | None = None,
        iq_order: IqOrder | None = None,
    ) -> None:
        self._profile, self._format = profile, profile.sample_format
        lanes = _recorded_lanes(profile, board)
        self.layout: Layout = layout or ("four-lane" if lanes == 4 else "two-lane")
        self.iq_order: IqOrder = iq_order or ("q-first" if self._format.q_first else "i-first")
        self._run = _RUNS.get(self.layout, 1)
        self._lane_per_receiver = self.layout == "four-lane" or (self._run == 1 and lanes == 4)
        self._real = self._format.kind == "real"
        self._chirps = profile.waveform.loops * len(profile.transmitters)
        self._slots = 4 if self._lane_per_receiver else len(profile.receivers)  # idle lanes carry zeros
        chirp_bytes = self._slots * profile.adc_samples * (2 if self._real else 4)
        self.frame_bytes = self._chirps * chirp_bytes * (2 if self.layout == "two-of-four-lanes" else 1)
        self._block = 1 if self._lane_per_receiver else self._chirps_per_block(chirp_bytes)
        q_first, bits = self.iq_order == "q-first", self._format.bits
        self._order = WordOrder(
            self._slots, profile.adc_samples, self._block, self._lane_per_receiver, self._run, q_first, bits
        )
        self._gains = None if gains is None or np.all(gains == 1) else gains.astype(np.complex64)[:, None]
        self._refuse_misreadings(board, layout_given=layout is not None)

    def decode(self, data: bytes | bytearray | memoryview) -> Complexes:
        """[loop, channel, sample] complex64 in ADC counts, from `frame_bytes` of data."""
        return self._to_cube(self._samples(data))

    def frame(self, data: bytes | bytearray | memoryview, time_s: float, damaged: bool = False) -> Frame:
        """The same with its clipping, which only the ADC's own values show."""
        samples = self._samples(data)
        clipping = measure_clipping(samples, self._format.bits)
        return Frame(time_s, self._to_cube(samples), damaged=damaged, clipping=clipping)

    def encode(self, cube: Complexes) -> bytes:
        """The bytes that decode to the cube, but for rounding and the ADC's limits."""
        samples, receivers = self._profile.adc_samples, self._profile.receivers
        if self._gains is not None:
            cube = cube / self._gains
        cube = _mix_pair(cube, self._profile, 1.0)
        if self._format.kind != "complex1x":
            cube = scipy.fft.ifft(scipy.fft.fft(cube, norm="forward"), samples, norm="forward")
        if self._lane_per_receiver:
            values: Complexes = np.zeros((self._chirps, samples, 4), cube.dtype)
            values[..., receivers] = cube.reshape(self._chirps, -1, samples).swapaxes(1, 2)
        else:
            values = cube.reshape(-1, self._block, len(receivers), samples).swapaxes(1, 2)
        runs = values.reshape(-1, 1 if self._real else self._run)
        parts = (runs.imag, runs.real) if self.iq_order == "q-first" else (runs.real, runs.imag)
        limit = 1 << (self._format.bits - 1)
        words = np.rint(runs.real if self._real else np.stack(parts, axis=1)).clip(-limit, limit - 1).astype("<i2")
        if self._format.bits < 16:
            words &= 2 * limit - 1
        if self.layout == "tsw1400":
            words = _flip_top_bit(words, self._format.bits)
        elif self.layout == "two-of-four-lanes":
            words = np.pad(words.reshape(-1, 2), ((0, 0), (0, 2)), constant_values=-1)
        return words.tobytes()

    def _samples(self, data: bytes | bytearray | memoryview) -> Complexes:
        words: Integers = np.frombuffer(data, "<i2")
        order = self._order
        if self.layout == "tsw1400":
            words = _flip_top_bit(words, order.bits)
        elif self.layout == "two-of-four-lanes":
            words = words.reshape(-1, 4)[:, :2].ravel()
        if self._real:
            chirps = order.by_receiver(order.signed(words).astype(np.float32))
        elif order.samples % 2 and order.run == 2:  # a pair of samples then runs on into the next receiver
            chirps = order.by_receiver(pair_words(words, order._replace(receivers=1, samples=2, block=1)))
        else:
            chirps = pair_words(words, order)
        return self._without_idle_lanes(chirps).reshape(self._profile.waveform.loops, -1, order.samples)

    def _to_cube(self, cube: Complexes) -> Complexes:
        if self._format.kind != "complex1x":
            cube = _upper_sideband(cube, self._profile.waveform.samples)
        cube = _mix_pair(cube, self._profile, 0.5)
        if self._gains is not None:
            cube *= self._gains
        return np.ascontiguousarray(cube, np.complex64)

    def _without_idle_lanes(self, chirps: Complexes) -> Complexes:
        """Of [chirp, lane, sample]. Fewer receivers take whichever lanes were switched on, in order."""
        receivers = self._profile.receivers
        if len(receivers) == self._slots:
            return chirps
        busy = np.flatnonzero(((chirps != chirps[:1, :, :1]) & (chirps != 0)).any(axis=(0, 2)))
        return chirps.take(busy if len(busy) == len(receivers) else receivers, axis=1)

    def _chirps_per_block(self, chirp_bytes: int) -> int:
        """As the demo firmware chooses: at most what its ADC buffer holds, in blocks that fill the frame exactly."""
        fitting = max(1, min(_ADC_BUFFER_BYTES // chirp_bytes, _MOST_CHIRPS_IN_BUFFER))
        most = max(count for count in range(1, fitting + 1) if self._chirps % count == 0)
        return min(self._format.chirps_per_block or most, most)

    def _refuse_misreadings(self, board: Board | None, layout_given: bool) -> None:
        profile, interleaved = self._profile, self._format.interleaved
        several = len(profile.receivers) > 1
        profile.require_raw()
        stated = profile.dialect == "mmWave Studio" or any(text.startswith("adcbufCfg") for _, text in profile.commands)
        refusals = (
            (
                board is not None and not board.raw_supported,
                f"raw data from the {board.name if board else ''}",
                "use the points from its data port",
            ),
            (self._format.headers, "lvdsStreamCfg: HSI headers and other extra data", "use lvdsStreamCfg -1 0 1 0"),
            (
                interleaved and several and not self._lane_per_receiver,
                "adcbufCfg: interleaved receivers on two lanes",
                "its last value but one must be 1, or the board one with four lanes, such as the awr1443boost",
            ),
            (
                self._lane_per_receiver and stated and not interleaved and not layout_given,
                "adcbufCfg: receivers that are not interleaved on four lanes",
                "its last value but one must be 0, or the board one with two lanes",
            ),
            (
                self._chirps % self._block,
                f"adcbufCfg: {self._chirps} chirps in groups of {self._block}",
                "its last value, the chirp threshold, must divide the chirps of a frame",
            ),
            (
                self._run == 2 and profile.adc_samples * self._slots * self._block % 2,
                "an odd number of samples from an odd number of receivers on two lanes",
                "one of the two must be even",
            ),
            (
                self._lane_per_receiver and not layout_given and (self._format.lanes or 4) < len(profile.receivers),
                f"{len(profile.receivers)} interleaved receivers on fewer lanes",
                "switch a lane on for each receiver",
            ),
        )
        for applies, what, cure in refusals:
            if applies:
                raise InputError(f"{profile.path}: {what} cannot be decoded; {cure}")


def _recorded_lanes(profile: Profile, board: Board | None) -> int:
    """The card records all four lanes of an xWR12xx, 14xx or 22xx, however few of them are switched on."""
    sent = profile.sample_format
    if sent.interleaved and profile.dialect == "mmWave Studio" and (board is None or board.lanes == 4):
        return 4
    return sent.lanes or (board.lanes if board else 2)


def _flip_top_bit(words: Integers, bits: int) -> Integers:
    """Between offset binary and two's complement."""
    return (words.view("<u2") ^ np.uint16(1 << (bits - 1))).view("<i2")


def _upper_sideband(cube: Complexes, samples: int) -> Complexes:
    """Keeps the positive beat frequencies, at half the rate. The others are their mirror image, or the image band."""
    if np.iscomplexobj(cube):
        return scipy.fft.ifft(scipy.fft.fft(cube, norm="forward")[..., :samples], norm="forward")
    bins = scipy.fft.rfft(cube.real, norm="forward")[..., :samples]
    bins[..., 1:] *= 2  # a real tone has half of its amplitude on each side
    return scipy.fft.ifft(bins, norm="forward")


def _mix_pair(cube: Complexes, profile: Profile, scale: float) -> Complexes:
    """Replaces the BPM chirps A and B by A + B and A − B, each at its own time. With a scale of ½ it undoes itself.

    Targets move between the two chirps, so each Doppler bin is turned by its own phase over that part of a loop.
    """
    if profile.bpm_chirps is None:
        return cube
    (first, second), chirps = profile.bpm_chirps, len(profile.transmitters)
    mixed = cube.reshape(len(cube), chirps, -1).copy()
    turn = np.exp(2j * np.pi * scipy.fft.fftfreq(len(cube)) * (second - first) / chirps).astype(np.complex64)[:, None]
    a, b = (scipy.fft.fft(mixed[:, slot], axis=0) * scale for slot in (first, second))
    mixed[:, first], mixed[:, second] = scipy.fft.ifft(a + b / turn, axis=0), scipy.fft.ifft(a * turn - b, axis=0)
    return mixed.reshape(cube.shape)
