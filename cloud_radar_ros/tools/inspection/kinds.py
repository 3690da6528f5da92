"""Tells the kind of a file from its contents."""

import re
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.dca1000.capture import CaptureSettings
from cloud_radar_ros.ti.dca1000.parts import Parts
from cloud_radar_ros.ti.dca1000.pcap import is_pcap
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.ti.profiles.studio_logs import api_log, capture_log
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.ti.uart.tlv import MAGIC
from cloud_radar_ros.tools.inspection.captures import capture_facts, traffic_facts
from cloud_radar_ros.tools.inspection.facts import Facts
from cloud_radar_ros.tools.inspection.profiles import profile_facts
from cloud_radar_ros.tools.inspection.streams import stream_facts

_HEAD_BYTES = 1 << 20  # more than the longest UART packet, within which a recording may begin
_PROFILE_WORDS = re.compile(r"^\s*(profileCfg|channelCfg|chirpComnCfg|frameCfg)\b|\"mmWaveDevices\"", re.MULTILINE)
_FOREIGN = {
    b"\x93NUMPY": "a NumPy array; save its samples as 16-bit words in the order that docs/captures.md gives",
    b"MATLAB ": "a MATLAB file; give the .bin file that it was made from",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_KNOWN = "a .cfg or .mmwave.json profile, raw samples, a pcap file, a UART recording or a log of mmWave Studio"


def inspect_file(settings: CaptureSettings, profile_path: Path | None = None, board_name: str | None = None) -> Facts:
    """`kind` says what `settings.file` is, and `warnings` what is odd about it. The other keys depend on the kind."""
    path = settings.file
    board = find_board(board_name) if board_name else None
    if path.is_dir():
        return stream_facts(path)
    head = Parts(path, join=False).read(0, _HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty; expected {_KNOWN}")
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    if not is_pcap(head) and MAGIC in head:
        return stream_facts(path)
    suffix = path.suffix.lower()
    if suffix in (".cfg", ".json") or (suffix != ".bin" and not is_pcap(head) and _is_text(head)):
        return _text_facts(path, board)
    if profile_path:
        return capture_facts(settings, read_profile(profile_path), board)
    if is_pcap(head):
        return traffic_facts(settings)
    raise InputError(
        f"{path}: neither text, a pcap file nor a UART recording; raw samples do not describe themselves, "
        "so for those add --profile with the .cfg or .mmwave.json file that they were recorded with"
    )


def _is_text(head: bytes) -> bool:
    """Samples are full of control characters; a typed file has at most a stray few."""
    start = head.rstrip(b"\0")[:4096]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x1f]", start))
    utf_16 = head.startswith((b"\xff\xfe", b"\xfe\xff")) and head[2:66].replace(b"\0", b"").isascii()
    return (utf_16 and b"\n" in head) or controls < len(start) / 100


def _text_facts(path: Path, board: Board | None) -> Facts:
    text = read_text(path, "profile or log")
    if facts := capture_log(text):
        lossy = facts.get("zero_filled_bytes") or facts.get("zero_filled_packets")
        warnings = [f"{path}: packets were lost, so the capture holds zeros in their place"] if lossy else []
        return {"kind": "capture_log", **facts, "warnings": warnings}
    if facts := api_log(text):
        advice = f"{path}: a log cannot serve as a profile; export a .mmwave.json, or put these values in a .cfg"
        return {"kind": "studio_log", **facts, "warnings": [advice]}
    if used := re.search(r'"configUsed"\s*:\s*"([^"]*)"', text):
        raise InputError(f"{path}: mmWave Studio's set-up file holds no chirps; give the profile it names, {used[1]!r}")
    if path.suffix.lower() in (".cfg", ".json") or _PROFILE_WORDS.search(text):
        return profile_facts(read_profile(path), board)
    raise InputError(f"{path}: this text is of no known kind; expected {_KNOWN}")
