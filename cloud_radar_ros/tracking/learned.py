"""What a fusion center has learned of its site, as plain data. These models are the format of the file."""

from base64 import b64decode, b64encode
from math import dist
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.sensing.activity import BEAMS
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.tracking.activity.shadows import ROWS_PER_CELL

FORMAT, VERSION = "cloud_radar_ros environment", 1
_SHORTEST_M = 1e-4
_MOST = 1000  # entries in a list


def as_text(grid: Floats) -> str:
    """[row, beam] as little-endian float32 in base64. Spelling out the numbers would hold up fusion."""
    return b64encode(grid.astype("<f4").tobytes()).decode()


def as_grid(text: str) -> Floats:
    """[row, beam]"""
    return np.frombuffer(b64decode(text, validate=True), "<f4").reshape(-1, BEAMS)


def _usable_grid(text: str) -> str:
    try:
        grid = as_grid(text)
    except ValueError:
        raise ValueError(f"must be base64 of float32, {BEAMS} to a row") from None
    if not (np.isfinite(grid) & (grid >= 0)).all():
        raise ValueError("holds a number that is negative or not finite")
    return text


def _apart(ends: "tuple[Place, Place]") -> "tuple[Place, Place]":
    if dist(*ends) < _SHORTEST_M:
        raise ValueError("both ends are in one place")
    return ends


Metres = Annotated[float, Field(ge=-1e6, le=1e6)]
Share = Annotated[float, Field(gt=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Place = tuple[Metres, Metres]
Vector = tuple[Metres, Metres, Metres]
Ends = Annotated[tuple[Place, Place], AfterValidator(_apart)]
Grid = Annotated[str, AfterValidator(_usable_grid)]


class Listing(Settings):
    """A sensor as the site file gave it. What it has learned holds only while this does."""

    position: Vector
    forward: Vector
    left: Vector
    range_bias_m: Metres
    profile: dict[str, float]
    rows: int = Field(ge=0)
    row_m: float = Field(gt=0, le=1e6)


class Correction(Settings):
    """What is added to a sensor's listed values."""

    x_m: float = Field(0.0, ge=-100, le=100)
    y_m: float = Field(0.0, ge=-100, le=100)
    yaw_deg: float = Field(0.0, ge=-36_000, le=36_000)
    range_bias_m: float = Field(0.0, ge=-100, le=100)


class LearnedSensor(Settings):
    """Its grids are those of `Background` and `BlindSpots`."""

    name: str
    listed: Listing
    correction: Correction
    visibility: Share
    background: Grid
    seen_s: Grid
    missed_s: Grid

    @model_validator(mode="after")
    def _grids_fit(self) -> "LearnedSensor":
        cells = -(-self.listed.rows // ROWS_PER_CELL)
        for name, rows in (("background", self.listed.rows), ("seen_s", cells), ("missed_s", cells)):
            if (found := len(as_grid(getattr(self, name)))) != rows:
                raise ValueError(f"{name} has {found} rows, not {rows}")
        return self


class LearnedMirror(Settings):
    reflectivity: Share
    watched_s: Seconds


class LearnedWall(LearnedMirror):
    ends: Ends
    source: Literal["site", "found"]


class LearnedBelt(Settings):
    ends: Ends
    """It carries things from the first to the second."""
    speed_mps: float = Field(ge=0, le=1000)


class Learned(Settings):
    """Places are in the frame `map`."""

    format: str = FORMAT
    version: int = VERSION
    machines: tuple[Place, ...] = Field(max_length=_MOST)
    belts: tuple[LearnedBelt, ...] = Field(max_length=_MOST)
    walls: tuple[LearnedWall, ...] = Field(max_length=_MOST)
    floor: LearnedMirror
    person_level: float = Field(ge=-100, le=100)
    walked_s: Seconds
    """For how long that level was measured."""
    echo_height_m: Metres
    """The z of people's echoes, at which blind spots are drawn."""
    sensors: tuple[LearnedSensor, ...] = Field(max_length=_MOST)
