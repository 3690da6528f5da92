"""What a real board refuses. The front end's limits hold for any firmware, and a demo's only for that demo."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import padded_bins
from cloud_radar_ros.ti.profiles.description import Profile

if TYPE_CHECKING:
    from cloud_radar_ros.ti.boards import Board

_LANE_BPS = 600e6
_MAX_DUTY_PERCENT = 50
_LEAST_DSP_DOPPLER_BINS = 16
# Commands that say nothing about the firmware, in lower case.
_COMMON_COMMANDS = {
    *("sensorstop", "flushcfg", "dfedataoutputmode", "channelcfg", "adccfg", "adcbufcfg", "lowpower", "profilecfg"),
    *("chirpcfg", "framecfg", "advframecfg", "subframecfg", "bpmcfg", "lvdsstreamcfg", "guimonitor"),
    *("clutterremoval", "comprangebiasandrxchanphase", "sensorstart"),
}


def exceeded_limits(board: "Board", profile: Profile) -> list[str]:
    problems = [*_mismatches(board, profile), *_excesses(board, _frame_values(board, profile))]
    for index, part in enumerate(profile.waveforms):
        where = f"in subframe {index}, " if profile.subframes else ""
        problems += [where + problem for problem in _waveform_problems(board, profile, part)]
    return [f"{profile.path}: {problem}" for problem in dict.fromkeys(problems)]


def _mismatches(board: "Board", profile: Profile) -> Iterator[str]:
    """Signs that the profile is another board's."""
    if not board.captures_only and profile.dialect != "mmWave Studio":
        given, needed = profile.xwrl_family or profile.dialect, board.xwrl_family or board.dialect
        if given != needed and (given or board.xwrl_family):
            yield f"the commands are for {given or 'other'} firmware; the {board.name} needs {needed} ones"
    if board.raw_supported and set(profile.calibration) == {1, -1}:
        signs = tuple(round((gain * profile.calibration[0]).real) for gain in profile.calibration[:4])
        if signs != board.receiver_signs:
            yield (
                f"compRangeBiasAndRxChanPhase gives the receivers the signs {signs}; "
                f"the {board.name} has {board.receiver_signs}"
            )


def _frame_values(board: "Board", profile: Profile) -> list[tuple[str, float, float, str]]:
    sending_s = sum(part.loops * part.chirps_per_loop * part.ramp_s for part in profile.waveforms)
    return [
        ("the duty cycle", 100 * sending_s / profile.waveform.frame_period_s, _MAX_DUTY_PERCENT, "%"),
        ("the number of LVDS lanes", profile.sample_format.lanes or 0, board.lanes, ""),
    ]


def _excesses(board: "Board", values: list[tuple[str, float, float, str]]) -> list[str]:
    """Of (what, value, limit, unit)."""
    return [
        f"{what} is {value:.5g}{unit}; the {board.name} allows {limit:g}{unit}"
        for what, value, limit, unit in values
        if value > limit * (1 + 1e-12)  # a value at its limit may be a rounding above it
    ]


def _waveform_problems(board: "Board", profile: Profile, part: Waveform) -> Iterator[str]:
    yield from _band_problems(board, part)
    yield from _rate_problems(board, profile, part)
    chirp_bytes = profile.chirp_bytes_of(part)
    frame_bytes = part.loops * part.chirps_per_loop * chirp_bytes if profile.holds_cube else 0
    lvds_bps = 8 * chirp_bytes / part.chirp_period_s if profile.streams_adc else 0
    lanes = min(profile.sample_format.lanes or board.lanes, board.lanes)
    values = [
        ("the slope", part.slope_hz_per_s / 1e12, board.max_slope_hz_per_s / 1e12, " MHz/µs"),
        ("the number of loops", part.loops, board.max_loops, ""),
        ("the period", part.frame_period_s, board.max_period_s, " s"),
        ("a frame", frame_bytes / 1024, board.cube_bytes / 1024, " KiB"),
        ("the LVDS rate during a chirp", lvds_bps / 1e6, lanes * _LANE_BPS / 1e6, " Mbit/s"),
    ]
    yield from _excesses(board, values)
    if frame_bytes <= board.cube_bytes and _is_for_sdk3_demo(board, profile):
        yield from _demo_problems(board, profile, part)


def _band_problems(board: "Board", part: Waveform) -> Iterator[str]:
    start_hz, end_hz = part.start_hz, part.start_hz + part.slope_hz_per_s * part.ramp_s
    for verb, bands in (("covers", (board.band_hz,)), ("needs each ramp within", board.ramp_bands_hz)):
        if bands and not any(low_hz <= start_hz and end_hz <= high_hz for low_hz, high_hz in bands):
            allowed = " or ".join(f"{low_hz / 1e9:g} to {high_hz / 1e9:g}" for low_hz, high_hz in bands)
            yield f"the ramp sweeps {start_hz / 1e9:g} to {end_hz / 1e9:.3f} GHz; the {board.name} {verb} {allowed} GHz"
            return


def _rate_problems(board: "Board", profile: Profile, part: Waveform) -> Iterator[str]:
    rate_ksps = profile.adc_rate_hz_of(part) / 1e3
    if rate_ksps < (least_ksps := board.min_sample_rate_hz / 1e3) * (1 - 1e-12):
        yield f"the sample rate is {rate_ksps:g} ksps; the {board.name} needs at least {least_ksps:g} ksps"
    what, most_hz = "the sample rate", board.max_sample_rate_hz
    if profile.low_power_adc and board.max_low_power_rate_hz < most_hz:
        what, most_hz = "the sample rate with the ADC in low-power mode (lowPower 0 1)", board.max_low_power_rate_hz
    most_hz *= 1 if profile.sample_format.kind == "complex1x" else 2
    yield from _excesses(board, [(what, rate_ksps, most_hz / 1e3, " ksps")])


def _command_names(profile: Profile) -> set[str]:
    return {text.split()[0].lower() for _, text in profile.commands}


def _is_for_sdk3_demo(board: "Board", profile: Profile) -> bool:
    """Or for a lab made from it; all need cfarFovCfg. A profile that gives no firmware away counts as the demo's."""
    names = _command_names(profile)
    if not profile.holds_cube or not board.dialect == profile.dialect == "xWR16xx/18xx/68xx":
        return False
    return "cfarfovcfg" in names or names <= _COMMON_COMMANDS


def _doppler_on_dsp(board: "Board", profile: Profile) -> bool:
    """A 60 GHz board runs the xWR68xx demo, which needs bpmCfg, or the xWR64xx one, which has no DSP and no bpmCfg."""
    names = _command_names(profile)
    if "trackingcfg" in names:  # the tracking labs come in both builds, with the same commands
        return False
    if board.band_hz[0] < 70e9 and "cfarfovcfg" in names:
        return "bpmcfg" in names
    return board.doppler_on_dsp


def _demo_problems(board: "Board", profile: Profile, part: Waveform) -> Iterator[str]:
    """As in SDK 3.5's objectdetection.c, which allocates the memory, and dopplerprocdsp.c."""
    chirps, on_dsp = part.loops * part.chirps_per_loop, _doppler_on_dsp(board, profile)
    # Only the main waveform's transmitters are known; the others are taken to send one chirp of a loop each.
    transmitters = part.chirps_per_loop if len(profile.waveforms) > 1 else len(set(profile.transmitters))
    repeats = chirps // transmitters
    if on_dsp and repeats % 4:
        yield f"the number of loops is {part.loops}; the {board.name}'s demo needs a multiple of 4"
    range_bins = padded_bins(profile.adc_samples_of(part))
    if range_bins == 1024 and transmitters * len(profile.receivers) == 12:
        range_bins = 1022  # the demos' way round a limit of their DMA
    doppler_bins = max(padded_bins(repeats), _LEAST_DSP_DOPPLER_BINS if on_dsp else 1)
    needed_bytes = range_bins * (4 * chirps * len(profile.receivers) + 2 * doppler_bins)
    what = f"a frame, as {range_bins} range bins and with its detection matrix,"
    yield from _excesses(board, [(what, needed_bytes / 1024, board.cube_bytes / 1024, " KiB")])
