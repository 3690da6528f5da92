"""The sensor node: takes frames from its source in real time, and publishes windows. Cubes never leave this process."""

import os
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Load
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.running import run_node
from cloud_radar_ros.radar.model import Frame, LiveSource, PointFrame, TimedPlayback
from cloud_radar_ros.runtime.processes.feeds import BoardFeed, PlaybackFeed
from cloud_radar_ros.runtime.timed_feed import TimedFeed
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.sources.clouds.live import CloudTopic
from cloud_radar_ros.wire.messages import Batch, Cues

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.recording import CubeRecorder
    from cloud_radar_ros.nodes.robot import Robot
    from cloud_radar_ros.nodes.topic_feed import TopicFeed

_NICENESS = 6


class SensorNode(SiteNode):
    role = "sensor"
    _recorder: "CubeRecorder | None" = None

    def __init__(self) -> None:
        super().__init__()
        self._first_niceness = os.nice(0)
        self.declare("name", "", "Which of the site's sensors this is.")
        self.declare("duration_s", 0.0, "Use the frames that begin within this time of the start. 0: all.")
        self.declare_recording("for its raw cubes")

    def build(self, site: Site) -> None:
        layout = site.layout
        index = self.find_myself([radar.name for radar in layout.radars])
        _warm_up(layout, index)
        self._sensor = Sensor(layout, index)
        self._work_s: list[float] = []  # that each frame took, since the last load
        self._servers, self._middle_s = layout.servers, layout.radars[index].waveform.middle_s
        self._robot = self._find_robot(site, index)
        self._feed = self._find_feed(site, index)
        self._fronthaul = [self.advertise(topics.fronthaul(server, self.site_name)) for server in layout.servers]
        if folder := self.get_parameter("record").value:
            from cloud_radar_ros.nodes.recording import CubeRecorder  # only recording pays for its libraries

            self._recorder = CubeRecorder(self, site, Path(folder))

    def release(self) -> None:
        if self._recorder:
            for warning in self._recorder.close():
                self.get_logger().warning(warning)
            self._recorder = None

    def start(self) -> None:
        for index, server in enumerate(self._servers):
            self.listen(topics.own_cues(server, self.site_name), partial(self._on_own_cues, index))
            self.listen(topics.own_plans(server, self.site_name), self._sensor.on_allocation)
            self.listen(topics.downlink(server, topics.CUES), partial(self._on_cues, index))
            self.listen(topics.downlink(server, topics.ALLOCATION), self._sensor.on_allocation)
        if self._robot:
            self._robot.open()
        self._feed.open(partial(self.spinner.defer, self.ring))

    def stop(self) -> None:
        self._feed.close()
        if self._robot:
            self._robot.close()

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        counters = Counter(self._sensor.counters)
        counters.update({**self._feed.counters, **(self._robot.counters if self._robot else {})})
        parts = self._feed, self._robot, self._sensor, self._recorder
        return counters, [warning for part in parts if part for warning in part.warnings]

    def on_alarm(self) -> None:
        self.wake_at(self._feed.serve(self._sensor.start_s, self.now_s(), self._on_frame))
        if self.finished != self._feed.finished:
            self.finished = self._feed.finished
            self.publish_status()

    def on_load(self, load: Load) -> None:
        work_s, self._work_s = min(self._work_s, default=0.0), []  # the least, since one frame may meet a stall
        self._send(self._sensor.on_load(load, work_s, self.now_s()))

    def _find_feed(self, site: Site, index: int) -> "TopicFeed | BoardFeed | TimedFeed | PlaybackFeed":
        source, duration_s = site.open_source(index), max(self.get_parameter("duration_s").value, 0.0)
        waveform = site.layout.radars[index].waveform
        if isinstance(source, CloudTopic):
            from cloud_radar_ros.nodes.topic_feed import TopicFeed  # other sensors start without its messages

            return TopicFeed(self, source, waveform.frame_period_s, duration_s)
        if isinstance(source, LiveSource):
            return BoardFeed(source, duration_s, self.clock_offset)
        # On a host that is short of cores, frames are then skipped here instead of queueing at the fusion center.
        os.nice(max(self._first_niceness + _NICENESS - os.nice(0), 0))
        if isinstance(source, TimedPlayback):
            return TimedFeed(source, waveform, duration_s)
        return PlaybackFeed(source, waveform, duration_s, self._sensor.wants)

    def _find_robot(self, site: Site, index: int) -> "Robot | None":
        entry, mounting = site.settings.sensors[index], site.layout.radars[index].pose
        if entry.recorded_odometry or not (name := entry.odometry_topic or entry.tf_frame):
            return None
        from cloud_radar_ros.nodes.robot import OdometryRobot, TfRobot  # sensors on walls start without it

        return (OdometryRobot if entry.odometry_topic else TfRobot)(self, mounting, name)

    def _on_frame(self, frame: Frame | PointFrame) -> None:
        if self.clock_offset.is_in_doubt(time.time()):
            self._sensor.counters["frames_undated"] += 1
            return
        if self._robot:
            if not (pose := self._robot.pose_at(frame.time_s + self._middle_s + self.clock_offset.correction_s)):
                return
            frame = replace(frame, pose=pose)
        began_s = time.monotonic()
        self._send(batches := self._sensor.on_frame(frame))
        if batches:
            self._work_s.append(time.monotonic() - began_s)
        if self._recorder and isinstance(frame, Frame):
            self._recorder.add_frame(frame, self._sensor.start_s or 0.0)

    def _on_own_cues(self, server: int, cues: Cues) -> None:
        """The topics for all sensors are then only for edge servers that know no others."""
        for name in self._servers:
            self.stop_listening(topics.downlink(name, topics.CUES))
            self.stop_listening(topics.downlink(name, topics.ALLOCATION))
        self._on_cues(server, cues)

    def _on_cues(self, server: int, cues: Cues) -> None:
        before = self._sensor.start_s, self.clock_offset.correction_s
        self.compare_clocks(cues)
        greetings = self._sensor.on_cues(server, cues)
        if self._feed.ready:
            self._send(greetings)
        if (self._sensor.start_s, self.clock_offset.correction_s) != before:
            self.on_alarm()

    def _send(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            self._fronthaul[batch.server](batch)


def _warm_up(layout: Layout, index: int) -> None:
    """A frame of noise loads the code and plans the transforms, which would make the first real frames late."""
    if not (radar := layout.radars[index]).points_only:
        noise = np.random.default_rng(0).standard_normal((*radar.cube_shape, 2), np.float32)
        Sensor(layout, index).on_frame(Frame(0.0, noise.view(np.complex64)[..., 0]))


def main() -> int:
    return run_node(SensorNode)
