"""What the planner aims for, and how long it may take."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from cloud_radar_ros.allocation.problem import BackhaulRule
from cloud_radar_ros.allocation.registry import allocator_names
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.tracking.settings import Area


def _installed(method: str) -> str:
    if method not in allocator_names():
        raise ValueError(f"no allocator named {method!r} is installed; allowed: {', '.join(allocator_names())}")
    return method


class Zone(Area):
    """A rectangle in which targets matter more, or less. Where zones overlap, the later one counts."""

    priority: float = Field(default=1.0, ge=1e-3, le=1e3)
    """The weight of a target's bound in the objective."""
    min_views: int | None = Field(default=None, ge=1, le=500)
    """In place of `planning.min_views`."""


class PlanningSettings(Settings):
    """The `planning` section of a site file."""

    method: Annotated[str, AfterValidator(_installed)] = "best"
    """The allocator, by its name among those installed."""
    objective: Literal["geometry", "paper"] = "geometry"
    """`geometry`: the bound on position and velocity. `paper`: the summed CRLB of Eq. 14, which ignores direction."""
    min_views: int = Field(default=1, ge=1, le=500)
    """Windows that each target gets, from different sensors, before any gets more."""
    zones: tuple[Zone, ...] = Field(default=(), max_length=256)
    """Rectangles with a priority and `min_views` of their own."""
    hysteresis: float = Field(default=0.2, ge=0, le=10)
    """A window in the plan in force counts as so much more informative, so that plans do not flap."""
    period_s: float = Field(default=1.0, gt=0, le=3600)
    """Plans follow every change of targets, sensors or channels, and are renewed this often besides."""
    time_limit_s: float = Field(default=0.2, gt=0, le=3600)
    """For one solve in a live run."""
    work_limit: int = Field(default=50, ge=1, le=10**9)
    """Branch-and-bound nodes for one solve in an offline run, which must not depend on a clock."""
    backhaul_rule: BackhaulRule = "flow"
    """`flow`: a server forwards what is really sent. `capacity`: the paper's C2, on allocated capacity."""
