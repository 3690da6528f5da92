"""What the readers of mmWave Studio's files share, whether those hold JSON, Lua, XML or a log."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import LAST_CHIRP, Firing, as_complex, check_period, check_sampling, set_bits
from cloud_radar_ros.ti.profiles.description import Profile, SampleFormat


class Keys(NamedTuple):
    """What a kind of file calls the values of a frame and its ramp."""

    first_chirp: str
    last_chirp: str
    loops: str
    period_ms: str
    samples: str
    rate_ksps: str
    idle_us: str
    adc_start_us: str
    ramp_end_us: str


class Values(ABC):
    """Named values in a file. The accessors blame their place there for one that is missing or not allowed."""

    keys: ClassVar[Keys]

    @abstractmethod
    def error(self, problem: str) -> InputError:
        """To raise about these values."""

    @abstractmethod
    def number(self, key: str, lowest: float, highest: float) -> float:
        """One within these limits."""

    @abstractmethod
    def label(self, key: str) -> str:
        """What a message calls it."""

    def integer(self, key: str, lowest: int, highest: int) -> int:
        if not (value := self.number(key, lowest, highest)).is_integer():
            raise self.error(f"{self.label(key)} is {value}; it must be a whole number")
        return int(value)

    def chirp_span(self) -> range:
        first = self.integer(self.keys.first_chirp, 0, LAST_CHIRP)
        return range(first, self.integer(self.keys.last_chirp, first, LAST_CHIRP) + 1)


def configured_waveform(ramp: Values, frame: Values, start_ghz: float, slope_hz_per_s: float, chirps: int) -> Waveform:
    """With so many `chirps` in a loop, and its samples as configured."""
    keys = ramp.keys
    waveform = Waveform(
        start_hz=start_ghz * 1e9,
        slope_hz_per_s=slope_hz_per_s,
        sample_rate_hz=ramp.number(keys.rate_ksps, 1, 1e6) * 1e3,
        samples=ramp.integer(keys.samples, 2, 16384),
        loops=frame.integer(keys.loops, 1, 4096),
        chirps_per_loop=chirps,
        idle_s=ramp.number(keys.idle_us, 0, 1e5) * 1e-6,
        adc_start_s=ramp.number(keys.adc_start_us, 0, 1e5) * 1e-6,
        ramp_s=ramp.number(keys.ramp_end_us, 0.01, 1e5) * 1e-6,
        frame_period_s=frame.number(keys.period_ms, 0.01, 1e5) / 1e3,
    )
    check_sampling(waveform, ramp.error)
    check_period(waveform, frame.error)
    return waveform


def capture_profile(
    path: Path,
    configured: Waveform,
    firing: Firing,
    sample_format: SampleFormat,
    *,
    receiver_mask: int,
    frames: int,
    raw_refusals: Sequence[str],
    warnings: Sequence[str],
) -> Profile:
    """Under Studio a board only streams its samples. It runs no demo, and so keeps no cube."""
    return Profile(
        path=path,
        waveform=as_complex(configured, sample_format.kind),
        adc_samples=configured.samples,
        transmitters=firing.transmitters,
        together=firing.together,
        receivers=set_bits(receiver_mask),
        sample_format=sample_format,
        bpm_chirps=firing.bpm_chirps,
        frames=frames,
        streams_adc=True,
        dialect="mmWave Studio",
        holds_cube=False,
        raw_refusals=tuple(raw_refusals),
        warnings=tuple(warnings),
    )
