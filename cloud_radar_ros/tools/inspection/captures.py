"""What raw samples hold, in a plain file or in a pcap file."""

from dataclasses import asdict
from math import ceil
from pathlib import Path

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.clipping import CURE
from cloud_radar_ros.ti.boards import Board, find_board
from cloud_radar_ros.ti.calibration import channel_gains
from cloud_radar_ros.ti.dca1000.capture import Capture, CaptureSettings
from cloud_radar_ros.ti.dca1000.card import CARD_PORT
from cloud_radar_ros.ti.dca1000.pcap import datagrams
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.peaks import strongest_peaks
from cloud_radar_ros.ti.profiles.profile import Profile, read_profile
from cloud_radar_ros.tools.inspection.facts import Facts
from cloud_radar_ros.tools.inspection.profiles import likely_board

_FRAMES_SAMPLED = 32
_REPLY_HEAD = b"\x5a\xa5"  # of a DCA1000


def first_cube(settings: CaptureSettings, profile_path: Path, board_name: str) -> tuple[Complexes, Radar]:
    """A capture's first frame, and the radar that took it, placed at the origin."""
    profile, board = read_profile(profile_path, board_name), find_board(board_name)
    capture = Capture(settings.file, profile, board=board, gains=channel_gains(board, profile, None), settings=settings)
    return capture.frame(0).cube, Radar(board.name, profile.waveform, board.array(profile), Pose.from_angles((0, 0, 0)))


def capture_facts(settings: CaptureSettings, profile: Profile, board: Board | None) -> Facts:
    warnings = list(profile.warnings)
    if board is None:
        board = likely_board(profile, settings.layout)
        warnings.append(f"lanes and angles are those of the {board.name}; for another board, give --board")
    else:
        warnings += board.exceeded_limits(profile)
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


def traffic_facts(settings: CaptureSettings) -> Facts:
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
