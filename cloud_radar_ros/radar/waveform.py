"""The FMCW chirp (Eq. 1) and the frame made of it. Resolutions and limits are derived, never given."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

SPEED_OF_LIGHT = 299_792_458.0
_NOMINAL_HZ = 77e9  # only sets the scale of an array that is known by its beamwidths


@dataclass(frozen=True)
class Waveform:
    """A frame is `loops` repeats of `chirps_per_loop` chirps, one for each transmitter in turn.

    A chirp idles for `idle_s` and then ramps for `ramp_s`; sampling begins `adc_start_s` into the ramp.
    Samples are complex.
    """

    start_hz: float
    slope_hz_per_s: float
    sample_rate_hz: float
    samples: int
    loops: int
    chirps_per_loop: int
    idle_s: float
    adc_start_s: float
    ramp_s: float
    frame_period_s: float
    usable_band: float = 0.9  # share of the range bins that the receiver's filter passes

    @property
    def chirp_period_s(self) -> float:
        return self.idle_s + self.ramp_s

    @property
    def loop_period_s(self) -> float:
        return self.chirps_per_loop * self.chirp_period_s

    @property
    def burst_s(self) -> float:
        """From the start of a frame to the end of its last chirp."""
        return self.loops * self.loop_period_s

    @property
    def mid_sweep_s(self) -> float:
        """From the start of a ramp to the middle of its samples."""
        return self.adc_start_s + (self.samples - 1) / (2 * self.sample_rate_hz)

    @cached_property
    def middle_s(self) -> float:
        """From the start of a frame to the mean time of its samples, which is the instant that it measures."""
        return (self.burst_s - self.chirp_period_s) / 2 + self.idle_s + self.mid_sweep_s

    @cached_property
    def wavelength_m(self) -> float:
        """At mid-sweep. The start frequency would scale speeds and angles wrongly by up to 3%."""
        return SPEED_OF_LIGHT / (self.start_hz + self.slope_hz_per_s * self.mid_sweep_s)

    @cached_property
    def range_bin_m(self) -> float:
        return SPEED_OF_LIGHT * self.sample_rate_hz / (2 * self.slope_hz_per_s * self.samples)

    @cached_property
    def speed_bin_mps(self) -> float:
        return self.wavelength_m / (2 * self.burst_s)

    @cached_property
    def coupling_s(self) -> float:
        """Range-Doppler coupling: a target receding at v appears `v * coupling_s` further away."""
        return SPEED_OF_LIGHT / (self.wavelength_m * self.slope_hz_per_s)

    @property
    def max_range_m(self) -> float:
        return self.usable_band * self.samples * self.range_bin_m

    @property
    def max_speed_mps(self) -> float:
        """Faster radial speeds alias."""
        return self.loops * self.speed_bin_mps / 2


@dataclass(frozen=True)
class UnknownChirps(Waveform):
    """Of a radar that is known only by its resolutions. Its frames take no time: each is the instant of its stamp."""

    range_resolution_m: float = 0.0
    speed_resolution_mps: float = 0.0
    fastest_mps: float = 0.0

    @classmethod
    def of(
        cls, range_resolution_m: float, max_range_m: float, speed_mps: float, max_speed_mps: float, period_s: float
    ) -> "UnknownChirps":
        samples, loops = ceil(max_range_m / range_resolution_m) + 1, ceil(2 * max_speed_mps / speed_mps)
        band = max_range_m / (samples * range_resolution_m)
        chirps = _NOMINAL_HZ, 0.0, 0.0, samples, loops, 1, 0.0, 0.0, 0.0
        return cls(*chirps, period_s, band, range_resolution_m, speed_mps, max_speed_mps)

    @property
    def mid_sweep_s(self) -> float:
        return 0.0

    @cached_property
    def range_bin_m(self) -> float:
        return self.range_resolution_m

    @cached_property
    def speed_bin_mps(self) -> float:
        return self.speed_resolution_mps

    @cached_property
    def coupling_s(self) -> float:
        return 0.0

    @property
    def max_speed_mps(self) -> float:
        return self.fastest_mps
