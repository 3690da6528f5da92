"""What every node knows about the network. The same site file gives the same layout on every host."""

from dataclasses import dataclass, field
from functools import cached_property
from math import floor

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.allocation.shares import Shares, equal_shares
from cloud_radar_ros.arrays import Integers
from cloud_radar_ros.network.settings import PlanningSettings
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.settings import Area, TrackingSettings
from cloud_radar_ros.wire.messages import Capacities


@dataclass(frozen=True, eq=False)
class Layout:
    """Sensors, edge servers, links and settings.

    Attributes:
        capacities: in force until others arrive; its first slot is ignored.
        overhead_bytes: what the transport adds to each message.
        hop_slots: slots that each hop takes: 1 on the simulated radio, 0 on links that forward at once.
        deadline_s: how long the fusion center waits for a slot's batches after they are due.
        floor_plan: only the fusion center has one; in other nodes it is empty.
        self_calibration: whether the fusion center corrects poses and range biases from the people who walk by.
        downlink_bps: the most that cues and plans may take of each hop; None for no limit.
    """

    radars: tuple[Radar, ...]
    servers: tuple[str, ...]
    capacities: Capacities
    slot_s: float = 0.05
    overhead_bytes: int = 100
    hop_slots: int = 0
    deadline_s: float = 0.04
    area: Area | None = None
    sensing: SensingSettings = field(default_factory=SensingSettings)
    tracking: TrackingSettings = field(default_factory=TrackingSettings)
    planning: PlanningSettings = field(default_factory=PlanningSettings)
    floor_plan: FloorPlan = field(default_factory=FloorPlan)
    self_calibration: bool = True
    downlink_bps: float | None = None

    def slot_of(self, time_s: float) -> int:
        """Slots count from the clock's zero, so that hosts agree on them. A frame belongs to the slot of its middle."""
        return floor(time_s / self.slot_s + 1e-4)  # a tick at a boundary opens the new slot, despite rounding

    @property
    def jitter_s(self) -> float:
        """A frame so shortly before a slot may count as that slot's."""
        return self.slot_s / 4

    def deadline_of(self, slot: int) -> float:
        """When the fusion center stops waiting for a slot's batches."""
        return (slot + 1 + 2 * self.hop_slots) * self.slot_s + self._longest_burst_s / 2 + self.deadline_s

    def cost_bits(self, message_bytes: int) -> int:
        """What a message takes from a budget."""
        return 8 * (message_bytes + self.overhead_bytes)

    def bands(self, capacities: Capacities) -> tuple[Band, Band]:
        """Fronthaul [sensor, server, block] and backhaul [server, block]. Raises ValueError if they do not fit."""
        sensors, servers = len(self.radars), len(self.servers)
        return Band.of_flat(capacities.fronthaul, sensors, servers), Band.of_flat(capacities.backhaul, servers)

    def capacity_arrays(self, capacities: Capacities) -> tuple[Integers, Integers]:
        """The `bands` spelt out, and read-only."""
        fronthaul, backhaul = self.bands(capacities)
        return fronthaul.table(), backhaul.table()

    @cached_property
    def first_shares(self) -> Shares:
        """What every node keeps to until it has a plan."""
        return equal_shares(*self.bands(self.capacities))

    @cached_property
    def intervals_s(self) -> tuple[float, ...]:
        """[sensor] from one frame that it sends to the next. It sends at most one in a slot."""
        return tuple(max(radar.waveform.frame_period_s, self.slot_s) for radar in self.radars)

    @cached_property
    def _longest_burst_s(self) -> float:
        return max(radar.waveform.burst_s for radar in self.radars)
