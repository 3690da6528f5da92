"""What a recording of a board's data port holds."""

from pathlib import Path

from cloud_radar_ros.ti.uart.recording import files_of, read_frames
from cloud_radar_ros.ti.uart.tally import Tally
from cloud_radar_ros.tools.inspection.facts import Facts


def stream_facts(path: Path) -> Facts:
    """Of a file, or of a folder of numbered ones."""
    tally = Tally()
    frames = sum(1 for _ in read_frames(path, tally))
    facts: Facts = {
        "kind": "uart",
        "frames": frames,
        "points": tally.points,
        "discarded_bytes": tally.parser.discarded_bytes + tally.parser.pending_bytes,
    }
    if tally.first and tally.last:
        facts |= {
            "sdk": ".".join(map(str, tally.first.header.version)),
            "platform": f"{tally.first.header.platform:X}",
            "first_frame": tally.first.number,
            "last_frame": tally.last.number,
            "firmware": tally.firmware,
            "subframes": tally.subframes,
            "files": len(files_of(path)),
        }
    problems = tally.problems(ended=True) or (
        [] if frames else ["no packet is whole, or the firmware is not TI's demo"]
    )
    return facts | {"tlv_types": list(tally.blocks), "warnings": [f"{path}: {problem}" for problem in problems]}
