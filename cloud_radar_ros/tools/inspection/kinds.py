"""Tells the kind of a file from its contents."""

import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.dca1000.capture import CaptureSettings
from cloud_radar_ros.ti.dca1000.lookalikes import is_bag, is_text, is_uart, read_head
from cloud_radar_ros.ti.dca1000.pcap import is_pcap
from cloud_radar_ros.ti.profiles.profile import Profile, chip_number, kind_of_text, read_profile
from cloud_radar_ros.ti.profiles.studio_logs import api_log, capture_log
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.tools.inspection.captures import capture_facts, traffic_facts
from cloud_radar_ros.tools.inspection.clouds import bag_facts, table_facts
from cloud_radar_ros.tools.inspection.facts import Facts
from cloud_radar_ros.tools.inspection.profiles import profile_facts
from cloud_radar_ros.tools.inspection.streams import stream_facts

_PROFILE_SUFFIXES = (".cfg", ".json", ".lua", ".xml")
_PROFILE_WORDS = re.compile(r"^[ \t]*(profileCfg|channelCfg|chirpComnCfg|frameCfg)\b|\"mmWaveDevices\"", re.MULTILINE)
_PROFILES = "a .cfg file, or mmWave Studio's .mmwave.json, Lua script, XML or *_LogFile.txt"
_KNOWN = f"raw samples, a pcap file, a UART recording, a bag or table of points, or a profile ({_PROFILES})"


def inspect_file(
    settings: CaptureSettings, profile_path: Path | None = None, board_name: str | None = None, topic: str | None = None
) -> Facts:
    """`kind` says what `settings.file` is, and `warnings` what is odd about it. The other keys depend on the kind."""
    path = settings.file
    board = find_board(board_name) if board_name else None

    def profile() -> Profile | None:
        return read_profile(profile_path, board.name if board else None) if profile_path else None

    if is_bag(path):
        return bag_facts(path, topic)
    if path.is_dir():
        return stream_facts(path, profile(), board)
    head = read_head(path)
    if not head:
        raise InputError(f"{path}: the file is empty; expected {_KNOWN}")
    if is_uart(head):
        return stream_facts(path, profile(), board)
    suffix = path.suffix.lower()
    if suffix in _PROFILE_SUFFIXES or (suffix != ".bin" and is_text(head)):
        return _table_or_text_facts(path, board)
    if recorded_with := profile():
        return capture_facts(settings, recorded_with, board)
    if is_pcap(head):
        return traffic_facts(settings)
    raise InputError(
        f"{path}: neither text, a pcap file nor a UART recording; raw samples do not describe themselves, "
        f"so for those add --profile with what they were recorded with: {_PROFILES}"
    )


def _table_or_text_facts(path: Path, board: Board | None) -> Facts:
    """A card's log is a .csv file too, and a table may have any name."""
    try:
        return table_facts(path)
    except InputError as no_table:
        try:
            return _text_facts(path, board)
        except InputError as no_text:
            raise (no_table if path.suffix.lower() in (".csv", ".tsv") else no_text) from None


def _text_facts(path: Path, board: Board | None) -> Facts:
    text = read_text(path, "profile or log")
    kind, board_name = kind_of_text(path, text), board.name if board else None
    if kind in (None, "capture log") and (facts := capture_log(text)):
        lossy = facts.get("zero_filled_bytes") or facts.get("zero_filled_packets")
        warnings = [f"{path}: packets were lost, so the capture holds zeros in their place"] if lossy else []
        return {"kind": "capture_log", **facts, "warnings": warnings}
    if kind in (None, "log") and (facts := api_log(text, chip_number(board_name))):
        return _log_facts(path, facts, board)
    if used := re.search(r'"configUsed"\s*:\s*"([^"]*)"', text):
        raise InputError(f"{path}: mmWave Studio's set-up file holds no chirps; give the profile it names, {used[1]!r}")
    is_profile = kind not in (None, "json") or path.suffix.lower() in _PROFILE_SUFFIXES or _PROFILE_WORDS.search(text)
    if is_profile:
        return profile_facts(read_profile(path, board_name), board)
    raise InputError(f"{path}: this text is of no known kind; expected {_KNOWN}")


def _log_facts(path: Path, logged: Facts, board: Board | None) -> Facts:
    """What it holds is worth seeing even where that makes no profile."""
    try:
        facts = profile_facts(read_profile(path, board.name if board else None), board)
    except InputError as refusal:
        facts = {"warnings": [f"this log cannot serve as a profile: {refusal}"]}
    return {"kind": "studio_log", **logged} | {key: facts[key] for key in facts if key not in ("kind", *logged)}
