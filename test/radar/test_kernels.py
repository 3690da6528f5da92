"""The compiled kernels touch no memory but what they are given. test_front_end.py checks what they compute."""

import numpy as np
import pytest

from cloud_radar_ros.radar.kernels import compiled

CUBE, BORDERED = 8 * 8 * 2 * 16, 8 * 10 * 2 * 18  # bytes, for 8 loops, 2 channels and 16 samples
CALLS = {
    "pair_words": (32, 64, 2, True),
    "moving_power": (CUBE, 4 * 8 * 16, (8, 2, 16), 2),
    "transform": (CUBE, BORDERED, (8, 2, 16)),
    "tapered_power": (BORDERED, 4 * 8 * 16, (8, 2, 16)),
}


def call(name, source_bytes, target_bytes, *sizes):
    getattr(compiled, name)(np.zeros(source_bytes, np.uint8), np.zeros(target_bytes, np.uint8), *sizes)


@pytest.mark.parametrize("name", CALLS)
def test_a_short_buffer_is_refused(name):
    source, target, *sizes = CALLS[name]
    call(name, source, target, *sizes)
    for lengths in ((source - 8, target), (source, target - 8)):
        with pytest.raises(ValueError, match="do not fit"):
            call(name, *lengths, *sizes)


@pytest.mark.parametrize(
    "arguments",
    [
        ("pair_words", 24, 48, 3, True),
        ("pair_words", 12, 24, 4, True),
        ("moving_power", CUBE, 512, (8, 2, 16), 0),
        ("moving_power", CUBE, 512, (-8, 2, -16), 2),
        ("transform", 8 * 12 * 16, 8 * 14 * 18, (12, 1, 16)),
        ("transform", 8 * 4 * 16, 8 * 6 * 18, (4, 1, 16)),
        ("tapered_power", 0, 0, (8, 0, 16)),
    ],
    ids=str,
)
def test_sizes_that_a_kernel_cannot_take_are_refused(arguments):
    with pytest.raises(ValueError, match="do not fit"):
        call(*arguments)
