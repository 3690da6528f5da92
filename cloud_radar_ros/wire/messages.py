"""Plain twins of the files in `msg/`, which document the fields. Names match, so that nodes convert by reflection.

Arrays that `msg/` gives flat are flat here too. `stamp_s` stands for the header.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

NO_FRAME = -1
"""The `frame` of `Zones` that follow no fused slot."""
NO_SENSOR = 0xFFFF
"""The `sensor` of an edge server's heartbeat."""


@dataclass(frozen=True)
class SpectralWindow:
    target: int
    range_bin: float
    doppler_bin: float
    scale: float
    offset: int
    number: int
    codec: int
    bits: int
    range_size: int
    doppler_size: int
    angle_first: int
    angle_size: int
    value: int
    data: bytes


@dataclass(frozen=True)
class Report:
    range: int
    doppler: int
    left: int
    up: int
    snr: int


@dataclass(frozen=True)
class Batch:
    slot: int
    time_s: float
    sensor: int
    server: int
    parts: int
    pose: tuple[float, ...] = ()
    reports: tuple[Report, ...] = ()
    windows: tuple[SpectralWindow, ...] = ()

    @property
    def is_greeting(self) -> bool:
        return self.parts == 0

    @property
    def has_sound_pose(self) -> bool:
        """Or none."""
        pose = self.pose
        return not pose or (len(pose) == 10 and all(abs(part) < 1e7 for part in pose) and any(pose[3:7]))

    @property
    def stride(self) -> int:
        """Of a sensor that greets to say that it is short of CPU; 0 in any other batch."""
        return round(-self.time_s) if self.is_greeting and -1000 < self.time_s < 0 else 0


@dataclass(frozen=True)
class Cue:
    target: int
    state: tuple[float, ...]
    position_sigma_m: float
    speed_sigma_mps: float
    above_plane_m: float = 0.0


@dataclass(frozen=True)
class PoseCorrection:
    sensor: int
    x_m: float
    y_m: float
    yaw_rad: float
    range_bias_m: float


@dataclass(frozen=True)
class Cues:
    time_s: float
    sent_s: float = field(default=0.0, kw_only=True)
    start_s: float
    started: bool
    cues: tuple[Cue, ...] = ()
    corrections: tuple[PoseCorrection, ...] = ()
    epoch: int = 0


@dataclass(frozen=True)
class Allocation:
    first_slot: int
    objective: float
    lower_bound: float
    solve_s: float
    number: int
    optimal: bool
    targets: tuple[int, ...]
    selection: bytes
    value: bytes
    fronthaul_bits: tuple[int, ...]
    backhaul_bits: tuple[int, ...]
    fronthaul_owner: tuple[int, ...]
    backhaul_owner: tuple[int, ...]
    activity_bytes: tuple[int, ...] = ()
    epoch: int = 0
    stride: int = 1


@dataclass(frozen=True)
class Capacities:
    first_slot: int
    fronthaul: Sequence[int]  # a tuple, or a `Band` where links are alike
    backhaul: Sequence[int]


@dataclass(frozen=True)
class Target:
    id: int
    confirmed: bool
    stationary: bool = field(default=False, kw_only=True)
    size_m: float = field(default=0.0, kw_only=True)
    position: tuple[float, float, float]
    velocity: tuple[float, float, float]
    covariance: tuple[float, ...]
    sensors: tuple[str, ...]
    kind: str = "unknown"
    extent: tuple[float, float, float] = (0.0, 0.0, 0.0)
    heading: float = 0.0


@dataclass(frozen=True)
class ZoneState:
    name: str
    state: str = "unknown"
    people: int = 0
    vehicles: int = 0
    targets: tuple[int, ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class ZoneEvent:
    stamp_s: float
    frame: int
    time_s: float
    zone: str
    event: str
    target: int
    kind: str = "unknown"


@dataclass(frozen=True)
class Zones:
    stamp_s: float
    frame: int
    zones: tuple[ZoneState, ...] = ()
    events: tuple[ZoneEvent, ...] = ()

    @classmethod
    def unknown(cls, names: Iterable[str], reason: str, stamp_s: float, frame: int = NO_FRAME) -> "Zones":
        return cls(stamp_s, frame, tuple(ZoneState(name, reason=reason) for name in names))


@dataclass(frozen=True)
class Targets:
    """`zones` is no part of the ROS message: it travels, and is recorded, on a topic of its own."""

    stamp_s: float
    frame: int
    time_s: float
    latency_s: float
    bits: int
    targets: tuple[Target, ...] = field(default=())
    zones: Zones | None = None
