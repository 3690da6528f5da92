"""Exact sizes in bytes of the budgeted messages, as little-endian CDR serialises them."""

from cloud_radar_ros.wire.messages import Allocation, Batch, Cues

REPORT_BYTES = 8
WINDOW_HEADER_BYTES = 36
BATCH_HEADER_BYTES = 36
_ENCAPSULATION_BYTES = 4
_CUES_HEADER_BYTES, _CUE_BYTES, _CORRECTION_BYTES = 40, 32, 20
_ALLOCATION_HEADER_BYTES = 44 + 8 * 4  # its single fields, and the lengths of its eight arrays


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
    entries = _CUE_BYTES * len(cues.cues) + _CORRECTION_BYTES * len(cues.corrections)
    return _ENCAPSULATION_BYTES + _CUES_HEADER_BYTES + entries


def allocation_bytes(plan: Allocation) -> int:
    words = len(plan.targets) + len(plan.fronthaul_bits) + len(plan.backhaul_bits)
    of_16_bits = plan.fronthaul_owner, plan.backhaul_owner, plan.activity_bytes
    narrow = padded(len(plan.selection)) + padded(len(plan.value)) + sum(padded(2 * len(each)) for each in of_16_bits)
    return _ENCAPSULATION_BYTES + _ALLOCATION_HEADER_BYTES + 4 * words + narrow
