"""A radar as a whole, the frames that it produces, and where frames come from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import radians
from typing import NamedTuple, Protocol, runtime_checkable

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.waveform import UnknownChirps, Waveform

_BLIND_TO_SPEED_MPS = 100.0  # a resolution by which no body differs from any other


@dataclass(frozen=True, eq=False)
class Radar:
    """All that the network knows about one sensor."""

    name: str
    waveform: Waveform
    array: AntennaArray
    pose: Pose
    range_bias_m: float = 0.0  # what the board's own delays add to every range
    field_of_view: float = radians(150)  # full angle of the cone about boresight
    points_only: bool = False  # it delivers its firmware's points, not cubes
    is_paced: bool = True  # its frames keep to the waveform's period; otherwise that is only the shortest

    @cached_property
    def cube_shape(self) -> tuple[int, int, int]:
        return self.waveform.loops, self.array.channels, self.waveform.samples

    @property
    def aperture(self) -> Floats:
        """[channel, yz] the virtual antennas, in wavelengths."""
        return self.array.virtual_m / self.waveform.wavelength_m


@lru_cache(maxsize=1024)
def measuring_only(radar: Radar, speed: bool, elevation: bool) -> Radar:
    """A radar of `UnknownChirps` as it is in a frame that may lack either coordinate: without any resolution there."""
    waveform, array = radar.waveform, radar.array
    assert isinstance(waveform, UnknownChirps)
    if not speed:
        waveform = replace(waveform, speed_resolution_mps=_BLIND_TO_SPEED_MPS)
    if not elevation:
        array = AntennaArray(array.transmitters_m * [1, 1, 0], array.receivers_m * [1, 1, 0])
    return replace(radar, waveform=waveform, array=array)


class Clipping(NamedTuple):
    """Shares of a frame's I and Q values: those at the ADC's limits, and those that differ in that from most loops."""

    share: float = 0.0
    unsteady_share: float = 0.0


@dataclass(frozen=True, eq=False)
class Frame:
    """One radar cube (Eq. 3).

    Attributes:
        time_s: when its first chirp began to idle.
        cube: [loop, channel, sample] complex64, in ADC counts. The phase grows with the path length, so echoes
            have positive beat frequencies and receding targets positive Doppler.
        pose: where the sensor was, if it moves.
        damaged: some samples were lost, and are zero.
        clipping: as measured before gains and filters hid it. None if the cube still holds a 16-bit ADC's own values.
    """

    time_s: float
    cube: Complexes
    pose: Pose | None = None
    damaged: bool = False
    clipping: Clipping | None = None


@dataclass(frozen=True, eq=False)
class PointFrame:
    """The detections of a board's own firmware, in place of a cube.

    Attributes:
        time_s: as for `Frame`.
        measurements: [point, (range in m, radial speed in m/s, direction cosine to the left, and up)].
        snr: [point] over a whole cube, as far as the firmware tells.
        moving: [point] it is known to move, even if its speed is zero. None if the source does not say.
        has_speed, has_elevation: another driver's points may lack them. Those coordinates are then zero.
    """

    time_s: float
    measurements: Floats
    snr: Floats
    pose: Pose | None = None
    moving: Flags | None = None
    has_speed: bool = True
    has_elevation: bool = True


class Playback(Protocol):
    """Frames that can be had at will: a capture or a simulation. Time 0 is the start of the run."""

    @property
    def start_s(self) -> float:
        """When frame 0 begins. The others follow at the waveform's frame period, unless it is a `TimedPlayback`."""

    @property
    def frame_count(self) -> int | None:
        """None for a source without end."""

    def frame(self, index: int) -> Frame | PointFrame:
        """The same index always gives the same frame."""


@runtime_checkable
class TimedPlayback(Playback, Protocol):
    """One whose frames need not be evenly spaced."""

    @property
    def times_s(self) -> Floats:
        """[frame] when each begins, rising."""


def frame_start_s(source: Playback, waveform: Waveform, index: int) -> float:
    """Without reading the frame."""
    times_s = getattr(source, "times_s", None)  # a protocol's isinstance is too slow for each frame
    return source.start_s + index * waveform.frame_period_s if times_s is None else float(times_s[index])


@runtime_checkable
class LiveSource(Protocol):
    """A board. Its own threads or processes connect, read, and reconnect after any fault, until it is closed."""

    @property
    def counters(self) -> Mapping[str, int]:
        """Totals, such as frames_received, frames_damaged, frames_lost, packets_lost and reconnects."""

    @property
    def warnings(self) -> Sequence[str]:
        """What is wrong now, each with its cure."""

    def start(self, notify: Callable[[], None]) -> None:
        """Returns at once. `notify` is called, from any thread, whenever there is a frame to take."""

    def take(self) -> Sequence[Frame | PointFrame]:
        """The few frames that have come since the last call, oldest first, with times as by `time.time`."""

    def close(self) -> None:
        """Stops the board, within 1.5 s."""
