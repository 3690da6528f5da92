"""One fusion center's bag, fused again to see what each estimate was made of."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.bags.events import Event, recorded_events
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.network.center.role import FRAMES_FROM, FusionCenter
from cloud_radar_ros.runtime.replay import started_center
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.review.errors import CURES, Cure, ErrorModel
from cloud_radar_ros.tools.review.limits import Limit, Losses
from cloud_radar_ros.tools.review.series import Series
from cloud_radar_ros.tools.review.trails import Trails
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.wire.messages import Targets


class FusionReview:
    """It knows nothing of a scene, so it works alike on simulated and real recordings.

    Attributes:
        sensors: their names.
        error_m: as predicted for the run as it was; None if no target was tracked.
        limits: one for each cure, the weightiest first.
        squares, ample_squares: the predicted error over time, in m², and the same on ample links.
        lacking_activity: the share of the sensors' frames, while bodies were there, whose activity was not whole.
        fuller_slot_s: the frame period, if frames are so far apart that most slots of the links go unused.
        learned: by the end.
        robots: the ways of the sensors that they carry.
    """

    def __init__(self, bag: Bag, site: Site, cell: str | None, summary: Mapping[str, Any], edges_s: Floats) -> None:
        """The `site` is the bag's own, `summary` the whole run's, and `edges_s` those of the bins of time."""
        layout = site.layout
        self.squares, self.ample_squares, self.robots = Series(edges_s), Series(edges_s), Trails()
        self.sensors = [radar.name for radar in layout.radars]
        self._layout, self._fused = layout, np.zeros(len(layout.radars), int)
        losses = Losses(site, cell, summary["health"])
        self._model = model = ErrorModel(layout, losses.blame)
        self.learned = self._replay(bag)
        errors_m = model.errors_m()
        self.error_m = errors_m[0] if errors_m else None
        self.limits = losses.limits(errors_m, self._fused.tolist(), summary["duration_s"])
        self.lacking_activity = model.frames_lacking_activity / max(model.frames, 1)
        period_s = min(layout.intervals_s)
        self.fuller_slot_s = period_s if period_s >= 2 * layout.slot_s else None

    @property
    def limit(self) -> Limit | None:
        """What held it back most. None if no cure is worth its trouble."""
        return self.limits[0] if self.limits[0].matters else None

    @property
    def cure(self) -> Cure | None:
        return self.limit.cure if self.limit else None

    def _replay(self, bag: Bag) -> Learned:
        center, learned = FusionCenter(self._layout), None
        self._model.follow(center)
        for event in recorded_events(bag):
            if event.kind == "start":
                self._count_frames(center)
                center, learned = started_center(self._layout, event), None
                self._model.follow(center)
            elif event.kind == "end":
                (learned,) = event.arguments
            else:
                self._play(center, event)
        self._count_frames(center)
        return learned or center.learned()

    def _play(self, center: FusionCenter, event: Event) -> None:
        self._model.latest = None
        outputs = getattr(center, f"on_{event.kind}")(*event.arguments, event.time_s)
        if not (frame := next((each for each in reversed(outputs) if isinstance(each, Targets)), None)):
            return
        if (squares := self._model.latest) is not None:
            self.squares.add(frame.time_s, squares[0])
            self.ample_squares.add(frame.time_s, squares[1 + CURES.index("link")])
        carried = (each for each in center.frames if each.pose is not each.radar.pose)
        self.robots.add(frame.time_s, {each.sensor: (tuple(each.pose.position[:2]), "robot") for each in carried})

    def _count_frames(self, center: FusionCenter) -> None:
        account = center.account
        self._fused += [account[FRAMES_FROM + name] for name in self.sensors]
