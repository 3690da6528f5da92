"""`cloud-radar coverage`: where a site's radars would see a person, before anything is bought."""

import argparse
import json
import os
from collections.abc import Iterable
from pathlib import Path

from cloud_radar_ros.cli.arguments import add_site, whole_number
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.display.coverage import coverage_lines
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.load import Site, site_document
from cloud_radar_ros.snapshot import Snapshot
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.overview import overview

_SIGNATURES = {".png": b"\x89PNG\r\n", ".svg": b"<svg", ".pdf": b"%PDF-"}
_HEAD_BYTES = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of text")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=f"draw the map too: {', '.join(_SIGNATURES)}")
    parser.add_argument(
        "--people",
        type=whole_number(1, 1024),
        default=5,
        metavar="N",
        help="work out the link rate for so many at once, in each cell (default: 5)",
    )


def main(arguments: argparse.Namespace) -> int:
    picture, inputs = arguments.output, Snapshot()
    with inputs.in_use():
        site = Site(site_document(arguments.site), needs_scene=False)
    if picture:
        _check_picture(picture, inputs.files_read)
    for warning in site.warnings:
        warn(warning)
    figures = overview(coverage := Coverage.of(site), arguments.people)
    if picture:  # before the text, whose reader may stop early
        try:
            from cloud_radar_ros.display.coverage_plot import draw_coverage
        except ImportError as error:
            say(f"the picture needs matplotlib ({error}); install it, or leave out -o")
            return 1
        _write(picture, draw_coverage(coverage, figures, picture.suffix.lower()[1:]))
    print(json.dumps(figures, indent=2) if arguments.json else "\n".join(coverage_lines(figures)))
    return 0


def _check_picture(path: Path, inputs: Iterable[Path]) -> None:
    if not (signature := _SIGNATURES.get(path.suffix.lower())):
        raise InputError(f"{path}: not the name of a picture; allowed: {', '.join(_SIGNATURES)}")
    try:
        if not path.exists():
            return
        if any(map(path.samefile, inputs)):
            raise InputError(f"{path}: is one of the site's own files; name another file to write")
        if not (path.is_file() and _is_picture(path, signature)):
            raise InputError(f"{path}: exists, and is not a picture to replace; name a new file")
    except OSError as error:
        raise _unwritable(path, error) from None


def _is_picture(path: Path, signature: bytes) -> bool:
    """Or empty. An SVG file may begin with XML's declarations."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return not head or head.startswith(signature) or (head.startswith(b"<?xml") and signature in head)


def _write(named: Path, picture: bytes) -> None:
    """In one step, so that a full disk spares an earlier picture."""
    path = Path(os.path.realpath(named))
    draft = path.with_name(f".coverage-{os.getpid()}.tmp")
    try:
        try:
            draft.write_bytes(picture)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(named, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it ({error.strerror}); name a writable file")
