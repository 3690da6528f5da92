"""What changes on the live page, as JSON data. A snapshot is complete, so a client may skip any."""

from math import atan2, isfinite
from typing import Any

import numpy as np

from cloud_radar_ros.display.page_documents import Data, pose_data
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.tools.room import Mount, mounts
from cloud_radar_ros.wire.messages import Batch, Target

_MOST_EVENTS = 20
_OLD_POSE_S = 1.0  # beyond the time from one frame to the next, and its way
_SEVERITIES = {"error": "failing", "warning": "degraded", "note": "info", "ok": "ok"}
_NODE_STATES = {"silent": "failing", "warning": "degraded", "ok": "ok", "finished": "finished"}


class Snapshots:
    """Places are in metres in the frame `map`. Sensors go by their places in the site file.

    Attributes:
        poses: each sensor's, as last heard.
        has_robots: some sensor is carried, so that its batches say where it is.
    """

    def __init__(self, run: LiveRun) -> None:
        self._run, self._layout = run, run.site.layout
        self._places = {radar.name: index for index, radar in enumerate(self._layout.radars)}
        self._scene = None if run.site.has_live_sources else run.site.scene
        self._posed_s: dict[int, float] = {}
        self.poses = [radar.pose for radar in self._layout.radars]
        self.has_robots = any(mount.is_carried for mount in mounts(run.site))

    def on_batch(self, batch: Batch) -> None:
        if batch.pose and batch.has_sound_pose and isfinite(batch.time_s):
            self.poses[batch.sensor], self._posed_s[batch.sensor] = Pose.from_vector(np.array(batch.pose)), batch.time_s

    def take(self, now_s: float) -> Data:
        run, latest = self._run, self._run.latest
        is_over = run.health.state == "finished"
        return {
            "now": now_s,
            "time": latest.time_s if latest else None,
            "isFresh": run.is_current(now_s),
            "isLast": is_over,
            "targets": [self._target(target) for target in (latest.targets if latest else ())],
            "truth": _rounded(self._scene.places(latest.time_s).tolist()) if self._scene and latest else [],
            "zones": [vars(zone) for zone in run.zones_at(now_s)],
            "robots": {sensor: self._robot(sensor, now_s - time_s) for sensor, time_s in self._posed_s.items()},
            "figures": {"rate": None if is_over else run.figures.rate_hz, "latency": run.figures.latency_ms},
            "health": self._health(),
        }

    def _target(self, target: Target) -> Data:
        return {
            "id": target.id,
            "confirmed": target.confirmed,
            "kind": target.kind,
            "state": _rounded([*target.position[:2], *target.velocity[:2]]),
            "covariance": _rounded([target.covariance[index] for index in (0, 1, 7)], 10),
            "footprint": _rounded(target.extent[:2]),
            "heading": _rounded(target.heading),
            "sensors": [self._places[name] for name in target.sensors if name in self._places],
        }

    def _robot(self, sensor: int, age_s: float) -> Data:
        is_old = age_s > _OLD_POSE_S + self._layout.intervals_s[sensor] + self._layout.deadline_of(0)
        radar, pose = self._layout.radars[sensor], self.poses[sensor]
        base, ahead = pose.position, pose.velocity if pose.velocity[:2].any() else pose.rotation[:, 0]
        if self._run.site.settings.sensors[sensor].is_on_robot:  # the site file then gives its mounting
            turn = pose.rotation @ radar.pose.rotation.T
            base, ahead = pose.position - turn @ radar.pose.position, turn[:, 0]
        robot = {"base": _rounded(base[:2].tolist()), "heading": _rounded(atan2(ahead[1], ahead[0]))}
        return pose_data(Mount.of(radar, pose)) | robot | {"age": round(age_s, 1), "isOld": is_old}

    def _health(self) -> Data:
        health, start_s = self._run.health, self._run.start_s or 0.0
        centers = [("fusion_center", in_cell(cell, "fusion_center")) for cell in self._run.site.cells]
        return {
            "state": health.state,
            "headline": health.headline,
            "causes": [
                {"severity": _SEVERITIES[cause.severity], "text": cause.text, "cure": cause.cure}
                for cause in health.causes
            ],
            "events": [
                {"time": round(start_s + event.time_s, 1), "severity": _SEVERITIES[event.severity], "text": event.text}
                for event in reversed(health.events[-_MOST_EVENTS:])
            ],
            "sensors": [self._sensor_health(name) for name in self._places],
            "silentCells": [health.state != "starting" and health.node_state(c).state == "silent" for c in centers],
        }

    def _sensor_health(self, name: str) -> Data:
        health = self._run.health
        state, words = health.node_state(("sensor", name))
        if state == "silent" and health.state == "starting":
            return {"state": "starting", "brief": words}
        brief = f"warning: {words}" if state == "warning" else words
        is_out = state in ("silent", "finished") and not (health.state == "finished" or health.has_ended)
        return {"state": _NODE_STATES[state], "brief": brief, "isOut": is_out}


def _rounded(values: Any, digits: int = 3) -> Any:
    """JSON has no NaN."""
    if isinstance(values, list | tuple):
        return [_rounded(value, digits) for value in values]
    return round(float(values), digits) if isfinite(values) else 0.0
