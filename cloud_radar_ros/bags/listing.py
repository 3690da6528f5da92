"""Which files of a folder make up its bag.

metadata.yaml decides, as for rosbag2. But a recorder that dies leaves it out of date, or writes none, and repairing
such a bag leaves copies beside the originals. So an unlisted file counts if it continues the bag and repeats no other.
"""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml

from cloud_radar_ros.bags.compression import FORMAT, SUFFIX, plain_name
from cloud_radar_ros.bags.storage import Stored, is_bag_file, stored_messages
from cloud_radar_ros.errors import InputError

METADATA = "metadata.yaml"
_NUMBERED = re.compile(r"(.+)_(\d+)\.\w+")  # as recorders name their files


class Listing(NamedTuple):
    """The files in the order of writing, and a line on each that is missing or left out."""

    files: list[Path]
    warnings: list[str]


def list_files(path: Path) -> Listing:
    """For a folder, its metadata.yaml, or one file alone."""
    if path.name == METADATA and path.is_file():
        path = path.parent
    if not path.is_dir():
        return Listing([path] if is_bag_file(path) else [], [])
    listing = Listing([], [])
    is_complete = _add_listed(path, listing)
    series = {path.absolute().name, *(_place(file)[0] for file in listing.files)}
    unlisted = []
    for file in sorted(set(filter(is_bag_file, path.iterdir())) - set(listing.files), key=_originals_first):
        name, number = _place(file)
        if not is_complete or (name in series and number is not None):
            unlisted.append(file)
        else:
            listing.warnings.append(f"{file}: left out, since {METADATA} does not list it")
    _add_unlisted(unlisted, listing)
    return listing


def _add_listed(folder: Path, listing: Listing) -> bool:
    """Adds the files that metadata.yaml names, and tells whether it names some and all of them are there."""
    metadata = folder / METADATA
    try:
        names = _read_names(metadata)
    except FileNotFoundError:
        return False
    except (yaml.YAMLError, LookupError, TypeError, AttributeError, OSError):
        listing.warnings.append(f"{metadata}: it cannot be read, so the files beside it are taken as the bag")
        return False
    for name in names:
        # Up to version 3 a name begins with the folder's own. And the file may have been packed or unpacked since.
        plain = folder / plain_name(name)
        choices = folder / name.name, plain, plain.with_name(plain.name + SUFFIX), folder / name
        if file := next(filter(is_bag_file, choices), None):
            listing.files.append(file)
        else:
            listing.warnings.append(f"{folder / name}: {METADATA} lists it, but it is missing")
    return 0 < len(listing.files) == len(names)


def _read_names(metadata: Path) -> list[Path]:
    information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
    if (compression := information.get("compression_format") or FORMAT) != FORMAT:
        raise InputError(f"{metadata}: the bag is compressed with {compression!r}; allowed: {FORMAT}")
    return list(dict.fromkeys(Path(name.replace("\\", "/")) for name in information["relative_file_paths"]))


def _add_unlisted(unlisted: list[Path], listing: Listing) -> None:
    """A copy is known by its first message, which repairing, compressing and converting all keep."""
    first = cache(_first_message)

    def precedes(one: Path, other: Path) -> bool:
        (series, number), (other_series, other_number) = _place(one), _place(other)
        if series == other_series and number is not None and other_number is not None:
            return number < other_number  # surer than times, since a host that restarts may lose its clock
        start, other_start = first(one), first(other)
        return start is not None and other_start is not None and start.time_s < other_start.time_s

    files = listing.files
    for file in unlisted:
        twins = (other for other in files if plain_name(other) == plain_name(file))
        copied = (other for other in files if first(file) and first(other) == first(file))
        if next(twins, None):  # `ros2 bag play` unpacks beside the original, so this needs no warning
            continue
        if original := next(copied, None):
            listing.warnings.append(f"{file}: left out as a copy of {original.name}")
        else:
            files.insert(next((at for at, other in enumerate(files) if precedes(file, other)), len(files)), file)


def _first_message(file: Path) -> Stored | None:
    with suppress(InputError):  # said when the bag is read
        return next(stored_messages(file, {}), None)
    return None


def _place(file: Path) -> tuple[str, int | None]:
    """The series that a file's name puts it in, and its number there."""
    match = _NUMBERED.fullmatch(plain_name(file))
    return (match[1], int(match[2])) if match else (plain_name(file), None)


def _originals_first(file: Path) -> tuple[bool, int, str]:
    """rosbag2 removes a file only once it is compressed, so of such a pair the shorter name is the whole one."""
    return _place(file)[1] is None, len(file.name), file.name
