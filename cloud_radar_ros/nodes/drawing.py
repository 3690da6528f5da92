"""A site and its results as ROS's standard messages, the same for topics and for recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from cloud_radar_ros.nodes import shapes
from cloud_radar_ros.nodes.markers import ZoneOutline, marker_array
from cloud_radar_ros.nodes.obstacles import obstacle_points
from cloud_radar_ros.nodes.shapes import Fields
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.ros_settings import NAMESPACE, RosSettings
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Target, Zones

_SILENCE_S = 0.5  # beyond the time between two frames


@dataclass(frozen=True)
class Drawing:
    """It never changes, so a recorder's thread can draw from it later.

    Attributes:
        prefix: of the sensors' frames, which keeps those of two sites apart.
        silence_s: after so long without a frame, the site is drawn without targets and with its zones unknown.
        fixed: the sensors that have not been seen to move, by name, as the site file places them.
        poses: each sensor's latest. One on a robot has none until its first frame.
        moved: the sensors on robots that had a frame in the last slot.
    """

    settings: RosSettings
    prefix: str
    zones: tuple[ZoneOutline, ...]
    silence_s: float
    fixed: Mapping[str, Pose]
    poses: Mapping[str, Pose]
    moved: tuple[str, ...] = ()

    @classmethod
    def of(cls, site: Site, namespace: str = NAMESPACE) -> "Drawing":
        fixed = {
            radar.name: radar.pose
            for radar, entry in zip(site.layout.radars, site.settings.sensors, strict=True)
            if not entry.is_on_robot
        }
        prefix = "" if namespace == NAMESPACE else f"{namespace}/".lstrip("/")
        zones = tuple(map(ZoneOutline.of, site.layout.floor_plan.zones))
        period_s = max(site.layout.slot_s, min(radar.waveform.frame_period_s for radar in site.layout.radars))
        return cls(site.settings.ros, prefix, zones, _SILENCE_S + period_s, fixed, fixed)

    def following(self, frames: Sequence[SensorFrame]) -> "Drawing":
        """After a slot with these frames. A recording or a simulation may move a sensor without the site saying so."""
        poses, fixed = {frame.radar.name: frame.pose for frame in frames}, self.fixed
        moved = tuple(name for name, pose in poses.items() if name not in fixed or pose.velocity.any())
        if fixed.keys() & moved:
            fixed = {name: pose for name, pose in fixed.items() if name not in moved}
        return replace(self, fixed=fixed, poses={**self.poses, **poses}, moved=moved)

    def header(self, stamp_s: float) -> Fields:
        return shapes.header(stamp_s, self.settings.frame_id)

    def markers(self, stamp_s: float, targets: Sequence[Target], zones: Zones | None) -> Fields:
        return marker_array(self.header(stamp_s), targets, self.poses, self.zones, zones.zones if zones else ())

    def obstacles(self, stamp_s: float, targets: Sequence[Target]) -> Fields:
        return shapes.point_cloud(self.header(stamp_s), obstacle_points(targets, self.settings))

    def static_transforms(self, stamp_s: float) -> Fields:
        return self._transforms(stamp_s, self.fixed.items())

    def moving_transforms(self, stamp_s: float) -> Fields:
        return self._transforms(stamp_s, ((name, self.poses[name]) for name in self.moved))

    def _transforms(self, stamp_s: float, poses: Iterable[tuple[str, Pose]]) -> Fields:
        stamped = self.header(stamp_s)
        frames = [(f"{self.prefix}radar_{ros_name(name)}", pose) for name, pose in poses]
        return {"transforms": [shapes.transform(stamped, child, pose) for child, pose in frames]}
