"""The small sites on which faults are tried. Their scene repeats, so that each frame is simulated only once."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site

PERIOD_S = 0.1
_LAP_S = 8.0
_PLACES = {"west": ([-4, 0, 0], 0), "south": ([0, -4, 0], 90), "corner": ([3, 3, 0], -135)}
_CIRCLES = (([-0.6, 0.4, 0], 1.2, 135), ([1.4, -1.2, 0], 0.8, 300))  # centre, radius and first angle
_ZONE = [[-2.2, -1.2], [1.0, -1.2], [1.0, 2.0], [-2.2, 2.0]]


@dataclass(frozen=True)
class Stage:
    """Radars of the demo's chirp at 10 Hz, and point targets on circles.

    Attributes:
        rate_bps: of each hop; None for ample links.
        has_boards: frames come in true time and are stamped on arrival. Otherwise they are played by the clock.
        has_zone: one that the first target never leaves.
    """

    sensors: tuple[str, ...] = ("west", "south")
    servers: tuple[str, ...] = ("hub",)
    targets: int = 1
    slot_s: float = PERIOD_S
    rate_bps: float | None = None
    downlink_bps: float | None = None
    hop_slots: int = 0
    has_boards: bool = False
    has_zone: bool = False

    @cached_property
    def layout(self) -> Layout:
        layout = self._site.layout
        radars = [replace(each, waveform=replace(each.waveform, frame_period_s=PERIOD_S)) for each in layout.radars]
        return replace(layout, radars=tuple(radars), hop_slots=self.hop_slots, downlink_bps=self.downlink_bps)

    @cached_property
    def site(self) -> Site:
        site = copy(self._site)
        site.layout = self.layout
        return site

    def truth(self, time_s: float) -> Floats:
        """[target, xy]"""
        return cast(Scene, self._site.scene).truth(time_s)[:, :2]

    def frame(self, sensor: int, index: int) -> Frame:
        if (key := (sensor, index % round(_LAP_S / PERIOD_S))) not in self._frames:
            every = round(PERIOD_S / self._site.layout.radars[sensor].waveform.frame_period_s)
            self._frames[key] = cast(Frame, self._site.open_playback(sensor).frame(every * key[1]))
        return replace(self._frames[key], time_s=index * PERIOD_S)

    @cached_property
    def _frames(self) -> dict[tuple[int, int], Frame]:
        return {}

    @cached_property
    def _site(self) -> Site:
        document = Document(config_folder() / "demo.yaml")
        radar = cast(dict[str, Any], document.data)["sensors"][0]
        rates = dict.fromkeys(("fronthaul_bps", "backhaul_bps"), self.rate_bps)
        paths = [
            {"type": "ellipse", "center": centre, "radii_m": [radius] * 2, "period_s": _LAP_S, "start_deg": angle}
            for centre, radius, angle in _CIRCLES[: self.targets]
        ]
        document.data = {
            "slot_s": self.slot_s,
            "sensors": [
                radar | {"name": name, "position": _PLACES[name][0], "yaw_deg": _PLACES[name][1]}
                for name in self.sensors
            ],
            "network": {"edge_servers": self.servers, "blocks": 12} | rates,
            "zones": [{"name": "middle", "polygon": _ZONE}] * self.has_zone,
            "scene": {"targets": [{"path": path, "rcs_m2": 0.1} for path in paths]},
        }
        return Site(document)


@dataclass(frozen=True)
class Recording:
    """One sensor's frames as a `Playback`."""

    stage: Stage
    sensor: int
    start_s: float = 0.0
    frame_count: int | None = None

    def frame(self, index: int) -> Frame:
        return self.stage.frame(self.sensor, index)


STAGES = (
    Stage(),
    Stage(rate_bps=200_000, has_boards=True, has_zone=True),
    Stage(servers=("left", "right"), slot_s=0.05, rate_bps=300_000),
    Stage(servers=("left", "right"), rate_bps=150_000, downlink_bps=60_000, has_boards=True),
    Stage(sensors=("west", "south", "corner"), servers=("left", "right"), targets=2, rate_bps=200_000),
    Stage(slot_s=0.05, rate_bps=400_000, hop_slots=1, has_boards=True),
)
