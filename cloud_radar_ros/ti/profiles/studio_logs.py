"""What the logs that TI's tools leave beside a capture say about it."""

import re
from typing import Any

from cloud_radar_ros.ti.profiles.chirps import frequency_step_ghz, slope_step_mhz_per_us

_CAPTURE_FIELDS = {
    "lanes": r"LVDS lane mode\s*:\s*(\d+)",
    "packets": r"Number of received packets\s*-\s*(\d+)",
    "out_of_sequence": r"Out of sequence count\s*-\s*(\d+)",
    "zero_filled_packets": r"Number of zero filled packets\s*-\s*(\d+)",
    "zero_filled_bytes": r"Number of zero filled bytes\s*-\s*(\d+)",
}


def capture_log(text: str) -> dict[str, Any]:
    """The counts of a `*_Raw_LogFile.csv`; empty for any other text."""
    return {key: int(found[1]) for key, pattern in _CAPTURE_FIELDS.items() if (found := re.search(pattern, text))}


def api_log(text: str) -> dict[str, Any]:
    """The last settings in a `*_LogFile.txt`, converted from register units; empty for any other text."""
    found = re.findall(r"API:(\w+),((?:-?\d{1,12},)+)", text)
    calls = {name: [int(value) for value in values.split(",")[:-1]] for name, values in found}
    facts: dict[str, Any] = {}
    if len(channels := calls.get("ChannelConfig", [])) >= 2:
        facts |= {"transmitter_mask": channels[0], "receiver_mask": channels[1]}
    if len(ramp := calls.get("ProfileConfig", [])) >= 11:
        at_60_ghz = bool(re.search(r"select_chip_version,\w*6[48]43", text))
        facts |= {
            "start_ghz": ramp[1] * frequency_step_ghz(at_60_ghz),
            "idle_us": ramp[2] / 100,
            "adc_start_us": ramp[3] / 100,
            "ramp_end_us": ramp[4] / 100,
            "slope_mhz_per_us": ramp[7] * slope_step_mhz_per_us(at_60_ghz),
            "samples": ramp[9],
            "sample_rate_ksps": ramp[10],
        }
    if len(frame := calls.get("FrameConfig", [])) >= 5:
        facts |= {
            "chirps_per_loop": frame[1] - frame[0] + 1,
            "frames": frame[2],
            "loops": frame[3],
            "frame_period_s": frame[4] / 2e8,  # counted in steps of 5 ns
        }
    return facts
