"""Collects every sensor's sightings for calibration, from captures, a simulation or boards."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count, islice, takewhile
from threading import Event
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.calibration.align import Sightings
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.model import Frame, LiveSource, Playback, PointFrame, Radar, frame_start_s
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.points import cluster_points, find_clusters
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.windows.frames import SensorFrame

ENDLESS_S, LONGEST_S = 20.0, 600.0
_PATIENCE_S = 30.0  # for boards to begin streaming
_SENSING = SensingSettings()
_FOR_ONE_TARGET = SensingSettings(reports=4)  # the target, and the wall echoes that may outshine it


class Seen(NamedTuple):
    """One sensor's candidates: the strongest few for the fit to one target, and all for the fit to people who walk."""

    sightings: Sightings
    frames: list[SensorFrame]


class _Collector:
    """One sensor's candidates, frame by frame."""

    def __init__(self, radar: Radar) -> None:
        self.radar, self.moves = radar, False
        self._front_end: FrontEnd | None = None
        self._times_s: list[float] = []
        self._frames: list[SensorFrame] = []
        self._found = [Candidates(np.empty((0, 4)), np.empty(0))]

    def add(self, frame: Frame | PointFrame, start_s: float = 0.0) -> None:
        radar = self.radar
        self.moves |= frame.pose is not None
        if isinstance(frame, PointFrame):
            viewpoint = Viewpoints.of([radar], [radar.pose], np.zeros(1), 0.0)
            found, few = find_clusters(frame, radar, _SENSING), cluster_points(frame, viewpoint, _FOR_ONE_TARGET)
        else:
            self._front_end = self._front_end or FrontEnd(radar, _SENSING)
            found = self._front_end.scan(frame).candidates
            few = found[: _FOR_ONE_TARGET.reports]
        time_s = frame.time_s - start_s + radar.waveform.middle_s
        self._frames.append(SensorFrame(0, radar, time_s, radar.pose, found, ()))
        self._found.append(few)
        self._times_s += [time_s] * len(few)

    def play(self, source: Playback, duration_s: float) -> None:
        indices, start_s = islice(count(), source.frame_count), partial(frame_start_s, source, self.radar.waveform)
        for index in takewhile(lambda n: start_s(n) < duration_s and not self.moves, indices):
            self.add(source.frame(index))

    def seen(self) -> Seen:
        measurements, snr = zip(*((found.measurements, found.snr) for found in self._found), strict=True)
        return Seen(Sightings(np.array(self._times_s), np.concatenate(measurements), np.concatenate(snr)), self._frames)


def collect(site: Site, duration_s: float | None, say: Callable[[str], None]) -> dict[int, Seen]:
    """What each fixed sensor saw, by its place in the file. Without a duration, captures play to their end."""
    collectors = {}
    for index, entry in enumerate(site.settings.sensors):
        if not entry.is_on_robot:
            collectors[index] = _Collector(site.layout.radars[index])
    sources = [(collector, site.open_source(index)) for index, collector in collectors.items()]
    for warning in site.warnings:
        say(f"warning: {warning}")
    boards = [(collector, source) for collector, source in sources if isinstance(source, LiveSource)]
    played = [(collector, source) for collector, source in sources if not isinstance(source, LiveSource)]
    if duration_s is None:
        finite = [(source, c.radar.waveform, source.frame_count) for c, source in played if source.frame_count]
        ends_s = [
            frame_start_s(source, chirps, frames - 1) + chirps.frame_period_s for source, chirps, frames in finite
        ]
        duration_s = min(max(ends_s, default=ENDLESS_S), LONGEST_S)
    if boards:
        _listen(boards, duration_s, say)
    for collector, source in played:
        collector.play(source, duration_s)
    return {index: collector.seen() for index, collector in collectors.items() if not collector.moves}


def _listen(boards: Sequence[tuple[_Collector, LiveSource]], duration_s: float, say: Callable[[str], None]) -> None:
    """The duration counts from when all boards stream."""
    news, said = Event(), set[str]()

    def wait() -> None:
        news.wait(0.1)
        news.clear()
        troubles = {f"warning: {c.radar.name}: {warning}" for c, board in boards for warning in board.warnings}
        for trouble in sorted(troubles - said):
            say(trouble)
        said.update(troubles)

    with ExitStack() as cleanup:
        for _, board in boards:
            cleanup.callback(board.close)
            board.start(news.set)
        silent, limit_s = {collector.radar.name for collector, _ in boards}, time.monotonic() + _PATIENCE_S
        while silent:
            if time.monotonic() > limit_s:
                names = ", ".join(map(repr, sorted(silent)))
                raise TimeoutError(f"no frames from {names} in {_PATIENCE_S:g} s; see cloud-radar doctor")
            wait()
            silent -= {collector.radar.name for collector, board in boards if board.take()}
        say(f"all boards stream; walk about, or carry a reflector in a figure of eight, for {duration_s:g} s")
        start_s, limit_s = time.time(), time.monotonic() + duration_s
        while time.monotonic() < limit_s:
            wait()
            for collector, board in boards:
                for frame in board.take():
                    collector.add(frame, start_s)
