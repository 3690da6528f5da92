"""Works out what a TI file is from its contents, and what it holds."""

import re
from dataclasses import asdict
from math import ceil
from pathlib import Path
from typing import Any

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.clipping import CURE
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.calibration import channel_gains
from cloud_radar_ros.ti.dca1000.capture import Capture, CaptureSettings
from cloud_radar_ros.ti.dca1000.card import CARD_PORT
from cloud_radar_ros.ti.dca1000.parts import Parts
from cloud_radar_ros.ti.dca1000.pcap import datagrams, is_pcap
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.dca1000.samples import Decoder, Layout
from cloud_radar_ros.ti.peaks import strongest_peaks
from cloud_radar_ros.ti.profiles.profile import Profile, read_profile
from cloud_radar_ros.ti.profiles.studio_logs import api_log, capture_log
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.ti.uart.recording import read_uart
from cloud_radar_ros.ti.uart.tlv import MAGIC, TlvParser

Facts = dict[str, Any]

_HEAD_BYTES = 1 << 20  # more than the longest UART packet, within which a recording may begin
_FRAMES_SAMPLED = 32
_PROFILE_WORDS = re.compile(r"^\s*(profileCfg|channelCfg|chirpComnCfg|frameCfg)\b|\"mmWaveDevices\"", re.MULTILINE)
_FOREIGN = {
    b"\x93NUMPY": "a NumPy array; save its samples as 16-bit words in the order that docs/captures.md gives",
    b"MATLAB ": "a MATLAB file; give the .bin file that it was made from",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_REPLY_HEAD = b"\x5a\xa5"  # of a DCA1000
_BOARD_OF_DIALECT = {"xWR14xx": "awr1443boost", "AWR294x": "awr2944", "xWRL": "iwrl6432"}
_KNOWN = "a .cfg or .mmwave.json profile, raw samples, a pcap file, a UART recording or a log of mmWave Studio"


def inspect_file(settings: CaptureSettings, profile_path: Path | None = None, board_name: str | None = None) -> Facts:
    """`kind` says what `settings.file` is, and `warnings` what is odd about it. The other keys depend on the kind."""
    path = settings.file
    board = find_board(board_name) if board_name else None
    head = Parts(path, join=False).read(0, _HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty; expected {_KNOWN}")
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    if not is_pcap(head) and MAGIC in head:
        return _uart(path)
    suffix = path.suffix.lower()
    if suffix in (".cfg", ".json") or (suffix != ".bin" and not is_pcap(head) and _is_text(head)):
        return _text_file(path, board)
    if profile_path:
        return _capture(settings, read_profile(profile_path), board)
    if is_pcap(head):
        return _traffic(settings)
    raise InputError(
        f"{path}: neither text, a pcap file nor a UART recording; raw samples do not describe themselves, "
        "so for those add --profile with the .cfg or .mmwave.json file that they were recorded with"
    )


def first_cube(settings: CaptureSettings, profile_path: Path, board_name: str) -> tuple[Complexes, Radar]:
    """A capture's first frame, and the radar that took it, placed at the origin."""
    profile, board = read_profile(profile_path), find_board(board_name)
    capture = Capture(settings.file, profile, board=board, gains=channel_gains(board, profile, None), settings=settings)
    return capture.frame(0).cube, Radar(board.name, profile.waveform, board.array(profile), Pose.from_angles((0, 0, 0)))


def _is_text(head: bytes) -> bool:
    """Samples are full of control characters; a typed file has at most a stray few."""
    start = head.rstrip(b"\0")[:4096]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x1f]", start))
    utf_16 = head.startswith((b"\xff\xfe", b"\xfe\xff")) and head[2:66].replace(b"\0", b"").isascii()
    return (utf_16 and b"\n" in head) or controls < len(start) / 100


def _text_file(path: Path, board: Board | None) -> Facts:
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
        return _profile(read_profile(path), board)
    raise InputError(f"{path}: this text is of no known kind; expected {_KNOWN}")


def _profile(profile: Profile, board: Board | None) -> Facts:
    waveform = profile.waveform
    warnings = list(profile.warnings)
    if board:
        board.array(profile)  # refuses antennas that the board lacks
        warnings += board.exceeded_limits(profile)
    try:
        Decoder(profile, board or _likely_board(profile))
    except InputError as refusal:  # the firmware's own points are still of use
        warnings.append(f"no raw data with this profile: {refusal}")
    return {
        "kind": "profile",
        "samples": profile.adc_samples,
        "loops": waveform.loops,
        "transmitters": len(set(profile.transmitters)),
        "receivers": len(profile.receivers),
        "chirps_per_loop": waveform.chirps_per_loop,
        "multiplexing": "BPM" if profile.bpm else "TDM",
        "sample_format": f"{profile.sample_format.bits}-bit {profile.sample_format.kind}",
        "frame_period_s": waveform.frame_period_s,
        "range_resolution_m": waveform.range_bin_m,
        "max_range_m": waveform.max_range_m,
        "velocity_resolution_mps": waveform.speed_bin_mps,
        "max_velocity_mps": waveform.max_speed_mps,
        "frame_bytes": profile.frame_bytes,
        "data_rate_bps": round(profile.data_rate_bps),
        "warnings": warnings,
    }


def _capture(settings: CaptureSettings, profile: Profile, board: Board | None) -> Facts:
    warnings = list(profile.warnings)
    if board is None:
        board = _likely_board(profile, settings.layout)
        warnings.append(f"lanes and angles are those of the {board.name}; for another board, give --board")
    gains = channel_gains(board, profile, None)
    capture = Capture(settings.file, profile, board=board, gains=gains, settings=settings)
    peaks = strongest_peaks(capture.frame(0).cube, profile.waveform, board.array(profile))
    if clipped_share := _clipped_share(capture):
        warnings.append(f"{settings.file}: up to {100 * clipped_share:.3g}% of a frame's samples clip; {CURE}")
    return {
        "kind": "capture",
        "container": capture.recording.container,
        "parts": len(capture.recording.parts.paths),
        "board": board.name,
        "layout": capture.decoder.layout,
        "iq_order": capture.decoder.iq_order,
        "frames": capture.frame_count,
        "frame_bytes": capture.decoder.frame_bytes,
        "leftover_bytes": capture.leftover_bytes,
        "lost_bytes": capture.recording.lost_bytes,
        "clipped_share": round(clipped_share, 6),
        "peaks": [asdict(peak) for peak in peaks],
        "warnings": warnings + capture.warnings,
    }


def _clipped_share(capture: Capture) -> float:
    """The greatest among frames that are spread over the capture."""
    indices = range(0, capture.frame_count, ceil(capture.frame_count / _FRAMES_SAMPLED))
    return max((clipping.share for index in indices if (clipping := capture.frame(index).clipping)), default=0.0)


def _likely_board(profile: Profile, layout: Layout | None = None) -> Board:
    if profile.dialect in _BOARD_OF_DIALECT:
        return find_board(_BOARD_OF_DIALECT[profile.dialect])
    if profile.waveform.start_hz < 70e9:
        return find_board("iwr6843isk")
    if layout == "four-lane" or profile.sample_format.lanes == 4 or profile.sample_format.interleaved:
        return find_board("awr1443boost")
    return find_board("awr1843boost" if max(profile.transmitters) > 1 else "awr1642boost")


def _traffic(settings: CaptureSettings) -> Facts:
    recording = Recording(settings.file, card_address=settings.card_address)
    replies = dict.fromkeys(  # each once, as command=status
        f"{datagram.head[2]:02X}={int.from_bytes(datagram.head[4:6], 'little'):#06x}"
        for datagram in datagrams(settings.file)
        if datagram.length == 8 and datagram.head.startswith(_REPLY_HEAD) and datagram.source_port == CARD_PORT
    )
    advice = "add --profile to see its frames" if recording.packets else "it holds no samples from a DCA1000"
    return {
        "kind": "pcap",
        "data_packets": recording.packets,
        "data_bytes": recording.end - recording.start - recording.lost_bytes,
        "lost_bytes": recording.lost_bytes,
        "replies": list(replies),
        "warnings": [*recording.warnings, f"{settings.file}: {advice}"],
    }


def _uart(path: Path) -> Facts:
    parser, frames, points = TlvParser(), 0, 0
    firmware: Facts = {}
    blocks: dict[int, None] = {}
    for frame in read_uart(path, parser):
        frames, points = frames + 1, points + len(frame.xyz)
        blocks |= dict.fromkeys(frame.blocks)
        firmware = firmware or {
            "sdk": ".".join(map(str, frame.version)),
            "platform": f"{frame.platform:X}",
            "first_frame": frame.number,
        }
        firmware["last_frame"] = frame.number
    return {
        "kind": "uart",
        "frames": frames,
        "points": points,
        "discarded_bytes": parser.discarded_bytes + parser.pending_bytes,
        **firmware,
        "tlv_types": list(blocks),
        "warnings": [] if frames else [f"{path}: no packet is whole, or the firmware is not TI's demo"],
    }
