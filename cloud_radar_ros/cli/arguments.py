"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path


def add_site(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", nargs="?", type=Path, metavar="SITE", help="a site file (default: the demo)")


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


def whole_number(least: int, most: int, what: str = "a whole number") -> Callable[[str], int]:
    def whole(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {least} to {most}")
        return int(text)

    return whole
