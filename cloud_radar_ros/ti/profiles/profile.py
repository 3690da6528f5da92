"""Reads a radar profile in any of TI's dialects: the waveform, the antennas in use, and the layout of raw samples."""

import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.cfg import read_cfg
from cloud_radar_ros.ti.profiles.chirps import firmware_slope
from cloud_radar_ros.ti.profiles.commands import Script
from cloud_radar_ros.ti.profiles.description import Profile, SampleFormat
from cloud_radar_ros.ti.profiles.studio import read_studio
from cloud_radar_ros.ti.profiles.studio_logs import read_log
from cloud_radar_ros.ti.profiles.studio_lua import read_lua
from cloud_radar_ros.ti.profiles.studio_xml import read_xml
from cloud_radar_ros.ti.profiles.text import read_text

__all__ = ["Profile", "SampleFormat", "chip_number", "firmware_slope", "kind_of_text", "read_profile"]

# Each kind of text by what gives it away. The first that fits counts, since comments may quote another kind.
_SIGNS = {
    "xml": r"\A\s*<[?!A-Za-z]",
    "json": r"\A\s*\{",
    "log": r"^\d[^\n]{0,40} API:\w+,|^API:\w+,",
    "cfg": r"^[ \t]*(profileCfg|channelCfg|chirpComnCfg|frameCfg)[ \t]+\d",
    "lua": r"^(?![ \t]*[%#])[^\n]{0,200}?\bar1\.\w+[ \t]*\(",
    "capture log": r"^Start record configuration",
}
_STUDIO_READERS = {"xml": read_xml, "log": read_log, "lua": read_lua}


def read_profile(path: Path, board_name: str | None = None) -> Profile:
    """Read a `.cfg` file or one of mmWave Studio's, told apart by content. What cannot be used is refused by name.

    The board settles what Studio's files leave to the chip.
    """
    text = read_text(path, "radar profile")
    if not text.strip() and path.suffix.lower() != ".cfg":  # for which the missing commands are named
        raise InputError(f"{path}: the radar profile is empty")
    kind = kind_of_text(path, text)
    if kind in _STUDIO_READERS:
        return _STUDIO_READERS[kind](path, text, chip_number(board_name))
    if kind == "capture log":
        raise InputError(
            f"{path}: this is the DCA1000's log of a recording; give mmWave Studio's *_LogFile.txt, or another profile"
        )
    return read_studio(path, text) if kind == "json" else read_cfg(Script(path, text))


def kind_of_text(path: Path, text: str) -> str | None:
    """A key of `_SIGNS`, or None."""
    kinds = [kind for kind, sign in _SIGNS.items() if re.search(sign, text, re.MULTILINE)]
    if path.suffix.lower() == ".lua" and (not kinds or "lua" in kinds):
        return "lua"
    return kinds[0] if kinds else "json" if '"mmWaveDevices"' in text else None


def chip_number(board_name: str | None) -> int | None:
    found = re.search(r"\d{4}", board_name or "")
    return int(found[0]) if found else None
