"""The account of a run, live or offline: add each `Targets` as it comes, then report with the nodes' counters."""

import json
import os
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.runtime.scene_score import GATE_M, score_frame
from cloud_radar_ros.scoring.scorer import Scorer
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.wire.messages import Targets

Counts = Mapping[str, int]


class Summary:
    """Keeps totals only, so a run may last for ever. With a scene, it also scores confirmed targets."""

    def __init__(self, layout: Layout, scene: Scene | None = None) -> None:
        self.frames_fused = 0
        self._layout, self._scene = layout, scene
        self._latencies: Counter[float] = Counter()  # frames by milliseconds, to one decimal
        self._scorer = Scorer(GATE_M)

    def warm_up(self) -> None:
        """Loads what scoring needs, which would otherwise hold up a live run's first frames."""
        if self._scene is not None:
            import_module("scipy.optimize")

    def add(self, targets: Targets) -> None:
        self.frames_fused += 1
        self._latencies[round(1000 * targets.latency_s, 1)] += 1
        if self._scene is not None:
            score_frame(self._scorer, self._scene, self._layout, targets)

    def latency_ms(self, quantile: float) -> float | None:
        """The least latency that this share of the frames did not exceed; None before the first frame."""
        frames = 0
        for latency_ms, count in sorted(self._latencies.items()):
            frames += count
            if frames >= quantile * self.frames_fused:
                return latency_ms
        return None

    def report(
        self,
        *,
        frames_expected: int,
        duration_s: float,
        sensors: Iterable[Counts],
        servers: Iterable[Counts],
        center: Counts,
    ) -> dict[str, Any]:
        """The summary as JSON data. A figure that nothing was measured for is None.

        Args:
            frames_expected: slots in which any sensor had a frame.
            duration_s: the time in which those frames were taken.
            sensors, servers, center: the counters of each node.
        """
        sent, fused = _total(sensors), Counter(center)
        receivers = _total([*servers, center])
        dropped = dropped_by_cause([sent, receivers])
        report = {
            "frames_expected": frames_expected,
            "frames_fused": self.frames_fused,
            "frames_with_all_sensors": fused["frames_with_all_sensors"],
            "rate_hz": _quotient(self.frames_fused, duration_s),
            "latency_ms": {"p50": self.latency_ms(0.5), "p99": self.latency_ms(0.99)},
            "windows": {
                "sent": sent["windows_sent"],
                "fused": fused["windows_fused"],
                "dropped": sum(dropped.values()),
                "dropped_by_cause": dropped,
                "shed": sent["windows_shed"],
            },
            "rejected": _by_cause(receivers, "rejected_"),
            "over_budget_slots": receivers["over_budget_slots"],
            "backhaul_use": _quotient(fused["backhaul_bits"], fused["backhaul_capacity_bits"]),
            "downlink_bits": {"backhaul": receivers["downlink_bits"], "fronthaul": receivers["downlink_relayed_bits"]},
            "plans": {
                "made": fused["plans"],
                "failed": fused["plans_failed"],
                "views_left_out": _quotient(fused["views_possible"] - fused["views_selected"], fused["views_possible"]),
            },
        }
        if self._scene is not None:
            total, gospa = self._scorer.total, self._scorer.gospa
            report["position_rmse_m"] = _rounded(total.position_rmse_m, 6)
            report["velocity_rmse_mps"] = _rounded(total.velocity_rmse_mps, 6)
            report["held"] = _rounded(total.held)
            report["false_per_frame"] = _rounded(self._scorer.false_per_frame)
            report["kind_right"] = _rounded(total.kind_right)
            report["id_switches"] = total.id_switches
            report["gospa_m"] = None if gospa is None else round(sum(gospa), 6)
        report["duration_s"] = round(duration_s, 3)
        report["fronthaul_use"] = _quotient(sent["bits_sent"], fused["fronthaul_capacity_bits"])
        return report


def dropped_by_cause(counters: Iterable[Counts]) -> dict[str, int]:
    """Windows, from the counters of any nodes."""
    return _by_cause(_total(counters), "dropped_")


def check_summary_path(path: Path) -> None:
    """Refuses a path before the run, so that no run is lost to it. An existing file keeps its contents."""
    try:
        if path.is_file() and path.stat().st_size and path.suffix.lower() != ".json" and not _is_summary(path):
            raise InputError(f"{path}: exists, and is not a summary to replace; name a new file or a .json file")
        existed = path.exists() or path.is_symlink()
        if not path.is_fifo():  # closing a pipe would end its reader
            path.open("a").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write the summary ({error.strerror}); name a writable file") from error


def _is_summary(path: Path) -> bool:
    with path.open("rb") as file:
        return b'"frames_expected"' in file.read(64)


def write_summary(report: Mapping[str, Any], path: Path) -> None:
    """A file is replaced in one step where its folder allows that, so that a full disk spares an earlier summary."""
    text, target = json.dumps(report, indent=2) + "\n", Path(os.path.realpath(path))
    draft = target.with_name(f".summary-{os.getpid()}.tmp")
    is_stream = path.absolute().is_relative_to("/dev/fd") or path.absolute().parent == Path("/dev")
    try:
        if is_stream or (path.exists() and not path.is_file()) or not os.access(target.parent, os.W_OK):
            path.write_text(text, encoding="utf-8")
            return
        draft.write_text(text, encoding="utf-8")
        if target.exists():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except OSError:  # a container may have the file mounted on its own
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write the summary ({error.strerror})") from error
    finally:
        if draft.exists():
            draft.unlink()


def _total(counters: Iterable[Counts]) -> Counter[str]:
    return sum((Counter(counts) for counts in counters), Counter())


def _by_cause(counts: Counts, prefix: str) -> dict[str, int]:
    return {name.removeprefix(prefix): counts[name] for name in sorted(counts) if name.startswith(prefix)}


def _rounded(value: float | None, digits: int = 4) -> float | None:
    return None if value is None else round(value, digits)


def _quotient(numerator: float, denominator: float) -> float | None:
    return round(numerator / denominator, 4) if denominator else None
