"""What the fusion center assumes about targets."""

import numpy as np
from pydantic import Field, model_validator

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.settings import Settings


class Area(Settings):
    """A rectangle of the floor, in metres in the frame `map`."""

    x: tuple[float, float]
    """Lowest and highest x."""
    y: tuple[float, float]
    """Lowest and highest y."""

    @model_validator(mode="after")
    def _ordered(self) -> "Area":
        if self.x[0] >= self.x[1] or self.y[0] >= self.y[1]:
            raise ValueError("each of x and y is [lowest, highest]")
        return self

    def contains(self, points: Floats, margin: float = 0.0) -> Flags:
        """For points [..., xy], with the rectangle grown by `margin` metres."""
        x, y = points[..., 0], points[..., 1]
        return (np.abs(x - np.clip(x, *self.x)) <= margin) & (np.abs(y - np.clip(y, *self.y)) <= margin)


class TrackingSettings(Settings):
    """The `tracking` section of a site file."""

    plane_height_m: float = 0.0
    """The height at which bodies are first sought. Each then gets its own. At 0 below the radars, it is the floor."""
    acceleration_mps2: float = Field(default=1.5, gt=0, le=1000)
    """How hard targets typically manoeuvre while they go straight. Turns and stops have modes of their own."""
    false_confirmation: float = Field(default=1e-5, ge=1e-30, le=0.01)
    """At most this share of the tracks that noise starts is confirmed."""
    stationary_s: float = Field(default=10.0, ge=0, le=1e6)
    """How long a target that has stopped is kept, unless it is seen to breathe or is a vehicle."""
    max_targets: int = Field(default=128, ge=1, le=1024)
    """The most tracks at a time, unconfirmed ones included."""
