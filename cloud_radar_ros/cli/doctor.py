"""`cloud-radar doctor`: checks a site's boards, cards and links, and gives the cure for each failure."""

import argparse
from collections import Counter
from pathlib import Path

from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.doctor import examine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="a site file; each of its boards is started briefly")
    parser.add_argument(
        "--sensor",
        action="append",
        default=[],
        metavar="NAME",
        help="a sensor that is attached to this host; may be repeated (default: all)",
    )


def main(arguments: argparse.Namespace) -> int:
    verdicts: Counter[str] = Counter()
    for verdict, subject, text in examine(
        load_site(arguments.site, with_floor_plan=not arguments.sensor), arguments.sensor
    ):
        print(f"{verdict:<8}{subject}: {text}", flush=True)
        verdicts[verdict] += 1
    print(f"passed: {verdicts['ok']}, warnings: {verdicts['warning']}, failed: {verdicts['FAILED']}")
    return 1 if verdicts["FAILED"] else 0
