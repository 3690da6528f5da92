"""Targets, and the points by which they echo."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation import people, vehicles
from cloud_radar_ros.simulation.paths import Ellipse, Line, Loop
from cloud_radar_ros.simulation.routes import Course, Route

Length = Annotated[float, Field(ge=0.05, le=50)]


class Solid(NamedTuple):
    """What is usual for a body that has a size."""

    kind: str
    size_m: tuple[float, float, float]
    rcs_m2: float
    loss_db: float  # of a wave that passes through it


SOLIDS = {
    "person": Solid("person", people.SIZE_M, 0.6, 15.0),
    "forklift": Solid("vehicle", vehicles.FORKLIFT_SIZE_M, 10.0, 12.0),  # much of it is open frame
    "robot": Solid("vehicle", vehicles.ROBOT_SIZE_M, 1.0, 20.0),
}

_STRIDE_HZ = 0.95
_FULL_STRIDE_MPS = 1.0  # slower walkers take shorter steps
# Metres ahead, to the left and up; swing in metres (opposite signs alternate); share of the cross-section.
_WALKER = np.array(
    [
        [0.05, 0.0, 0.0, 0.0, 0.36],  # chest
        [-0.025, 0.16, 0.2, 0.02, 0.18],  # shoulders
        [-0.025, -0.16, 0.2, -0.02, 0.18],
        [0.0, 0.24, -0.1, 0.11, 0.05],  # arms
        [0.0, -0.24, -0.1, -0.11, 0.05],
        [-0.05, 0.09, -0.4, -0.19, 0.09],  # legs
        [-0.05, -0.09, -0.4, 0.19, 0.09],
    ]
)


class Mover(Settings):
    """A target."""

    path: Line | Ellipse | Loop | Route = Field(discriminator="type")
    """A `line`, an `ellipse`, a `loop` or a `route`."""
    rcs_m2: float = Field(default=0.1, gt=0, le=1e6)
    """Mean radar cross-section of the whole body; by default 0.6 for a person, 10 for a forklift, 1 for a robot."""
    body: Literal["point", "walker", "person", "forklift", "robot"] = "point"
    """A point or a walker is centred on its path. The others are solid: they stand on it, and cast shadows."""
    fading: bool | None = None
    """Whether each part's power is drawn anew for each sensor and frame (Swerling 1); by default only a walker's is."""
    name: str | None = Field(default=None, min_length=1, max_length=100)
    """What the truth calls it; by default target0, target1 and so on."""
    size_m: tuple[Length, Length, Length] | None = None
    """Length, width and height of a solid body."""
    heading_deg: float | None = Field(default=None, ge=-720, le=720)
    """Where a solid body faces until it first moves, anticlockwise from +x."""
    rest: people.Rest | None = None
    """What a person does at a stop; by default stands."""
    breath_m: float | None = Field(default=None, ge=0, le=0.05)
    """How far a breath moves a person's chest; by default 0.005."""
    sway_m: float | None = Field(default=None, ge=0, le=0.1)
    """The rms of a person's sway at the chest; by default 0.005, or 0.001 for one who sits."""

    @model_validator(mode="before")
    @classmethod
    def _usual_cross_section(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and (solid := SOLIDS.get(str(keys.get("body")))):
            return {"rcs_m2": solid.rcs_m2, **keys}
        return keys

    @model_validator(mode="after")
    def _keys_suit_the_body(self) -> "Mover":
        for keys, bodies in ((("rest", "breath_m", "sway_m"), ["person"]), (("size_m", "heading_deg"), list(SOLIDS))):
            for key in keys:
                if getattr(self, key) is not None and self.body not in bodies:
                    raise ValueError(f"a {self.body} has no {key}; remove it, or set body to {' or '.join(bodies)}")
        if self.fading and self.is_solid:
            raise ValueError(f"a {self.body} glints as it moves, and cannot fade at random; remove fading")
        return self

    @property
    def is_solid(self) -> bool:
        return self.body in SOLIDS

    @property
    def kind(self) -> str:
        """What a tracker should call it."""
        if self.is_solid:
            return SOLIDS[self.body].kind
        return "person" if self.body == "walker" else "unknown"

    def part_rcs_m2(self, random: np.random.Generator) -> Floats:
        """[part] of a point or a walker in one frame, with the main part first."""
        walks = self.body == "walker"
        mean_m2 = self.rcs_m2 * (_WALKER[:, 4] if walks else np.ones(1))
        fades = walks if self.fading is None else self.fading
        return mean_m2 * random.exponential(size=len(mean_m2)) if fades else mean_m2

    def parts(self, time_s: Floats, stride_phase: float) -> Floats:
        """[..., part, position and velocity] of a point or a walker in one burst [...], in which it hardly turns."""
        path = Course(self.path) if isinstance(self.path, Route) else self.path
        centre = path.state(time_s)[..., None, :]
        if self.body == "point":
            return centre
        vx, vy = centre.reshape(-1, 6)[:, 3:5].mean(axis=0)
        heading = np.arctan2(vy, vx)
        ahead, left = np.array([[np.cos(heading), np.sin(heading), 0], [-np.sin(heading), np.cos(heading), 0]])
        swing = min(np.hypot(vx, vy) / _FULL_STRIDE_MPS, 1.0) * np.outer(_WALKER[:, 3], ahead)
        angle = 2 * np.pi * (_STRIDE_HZ * time_s[..., None, None] + stride_phase)
        offsets = _WALKER[:, :3] @ [ahead, left, [0, 0, 1]] + swing * np.sin(angle)
        return centre + np.concatenate([offsets, 2 * np.pi * _STRIDE_HZ * swing * np.cos(angle)], axis=-1)
