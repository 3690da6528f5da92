"""`cloud-radar export`: frames as CSV."""

import argparse
import csv
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from cloud_radar_ros.cli.arguments import add_frames
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.tools.export import TARGET_HEADINGS, ZONE_HEADINGS, target_rows, zone_rows
from cloud_radar_ros.tools.frames import read_frames

_STANDARD_OUTPUT = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_frames(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=_STANDARD_OUTPUT,
        metavar="FILE",
        help="a new file, or an earlier export to replace (default: standard output)",
    )
    parser.add_argument("--zones", type=Path, metavar="FILE", help="also write a row for each zone and frame there")


def main(arguments: argparse.Namespace) -> int:
    tables = [(arguments.output, TARGET_HEADINGS, target_rows)]
    if arguments.zones:
        if os.path.realpath(arguments.zones) == os.path.realpath(arguments.output):
            raise InputError(f"{arguments.zones}: is named for both targets and zones; name two files")
        tables.append((arguments.zones, ZONE_HEADINGS, zone_rows))
    counts = [0] * len(tables)
    with ExitStack() as stack:
        files = [stack.enter_context(_output(path, headings, arguments.frames)) for path, headings, _ in tables]
        writers = [csv.writer(file, lineterminator="\n") for file in files]
        for number, frame in enumerate(read_frames(arguments.frames, warn, with_zones=bool(arguments.zones))):
            for index, (_, headings, rows_of) in enumerate(tables):
                rows = list(rows_of(frame))
                writers[index].writerows(rows if number else [headings, *rows])
                counts[index] += len(rows)
    for (path, _, _), count in zip(tables, counts, strict=True):
        if path != _STANDARD_OUTPUT:
            say(f"wrote {count} rows to {path}")
    return 0


@contextmanager
def _output(named: Path, headings: Sequence[str], frames: Path) -> Iterator[TextIO]:
    """A file appears only once it is whole, so that a bad line or a full disk spares an earlier export."""
    if named in (_STANDARD_OUTPUT, Path("/dev/stdout")):
        yield sys.stdout
        return
    path = Path(os.path.realpath(named))
    if path.exists() and frames.exists() and path.samefile(frames):
        raise InputError(f"{named}: is the input; name another file to write")
    if path.exists() and not _is_replaceable(path, headings):
        raise InputError(f"{named}: exists, and is not an export to replace; name a new file")
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{named}: cannot write it ({error.strerror}); name a writable file") from error
    finally:
        if draft.exists():
            draft.unlink()


def _is_replaceable(path: Path, headings: Sequence[str]) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(1000) in ("", ",".join(headings) + "\n")
