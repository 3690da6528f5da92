"""Predicts the tracker's error without the truth: as it ran, and with each thing mended that may have held it back.

This is a covariance analysis of a filter whose weights are not quite right. Beside the covariance P that the filter
believes, which sets its gains, runs the covariance A that its errors really have:

    P⁺ = (P⁻¹ + Σ HᵀWH)⁻¹        A⁺ = P⁺ (P⁻¹ A P⁻¹ + Σ HᵀWRWH) P⁺
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.calibration.changes import BIAS, YAW
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.geometry import HEIGHT
from cloud_radar_ros.runtime.scene_score import GATE_M
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.tools.review.views import Information, SlotViews
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.motion import mode_models
from cloud_radar_ros.tracking.tracker import Step
from cloud_radar_ros.tracking.tracks import STANDING, Tracks
from cloud_radar_ros.windows.frames import SensorFrame

Cure = Literal["link", "missing", "cpu", "calibration"]
CURES: tuple[Cure, ...] = get_args(Cure)
Blame = Callable[[int, float], Cure | None]
"""What kept a sensor's frame from being fused at a time since the start, if that is known."""

_RIGID_NOISE = 0.03  # of the process noise: what moves smoothly hardly strays from the speeds that are measured
_PLACE = np.diag([1.0, 1, 0, 0])


@dataclass
class _Poses:
    """Corrections [sensor, (x, y, yaw, range bias)] that were in force, and sums over the targets meanwhile."""

    changes: Floats
    squared_ranges: Floats
    targets: float = 0.0


class ErrorModel:
    """Show it each `step` of a fusion center's tracker. Errors are on the floor plan.

    Its arrays begin with the axis [case]: the run as it was, and then with each of the `CURES`.

    Attributes:
        latest: [case] mean squared error of the last step, in m²; None if it had no target.
        targets: the frames of all targets that counted.
        frames, frames_lacking_activity: the sensors' frames while bodies were there.
    """

    def __init__(self, layout: Layout, blame: Blame) -> None:
        self.latest: Floats | None = None
        self.targets, self.frames, self.frames_lacking_activity = 0.0, 0, 0
        self._layout, self._blame = layout, blame
        self._squares = np.zeros(1 + len(CURES))
        self._filters: dict[int, Floats] = {}  # [(believed, real), case, state, state] by track
        self._poses: list[_Poses] = []
        self._knocked: set[int] = set()
        nothing = Candidates(np.zeros((0, 4)), np.zeros(0))
        self._frames = [SensorFrame(n, radar, 0.0, radar.pose, nothing, ()) for n, radar in enumerate(layout.radars)]
        self._sent_s = np.full(len(layout.radars), -np.inf)

    def follow(self, center: FusionCenter) -> None:
        """From its first step on."""
        self._filters = {}
        center.tracker.onlooker = lambda step: self._add(step, center)

    def errors_m(self) -> tuple[float, dict[Cure, float]] | None:
        """The RMS error as it ran, and with each cure. None if no target was confirmed."""
        if not self.targets:
            return None
        uncorrected = self._uncorrected() * _all_but("calibration")
        as_run, *cured = np.sqrt((self._squares + uncorrected) / self.targets).tolist()
        return as_run, dict(zip(CURES, cured, strict=True))

    def _add(self, step: Step, center: FusionCenter) -> None:
        tracks, views = step.tracks, SlotViews(step, self._layout)
        disagreement = 2 * center.tracker.doubts.pose_variance
        cases: dict[Cure, Information] = {"link": views.on_ample_links()}
        if disagreement:
            cases["calibration"] = views.with_right_poses()
        for cure, frames in self._missed(step, center).items():
            cases[cure] = cases.get(cure, views.as_run).plus(views.of_missed(frames))
        real = self._filter(step, np.array([views.as_run, *(cases.get(cure, views.as_run) for cure in CURES)]))

        squares = real[..., 0, 0] + real[..., 1, 1]
        squares += 2 * (priors.CENTRE_DOUBT * tracks.spread[:, 0]) ** 2 * tracks.is_body
        squares[_all_but("calibration")] += disagreement
        # The torso of somebody who has stopped is in the clutter notch. Without activity, a limb stands for it.
        has_stopped = tracks.has_travelled & views.is_slow & ~tracks.is_sighted
        by_limb = has_stopped * tracks.proven_person * (priors.REACH_M[1] / 2) ** 2
        squares[_all_but("link") | ~views.lacks_activity.any()] += by_limb
        # A track that no radar sees, and that is not at rest, is a ghost on its way out.
        counts = tracks.confirmed * tracks.reality * (views.is_viewed.any(axis=1) | views.is_slow)
        counts *= ~self._layout.floor_plan.ignores(tracks.place)
        counts *= self._layout.area.contains(tracks.place) if self._layout.area else True
        summed = np.minimum(squares, GATE_M**2) @ counts
        self.latest = summed / counts.sum() if counts.any() else None
        self._squares += summed
        self.targets += float(counts.sum())
        self._note_poses(tracks, counts, center)
        if (tracks.confirmed & tracks.is_body).any():
            self.frames += len(step.slot)
            self.frames_lacking_activity += int(views.lacks_activity.sum())

    def _filter(self, step: Step, information: Floats) -> Floats:
        """Returns the real covariances [case, track, state, state], given [case, (weight, noise), track, ...]."""
        tracks, (weight, noise) = step.tracks, information.swapaxes(0, 1)
        models = mode_models(round(step.elapsed_s, 9), self._layout.tracking.acceleration_mps2)
        modes = np.where(tracks.resting[:, None], np.eye(3)[STANDING], tracks.mode_chance)
        transition, pushes = (np.tensordot(modes, each, 1)[:, :HEIGHT, :HEIGHT] for each in models)
        shifts = tracks.proven_person * (modes @ np.square(priors.SHIFT_M)) * abs(step.elapsed_s)
        pushes = pushes + np.multiply.outer(shifts, _PLACE)
        real_pushes = np.maximum(tracks.person**2, _RIGID_NOISE)[:, None, None] * pushes

        both = np.empty((2, *weight.shape))
        both[:] = tracks.covariance[:, :HEIGHT, :HEIGHT]
        for row, track in enumerate(tracks.id.tolist()):
            if track in self._filters:
                carried = transition[row] @ self._filters[track] @ transition[row].T
                both[:, :, row] = carried + np.array([pushes[row], real_pushes[row]])[:, None]
        precision = np.linalg.inv(both[0])
        both[0] = np.linalg.inv(precision + weight)
        both[1] = both[0] @ (precision @ both[1] @ precision + noise) @ both[0]
        self._filters = {track: both[:, :, row] for row, track in enumerate(tracks.id.tolist())}
        return np.asarray(both[1])

    def _missed(self, step: Step, center: FusionCenter) -> dict[Cure, list[SensorFrame]]:
        """The last frames of the sensors whose next were due in this slot and did not come, by what is to blame."""
        layout, slot = self._layout, step.slot
        for frame in slot.frames:
            self._frames[frame.sensor], self._sent_s[frame.sensor] = frame, frame.time_s
        end_s = (layout.slot_of(slot.time_s) + 1) * layout.slot_s - layout.jitter_s
        missed: dict[Cure, list[SensorFrame]] = defaultdict(list)
        for sensor in np.flatnonzero(self._sent_s + layout.intervals_s < end_s).tolist():
            self._sent_s[sensor] = max(self._sent_s[sensor] + layout.intervals_s[sensor], slot.time_s - layout.jitter_s)
            if cure := self._blame(sensor, slot.time_s - (center.start_s or 0.0)):
                missed[cure].append(self._frames[sensor])
        return missed

    def _note_poses(self, tracks: Tracks, counts: Floats, center: FusionCenter) -> None:
        changes = center.survey.changes
        if not self._poses or (self._poses[-1].changes != changes).any():
            self._poses.append(_Poses(changes.copy(), np.zeros(len(changes))))
        mounts = np.array([radar.pose.position[:2] for radar in self._layout.radars])
        self._poses[-1].squared_ranges += counts @ ((tracks.place[:, None] - mounts) ** 2).sum(axis=2)
        self._poses[-1].targets += float(counts.sum())
        self._knocked.update(center.survey.turned)

    def _uncorrected(self) -> float:
        """The squared errors from poses that self-calibration had yet to correct. Before a knock, a pose was right."""
        total = 0.0
        for poses in self._poses:
            lacking = self._poses[-1].changes - poses.changes
            lacking[list(self._knocked)] = 0
            shifts = (lacking[:, :YAW] ** 2).sum(axis=1) + lacking[:, BIAS] ** 2
            squares = shifts * poses.targets + lacking[:, YAW] ** 2 * poses.squared_ranges
            total += min(squares.mean() / len(squares), GATE_M**2 * poses.targets)  # the sensors' errors average out
        return total


def _all_but(cure: Cure) -> Flags:
    """[case]"""
    return np.array([True, *(each != cure for each in CURES)])
