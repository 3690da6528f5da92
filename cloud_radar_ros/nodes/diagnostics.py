"""Rates and latency as the fusion center sees them, judged against thresholds. It asks nothing of other hosts."""

from collections import deque
from collections.abc import Mapping, Sequence

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.nodes.shapes import Fields
from cloud_radar_ros.wire.messages import Batch, Targets

DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"

_OK, _WARN, _ERROR = b"\0", b"\1", b"\2"
_WARN_SHARE, _ERROR_SHARE = 0.9, 0.5  # of the expected rate
_PERIODS = 40  # in the span over which a rate is taken


class _Rate:
    """Counts distinct slots, since a frame may come in several batches. Without a pace, only silence is a fault."""

    def __init__(self, period_s: float, is_paced: bool) -> None:
        self._period_s, self._is_paced = period_s, is_paced
        self._arrivals: dict[int, float] = {}

    def add(self, slot: int, now_s: float) -> None:
        self._arrivals.setdefault(slot, now_s)
        if len(self._arrivals) > 2 * _PERIODS:
            del self._arrivals[next(iter(self._arrivals))]

    def judge(self, now_s: float) -> tuple[bytes, str, dict[str, float]]:
        span_s, expected_hz = _PERIODS * self._period_s, 1 / self._period_s
        rate_hz = sum(now_s - span_s < time_s for time_s in self._arrivals.values()) / span_s
        if rate_hz and not self._is_paced:
            return _OK, f"{rate_hz:.3g} frames per second", {"rate_hz": rate_hz}
        warn_hz, error_hz = _WARN_SHARE * expected_hz, _ERROR_SHARE * expected_hz
        level = _ERROR if rate_hz < error_hz else _WARN if rate_hz < warn_hz else _OK
        words = f"{rate_hz:.3g} of {expected_hz:.3g} frames per second" if rate_hz else f"no frame for {span_s:.3g} s"
        values = {"rate_hz": rate_hz, "expected_hz": expected_hz, "warn_below_hz": warn_hz, "error_below_hz": error_hz}
        return level, words, values


class Diagnostics:
    def __init__(self, layout: Layout, site_name: str = "cloud_radar", *, hears_sensors: bool = True) -> None:
        self._layout, self._site_name, self._hears_sensors = layout, site_name, hears_sensors
        periods_s = layout.intervals_s
        self._sensors = [_Rate(each, radar.is_paced) for each, radar in zip(periods_s, layout.radars, strict=True)]
        paced_s = [each for each, radar in zip(periods_s, layout.radars, strict=True) if radar.is_paced]
        self._fused = _Rate(min(paced_s or periods_s), bool(paced_s))
        self._latencies_s: deque[float] = deque(maxlen=_PERIODS)

    def add_batch(self, batch: Batch, now_s: float) -> None:
        if not batch.is_greeting and batch.sensor < len(self._sensors):
            self._sensors[batch.sensor].add(batch.slot, now_s)

    def add_targets(self, targets: Targets, now_s: float) -> None:
        self._fused.add(targets.frame, now_s)
        self._latencies_s.append(targets.latency_s)

    def fields(self, stamped: Fields, now_s: float, counters: Mapping[str, int], warnings: Sequence[str]) -> Fields:
        rows = {"fusion": self._fused.judge(now_s)}
        for radar, rate in zip(self._layout.radars, self._sensors, strict=True) if self._hears_sensors else ():
            rows[f"sensor {radar.name}"] = rate.judge(now_s)
        if self._latencies_s:
            mean_s = sum(self._latencies_s) / len(self._latencies_s)
            limit_s = self._layout.deadline_of(0) + self._layout.slot_s  # the longest wait, and a slot for the work
            values = {"mean_s": mean_s, "warn_above_s": limit_s}
            rows["latency"] = _WARN if mean_s > limit_s else _OK, f"{1e3 * mean_s:.0f} ms", values
        rows["network"] = _WARN if warnings else _OK, "; ".join(warnings) or "no warning", dict(counters)
        statuses = [
            {
                "level": level,
                "name": f"{self._site_name}: {name}",
                "message": words,
                "hardware_id": self._site_name,
                "values": [{"key": key, "value": str(round(value, 4))} for key, value in values.items()],
            }
            for name, (level, words, values) in rows.items()
        ]
        return {"header": stamped, "status": statuses}
