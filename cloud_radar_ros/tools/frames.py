"""A finished run's frames, from frame lines of any release or from a bag, in the one shape of a frame line."""

import codecs
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.wire.messages import NO_FRAME, Targets, Zones

_BAG_SUFFIXES = (".mcap", ".db3", ".zstd", ".bag")


class _Entry(BaseModel):
    """Keys that it does not know are passed over, and those that earlier releases lack have defaults."""

    model_config = ConfigDict(allow_inf_nan=False)


class TargetEntry(_Entry):
    id: int | str
    position: list[float] = Field(min_length=2, max_length=3)
    confirmed: bool = True
    velocity: list[float] | None = Field(default=None, min_length=2, max_length=3)
    kind: str = "unknown"
    extent: tuple[float, float, float] | None = None
    heading: float | None = None
    stationary: bool | None = None
    sensors: list[str] = []


class ZoneEntry(_Entry):
    state: str
    people: int = 0
    vehicles: int = 0


class Frame(_Entry):
    time: float
    targets: list[TargetEntry]
    frame: int | None = None
    stamp: float | None = None
    zones: dict[str, ZoneEntry] = {}

    @property
    def confirmed(self) -> list[TargetEntry]:
        return [target for target in self.targets if target.confirmed]


def read_frames(path: Path, warn: Callable[[str], None], with_zones: bool = False) -> Iterator[Frame]:
    """At least one, as they were written. A bag's zones take another pass through it, so they are read on request."""
    is_bag = path.is_dir() or path.suffix in _BAG_SUFFIXES
    frames = _from_bag(Bag(path), warn, with_zones) if is_bag else _from_lines(path, warn)
    if (first := next(frames, None)) is None:
        wanted = "record the topic `targets` too" if is_bag else "give what `process` or `replay` prints, or a bag"
        raise InputError(f"{path}: holds no frames; {wanted}")
    yield first
    yield from frames


def _from_bag(bag: Bag, warn: Callable[[str], None], with_zones: bool) -> Iterator[Frame]:
    for warning in bag.warnings:
        warn(warning)
    of_frames = (zones for _, zones in (bag.read(Zones) if with_zones else ()) if zones.frame != NO_FRAME)
    zones = next(of_frames, None)
    for _, targets in bag.read(Targets):
        frame = Frame.model_validate_json(frame_line(targets))
        while zones and zones.stamp_s < targets.stamp_s:
            zones = next(of_frames, None)
        if zones and zones.frame == targets.frame:
            frame.zones = {each.name: ZoneEntry.model_validate(each, from_attributes=True) for each in zones.zones}
        yield frame


def _from_lines(path: Path, warn: Callable[[str], None]) -> Iterator[Frame]:
    frames, others, broken = 0, [], None
    with _open_text(path) as file:
        for number, line in enumerate(file, 1):
            if not (text := line.strip("\ufeff\0 \t\n")):
                continue
            if not text.startswith("{"):  # such as our own notices, after `2>&1`
                others.append(number)
                continue
            if broken is not None:
                raise InputError(f"{path}, line {broken}: is not JSON; a frame line is one whole object on one line")
            try:
                yield Frame.model_validate(json.loads(text))
                frames += 1
            except json.JSONDecodeError:
                broken = number
            except ValidationError as error:
                first = error.errors()[0]
                key = ".".join(map(str, first["loc"]))
                raise InputError(f"{path}, line {number}: is no frame line; {key}: {first['msg']}") from None
    if frames and broken is not None:
        warn(f"{path}, line {broken}: the last frame is cut short, and is left out")
    if frames and others:
        warn(f"{path}: passed over {len(others)} lines that are no frames, from line {others[0]} on")


def _open_text(path: Path) -> TextIO:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot read the frames ({error.strerror})") from error
    is_wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell's `>` writes
    return io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8", errors="replace")
