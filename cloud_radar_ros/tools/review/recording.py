"""All that a report says of a bag."""

from collections import defaultdict
from math import ceil

from cloud_radar_ros.bags.codec import type_name
from cloud_radar_ros.bags.reader import Bag, is_copy
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.recorded_run import recorded_summary
from cloud_radar_ros.runtime.replay import recorded_site
from cloud_radar_ros.runtime.replay_cells import cell_bags
from cloud_radar_ros.runtime.scene_score import GATE_M, score_frame
from cloud_radar_ros.scoring.scorer import Scorer
from cloud_radar_ros.site.cells import cell_path
from cloud_radar_ros.tools.review.fusion import FusionReview
from cloud_radar_ros.tools.review.series import Series, Span
from cloud_radar_ros.tools.review.trails import Dwell, Trails
from cloud_radar_ros.tools.review.zone_times import ZoneTimes
from cloud_radar_ros.tools.room import Room
from cloud_radar_ros.wire.messages import Targets, Zones

_ZONES_HOLD_S = 1.0  # four heartbeats
_BIN_S, _BIN_FRAMES = 0.5, 4  # the least that a point of a curve stands for


class Review:
    """Results are the recorded ones, and counts those of the run's summary. Only the verdicts come from a replay.

    Attributes:
        summary: as `run --summary` wrote it.
        start_s: of the run, on the clock of its stamps.
        scene: the truth, if every sensor was simulated.
        series: `bits`, `latency` in s, and squared errors in m²: `error` against the truth, and as `stated`.
        centers: by cell, of those whose own bags are there; under None in a site without cells.
        warnings: about the bag itself.
    """

    def __init__(self, bag: Bag) -> None:
        if bag.version is None:
            raise InputError(f"{bag.path}: holds no site or plans; allowed: a bag from `cloud-radar run --record`")
        self.bag, self.site, self.warnings = bag, recorded_site(bag), bag.warnings
        if not (first := next((frame for _, frame in bag.read(Targets)), None)):
            raise InputError(f"{bag.path}: no frame was fused, so there is nothing to report; record for longer")
        layout, sources = self.site.layout, [sensor.source for sensor in self.site.settings.sensors]
        self.scene = self.site.scene if all(source.is_simulated for source in sources) else None
        self.summary = recorded_summary(bag, self.site)

        self.start_s = first.stamp_s - first.time_s
        begin_s = first.time_s if bag.sequel else min(source.earliest_s for source in sources)
        self.span = Span(begin_s, begin_s + max(self.summary["duration_s"], layout.slot_s))
        self._interval_s = max(layout.intervals_s)
        self._edges_s = self.span.edges_s(self._interval_s * max(ceil(_BIN_S / self._interval_s), _BIN_FRAMES))
        self.series: dict[str, Series] = defaultdict(lambda: Series(self._edges_s))
        self.trails, self.dwell, self._scorer = Trails(), Dwell(), Scorer(GATE_M)
        names = [zone.name for zone in self.site.settings.zones if not zone.ignore]
        self.zones = ZoneTimes(names, self.span, _ZONES_HOLD_S + self._interval_s)
        self._read_results(first)
        self.centers = self._review_centers()
        self.room = Room.of(self.site, *(center.learned for center in self.centers.values()))

    def _read_results(self, last: Targets) -> None:
        """`last` is the frame by which the first are dated."""
        bag, kinds = self.bag, {type_name(Targets), type_name(Zones)}
        for message in bag.messages():
            if message.type in kinds and not is_copy(message.topic) and not bag.is_merged(message.topic):
                if isinstance(result := bag.decode(message), Zones):
                    self.zones.add(self._time_of(result, last), result)
                else:
                    self._add_frame(result, min(abs(result.time_s - last.time_s), _BIN_FRAMES * self._interval_s))
                    last = result
        self.zones.close()

    def _time_of(self, zones: Zones, last: Targets) -> float:
        """Since the start. A frame's number stays right when a clock is set, and its stamp does not."""
        if zones.frame >= 0:
            return zones.frame * self.site.layout.slot_s
        return last.time_s + min(zones.stamp_s - last.stamp_s, _ZONES_HOLD_S)

    def _add_frame(self, frame: Targets, elapsed_s: float) -> None:
        time_s, confirmed = frame.time_s, [target for target in frame.targets if target.confirmed]
        self.series["bits"].add(time_s, frame.bits)
        self.series["latency"].add(time_s, frame.latency_s)
        self.trails.add(time_s, {target.id: (target.position[:2], target.kind) for target in confirmed})
        for target in confirmed:
            self.series["stated"].add(time_s, target.covariance[0] + target.covariance[7])
            if target.kind == "person":
                self.dwell.add(target.position[:2], elapsed_s)
        if self.scene:
            for error_m in score_frame(self._scorer, self.scene, self.site.layout, frame):
                self.series["error"].add(time_s, error_m**2)

    def _review_centers(self) -> dict[str | None, FusionReview]:
        if not self.site.cells:
            return {None: FusionReview(self.bag, self.site, None, self.summary, self._edges_s)}
        centers: dict[str | None, FusionReview] = {}
        bags = cell_bags(self.bag, self.site)
        for name in self.site.cells:
            if name not in bags:
                self.warnings.append(f"{cell_path(name)} is not in this recording; copy it from the host of that cell")
                continue
            try:
                centers[name] = FusionReview(bags[name], recorded_site(bags[name]), name, self.summary, self._edges_s)
                self.warnings += bags[name].warnings
            except InputError as error:
                self.warnings.append(str(error))
        return centers
