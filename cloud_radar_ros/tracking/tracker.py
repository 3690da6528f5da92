"""From each slot's frames to tracks: predict, associate, start new ones, measure, and review."""

from collections.abc import Sequence
from itertools import compress, count
from statistics import fmean

import numpy as np

from cloud_radar_ros.arrays import Flags, Integers
from cloud_radar_ros.calibration.residuals import Agreement
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.tracking.association import Forecast, match_reports
from cloud_radar_ros.tracking.births import BIRTH_COVARIANCE, find_births
from cloud_radar_ros.tracking.expected_information import ExpectedInformation
from cloud_radar_ros.tracking.lifecycle import Lifecycle
from cloud_radar_ros.tracking.measurement import Slot, SlotResult
from cloud_radar_ros.tracking.settings import Area, TrackingSettings
from cloud_radar_ros.tracking.track import Track, beliefs_of, motion
from cloud_radar_ros.windows.frames import SensorFrame

_SPREAD_MEMORY = 0.8  # per slot
_SPREAD_FLOOR = -10.0  # no spread is ever ruled out
_STRENGTH_RATE = 0.25
_STIRRED = 10.0  # evidence from one view that leaves no doubt
_APART_M = 1.0  # closer neighbours pull at each other's views, which says nothing about the sensors
_SILENT_S = 0.5


class Tracker:
    """`tracks` hold at `time_s`, the mean time of the last frames."""

    def __init__(self, sensors: int, settings: TrackingSettings, area: Area | None, remove_static: bool) -> None:
        self.tracks: list[Track] = []
        self.time_s = 0.0
        self._sensors, self._settings, self._area, self._remove_static = sensors, settings, area, remove_static
        self.agreement = Agreement(sensors)
        self._lifecycle = Lifecycle(settings, area, remove_static)
        self._places = np.zeros((sensors, 2))
        self._ids = count(1)
        self._last_frames: dict[int, SensorFrame] = {}
        self._live: tuple[Integers, Viewpoints] | None = None  # the sensors that were heard lately
        self._witnesses: dict[Track, Flags] = {}

    def update(self, frames: Sequence[SensorFrame]) -> None:
        """Take one slot's frames, at most one for each sensor."""
        self._predict(frames[0].time_s + fmean([frame.time_s - frames[0].time_s for frame in frames]))
        self._last_frames.update((frame.sensor, frame) for frame in frames)
        slot = Slot(frames, self._viewpoints(frames), self._remove_static)
        self._places[slot.sensors] = slot.viewpoints.position[:, :2]
        recent = self._recent_frames()
        live = np.array([frame.sensor for frame in recent], int)
        viewpoints = slot.viewpoints if live.tolist() == slot.sensors.tolist() else self._viewpoints(recent)
        self._live = live, viewpoints
        prior, forecast, matches = self._associate(slot)
        if self.tracks:
            self._absorb(slot.measure(self.tracks, prior, forecast, matches), slot.sensors)
            witnesses = np.zeros((len(self.tracks), self._sensors), bool)
            witnesses[:, live] = viewpoints.can_see(np.array([track.mean for track in self.tracks])[:, None])
            self._witnesses = dict(zip(self.tracks, witnesses, strict=True))
            self.tracks = self._lifecycle.review(self.tracks, witnesses, self._places, self.time_s)

    def witnesses(self, track: Track) -> Flags:
        """[sensor] which sensors are alive and have a track in view."""
        return self._witnesses[track]

    def expected_information(self, tracks: list[Track]) -> ExpectedInformation | None:
        """None without tracks."""
        return ExpectedInformation.of(tracks, *self._live, self._remove_static) if tracks and self._live else None

    def _recent_frames(self) -> list[SensorFrame]:
        frames = (self._last_frames[sensor] for sensor in sorted(self._last_frames))
        return [each for each in frames if self.time_s - each.time_s < _SILENT_S + each.radar.waveform.frame_period_s]

    def _viewpoints(self, frames: Sequence[SensorFrame]) -> Viewpoints:
        lead_s = np.array([frame.time_s - self.time_s for frame in frames])
        radars, poses = [frame.radar for frame in frames], [frame.pose for frame in frames]
        return Viewpoints.of(radars, poses, lead_s, self._settings.plane_height_m)

    def _predict(self, time_s: float) -> None:
        transition, noise = motion(time_s - self.time_s, self._settings.acceleration_mps2)
        self.time_s = time_s
        for track in self.tracks:
            if not track.stationary:
                track.mean = transition @ track.mean
                track.covariance = transition @ track.covariance @ transition.T + noise

    def _associate(self, slot: Slot) -> tuple[Beliefs, Forecast, Integers]:
        """Starts tracks from the reports left over. Returns all tracks' priors, and their reports [track, frame]."""
        prior = beliefs_of(self.tracks)
        forecast = Forecast.of(prior, slot.viewpoints)
        confirmed = np.array([track.confirmed for track in self.tracks], bool)
        matches, claimed = match_reports(forecast, confirmed, slot.reports)
        room = self._settings.max_targets - len(self.tracks)
        if not (births := find_births(slot.reports, ~claimed, len(slot.frames), self._area)[:room]):
            return prior, forecast, matches
        for birth in births:
            strength, support = np.full(self._sensors, np.nan), np.zeros((2, self._sensors))
            self.tracks.append(Track(next(self._ids), self.time_s, birth.state, BIRTH_COVARIANCE, strength, support))
        forecast = forecast.joined(Forecast.of(beliefs_of(self.tracks[-len(births) :]), slot.viewpoints))
        return beliefs_of(self.tracks), forecast, np.vstack([matches, *(birth.matches for birth in births)])

    def _absorb(self, measured: SlotResult, sensors: Integers) -> None:
        known = np.array([track.strength for track in self.tracks])[:, sensors]
        blended = np.where(np.isnan(known), measured.strength, known + _STRENGTH_RATE * (measured.strength - known))
        strength = np.where(np.isnan(blended), known, blended)
        spread_weights = _SPREAD_MEMORY * np.maximum(measured.beliefs.spread_weights, _SPREAD_FLOOR)
        settled = np.array([track.confirmed and not track.stationary for track in self.tracks])
        places = measured.beliefs.mean.view(complex)[:, 0]
        settled &= (np.abs(places[:, None] - places[settled]) < _APART_M).sum(axis=1) == 1
        target, frame = np.nonzero(settled[:, None] & (measured.evidence > _STIRRED))
        self.agreement.add(sensors[frame], measured.miss_m[target, frame], measured.miss_variance[target, frame])

        # A track out of view waits for a slower sensor's frame, and one at rest for a clear echo.
        resting = np.array([track.stationary for track in self.tracks])
        updated = measured.visible.any(axis=1) & ~(resting & (measured.evidence.max(axis=1) < _STIRRED))
        for row, (track, is_updated) in enumerate(zip(self.tracks, updated.tolist(), strict=True)):
            track.sensors = tuple(sensors[measured.used[row]].tolist()) if is_updated else ()
            if is_updated:
                track.stationary = False
                track.mean, track.covariance = measured.beliefs.mean[row], measured.beliefs.covariance[row]
                track.spread_weights, track.strength[sensors] = spread_weights[row], strength[row]
        credited = list(compress(self.tracks, updated))
        self._lifecycle.credit(credited, sensors, measured.evidence[updated], measured.shadowed[updated], self.time_s)
