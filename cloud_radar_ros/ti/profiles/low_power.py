"""The `.cfg` files of TI's low-power chips: the xWRL6432, xWRL1432 and xWRL6844."""

from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.profiles.chirps import as_complex, check_period, set_bits
from cloud_radar_ros.ti.profiles.commands import Script
from cloud_radar_ros.ti.profiles.description import Profile, SampleFormat, XwrlFamily

_CLOCK_HZ: dict[XwrlFamily, float] = {"xWRL6432/1432": 100e6, "xWRL6844": 200e6}  # before the decimation
_BPM_PATTERN = 4  # TI's ChirpTxMimoPatSel; 1 is TDM


def low_power_profile(script: Script) -> Profile:
    """An xWRL sends its chirps in bursts. The waveform spreads them evenly, which keeps the speed resolution."""
    channels = script.require("channelCfg").expect(3)
    common = script.require("chirpComnCfg").expect(7)
    timing = script.require("chirpTimingCfg").expect(5)
    frame = script.require("frameCfg").expect(6)
    masks = channels.integer(0, "the receiver mask", 1, 255), channels.integer(1, "the transmitter mask", 1, 255)
    family = _family(script, *masks)
    receivers, transmitters = (_antennas(mask, family) for mask in masks)
    rate_hz = _CLOCK_HZ[family] / common.integer(0, "the decimation", 1, 255)
    bpm = common.integer(4, "the MIMO pattern", 0, 255) == _BPM_PATTERN and len(transmitters) > 1
    ramp_s = common.number(5, "the ramp end time in µs", 0.01, 1e5) * 1e-6
    chirps = frame.integer(0, "the number of chirps in a burst", 1, 65535)
    bursts = frame.integer(3, "the number of bursts", 1, 4096)
    accumulated = max(frame.integer(1, "the number of accumulated chirps", 0, 64), 1)
    spacing_s = accumulated * (timing.number(0, "the idle time in µs", 0, 1e5) * 1e-6 + ramp_s)
    if bursts > 1:
        spacing_s = max(spacing_s, frame.number(2, "the burst period in µs", 0, 1e7) * 1e-6 / chirps)
    configured = Waveform(
        start_hz=timing.number(4, "the start frequency in GHz", 1, 300) * 1e9,
        slope_hz_per_s=timing.number(3, "the slope in MHz/µs", 0.05, 1000) * 1e12,
        sample_rate_hz=rate_hz,
        samples=common.integer(3, "the number of samples", 2, 16384),
        loops=max(chirps * bursts // len(transmitters), 1),
        chirps_per_loop=len(transmitters),
        idle_s=spacing_s - ramp_s,
        adc_start_s=timing.integer(1, "the number of skipped samples", 0, 1023) / rate_hz,
        ramp_s=ramp_s,
        frame_period_s=frame.number(4, "the frame period in ms", 0.01, 1e5) / 1e3,
    )
    check_period(configured, frame.error)
    return Profile(
        path=script.path,
        waveform=as_complex(configured, "real"),
        adc_samples=configured.samples,
        transmitters=transmitters,
        receivers=receivers,
        sample_format=SampleFormat(bits=12, kind="real"),
        bpm_chirps=(0, 1) if bpm else None,
        frames=frame.integer(5, "the number of frames", 0, 65535),
        dialect="xWRL",
        raw_refusals=(str(common.error("raw data of xWRL boards cannot be processed; use the firmware's points")),),
        xwrl_family=family,
    )


def _family(script: Script, receiver_mask: int, transmitter_mask: int) -> XwrlFamily:
    """The smaller chips have three receivers and two transmitters, so only few antennas need another sign."""
    board = script.last("antGeometryBoard")
    named = bool(board and "684" in "".join(board.values))
    return "xWRL6844" if named or receiver_mask > 7 or transmitter_mask > 3 else "xWRL6432/1432"


def _antennas(mask: int, family: XwrlFamily) -> tuple[int, ...]:
    """The xWRL6844 has two bits for each antenna, and either switches it on."""
    bits = 2 if family == "xWRL6844" else 1
    return tuple(sorted({bit // bits for bit in set_bits(mask)}))
