"""Exact sizes in bytes of the budgeted messages, as little-endian CDR serialises them."""

from cloud_radar_ros.wire.messages import Allocation, Batch, Cues

REPORT_BYTES = 8
WINDOW_HEADER_BYTES = 36
BATCH_HEADER_BYTES = 36
_ENCAPSULATION_BYTES = 4


def padded(size: int) -> int:
    """The next multiple of four, to which CDR aligns what follows and RTPS pads a payload."""
    return -(-size // 4) * 4


def window_bytes(payload_bytes: int) -> int:
    """What a window or fragment adds to a batch."""
    return WINDOW_HEADER_BYTES + padded(payload_bytes)


def batch_bytes(batch: Batch) -> int:
    windows = sum(window_bytes(len(window.data)) for window in batch.windows)
    return BATCH_HEADER_BYTES + 4 * len(batch.pose) + REPORT_BYTES * len(batch.reports) + windows


def cues_bytes(cues: Cues) -> int:
    return _ENCAPSULATION_BYTES + 40 + 32 * len(cues.cues) + 20 * len(cues.corrections)


def allocation_bytes(plan: Allocation) -> int:
    words = len(plan.targets) + len(plan.fronthaul_bits) + len(plan.backhaul_bits)
    short = (len(plan.selection), len(plan.value), 2 * len(plan.fronthaul_owner), 2 * len(plan.backhaul_owner))
    return (
        _ENCAPSULATION_BYTES + 44 + 8 * 4 + 4 * words + sum(map(padded, short)) + padded(2 * len(plan.activity_bytes))
    )
