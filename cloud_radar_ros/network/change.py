"""The settings that a fusion center can take while it runs."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.settings import TrackingSettings
from cloud_radar_ros.wire.messages import Capacities


@dataclass(frozen=True)
class Change:
    """All of them, whether they differ or not, so that one change needs none before it.

    Attributes:
        block_bits: what a block of the fronthaul and one of the backhaul carry in a slot. None on a simulated radio.
    """

    zones: tuple[Zone, ...]
    tracking: TrackingSettings
    block_bits: tuple[int, int] | None
    downlink_bps: float | None

    @classmethod
    def to(cls, layout: Layout) -> "Change":
        """For the layout of a site file, whose fixed links are all alike."""
        capacities = layout.capacities
        is_fixed = capacities.fronthaul and not layout.hop_slots
        block_bits = (capacities.fronthaul[0], capacities.backhaul[0]) if is_fixed else None
        return cls(layout.floor_plan.zones, layout.tracking, block_bits, layout.downlink_bps)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Change":
        zones = (Zone(each["name"], tuple(map(tuple, each["polygon"])), each["ignore"]) for each in data["zones"])
        block_bits = data["block_bits"] and tuple(data["block_bits"])
        return cls(tuple(zones), TrackingSettings(**data["tracking"]), block_bits, data["downlink_bps"])

    def as_data(self) -> dict[str, Any]:
        """For JSON."""
        return vars(self) | {"zones": list(map(asdict, self.zones)), "tracking": self.tracking.model_dump()}

    def applied(self, layout: Layout) -> Layout:
        """What does not differ stays the same object."""
        before = Change.to(layout)
        if self == before:
            return layout
        capacities, floor_plan = layout.capacities, layout.floor_plan
        if self.block_bits and self.block_bits != before.block_bits:
            hops = zip(self.block_bits, layout.bands(capacities), strict=True)
            capacities = Capacities(0, *(Band.even(bits, *band.shape) for bits, band in hops))
        if self.zones != before.zones:
            floor_plan = replace(floor_plan, zones=self.zones)
        return replace(
            layout, tracking=self.tracking, capacities=capacities, floor_plan=floor_plan, downlink_bps=self.downlink_bps
        )
