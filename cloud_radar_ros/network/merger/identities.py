"""Which tracks of the cells are one body, and what the site calls it. `Identities.update` is the whole rule."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import dist, hypot, inf, sqrt

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from cloud_radar_ros.network.merger.intersection import carried, intersect
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.wire.messages import Target

SAME_M = 0.5
"""Two cells may place one body so far apart beyond what they state: each sees its near side, from its own survey."""
SIGMAS = 3.0
"""Standard deviations of the estimates, which widen that gate."""
LARGEST_GATE_M = 2.0
"""However unsure the estimates, and however long a body was unseen, those further apart are not taken for one."""
HORIZON_S = 0.3
"""Velocities count as the distance that they make in so long. That keeps apart two who pass each other."""
SPLIT_GATES, SPLIT_S, JOIN_S = 1.5, 0.3, 0.5
"""Tracks part after `SPLIT_S` so many gates apart, or at once at twice that. They join after `JOIN_S` within one."""
PROBATION_S = 1.0
"""A body that first shows at a cell's fringe is unconfirmed for so long, unless the cell that is nearer has it too."""
BRIDGE_S = 1.0
"""A body that has left one cell for another is carried forward for so long: as long as a confirmation takes."""
WAITING_S, RESTING_S = 3.0, 10.0
"""For so long its id then waits for it, or for a cell that has restarted; and for so long if it was at rest."""
_MOST_FORMER = 256  # ended tracks whose site ids are remembered, for each cell
_FRINGE_M = (0.1, 2.0)  # a cell's weight grows with a body's depth in its area, between these
_STEPS_M = priors.OUTSIDE_M * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])  # [direction, xy]
_XX, _YY = 0, 7  # in a target's flat covariance

CellTargets = Mapping[int, Mapping[int, Target]]
"""By living cell, then by the cell's own id: its targets at one instant."""


@dataclass(eq=False)
class _Body:
    """One id of the site.

    Attributes:
        target: as last estimated, at `seen_s`.
        tracks: by cell, the id that it has there. It keeps them while a cell is silent.
        doubted_until_s: the end of its probation.
        apart_s: by cell, since when that track has been too far from the others.
        is_crossing: its last track has ended on the way into another cell.
    """

    target: Target
    seen_s: float
    tracks: dict[int, int]
    doubted_until_s: float = -inf
    apart_s: dict[int, float] = field(default_factory=dict)
    is_crossing: bool = False


class Identities:
    """Only confirmed tracks are matched. The others pass, under the id that they will keep if they are new bodies.

    Attributes:
        carried_on: the targets of the last update that no cell has, since they are between two.
    """

    def __init__(self, areas: Sequence[Area], acceleration_mps2: float, counters: Counter[str]) -> None:
        self.carried_on: list[Target] = []
        self._areas, self.acceleration_mps2, self._counters = areas, acceleration_mps2, counters
        self._neighbours = [
            [other for other, each in enumerate(areas) if other != cell and _gap_m(area, each) < LARGEST_GATE_M]
            for cell, area in enumerate(areas)
        ]
        self._bodies: dict[int, _Body] = {}  # by the site's id
        self._ids: dict[tuple[int, int], int] = {}  # by cell and its own id: the site's
        self._former: list[dict[int, int]] = [{} for _ in areas]  # the same, of tracks that a cell reports no more
        self._numbers = count(1)
        self._close_s: dict[tuple[int, int], float] = {}  # by two of the site's ids: since when they have agreed

    def site_id(self, cell: int, track: int) -> int | None:
        """Of a cell's track, as of the last update."""
        return self._ids.get((cell, track))

    def forget(self, cell: int) -> None:
        """The cell has restarted, so its ids mean other bodies now."""
        self._ids = {key: number for key, number in self._ids.items() if key[0] != cell}
        self._former[cell].clear()
        for body in self._bodies.values():
            body.tracks.pop(cell, None)

    def update(self, by_cell: CellTargets, time_s: float, plan: FloorPlan) -> tuple[Target, ...]:
        """The site's targets, in the order of their ids."""
        self._drop_ended(by_cell, time_s)
        for body in self._bodies.values():
            self._split(body, by_cell, time_s)
            self._estimate(body, by_cell, time_s)
        for cell in by_cell:
            self._admit(cell, by_cell, time_s)
        self._join(by_cell, time_s)

        seen = [body for body in self._bodies.values() if body.seen_s == time_s]
        targets = [replace(b.target, confirmed=False) if time_s < b.doubted_until_s else b.target for b in seen]
        between = self._between_cells(by_cell, time_s)
        self.carried_on = [target for target in between if not plan.ignores(np.array(target.position[:2]))]
        targets += self.carried_on
        return tuple(sorted([*targets, *self._tentative(by_cell, targets)], key=lambda target: target.id))

    def _drop_ended(self, by_cell: CellTargets, time_s: float) -> None:
        self._ids = {
            key: number for key, number in self._ids.items() if key[0] not in by_cell or key[1] in by_cell[key[0]]
        }
        for number, body in list(self._bodies.items()):
            ended = [cell for cell, track in body.tracks.items() if cell in by_cell and not _has(by_cell[cell], track)]
            for cell in ended:
                self._retire(cell, body.tracks.pop(cell), number)
            if body.tracks:
                continue
            if ended and not any(self._is_at_border(cell, body.target) for cell in ended):
                del self._bodies[number]  # the cell's own verdict
            elif time_s > body.seen_s + (RESTING_S if body.target.stationary else WAITING_S):
                del self._bodies[number]
            elif ended:
                ahead = self._expected(body, time_s + HORIZON_S)
                body.is_crossing = all(self._is_leaving(cell, ahead) for cell in ended)

    def _retire(self, cell: int, track: int, number: int) -> None:
        """The cell may still follow it, just outside its area or in a zone to ignore, and report it again."""
        self._ids.pop((cell, track), None)
        former = self._former[cell]
        former[track] = number
        if len(former) > _MOST_FORMER:
            del former[next(iter(former))]

    def _split(self, body: _Body, by_cell: CellTargets, time_s: float) -> None:
        """The id stays with the track that goes on as the body did."""
        if len(members := _members(body, by_cell)) < 2:
            body.apart_s.clear()
            return
        expected = self._expected(body, time_s)
        keeper = members.pop(min(members, key=lambda cell: _distance_m(expected, members[cell])))
        gates = {cell: _gates(keeper, target) for cell, target in members.items()}
        body.apart_s = {cell: body.apart_s.get(cell, time_s) for cell in members if gates[cell] > SPLIT_GATES}
        for cell, since_s in body.apart_s.items():
            if time_s >= since_s + SPLIT_S or gates[cell] > 2 * SPLIT_GATES:
                del self._ids[cell, body.tracks.pop(cell)]
                self._counters["splits"] += 1

    def _estimate(self, body: _Body, by_cell: CellTargets, time_s: float) -> None:
        members = {cell: target for cell, target in _members(body, by_cell).items() if cell not in body.apart_s}
        if not members:
            return
        trust = [
            min(max(_depth_m(self._areas[cell], each), _FRINGE_M[0]), _FRINGE_M[1]) for cell, each in members.items()
        ]
        body.target = replace(intersect(list(members.values()), trust), id=body.target.id)
        body.seen_s, body.is_crossing = time_s, False
        at_fringe = (self._is_at_fringe(cell, body.target, by_cell) for cell in members)
        if time_s < body.doubted_until_s and not all(at_fringe):
            body.doubted_until_s = -inf

    def _admit(self, cell: int, by_cell: CellTargets, time_s: float) -> None:
        """Gives each track that the cell has just confirmed to a body that it lacks, or makes it a new one."""
        confirmed = (target for target in by_cell[cell].values() if target.confirmed)
        if not (newcomers := [each for each in confirmed if self._ids.get((cell, each.id)) not in self._bodies]):
            return
        lacking = [body for body in self._bodies.values() if cell not in body.tracks and self._may_enter(body, cell)]
        lacking = [body for body in lacking if time_s <= body.seen_s + RESTING_S]
        expected = [self._expected(body, time_s) for body in lacking]
        gates = np.reshape([[_gates(new, old) for old in expected] for new in newcomers], (len(newcomers), -1))
        rows, columns = (each.tolist() for each in linear_sum_assignment(np.minimum(gates, 1.0)))
        matches = {row: lacking[column] for row, column in zip(rows, columns, strict=True) if gates[row, column] < 1}
        for row in sorted(range(len(newcomers)), key=lambda row: row not in matches):  # a match has first claim
            target = newcomers[row]
            former = self._former[cell].pop(target.id, None)
            if body := matches.get(row):
                self._counters["hand_overs"] += body.target.id != former
            elif former and not (former in self._bodies and self._bodies[former].tracks):
                body = self._bodies[former] = _Body(replace(target, id=former), time_s, {})
            else:
                number = self._ids.get((cell, target.id)) or next(self._numbers)
                body = self._bodies[number] = _Body(replace(target, id=number), time_s, {}, time_s + PROBATION_S)
            body.tracks[cell], self._ids[cell, target.id] = target.id, body.target.id
            self._estimate(body, by_cell, time_s)

    def _join(self, by_cell: CellTargets, time_s: float) -> None:
        """Two ids that different cells have kept in one place for a while are one body. The older id stays."""
        seen = [body for body in self._bodies.values() if body.seen_s == time_s]
        near = _index([body.target for body in seen]).query_pairs(LARGEST_GATE_M)
        pairs = sorted(
            (gates, min(first.target.id, second.target.id), max(first.target.id, second.target.id))
            for first, second in ((seen[i], seen[j]) for i, j in near)
            if first.tracks.keys().isdisjoint(second.tracks) and (gates := _gates(first.target, second.target)) < 1
        )
        self._close_s = {(older, newer): self._close_s.get((older, newer), time_s) for _, older, newer in pairs}
        for (older, newer), since_s in self._close_s.items():
            first, second = self._bodies.get(older), self._bodies.get(newer)
            if time_s < since_s + JOIN_S or not (first and second) or first.tracks.keys() & second.tracks.keys():
                continue
            if first.doubted_until_s > time_s >= second.doubted_until_s:  # users know only the second
                first, second = second, first
            first.tracks |= self._bodies.pop(second.target.id).tracks
            self._ids |= dict.fromkeys(first.tracks.items(), first.target.id)
            self._estimate(first, by_cell, time_s)
            self._counters["joins"] += 1

    def _between_cells(self, by_cell: CellTargets, time_s: float) -> Iterator[Target]:
        for body in self._bodies.values():
            if body.is_crossing and body.doubted_until_s <= body.seen_s and time_s <= body.seen_s + BRIDGE_S:
                target = replace(self._expected(body, time_s), sensors=())
                if any(_depth_m(self._areas[cell], target) >= 0 for cell in by_cell):
                    yield target

    def _tentative(self, by_cell: CellTargets, bodies: Sequence[Target]) -> Iterator[Target]:
        """Without those that are a neighbour's body, which the cell is about to confirm too."""
        index = _index(bodies)
        for cell, targets in by_cell.items():
            for target in (each for each in targets.values() if not each.confirmed):
                if (cell, target.id) not in self._ids:
                    self._ids[cell, target.id] = next(self._numbers)
                near = (bodies[row] for row in index.query_ball_point(target.position[:2], LARGEST_GATE_M))
                if not any(cell not in self._bodies[body.id].tracks and _gates(target, body) < 1 for body in near):
                    yield replace(target, id=self._ids[cell, target.id])

    def _expected(self, body: _Body, time_s: float) -> Target:
        return carried([body.target], time_s - body.seen_s, self.acceleration_mps2)[0]

    def _may_enter(self, body: _Body, cell: int) -> bool:
        reach_m = LARGEST_GATE_M + WAITING_S * hypot(*body.target.velocity[:2])
        return _depth_m(self._areas[cell], body.target) > -reach_m

    def _is_at_border(self, cell: int, target: Target) -> bool:
        return any(_depth_m(self._areas[other], target) > -LARGEST_GATE_M for other in self._neighbours[cell])

    def _is_leaving(self, cell: int, target: Target) -> bool:
        """It is within a step of a neighbour's floor that is not this cell's. Along a wall, it is not."""
        steps = np.add(target.position[:2], _STEPS_M)
        beyond = steps[~self._areas[cell].contains(steps)]
        return any(self._areas[other].contains(beyond).any() for other in self._neighbours[cell])

    def _is_at_fringe(self, cell: int, target: Target, by_cell: CellTargets) -> bool:
        """It lies in a living neighbour's area too, and nearer to the middle of that."""
        own = _centrality(self._areas[cell], target)
        living = (other for other in self._neighbours[cell] if other in by_cell)
        return any(_centrality(self._areas[other], target) > own for other in living)


def _has(targets: Mapping[int, Target], track: int) -> bool:
    return track in targets and targets[track].confirmed


def _members(body: _Body, by_cell: CellTargets) -> dict[int, Target]:
    return {cell: by_cell[cell][track] for cell, track in body.tracks.items() if cell in by_cell}


def _index(targets: Sequence[Target]) -> KDTree:
    return KDTree(np.reshape([target.position[:2] for target in targets], (-1, 2)))


def _distance_m(first: Target, second: Target) -> float:
    apart_m, apart_mps = dist(first.position[:2], second.position[:2]), dist(first.velocity[:2], second.velocity[:2])
    return hypot(apart_m, HORIZON_S * apart_mps)


def _gates(first: Target, second: Target) -> float:
    """How far apart two estimates are; below 1 they may be of one body. A cell may see only one end of a vehicle."""
    variance = sum(each.covariance[_XX] + each.covariance[_YY] for each in (first, second)) / 2
    body_m = max(SAME_M, first.extent[0] / 2, second.extent[0] / 2)
    return _distance_m(first, second) / min(hypot(body_m, SIGMAS * sqrt(max(variance, 0.0))), LARGEST_GATE_M)


def _depth_m(area: Area, target: Target) -> float:
    """To the nearest edge; negative outside."""
    x, y, _ = target.position
    return min(x - area.x[0], area.x[1] - x, y - area.y[0], area.y[1] - y)


def _centrality(area: Area, target: Target) -> float:
    """Zero on the edge and beyond. Unlike the depth, it tells two areas apart along a wall that they share."""
    x, y, _ = target.position
    along_m = min(x - area.x[0], area.x[1] - x), min(y - area.y[0], area.y[1] - y)
    return max(along_m[0], 0.0) * max(along_m[1], 0.0)


def _gap_m(first: Area, second: Area) -> float:
    return max(max(a[0] - b[1], b[0] - a[1]) for a, b in ((first.x, second.x), (first.y, second.y)))
