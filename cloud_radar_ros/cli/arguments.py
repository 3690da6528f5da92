"""Arguments that several commands share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path

from cloud_radar_ros.resources import config_folder

_SIMULATED_SITES = "demo", "factory"


def add_site(parser: argparse.ArgumentParser) -> None:
    about = "a site file, or the name of one that is shipped: demo (the default) or factory"
    parser.add_argument("site", nargs="?", type=_site_path, metavar="SITE", help=about)


def _site_path(text: str) -> Path:
    return config_folder() / f"{text}.yaml" if text in _SIMULATED_SITES and not Path(text).is_file() else Path(text)


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", metavar="NAME", help="of the nodes and topics (default: the site's ros.namespace, /cloud_radar)"
    )


def add_frames(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("frames", type=Path, metavar="FRAMES", help="a file of frame lines, or a bag")


def parse_number(text: str, allowed: Callable[[float], bool], what: str) -> float:
    """`what` completes the refusal "... is not"."""
    try:
        if allowed(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not {what}")


def seconds_up_to(longest_s: float) -> Callable[[str], float]:
    """The type of a duration, which must be above 0."""
    what = f"a number of seconds above 0 and up to {longest_s:g}"
    return lambda text: parse_number(text, lambda seconds: 0 < seconds <= longest_s, what)


def size_in_bytes(text: str) -> int:
    """Such as 500M or 2GB, in powers of 1000."""
    if not (found := re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmgt]?)b?", text.lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 20G")
    return min(round(float(found[1]) * 1000 ** " kmgt".index(found[2] or " ")), 2**63 - 1)


def whole_number(least: int, most: int, what: str = "a whole number") -> Callable[[str], int]:
    def whole(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {least} to {most}")
        return int(text)

    return whole
