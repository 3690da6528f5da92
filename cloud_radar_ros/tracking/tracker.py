"""From each slot's frames to tracks of bodies. `Tracker.update` is the whole algorithm."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.estimation.climb import Beliefs, Estimate, estimate_jointly
from cloud_radar_ros.radar.geometry import STATE_SIZE, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.tracking import motion, priors
from cloud_radar_ros.tracking.activity.following import anchored, follow
from cloud_radar_ros.tracking.activity.sightings import Sightings, sight
from cloud_radar_ros.tracking.ambiguity import height_shows
from cloud_radar_ros.tracking.association import NONE, Matches, associate
from cloud_radar_ros.tracking.births import Births
from cloud_radar_ros.tracking.bodies import update_bodies
from cloud_radar_ros.tracking.doubts import Doubts
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.evidence import weigh_evidence
from cloud_radar_ros.tracking.expected_information import ExpectedInformation
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.ghosts import GhostTest
from cloud_radar_ros.tracking.lifecycle import Lifecycle, is_seen
from cloud_radar_ros.tracking.settings import Area, TrackingSettings
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.tracking.vehicles import join_parts, update_vehicles
from cloud_radar_ros.tracking.views import Gathered, gather_views
from cloud_radar_ros.tracking.visibility import remember
from cloud_radar_ros.windows.frames import SensorFrame


class Step(NamedTuple):
    """What went into one slot's estimate. The `tracks` are as predicted, with the newborn.

    The `prior` is theirs, with what the `sightings` add.
    """

    slot: Slot
    elapsed_s: float
    tracks: Tracks
    sightings: Sightings
    prior: Beliefs
    gathered: Gathered
    estimate: Estimate


class Tracker:
    """The one owner of the `tracks`, which hold at `time_s`, the mean time of the last frames.

    An `onlooker` is shown each step, and must change nothing in it.
    """

    def __init__(
        self,
        radars: Sequence[Radar],
        settings: TrackingSettings,
        area: Area | None,
        notched: bool,
        floor_plan: FloorPlan | None = None,
    ) -> None:
        """`notched` says that the sensors remove static echoes."""
        self.time_s = 0.0
        self.onlooker: Callable[[Step], None] | None = None
        self._settings, self._notched = settings, notched
        self.environment = Environment(radars, area, settings.plane_height_m, floor_plan)
        self._births = Births(self.environment, settings.max_targets)
        self._ghost_test = GhostTest(self.environment)
        self._lifecycle = Lifecycle(settings, self.environment, notched)
        self.doubts = Doubts(radars, settings.plane_height_m, self.environment)
        self.tracks = Tracks.newborn(np.zeros(0, int), np.zeros((0, STATE_SIZE)), 0.0, self.environment.visibility)
        self._last_frames: dict[int, SensorFrame] = {}
        self._alive = np.zeros(len(radars), bool)  # the sensors that were heard lately

    def update(self, frames: Sequence[SensorFrame]) -> None:
        """Take one slot's frames, at most one for each sensor."""
        slot, elapsed_s = self._open(frames)
        tracks = motion.predict(self.tracks, slot.time_s, elapsed_s, self._settings.acceleration_mps2)

        matches = associate(tracks, slot, self.environment.strays.density(slot))
        sightings, residue = sight(tracks, matches.forecast, slot, self.environment)
        tracks, matches = self._births.add(tracks, matches, slot, residue)
        self.environment.strays.learn(slot, matches.owner == NONE)
        if not len(tracks):
            return

        sightings = sightings.padded(len(tracks))
        gathered = gather_views(tracks, matches, slot, sightings)
        prior = anchored(tracks, matches.forecast, sightings)
        estimate = estimate_jointly(prior, gathered.views, placed=tracks.is_sighted & tracks.is_person)
        if self.onlooker:
            self.onlooker(Step(slot, elapsed_s, tracks, sightings, prior, gathered, estimate))
        evidence = weigh_evidence(tracks, matches, slot, gathered, estimate, sightings)
        tracks = follow(tracks, sightings, slot, self.environment)
        tracks = remember(tracks, slot, evidence, self.environment, self._alive)
        tracks = self._ghost_test.step(tracks, slot, matches.forecast, sightings.masked)

        seen = is_seen(tracks, slot, evidence)
        awake = seen | ~tracks.resting
        tracks = motion.correct(tracks, estimate.beliefs, awake, self._assumed_heights(tracks, matches, slot))
        tracks = update_bodies(tracks, matches.forecast, slot, gathered, estimate, awake)
        tracks = update_vehicles(tracks, sightings, matches.forecast, slot, self.environment)
        self.environment.find_walls(tracks, slot.time_s)
        self.doubts.watch(tracks, slot, gathered, estimate, evidence)
        tracks = self._lifecycle.step(tracks, evidence, seen, slot.time_s)
        self.tracks = self._births.split_pairs(join_parts(tracks, self.environment))

    def retune(self, settings: TrackingSettings) -> None:
        """Tracks stay, also those beyond a lower `max_targets`. Heights count from the plane, so that must too."""
        self._settings, self._births.max_tracks = settings, settings.max_targets
        self._lifecycle = Lifecycle(settings, self.environment, self._notched)

    @property
    def warnings(self) -> list[str]:
        return [*self.doubts.warnings, *self._births.warnings]

    def expected_information(self, tracks: Tracks) -> ExpectedInformation | None:
        """From the sensors that are alive; None without tracks."""
        if not len(tracks):
            return None
        sensors = np.flatnonzero(self._alive)
        viewpoints = self._viewpoints([self._last_frames[sensor] for sensor in sensors.tolist()])
        return ExpectedInformation.of(tracks, sensors, viewpoints, self._notched)

    def _assumed_heights(self, tracks: Tracks, matches: Matches, slot: Slot) -> Floats:
        """[track] the prior mean over both kinds, since a reflector's is the plane. NaN where the views show it."""
        shows = height_shows(tracks, slot, matches.forecast.jacobian)
        return np.where(shows, np.nan, tracks.person * self.environment.person_height_m)

    def _open(self, frames: Sequence[SensorFrame]) -> tuple[Slot, float]:
        """Moves the clock on to these frames. Returns their slot, and the time since the last."""
        time_s = frames[0].time_s + fmean([frame.time_s - frames[0].time_s for frame in frames])
        elapsed_s = time_s - self.time_s if self._last_frames else 0.0
        self.time_s = time_s
        slot = Slot(frames, time_s, self._viewpoints(frames), self._intervals_s(frames), self._notched, elapsed_s)
        self._last_frames.update((frame.sensor, frame) for frame in frames)
        for sensor, frame in self._last_frames.items():
            self._alive[sensor] = time_s - frame.time_s < priors.SILENT_S + frame.radar.waveform.frame_period_s
        return slot, elapsed_s

    def _intervals_s(self, frames: Sequence[SensorFrame]) -> Floats:
        """[frame] the time that each stands for. After a gap, it says no more than after a short one."""
        gaps_s = [frame.time_s - self._last_frames.get(frame.sensor, frame).time_s for frame in frames]
        return np.maximum(np.minimum(gaps_s, priors.FADED_S), [frame.radar.waveform.frame_period_s for frame in frames])

    def _viewpoints(self, frames: Sequence[SensorFrame]) -> Viewpoints:
        lead_s = np.array([frame.time_s - self.time_s for frame in frames])
        radars, poses = [frame.radar for frame in frames], [frame.pose for frame in frames]
        return Viewpoints.of(radars, poses, lead_s, self._settings.plane_height_m)
