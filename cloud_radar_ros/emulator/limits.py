"""What a chip and its firmware refuse when they start. From TI's sources and the typed values, not from the driver."""

from collections.abc import Iterator

from cloud_radar_ros.emulator.releases import Configuration, Release

_BANDS_GHZ = {"77": ((76, 78), (77, 81)), "60": ((57, 60.75), (60, 64))}  # a ramp stays on one oscillator
_COMPLEX_KSPS = {"1443": 18_750, "1642": 6_250, "1843": 12_500, "6843": 12_500}
_LOW_POWER_KSPS = 9_375  # of the 77 GHz chips
_L3_KIB = {"1443": 384, "1642": 768, "1843": 1024, "6843": 768}
_ACCELERATOR_BANK_BYTES = 16 * 1024
_LONGEST_DMA_STEP_BYTES = 32 * 1024 - 1
_LONGEST_FRAME_MS, _BLANK_US = 1342, 300
_COMPLEX_1X = 1
_SLACK = 1e-6  # of sums of typed decimals


def refusal(release: Release, configuration: Configuration) -> str | None:
    """The first limit that a complete configuration breaks."""
    if release.is_low_power:
        rules = list(_low_power(release, configuration))
    else:
        rules = list(_front_end(release, configuration))
        if not release.studio_cli:
            rules += _demo(release, configuration)
    return next((limit for holds, limit in rules if not holds), None)


def _front_end(release: Release, configuration: Configuration) -> Iterator[tuple[bool, str]]:
    """mmWaveLink's rl_sensor.h."""
    first, last, loops, _, period_ms, *_ = configuration["frameCfg"][-1]
    is_60 = release.chip == "6843"
    most_ksps = _COMPLEX_KSPS[release.chip]
    if not is_60 and configuration.get("lowPower", [(0, 0)])[-1][1]:
        most_ksps = min(most_ksps, _LOW_POWER_KSPS)
    if configuration["adcCfg"][-1][1] != _COMPLEX_1X:
        most_ksps *= 2
    bands = _BANDS_GHZ["60" if is_60 else "77"]
    step = (2.7e3 if is_60 else 3.6e3) * 900 / 2**26  # MHz/µs; the slope is rounded down to these
    chirp_us = {}
    for ramp, start_ghz, idle_us, adc_us, ramp_us, _, _, slope, _, samples, ksps, *_ in configuration["profileCfg"]:
        chirp_us[ramp], end_ghz = idle_us + ramp_us, start_ghz + slope // step * step * ramp_us / 1e3
        yield any(low <= start_ghz and end_ghz <= high + _SLACK for low, high in bands), "the ramp leaves its band"
        yield slope <= (250 if is_60 else 100), "the slope is too steep"
        yield 2000 <= ksps <= most_ksps, "the sample rate is out of range"
        yield ksps * (ramp_us - adc_us + _SLACK) >= 1e3 * samples, "sampling outlasts the ramp"
    enabled = int(configuration["channelCfg"][-1][1])
    yield not any(int(chirp[7]) & ~enabled for chirp in configuration["chirpCfg"]), "a chirp's transmitter is off"
    yield 1 <= loops <= 255, "the number of loops is out of range"
    burst_us = loops * (last - first + 1) * min(chirp_us.values())
    yield burst_us + _BLANK_US <= 1e3 * period_ms <= 1e3 * _LONGEST_FRAME_MS, "the frame period is out of range"


def _demo(release: Release, configuration: Configuration) -> Iterator[tuple[bool, str]]:
    """The demos' mmwdemo_rfparser.c, objectdetection.c, dopplerprocdsp.c and dopplerprochwa.c."""
    first, last, loops, *_ = map(int, configuration["frameCfg"][-1])
    masks = {int(chirp[7]) for chirp in configuration["chirpCfg"] if chirp[0] <= last and chirp[1] >= first}
    receivers = int(configuration["channelCfg"][-1][0]).bit_count()
    transmitters = max(len(masks), *(mask.bit_count() for mask in masks), 1)
    doppler_chirps, channels = loops * (last - first + 1) // transmitters, transmitters * receivers
    range_bins = _power_of_two(int(configuration["profileCfg"][-1][9]))
    if range_bins == 1024 and channels == 12:
        range_bins = 1022
    cube_bytes = 4 * range_bins * doppler_chirps * channels
    if release.major == 2:
        yield cube_bytes <= 1024 * _L3_KIB[release.chip], "the radar cube does not fit in L3"
        return
    bits, kind = configuration["adcCfg"][-1]
    yield bits == 2 and kind in (1, 2), "only complex samples of 16 bits are supported"
    yield last - first < 32, "a loop has more than 32 chirps"
    matrix_bytes = 2 * range_bins * max(_power_of_two(doppler_chirps), 16 if release.uses_dsp else 8)
    yield cube_bytes + matrix_bytes <= 1024 * _L3_KIB[release.chip], "the cube and detection matrix do not fit in L3"
    if release.uses_dsp:
        yield doppler_chirps % 4 == 0, "the number of Doppler chirps is not a multiple of 4"
        yield 4 * receivers * range_bins <= _LONGEST_DMA_STEP_BYTES, "a chirp is too long for the DMA"
    else:
        yield 4 * channels * doppler_chirps <= _ACCELERATOR_BANK_BYTES, "a range bin does not fit in the accelerator"


def _low_power(release: Release, configuration: Configuration) -> Iterator[tuple[bool, str]]:
    """The xWRL demo's mmw_cli.c, and the chips' bands."""
    receivers, transmitters, _ = configuration["channelCfg"][-1]
    decimation, _, _, samples, pattern, ramp_us, _ = configuration["chirpComnCfg"][-1]
    idle_us, skipped, _, slope, start_ghz = configuration["chirpTimingCfg"][-1]
    chirps, accumulated, burst_us, bursts, period_ms, _ = configuration["frameCfg"][-1]
    low_ghz, high_ghz = (57, 64) if release.chip == "6432" else (76, 81)
    yield receivers <= 7 and transmitters <= 3, "the chip has three receivers and two transmitters"
    yield 8 <= decimation <= 100, "the sample rate is out of range"
    yield 2 <= samples <= 2048, "the number of samples is out of range"
    yield pattern in (0, 1, 4), "the MIMO pattern is neither TDM nor BPM"
    yield low_ghz <= start_ghz and start_ghz + slope * ramp_us / 1e3 <= high_ghz + _SLACK, "the ramp leaves its band"
    yield (skipped + samples) * decimation / 100 <= ramp_us + _SLACK, "sampling outlasts the ramp"
    chirps_us = chirps * max(accumulated, 1) * (idle_us + ramp_us)
    yield bursts == 1 or chirps_us <= burst_us + _SLACK, "the chirps outlast their burst"
    yield (bursts - 1) * burst_us + chirps_us <= 1e3 * period_ms, "the bursts outlast their frame"
    save, restore, gain_db, backoff_db, _ = configuration.get("factoryCalibCfg", [(0, 0, 30, 0, 0)])[-1]
    yield not (save and restore) and 30 <= gain_db <= 40 and backoff_db <= 26, "invalid factory calibration arguments"


def _power_of_two(size: int) -> int:
    return 1 << (size - 1).bit_length()
