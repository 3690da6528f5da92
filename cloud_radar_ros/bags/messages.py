"""What bags hold beside the messages of `wire/`."""

from dataclasses import dataclass

VERSION = 1
"""Of the bag's format: its topics, its events and its attachments."""
ESTIMATOR = 2
"""Rises with each release whose fusion center gives other results for the same events. Bags without it have 1."""
VERSION_RECORD = "cloud_radar"
SEQUEL = "sequel"
"""A key of that record, in a file that carries on where another has ended."""
SITE_FILE = "site.yaml"
MAP_FILE = "map.yaml"


@dataclass(frozen=True)
class Status:
    """The twin of `msg/Status.msg`."""

    stamp_s: float
    name: str
    role: str
    finished: bool
    counters: tuple[str, ...]
    counts: tuple[int, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RawFrame:
    """A sensor's input.

    Attributes:
        time_s: since the start of the run.
        pose: as in a batch.
        shape: of the cube, [loop, channel, sample].
        cube: little-endian complex64, calibrated, in ADC counts.
        clipping: the frame's, or empty.
    """

    time_s: float
    damaged: bool
    pose: tuple[float, ...]
    shape: tuple[int, ...]
    cube: bytes
    clipping: tuple[float, ...] = ()
