"""What every dialect of profile boils down to, and the rules for chirps that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import floor
from pathlib import Path
from typing import Literal

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform

LAST_CHIRP = 511
_TYPED_SLOPE_ERROR = 0.0005  # MHz/µs: half of the last digit that TI's tools print

Blame = Callable[[str], InputError]
SampleKind = Literal["real", "complex1x", "complex2x"]
SAMPLE_KINDS: tuple[SampleKind, ...] = ("real", "complex1x", "complex2x")  # by TI's code
Dialect = Literal["xWR14xx", "xWR16xx/18xx/68xx", "AWR294x", "xWRL", "mmWave Studio"]


@dataclass(frozen=True)
class SampleFormat:
    """How the board puts samples on its LVDS lanes. The defaults are mmWave Studio's.

    Attributes:
        chirps_per_block: chirps that are sent together, receiver by receiver; 0 is as many as fit.
        headers: whether anything but samples is in the stream.
        lanes: None leaves their number to the board.
    """

    bits: int = 16
    kind: SampleKind = "complex1x"
    q_first: bool = False
    interleaved: bool = False
    chirps_per_block: int = 1
    headers: bool = False
    lanes: int | None = None


@dataclass(frozen=True)
class Profile:
    """What a `.cfg` or `.mmwave.json` file makes a board do.

    Attributes:
        waveform: always of complex samples; real and complex 2x ones count as half as many at half the rate.
        adc_samples: in a chirp, as configured.
        transmitters: [chirp of the loop] which transmitter it stands for; 0 is TX1.
        receivers: those that are switched on, in the order of their samples; 0 is RX1.
        bpm_chirps: the places in the loop of the chirps TXa+TXb and TXa-TXb, which stand for TXa and TXb.
        frames: how many the board sends; 0 is endless.
        hardware_trigger: whether a pulse starts each frame, so that the period does not hold.
        commands: (line number, text) of what the board is to be sent, in plain ASCII with single spaces.
        streams_adc: whether the profile switches raw data on; None if it does not say.
        data_baud: of the port that carries points, if the profile sets it.
        dialect: None if the file would suit several.
        holds_cube: whether the firmware keeps a whole frame in memory, as the demos do.
        calibration: [transmitter * receivers of the chip + receiver] what the firmware multiplies samples by.
        rotates_phases: whether the firmware is told the receivers' signs apart from the calibration.
        raw_refusals: why raw data could not be processed. The firmware's own points are not affected.
        subframes: each kind of chirp, if a frame holds several. `waveform` is then the one that reaches farthest.
        studio_cli: whether the commands are for TI's studio_cli firmware, which streams samples and finds no points.
    """

    path: Path
    waveform: Waveform
    adc_samples: int
    transmitters: tuple[int, ...]
    receivers: tuple[int, ...]
    sample_format: SampleFormat
    bpm_chirps: tuple[int, int] | None = None
    frames: int = 0
    hardware_trigger: bool = False
    commands: tuple[tuple[int, str], ...] = ()
    streams_adc: bool | None = None
    data_baud: int | None = None
    dialect: Dialect | None = None
    holds_cube: bool = True
    range_bias_m: float = 0.0
    calibration: tuple[complex, ...] = ()
    rotates_phases: bool = False
    raw_refusals: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    subframes: tuple[Waveform, ...] = ()
    studio_cli: bool = False

    @property
    def bpm(self) -> bool:
        return self.bpm_chirps is not None

    @property
    def adc_rate_hz(self) -> float:
        """The sample rate as configured."""
        return self.waveform.sample_rate_hz * (self.adc_samples / self.waveform.samples)

    @property
    def chirp_bytes(self) -> int:
        """Of raw data: a 16-bit word for a real sample, two for a complex one."""
        return (2 if self.sample_format.kind == "real" else 4) * len(self.receivers) * self.adc_samples

    @property
    def frame_bytes(self) -> int:
        return self.waveform.loops * len(self.transmitters) * self.chirp_bytes

    @property
    def data_rate_bps(self) -> float:
        """Of raw data, averaged over a frame period."""
        return 8 * self.frame_bytes / self.waveform.frame_period_s

    def require_raw(self) -> None:
        """Refuse, by name, chirps whose raw data would be misread."""
        if self.raw_refusals:
            raise InputError(self.raw_refusals[0])


@dataclass(frozen=True)
class Chirp:
    """One chirp of the loop. `mask` has a bit for each transmitter, and `inverted` for those turned by 180°."""

    blame: Blame
    ramp_id: int
    mask: int
    varies: bool
    inverted: int = 0


@dataclass(frozen=True)
class Firing:
    """Who sends when; the fields are those of `Profile`."""

    transmitters: tuple[int, ...]
    bpm_chirps: tuple[int, int] | None
    raw_refusals: tuple[str, ...]


def set_bits(mask: int) -> tuple[int, ...]:
    return tuple(index for index in range(mask.bit_length()) if mask >> index & 1)


def frequency_step_ghz(at_60_ghz: bool) -> float:
    """The synthesiser's unit of frequency, which is finer on 60 GHz chips than on 77 GHz ones."""
    return (2.7 if at_60_ghz else 3.6) / 2**26


def slope_step_mhz_per_us(at_60_ghz: bool) -> float:
    return frequency_step_ghz(at_60_ghz) * 9e5


def firmware_slope(slope_mhz_per_us: float, start_ghz: float) -> float:
    """The slope in Hz/s that the synthesiser really sweeps: the firmware truncates it to whole steps.

    A slope that is a whole number of steps to three decimals, as mmWave Studio prints it, means that number.
    """
    step = slope_step_mhz_per_us(at_60_ghz=start_ghz <= 70)
    return floor((slope_mhz_per_us + _TYPED_SLOPE_ERROR) / step) * step * 1e12


def shared_ramp_id(chirps: Sequence[Chirp]) -> int:
    used = chirps[0].ramp_id
    for chirp in chirps:
        if chirp.ramp_id != used:
            raise chirp.blame(f"a frame that mixes profiles is not supported; every chirp must use profile {used}")
    return used


def firing_order(chirps: Sequence[Chirp], enabled: int, channel_key: str) -> Firing:
    """`enabled` is the mask of transmitters that `channel_key` switches on."""
    for chirp in chirps:
        if off := set_bits(chirp.mask & ~enabled):
            raise chirp.blame(f"uses TX{off[0] + 1}, which {channel_key} leaves off; add {1 << off[0]} to its TX mask")
    transmitters = [set_bits(chirp.mask)[0] for chirp in chirps]
    pair = _bpm_pair(chirps)
    if pair:
        difference = chirps[pair[1]]
        transmitters[pair[0]] = set_bits(difference.mask & ~difference.inverted)[0]
        transmitters[pair[1]] = set_bits(difference.mask & difference.inverted)[0]
    refusals = [
        chirp.blame(f"raw data of {problem} cannot be processed; {cure}")
        for place, chirp in enumerate(chirps)
        for problem, cure in _raw_problems(chirp, paired=place in (pair or ()))
    ]
    return Firing(tuple(transmitters), pair, tuple(dict.fromkeys(map(str, refusals))))


def _bpm_pair(chirps: Sequence[Chirp]) -> tuple[int, int] | None:
    shared = [place for place, chirp in enumerate(chirps) if chirp.mask.bit_count() > 1]
    if len(shared) != 2:
        return None
    first, second = sorted(shared, key=lambda place: chirps[place].mask & chirps[place].inverted)
    total, difference = chirps[first], chirps[second]
    same_two = total.mask == difference.mask and total.mask.bit_count() == 2
    if same_two and not total.mask & total.inverted and (difference.mask & difference.inverted).bit_count() == 1:
        return first, second
    return None


def _raw_problems(chirp: Chirp, paired: bool) -> list[tuple[str, str]]:
    problems = []
    if chirp.varies:
        problems.append(("chirps that vary in frequency, slope or timing", "the four variations must be 0"))
    if not paired and chirp.mask.bit_count() > 1:
        problems.append(("several transmitters at once", "they must take turns (mask 1, 2 or 4) or form one BPM pair"))
    elif not paired and chirp.mask & chirp.inverted:
        problems.append(("BPM on a single transmitter", "BPM needs two chirps of the same two transmitters"))
    return problems


def check_sampling(waveform: Waveform, blame: Blame) -> None:
    last_sample_s = waveform.adc_start_s + (waveform.samples - 1) / waveform.sample_rate_hz
    if last_sample_s > waveform.ramp_s * (1 + 1e-9):
        raise blame(
            f"sampling lasts until {last_sample_s * 1e6:.2f} µs, but the ramp ends at {waveform.ramp_s * 1e6:g} µs; "
            "lengthen the ramp, raise the sample rate or take fewer samples"
        )


def check_period(waveform: Waveform, blame: Blame) -> None:
    if waveform.burst_s > waveform.frame_period_s * (1 + 1e-9):
        raise blame(
            f"the chirps take {waveform.burst_s * 1e3:.2f} ms, but the period is {waveform.frame_period_s * 1e3:g} ms; "
            "lengthen the period or use fewer loops"
        )


def as_complex(configured: Waveform, kind: SampleKind) -> Waveform:
    """Without the half of the spectrum that mirrors the other (real) or holds the image band (complex 2x)."""
    if kind == "complex1x":
        return configured
    kept = configured.samples // 2
    return replace(configured, samples=kept, sample_rate_hz=configured.sample_rate_hz * (kept / configured.samples))
