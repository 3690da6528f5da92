"""What each view told the tracker in one slot, and what it would have told had something been mended."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.update import SPREADS, spread_variance
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import HEIGHT, LEFT, RANGE, SPEED, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import sends_activity
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.sensing.detection import promising_snr
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.expected_information import has_view
from cloud_radar_ros.tracking.slot import report_variance
from cloud_radar_ros.tracking.tracker import Step
from cloud_radar_ros.tracking.window_choice import covering_windows
from cloud_radar_ros.windows.bins import Window, window_size
from cloud_radar_ros.windows.codec import choose_bits, shape_bytes
from cloud_radar_ros.windows.cost import kept_share, window_cost
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.windows.quantiser import MOST_BITS, peak_of, quantiser_noise

_UNSEEN = 1e12  # a variance
_ACTIVITY_RANGE_M, _ACTIVITY_BEAMWIDTHS = 0.11, 0.25  # how well a whole map places a person; medians in simulated rooms


class Information(NamedTuple):
    """Of each track's place and velocity, [track, state, state].

    Attributes:
        weight: the sum of HᵀWH, where W is the weight that the tracker gives a measurement.
        noise: the sum of HᵀWRWH, where R is the variance that the measurement really has.
    """

    weight: Floats
    noise: Floats

    @classmethod
    def of(cls, jacobian: Floats, assumed: Floats, real: Floats) -> "Information":
        """From variances [track, frame, coordinate]."""
        slopes = jacobian[..., :HEIGHT].reshape(len(jacobian), -1, HEIGHT)
        weights = (each.reshape(len(jacobian), -1, 1) for each in (1 / assumed, real / assumed**2))
        return cls(*(slopes.swapaxes(1, 2) @ (weight * slopes) for weight in weights))

    def plus(self, other: "Information") -> "Information":
        return Information(self.weight + other.weight, self.noise + other.noise)


class SlotViews:
    """Arrays are [track, frame, ...]."""

    def __init__(self, step: Step, layout: Layout) -> None:
        self._step, self._layout = step, layout
        tracks, slot, views, estimate = step.tracks, step.slot, step.gathered.views, step.estimate
        cells = views.target, step.gathered.frame
        _, self._jacobian = slot.viewpoints.observe(tracks.mean[:, None])
        # The spread that the estimate used. A track's own is a mean over all that it might have, which is never zero.
        self._spread = SPREADS[estimate.beliefs.spread_weights.argmax(axis=1)]
        self._scatter = spread_variance(self._spread[:, None], self._jacobian)
        self._assumed, self._offset = np.full(self._scatter.shape, _UNSEEN), np.zeros(self._scatter.shape)
        self._assumed[cells], self._offset[cells] = 1 / estimate.information, views.offset_variance
        self.is_viewed, self._is_windowed = np.zeros((2, len(tracks), len(slot)), bool)
        self.is_viewed[cells], self._is_windowed[cells] = True, views.windowed

        # The tracker allows every report an error that few have. Its residual shows which do.
        self._real = self._assumed.copy()
        bare = ~views.windowed & ~slot.is_cloud[cells[1]] & ~tracks.is_body[cells[0]]
        of_noise = 1 / estimate.information - views.viewpoints.report_floor**2
        self._real[cells[0][bare], cells[1][bare]] = np.maximum(of_noise, estimate.residuals**2)[bare]

        self._assumed[tracks.resting] = self._real[tracks.resting] = _UNSEEN  # it stays where it was last seen

        of_activity = (np.linalg.inv(step.prior.covariance) - np.linalg.inv(tracks.covariance))[:, :HEIGHT, :HEIGHT]
        self._of_activity = Information(of_activity, of_activity)

    @cached_property
    def as_run(self) -> Information:
        return self._information(self._assumed, self._real, self._scatter)

    @cached_property
    def is_slow(self) -> Flags:
        """[track] it has been near every radar's clutter notch for a stride's time."""
        tracks = self._step.tracks
        return tracks.resting | (np.maximum(tracks.speed_mps, np.hypot(*tracks.progress.T)) < priors.SLOWEST_WALK_MPS)

    @cached_property
    def lacks_activity(self) -> Flags:
        """[frame] the link left out its activity, or a part of it."""
        return np.array([_lacks_activity(frame, self._layout.sensing) for frame in self._step.slot.frames])

    def on_ample_links(self) -> Information:
        """Every reflector has its finest window in every view, and every body all activity.

        A body gains nothing by windows: its parts scatter far more than its reports err.
        """
        tracks, slot = self._step.tracks, self._step.slot
        variance = self._assumed / self._coarseness()[..., None]
        wanted = has_view(tracks)[:, slot.sensors] & ~self._is_windowed & ~slot.is_cloud & ~slot.is_driving
        if (wanted := wanted & ~tracks.is_body[:, None]).any():
            radars, gathered = [frame.radar for frame in slot.frames], self._step.gathered
            finest = self._window_variance(radars, slot.viewpoints, gathered.snr, gathered.notch_bins)
            variance[wanted] = np.minimum(finest, variance)[wanted]
        found = self._information(variance, np.where(variance < self._assumed, variance, self._real), self._scatter)
        return found.plus(self._missing_activity()) if self.lacks_activity.any() and tracks.is_body.any() else found

    def with_right_poses(self) -> Information:
        """Wrong ones spread a reflector's views as a size would."""
        return self._information(self._assumed, self._real, self._scatter * self._step.tracks.is_body[:, None, None])

    def of_missed(self, missed: Sequence[SensorFrame]) -> Information:
        """What the sensors of these earlier frames would have added now, with windows as often as the others had."""
        tracks, layout, sensors = self._step.tracks, self._layout, np.array([frame.sensor for frame in missed])
        radars, poses = [frame.radar for frame in missed], [frame.pose for frame in missed]
        viewpoints = Viewpoints.of(radars, poses, np.zeros(len(missed)), layout.tracking.plane_height_m)
        seen, jacobian, in_view = viewpoints.observe_in_view(tracks.mean[:, None])
        in_view &= ~layout.floor_plan.blocks(viewpoints.position[:, :2], tracks.place[:, None])
        snr = tracks.expected_snr(sensors, seen[..., RANGE])
        notch_bins = viewpoints.bins_from_static(seen) if layout.sensing.remove_static else np.full(snr.shape, np.inf)
        of_report = report_variance(viewpoints, seen, snr, layout.sensing.remove_static)
        share = self._is_windowed.sum() / max(self.is_viewed.sum(), 1)
        variance = 1 / (share / self._window_variance(radars, viewpoints, snr, notch_bins) + (1 - share) / of_report)
        # How a body's parts scatter is known only from its other views.
        usual = self.is_viewed.sum(axis=1)[:, None] / (1 / (self._assumed + self._offset)).sum(axis=1)
        is_like_others = tracks.is_body & self.is_viewed.any(axis=1)
        variance = np.where(is_like_others[:, None, None], usual[:, None], variance)
        variance = np.where(in_view[..., None], variance + spread_variance(self._spread[:, None], jacobian), _UNSEEN)
        return Information.of(jacobian, variance, variance)

    def _information(self, assumed: Floats, real: Floats, scatter: Floats) -> Information:
        beyond = self._offset + scatter
        return Information.of(self._jacobian, assumed + beyond, real + beyond).plus(self._of_activity)

    def _window_variance(self, radars: Sequence[Radar], viewpoints: Viewpoints, snr: Floats, bins: Floats) -> Floats:
        """[track, frame, coordinate] of the finest window, as the planner prices it. `bins` lie to the notch."""
        sensing, snr = self._layout.sensing, snr * notch.passed_share(bins)
        is_clear = (bins > notch.SPLIT_BINS) & (sensing.codec == "auto")
        kept = [
            window_cost(radar, sensing.window, own, clear & (own > promising_snr(radar)))[1]
            for radar, own, clear in zip(radars, snr.T, is_clear.T, strict=True)
        ]
        return viewpoints.variance(np.transpose(kept) + 1e-9)

    def _coarseness(self) -> Floats:
        """How many times more its finest window would have told than the one that came."""
        step, factor = self._step, np.ones(self.is_viewed.shape)
        views, frames = step.gathered.views, step.slot.frames
        if (rows := views.windowed & ~step.tracks.is_body[views.target]).any():
            track, frame = views.target[rows], step.gathered.frame[rows]
            windows = [(each.radar, window) for each in frames for window in each.windows]
            chosen = covering_windows(frames, frame, step.tracks.id[track], views.measurements[rows])
            factor[track, frame] = [_coarseness(self._layout.sensing, *windows[row]) for row in chosen.tolist()]
        return factor

    def _missing_activity(self) -> Information:
        """For the bodies that none has shown. Sensors send the rows of bodies first, so a part serves as the whole."""
        tracks, slot = self._step.tracks, self._step.slot
        unsighted = tracks.is_body & ~tracks.is_sighted
        free = (tracks.in_view * tracks.visibility)[:, slot.sensors] * self.lacks_activity * unsighted[:, None]
        weight = np.zeros(self._assumed.shape)
        weight[..., RANGE] = free / _ACTIVITY_RANGE_M**2
        weight[..., LEFT] = free / (_ACTIVITY_BEAMWIDTHS * slot.viewpoints.resolution[:, LEFT]) ** 2
        weight[..., SPEED] = free * self.is_slow[:, None] / priors.STANDING_SPEED_MPS**2  # it would be seen to stand
        variance = 1 / np.maximum(weight, 1 / _UNSEEN)
        return Information.of(self._jacobian, variance, variance)


def _lacks_activity(frame: SensorFrame, sensing: SensingSettings) -> bool:
    if not sends_activity(frame.radar, sensing) or is_moving(frame.pose):
        return False
    return not frame.activity or not frame.activity.resolved[frame.activity.power.max(axis=1) > 1].all()


def _coarseness(sensing: SensingSettings, radar: Radar, window: Window) -> float:
    """By its quantiser's noise, and the bins that it leaves out."""
    shape, size, peak = sensing.window, window.values.shape, peak_of(window.values)
    finest = size if window.compact else window_size(radar, shape)
    bits = choose_bits(peak, finest, window.compact, shape, shape_bytes(radar, shape))
    bits = shape.bits if sensing.codec == "bins" else bits
    factor = window.noise / (1 + quantiser_noise(peak / (2 ** (bits - 1) - 0.5)))
    if size < finest:
        factor *= float(
            kept_share(radar, finest, np.zeros(()), MOST_BITS) / kept_share(radar, size, np.zeros(()), MOST_BITS)
        )
    return max(factor, 1.0)
