"""The state of each zone, from who is in it and from who is looking."""

from collections import defaultdict
from math import floor, inf

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.network.center.lookouts import Lookouts
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.geometry import FLOOR
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.tracking.zone_cover import ZoneCover
from cloud_radar_ros.tracking.zones import DOUBT_S, LOST, Presence
from cloud_radar_ros.wire.messages import NO_FRAME, Targets, ZoneEvent, Zones, ZoneState

HEARTBEAT_S = 0.25
UNWATCHED = "no sensor watches it"
PARTLY_WATCHED = "sensors watch only a part of it"
FULL = "tracking.max_targets is reached"


class ZoneWatch:
    """A zone is occupied if a living sensor has a body in it, clear if it is all watched and free of doubt."""

    def __init__(self, layout: Layout, tracker: Tracker) -> None:
        plan, zones = layout.floor_plan, layout.floor_plan.watched_zones
        self.lookouts = Lookouts(layout)
        self._tracker, self._names = tracker, [zone.name for zone in zones]
        self._most_tracks, self._full_s = layout.tracking.max_targets, -inf
        self._presence = Presence(zones, plan, layout.area)
        self._cover = ZoneCover(zones, plan, tracker.environment, layout.tracking.plane_height_m)
        self._views = {each.name: (each.pose, self._cover.seen_by(each, each.pose)) for each in layout.radars}
        shares = self._cover.shares([view for _, view in self._views.values()]).tolist()
        self._blind_spots = [
            f"zone {name} is never clear, since the radars see {f'only {floor(100 * share)}%' if share else 'none'} of "
            "it; check it against their ranges and fields of view, the walls and racks, `area` and the zones to ignore"
            for name, share in zip(self._names, shares, strict=True)
            if share < 1
        ]
        self._watching: tuple[tuple[Radar, Pose], ...] = ()
        self._if_empty = [ZoneState(name, reason=UNWATCHED) for name in self._names]
        self._said = Zones(-inf, NO_FRAME)
        self._said_s = -inf

    @property
    def warnings(self) -> list[str]:
        """The site file does not say where a robot will take its radar."""
        return self._blind_spots if self.lookouts.are_fixed else []

    def inherit(self, earlier: "ZoneWatch") -> None:
        """Takes over from one with other zones."""
        self.lookouts, self._full_s = earlier.lookouts, earlier._full_s
        self._presence.inherit(earlier._presence)

    def after_frame(self, targets: Targets, now_s: float) -> Zones:
        """Once the tracker and the `lookouts` have had the slot."""
        tracks, time_s = self._tracker.tracks, self._tracker.time_s
        if len(tracks) >= self._most_tracks:
            self._full_s = time_s
        passages = self._presence.update(tracks, time_s, _covariance(tracks, targets), self.lookouts.places)
        events = tuple(
            ZoneEvent(targets.stamp_s, targets.frame, targets.time_s, self._names[zone], event, target, kind)
            for zone, event, target, kind in passages
        )
        self._said, self._said_s = Zones(targets.stamp_s, targets.frame, self._states(now_s), events), now_s
        return self._said

    def between_frames(self, now_s: float) -> Zones | None:
        """If a sensor's silence has changed a state, or nothing was said for a while."""
        if (states := self._states(now_s)) == self._said.zones and abs(now_s - self._said_s) < HEARTBEAT_S:
            return None
        self._said, self._said_s = Zones(now_s, NO_FRAME, states), now_s
        return self._said

    def _states(self, now_s: float) -> tuple[ZoneState, ...]:
        alive = self.lookouts.alive(now_s)
        self._follow_cover(alive)
        states, doubts = self._if_empty.copy(), self._presence.doubts
        if self._tracker.time_s - self._full_s < DOUBT_S:
            doubts = dict.fromkeys(range(len(states)), FULL)
        inside: dict[int, dict[int, str]] = defaultdict(dict)  # by zone, then id: the kind
        for (zone, target), occupant in self._presence.occupants.items():
            if (occupant.witnesses & alive).any():
                inside[zone][target] = occupant.kind
            else:
                doubts[zone] = LOST
        for zone, reason in doubts.items():
            if states[zone].state == "clear":
                states[zone] = ZoneState(self._names[zone], reason=reason)
        for zone, bodies in inside.items():
            people, vehicles = map([*bodies.values()].count, ("person", "vehicle"))
            states[zone] = ZoneState(self._names[zone], "occupied", people, vehicles, tuple(sorted(bodies)))
        return tuple(states)

    def _follow_cover(self, alive: Flags) -> None:
        """Geometry is worked out only when a sensor comes, goes, or settles in a new place."""
        if (watching := self.lookouts.watching(alive)) == self._watching:
            return
        self._watching = watching
        for radar, pose in watching:
            if self._views[radar.name][0] is not pose:
                self._views[radar.name] = pose, self._cover.seen_by(radar, pose)
        shares = self._cover.shares([self._views[radar.name][1] for radar, _ in watching]).tolist()
        self._if_empty = [
            ZoneState(name, "clear") if share == 1 else ZoneState(name, reason=PARTLY_WATCHED if share else UNWATCHED)
            for name, share in zip(self._names, shares, strict=True)
        ]


def _covariance(tracks: Tracks, targets: Targets) -> Floats:
    """[track, xy, xy] as published, which also covers wrong poses and a radar that cannot tell two sides apart."""
    covariance = tracks.covariance[:, FLOOR, FLOOR].copy()
    rows = {number: row for row, number in enumerate(tracks.id.tolist())}
    for target in targets.targets:
        covariance[rows[target.id]] = target.covariance[:2], target.covariance[6:8]
    return covariance
