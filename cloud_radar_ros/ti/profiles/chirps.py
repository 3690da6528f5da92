"""The rules for chirps that every dialect of profile shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import floor

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.description import SampleKind

LAST_CHIRP = 511
_TYPED_SLOPE_ERROR = 0.0005  # MHz/µs: half of the last digit that TI's tools print

Blame = Callable[[str], InputError]
SAMPLE_KINDS: tuple[SampleKind, ...] = ("real", "complex1x", "complex2x")  # by TI's code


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
    together: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def set_bits(mask: int) -> tuple[int, ...]:
    return tuple(index for index in range(mask.bit_length()) if mask >> index & 1)


def padded_bins(size: int) -> int:
    """The firmware pads its transforms to a power of two."""
    return 1 << (size - 1).bit_length()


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
            cure = f"switch it on there, which adds {1 << off[0]} to the TX mask"
            raise chirp.blame(f"uses TX{off[0] + 1}, which {channel_key} leaves off; {cure}")
    transmitters = [set_bits(chirp.mask)[0] for chirp in chirps]
    pair = _bpm_pair(chirps)
    if pair:
        difference = chirps[pair[1]]
        transmitters[pair[0]] = set_bits(difference.mask & ~difference.inverted)[0]
        transmitters[pair[1]] = set_bits(difference.mask & difference.inverted)[0]
    together = _always_together(chirps)
    refusals = [
        chirp.blame(f"raw data of {problem} cannot be processed; {cure}")
        for place, chirp in enumerate(chirps)
        for problem, cure in _raw_problems(chirp, paired=place in (pair or ()), as_one=bool(together))
    ]
    warnings = (_pattern_warning(chirps[0], together),) if together else ()
    return Firing(tuple(transmitters), pair, tuple(dict.fromkeys(map(str, refusals))), together, warnings)


def _always_together(chirps: Sequence[Chirp]) -> tuple[int, ...]:
    """Transmitters that send every chirp in phase. Arrays are centred, so any one of them stands at their midpoint.

    A group that takes turns with another transmitter does not count: its pattern changes sign from lobe to lobe, which
    would pass for another angle.
    """
    mask = chirps[0].mask
    in_phase = all(chirp.mask == mask and not chirp.mask & chirp.inverted for chirp in chirps)
    return set_bits(mask) if in_phase and mask.bit_count() > 1 else ()


def _pattern_warning(chirp: Chirp, together: tuple[int, ...]) -> str:
    names = "+".join(f"TX{index + 1}" for index in together)
    return str(
        chirp.blame(
            f"{names} fire together, so they count as one transmitter at their midpoint; their joint beam pattern "
            "has nulls in which targets fade, and angles come from the receivers alone"
        )
    )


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


def _raw_problems(chirp: Chirp, paired: bool, as_one: bool) -> list[tuple[str, str]]:
    problems = []
    if chirp.varies:
        problems.append(("chirps that vary in frequency, slope or timing", "the four variations must be 0"))
    if not (paired or as_one) and chirp.mask.bit_count() > 1:
        cure = "they must take turns (mask 1, 2 or 4), form one BPM pair, or all send every chirp in phase"
        problems.append(("several transmitters at once", cure))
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
