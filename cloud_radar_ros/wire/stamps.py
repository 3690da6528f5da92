"""Times as the headers of ROS carry them."""


def split_stamp(stamp_s: float) -> tuple[int, int]:
    """Seconds and nanoseconds, whose sum is a Unix time again to the bit. Scaling it whole would round it."""
    seconds, fraction = divmod(stamp_s, 1)
    return divmod(int(seconds) * 10**9 + round(fraction * 1e9), 10**9)
