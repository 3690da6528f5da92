"""What a recording of a board's data port holds."""

from pathlib import Path

from cloud_radar_ros.sensing.points import ALL_STATIC
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.recording import Survey, files_of
from cloud_radar_ros.tools.inspection.facts import Facts


def stream_facts(path: Path, profile: Profile | None = None, board: Board | None = None) -> Facts:
    """Of a file, or of a folder of numbered ones."""
    survey = Survey(path, profile, board)
    tally = survey.tally
    facts: Facts = {
        "kind": "uart",
        "frames": survey.numbering.frames,
        "points": tally.points,
        "discarded_bytes": survey.unused_bytes,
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
    problems = survey.problems + [ALL_STATIC] * (survey.is_static and profile is not None)
    return facts | {"tlv_types": list(tally.blocks), "warnings": [f"{path}: {problem}" for problem in problems]}
