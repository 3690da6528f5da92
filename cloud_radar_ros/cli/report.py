"""`cloud-radar report`: a bag as one HTML file."""

import argparse
import os
from pathlib import Path

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.display.report.page import OPENING, report_page
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.tools.review.recording import Review


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="from `run --record`")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="a new file, or an earlier report to replace"
    )


def main(arguments: argparse.Namespace) -> int:
    path = Path(os.path.realpath(arguments.output))
    if not path.parent.is_dir():
        raise InputError(f"{arguments.output}: its folder does not exist; name a file in one that does")
    if path.exists() and not _is_report(path):
        raise InputError(f"{arguments.output}: exists, and is not a report to replace; name a new file")
    page = report_page(Review(Bag(arguments.bag)))
    draft = path.with_name(f".report-{os.getpid()}.tmp")  # so that a full disk spares the earlier report
    try:
        draft.write_bytes(page.encode(errors="replace"))
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{arguments.output}: cannot write it ({error.strerror}); name a writable file") from error
    print(f"wrote {arguments.output}")
    return 0


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(len(OPENING)) == OPENING
