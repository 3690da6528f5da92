"""The assignment problem on a few gated pairs, by shortest augmenting paths.

SciPy's solver wants whole matrices, and importing it would add a sixth to the fusion center's memory.
"""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heapify, heappop, heappush


def assign(pairs: Iterable[tuple[int, int, float]]) -> dict[int, int]:
    """Each row's column, for the greatest sum of worth, from (row, column, worth). Rows may go without."""
    costs: dict[int, dict[int, float]] = {}
    for row, column, worth in pairs:
        costs.setdefault(row, {~row: 0.0})[column] = -worth  # a negative column stands for going without
    prices: dict[int, float] = defaultdict(float)
    column_of: dict[int, int] = {}
    row_of: dict[int, int] = {}
    for newcomer, its_costs in costs.items():
        queue = [(cost - prices[column], column, newcomer) for column, cost in its_costs.items()]
        heapify(queue)
        reached: dict[int, tuple[float, int]] = {}  # each column's distance, and the row that would take it
        while True:
            distance, column, row = heappop(queue)
            if column in reached:
                continue
            reached[column] = distance, row
            if (holder := row_of.get(column)) is None:
                break
            given_up = distance - costs[holder][column] + prices[column]
            for other, cost in costs[holder].items():
                heappush(queue, (given_up + cost - prices[other], other, holder))
        for other, (its_distance, _) in reached.items():
            prices[other] += its_distance - distance
        while column in reached:
            row = row_of[column] = reached.pop(column)[1]
            column_of[row], column = column, column_of.get(row, column)
    return {row: column for row, column in column_of.items() if column >= 0}
