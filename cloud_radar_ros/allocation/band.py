"""What each block of a hop would carry on each link, without repeating the links that are alike."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from math import prod
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Integers


class Band(Sequence[int]):
    """A table [..., block] of bits per slot, whose leading axes are the links: [sensor, server], or [server].

    At fixed rates all links share one row, where the table of the largest site would take a gigabyte. As a sequence it
    is that table, flat, as a `Capacities` message holds it. A band never changes.

    Attributes:
        rows: [row, block] each of which some link has.
        row_of: [...] each link's.
    """

    def __init__(self, rows: Integers, row_of: Integers) -> None:
        self.rows, self.row_of = rows, row_of
        self.blocks = int(rows.shape[1])
        self.shape = (*row_of.shape, self.blocks)

    @classmethod
    def of(cls, table: "Band | Integers") -> "Band":
        """With a row for each link of table[..., block]."""
        if isinstance(table, Band):
            return table
        *links, blocks = table.shape
        return cls(table.reshape(prod(links), blocks), np.arange(prod(links)).reshape(links))

    @classmethod
    def of_flat(cls, bits: Sequence[int], *links: int) -> "Band":
        """For links with these axes. Raises ValueError unless each has the same number of blocks."""
        if isinstance(bits, Band) and bits.row_of.shape == links:
            return bits
        return cls.of(np.array(bits, np.int64).reshape(*links, -1))

    @classmethod
    def even(cls, bits: int, *shape: int) -> "Band":
        """Every block carries so many bits on every link."""
        return cls(np.full((1, shape[-1]), bits, np.int64), np.zeros(shape[:-1], np.int64))

    @cached_property
    def totals(self) -> Integers:
        """[...] what each link would carry on all blocks."""
        return np.asarray(self.rows.sum(axis=1)[self.row_of])

    def table(self) -> Integers:
        """[..., block], read-only. It takes memory for every link, unless all are alike."""
        return np.broadcast_to(self.rows[0] if len(self.rows) == 1 else self.rows[self.row_of], self.shape)

    def row(self, *link: int) -> Integers:
        """[block] of one link."""
        return np.asarray(self.rows[self.row_of[link]])

    def at(self, links: Integers, blocks: Integers) -> Integers:
        """What each of these blocks carries on its link. Links count through all their axes, as a plan's owners do."""
        return self.rows[self.row_of.ravel()[links], blocks]

    def replaced(self, changes: Sequence[tuple[Any, Integers]]) -> "Band":
        """Each change is an index into the links, and their new row [block]. Later ones prevail."""
        row_of = self.row_of.copy()
        for number, (links, _) in enumerate(changes, start=len(self.rows)):
            row_of[links] = number
        used, places = np.unique(row_of.ravel(), return_inverse=True)
        return Band(np.vstack([self.rows, *(row for _, row in changes)])[used], places.reshape(row_of.shape))

    def __len__(self) -> int:
        return prod(self.shape)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        bits = self.at(*np.divmod(np.asarray(places, np.int64), self.blocks)).tolist()
        return tuple(bits) if isinstance(index, slice) else bits

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.rows[row].tolist() for row in self.row_of.flat)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Integers:
        return np.asarray(self.rows[self.row_of.ravel()].ravel(), dtype)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Band) and other.shape == self.shape:
            pairs = np.unique(self.row_of * len(other.rows) + other.row_of)
            return np.array_equal(self.rows[pairs // len(other.rows)], other.rows[pairs % len(other.rows)])
        return isinstance(other, Band | tuple) and len(other) == len(self) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))
