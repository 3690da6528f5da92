"""Reads and writes the maps of ROS's map_server: a YAML file that names an image."""

import json
import warnings
from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

import numpy as np
from PIL import Image, UnidentifiedImageError
from pydantic import ConfigDict, Field, field_validator, model_validator

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.validation import choices, validate
from cloud_radar_ros.snapshot import has_copy, read_bytes
from cloud_radar_ros.sources.entries import FileName
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # to Pillow, PGM is a kind of PPM
_MAX_PIXELS = 64_000_000  # 400 m square at 5 cm
_MAX_BYTES = 9 * _MAX_PIXELS  # four channels of 16 bits, uncompressed


class _MapFile(Settings):
    """The keys that nav2_map_server reads."""

    model_config = ConfigDict(extra="ignore")

    image: FileName
    """The picture of the map, relative to this file."""
    resolution: float = Field(ge=0.001, le=1)
    """Metres per pixel."""
    origin: tuple[float, float, float]
    """[x, y, yaw] of the image's lower left corner, in metres and radians."""
    negate: bool = False
    """Whether white is occupied, rather than black."""
    occupied_thresh: float = Field(0.65, ge=0, le=1)
    """A pixel is occupied above this share of black."""
    free_thresh: float = Field(0.0, ge=0, le=1)
    """A pixel is free below this share of black."""
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @field_validator("mode", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _ordered(self) -> "_MapFile":
        if self.free_thresh > self.occupied_thresh:
            raise ValueError(
                f"free_thresh {self.free_thresh:g} must not exceed occupied_thresh {self.occupied_thresh:g}"
            )
        return self

    def is_occupied(self, shade: Floats) -> Flags:
        """For shades from 0, black, to 1, white. Free and unknown are the same to a radar, so `scale` is `trinary`."""
        if self.mode == "raw":  # a pixel's value is the occupancy in percent, and unknown above 100
            percent = np.rint(255 * shade)
            return (percent <= 100) & ((percent / 100 > self.occupied_thresh) | (percent == 100))
        return (shade if self.negate else 1 - shade) > self.occupied_thresh


def read_map(path: Path, warn: Callable[[Iterable[str]], None]) -> OccupancyGrid:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{path}: an image has no scale or origin; give the map's YAML file, which names the image")
    document = Document(path, "map file")
    settings = validate(document, _MapFile)
    assert isinstance(document.data, dict)
    known = _MapFile.model_fields
    unknown = [key for key in document.data if key not in known]  # map_server passes over them, so other tools add some
    warn(f"{document.where((key,))}: unknown key, which is not used; {choices(key, known)}" for key in unknown)
    image = _find_image(path, settings.image, warn)
    try:
        levels, white, opaque = _read_pixels(image)
    except InputError as error:
        raise document.error(("image",), f"{image}: {error}") from None
    occupied = settings.is_occupied(np.arange(white + 1) / white)[levels] & opaque
    return OccupancyGrid(occupied[::-1].copy(), settings.resolution, settings.origin)  # images begin at the top


def map_files(grid: OccupancyGrid, name: str) -> dict[str, bytes]:
    """A YAML file of this name and its image, from which `read_map` gets the very same grid."""
    image_name, image = f"{Path(name).stem}.png", BytesIO()
    Image.fromarray(~grid.occupied[::-1]).save(image, "PNG")
    settings = _MapFile(image=image_name, resolution=grid.resolution_m, origin=grid.origin, free_thresh=0.25)
    return {name: json.dumps(settings.model_dump(), indent=2).encode(), image_name: image.getvalue()}


def _find_image(map_path: Path, name: str, warn: Callable[[Iterable[str]], None]) -> Path:
    """ROS 1's map saver writes the path that it was given, which is wrong once the two files are copied elsewhere."""
    named, beside = map_path.parent / name, map_path.parent / PureWindowsPath(name).name
    try:
        if has_copy(named) or (not has_copy(beside) and (named.exists() or not beside.is_file())):
            return named
    except OSError:  # opening it gives the cause
        return named
    warn([f"{map_path}: there is no {name}, so {beside.name} beside this file is used"])
    return beside


def _read_pixels(path: Path) -> tuple[Integers, int, Flags]:
    """The brightness [row, column], its level for white, and which pixels are opaque. The others are unknown."""
    too_large = f"the image is too large; allowed: {_MAX_PIXELS} pixels, so crop it or use a coarser resolution"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            image = Image.open(BytesIO(read_bytes(path, _MAX_BYTES)), formats=_FORMATS)
        with image:
            if image.width * image.height <= _MAX_PIXELS:
                return _brightness(image)
    except Image.DecompressionBombError:
        pass
    except UnidentifiedImageError:
        raise InputError("this is not an image; allowed: PGM, PNG, BMP, JPEG, TIFF, GIF") from None
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises all three for damaged files
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read the image: {cause}") from None
    raise InputError(too_large)


def _brightness(image: Image.Image) -> tuple[Integers, int, Flags]:
    if image.mode.startswith("I"):  # 16 bits, which a conversion would clip to 8 rather than scale
        return np.asarray(image).clip(0, 65535), 65535, np.ones((1, 1), bool)
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), 255, np.ones((1, 1), bool)
    pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].sum(axis=-1, dtype=np.uint16), 3 * 255, pixels[..., 3] == 255
