"""Reads a radar profile in any of TI's dialects: the waveform, the antennas in use, and the layout of raw samples."""

import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.cfg import read_cfg
from cloud_radar_ros.ti.profiles.chirps import Profile, SampleFormat, firmware_slope
from cloud_radar_ros.ti.profiles.commands import Script
from cloud_radar_ros.ti.profiles.studio import read_studio
from cloud_radar_ros.ti.profiles.text import read_text

__all__ = ["Profile", "SampleFormat", "firmware_slope", "read_profile"]

# Files that lie beside a capture and are easily taken for its profile, each with a line that gives it away.
_LOOKALIKES = {
    "mmWave Studio's log of API calls": r"^\d\d-\S+ [\d:]+ API:",
    "the DCA1000's log of a recording": r"^Start record configuration",
    "a Lua script for mmWave Studio": r"^[ \t]*(if \(?)?ar1\.\w+\(",
    "mmWave Studio's XML configuration": r"\A\s*<",
}


def read_profile(path: Path) -> Profile:
    """Read a `.cfg` or `.mmwave.json` file, told apart by content. What has no single waveform is refused by name."""
    text = read_text(path, "radar profile")
    if text.lstrip().startswith("{") or '"mmWaveDevices"' in text:
        return read_studio(path, text)
    for what, sign in _LOOKALIKES.items():
        if re.search(sign, text, re.MULTILINE):
            raise InputError(f"{path}: this is {what}; give a .cfg file, or the .mmwave.json that Studio exports")
    return read_cfg(Script(path, text))
