"""`cloud-radar environment`: what a fusion center has learned, shown or cleared."""

import argparse
import json
from pathlib import Path

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.display.environment import draw_environment, environment_lines
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.replay import learned_by_end
from cloud_radar_ros.site.learned_file import is_learned_file, learned_path, read_for_site, read_learned, set_aside
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.tools.environment import overview
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.tracking.memory import valid_sensors

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="SITE|FILE|BAG", help="a site file, the file that it names, or a recording"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of text")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PICTURE", help=f"draw a floor plan too: {', '.join(_PICTURES)}"
    )
    parser.add_argument(
        "--clear", action="store_true", help="rename the file to NAME.cleared-N, so that the next start learns anew"
    )


def main(arguments: argparse.Namespace) -> int:
    source, picture = arguments.source, arguments.output
    if arguments.clear:
        if arguments.json or picture:
            raise InputError("--clear shows nothing; give it without --json and -o")
        return _clear(source)
    if picture and picture.suffix.lower() not in _PICTURES:
        raise InputError(f"{picture}: not the name of a picture; allowed: {', '.join(_PICTURES)}")
    learned = _read(source)
    print(json.dumps(overview(learned), indent=2) if arguments.json else "\n".join(environment_lines(learned)))
    try:
        if picture:
            draw_environment(learned, picture)
    except ImportError as error:
        say(f"the picture needs matplotlib ({error}); install it")
        return 1
    except OSError as error:
        raise InputError(f"{picture}: cannot write it ({error.strerror}); name a writable file") from None
    return 0


def _read(source: Path) -> Learned:
    if _is_bag(source):
        bag = Bag(source)
        for warning in bag.warnings:
            warn(warning)
        return learned_by_end(bag, warn)
    path, site = _locate(source)
    if not (learned := read_for_site(site, warn) if site else read_learned(path)):
        raise InputError(f"{path}: nothing is saved there; `run` saves it, and so does `process --save-environment`")
    if site:
        return learned.model_copy(update={"sensors": tuple(valid_sensors(learned, site.layout.radars).values())})
    return learned


def _clear(source: Path) -> int:
    if _is_bag(source):
        raise InputError(f"{source}: a recording is never changed; give a site file, or the file that it names")
    path, _ = _locate(source)
    if not is_learned_file(path) and not read_learned(path):  # which refuses a foreign file
        print(f"{path}: nothing to clear")
        return 0
    print(f"{path}: cleared; to undo that, rename {set_aside(path)} back")
    say("a fusion center that is running would save it again; set its parameter clear_environment to true")
    return 0


def _locate(source: Path) -> tuple[Path, Site | None]:
    """The environment file, and the site if that is what named it."""
    if not source.exists():
        raise InputError(f"{source}: no such file or bag")
    if is_learned_file(source) or not _may_be_site(source):
        return source, None
    site = load_site(source, with_floor_plan=False)
    if not (path := learned_path(site)):
        raise InputError(f"{source}: the site keeps nothing that it learns; add a line `environment: learned.json`")
    if site.cells:
        files = ", ".join(str(learned_path(cell)) for cell in site.cells.values())
        raise InputError(f"{source}: each cell learns on its own; give one of their files: {files}")
    return path, site


def _may_be_site(path: Path) -> bool:
    """A site file may have any name, and may be JSON."""
    return path.suffix.lower() in (".yaml", ".yml") or b"sensors" in path.read_bytes()


def _is_bag(source: Path) -> bool:
    return source.is_dir() or source.suffix in (".mcap", ".db3")
