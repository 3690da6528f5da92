"""What a recording of a board's data port holds."""

from pathlib import Path

from cloud_radar_ros.ti.uart.recording import read_uart
from cloud_radar_ros.ti.uart.tlv import TlvParser
from cloud_radar_ros.tools.inspection.facts import Facts


def stream_facts(path: Path) -> Facts:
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
