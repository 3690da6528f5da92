"""The account of a run, live or offline: add each `Targets` as it comes, then report with the nodes' counters."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.simulation.actors import TrueTarget
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.wire.messages import Targets

GATE_M = 0.5
"""A confirmed target further than this from every true one is false. Scores are on the floor plan, without heights."""
_FLOOR_POSITION, _FLOOR_VELOCITY = slice(0, 2), slice(3, 5)

Counts = Mapping[str, int]


class Summary:
    """Keeps totals only, so a run may last for ever. With a scene, it also scores confirmed targets."""

    def __init__(self, layout: Layout, scene: Scene | None = None) -> None:
        self.frames_fused = 0
        self._layout, self._scene = layout, scene
        self._latencies: Counter[float] = Counter()  # frames by milliseconds, to one decimal
        self._present = self._held = self._false = self._with_kind = self._kind_right = 0
        self._position_squares = self._velocity_squares = 0.0

    def warm_up(self) -> None:
        """Loads what scoring needs, which would otherwise hold up a live run's first frames."""
        if self._scene is not None:
            import_module("scipy.optimize")

    def add(self, targets: Targets) -> None:
        self.frames_fused += 1
        self._latencies[round(1000 * targets.latency_s, 1)] += 1
        if self._scene is not None:
            self._score(targets, self._scene)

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
        dropped = _by_cause(sent + receivers, "dropped_")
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
            "plans": {
                "made": fused["plans"],
                "failed": fused["plans_failed"],
                "views_left_out": _quotient(fused["views_possible"] - fused["views_selected"], fused["views_possible"]),
            },
        }
        if self._scene is not None:
            report["position_rmse_m"] = self._rms(self._position_squares)
            report["velocity_rmse_mps"] = self._rms(self._velocity_squares)
            report["held"] = _quotient(self._held, self._present)
            report["false_per_frame"] = _quotient(self._false, self.frames_fused)
            report["kind_right"] = _quotient(self._kind_right, self._with_kind)
        return report

    def _score(self, targets: Targets, scene: Scene) -> None:
        present = scene.present(targets.time_s)
        truth = np.reshape([(*each.position, *each.velocity) for each in present], (-1, 6))
        expected = self._layout.area.contains(truth) if self._layout.area else np.ones(len(truth), bool)
        found = [each for each in targets.targets if each.confirmed]
        states = np.reshape([(*each.position, *each.velocity) for each in found], (-1, 6))
        errors = states - truth[:, None]
        pairs = match(np.linalg.norm(errors[..., _FLOOR_POSITION], axis=-1), gates_m(present))
        held = np.reshape([errors[pair] for pair in pairs if expected[pair[0]]], (-1, 6))
        self._present += int(expected.sum())
        self._held += len(held)
        self._false += count_false(scene, states[:, _FLOOR_POSITION], pairs)
        for row, column in pairs:
            if expected[row] and present[row].kind != "unknown":
                self._with_kind += 1
                self._kind_right += found[column].kind == present[row].kind
        self._position_squares += float(np.sum(held[:, _FLOOR_POSITION] ** 2))
        self._velocity_squares += float(np.sum(held[:, _FLOOR_VELOCITY] ** 2))

    def _rms(self, squares: float) -> float | None:
        return round(sqrt(squares / self._held), 6) if self._held else None


def gates_m(present: Sequence[TrueTarget]) -> Floats:
    """[target] how far from its middle each may be found. A long vehicle's gate reaches its ends."""
    return np.array([max(GATE_M, each.extent[0] / 2) for each in present])


def match(distance_m: Floats, gate_m: Floats) -> list[tuple[int, int]]:
    """Pairs of a row and a column within the row's gate, each used once, that lie the furthest within it in sum."""
    from scipy.optimize import linear_sum_assignment  # not before `run` has forked its nodes, which would all hold it

    margin_m = np.where(distance_m < gate_m[:, None], 1 - distance_m / gate_m[:, None], 0.0)
    rows, columns = linear_sum_assignment(margin_m, maximize=True)
    return [pair for pair in zip(rows.tolist(), columns.tolist(), strict=True) if margin_m[pair] > 0]


def count_false(scene: Scene, places: Floats, pairs: Sequence[tuple[int, int]]) -> int:
    """How many of places [column, xy] are in no pair. Parcels really travel, so those on a belt are not false."""
    unmatched = np.delete(places, [column for _, column in pairs], axis=0)
    return int(np.sum(~scene.near_belts(unmatched, GATE_M)))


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
    path.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")


def _total(counters: Iterable[Counts]) -> Counter[str]:
    return sum((Counter(counts) for counts in counters), Counter())


def _by_cause(counts: Counts, prefix: str) -> dict[str, int]:
    return {name.removeprefix(prefix): counts[name] for name in sorted(counts) if name.startswith(prefix)}


def _quotient(numerator: float, denominator: float) -> float | None:
    return round(numerator / denominator, 4) if denominator else None
