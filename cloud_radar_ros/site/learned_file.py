"""The file that keeps what was learned. Nothing here replaces a file that it cannot read."""

import json
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from pydantic import ValidationError

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tracking.learned import FORMAT, VERSION, Learned
from cloud_radar_ros.tracking.memory import dropped_sensors, is_of_site

_LARGEST_BYTES = 2**26
_CURE = "it is left as it is; repair it, move it away, or name another file"


def learned_path(site: Site) -> Path | None:
    return site.locate(site.settings.environment) if site.settings.environment else None


def read_for_site(site: Site, warn: Callable[[str], None]) -> Learned | None:
    """What the site's key `environment` names, if there is any."""
    if not (path := learned_path(site)):
        return None
    if not path.parent.is_dir():
        warn(f"{path}: there is no such folder, so nothing that was learned is read; make it, or correct `environment`")
    if not (learned := read_learned(path)):
        return None
    _check_site(path, learned, site)
    for warning in dropped_sensors(learned, site.layout.radars):
        warn(f"{path}: {warning}")
    return learned


def read_learned(path: Path) -> Learned | None:
    """None if the file is missing or empty."""
    if not (data := _content(path)).strip():
        return None
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        if not _has_mark(data):
            raise InputError(f"{path}: not an environment file, for it is not JSON; {_CURE}") from None
        cause = f"line {error.lineno}: {error.msg}" if isinstance(error, json.JSONDecodeError) else error
        raise InputError(f"{path}: damaged or cut short ({cause}); {_CURE}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f'{path}: not an environment file, for it lacks "format": "{FORMAT}"; {_CURE}')
    if (version := content.get("version")) != VERSION:
        raise InputError(f"{path}: this release reads version {VERSION} of the environment, not {version!r}; {_CURE}")
    try:
        return Learned.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        keys, problem = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path}: damaged at {keys}: {problem}; {_CURE}") from None


def is_learned_file(path: Path) -> bool:
    """Whether it is one or was one, however damaged."""
    return _has_mark(_content(path))


def check_destination(path: Path, site: Site) -> None:
    """Refuses a place that cannot be written, and a file that is damaged, foreign or another site's."""
    if learned := read_learned(path):
        _check_site(path, learned, site)
    if not os.access(Path(os.path.realpath(path)).parent, os.W_OK):
        raise InputError(f"{path}: cannot save there, for its folder is missing or read-only; name another file")


def write_learned(path: Path, learned: Learned, site: Site) -> None:
    """In one step, so that a crash or a full disk leaves the earlier file whole."""
    check_destination(path, site)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".environment-{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(f"{learned.model_dump_json(indent=1)}\n".encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{path}: cannot save what was learned ({error.strerror})") from None


def set_aside(path: Path) -> Path:
    """Renames the file, and returns its new name. Earlier ones that were set aside stay."""
    path = Path(os.path.realpath(path))
    names = (path.with_name(f"{path.stem}.cleared-{number}{path.suffix}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError as error:
        raise InputError(f"{path}: cannot rename it ({error.strerror})") from None


def _check_site(path: Path, learned: Learned, site: Site) -> None:
    if not is_of_site(learned, site.layout.radars):
        raise InputError(f"{path}: learned at another site, for no sensor has a name or pose in {site.path}; {_CURE}")


def _has_mark(data: bytes) -> bool:
    text = data.replace(b"\0", b"")  # as UTF-16 has them
    return f'"{FORMAT}"'.encode() in text


def _content(path: Path) -> bytes:
    try:
        if not path.exists():
            return b""
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            cause = f"it has over {_LARGEST_BYTES >> 20} MiB" if path.is_file() else "it is a folder or a device"
            raise InputError(f"{path}: not an environment file, for {cause}; name another file")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
