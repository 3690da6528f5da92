"""What a window will cost and tell, before it is cut: its bits (Eq. 9), and the SNR that it keeps."""

from math import prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.windows.bins import window_size
from cloud_radar_ros.windows.codec import choose_bits, compact_size, shape_bytes
from cloud_radar_ros.windows.compact import can_compact, span_of
from cloud_radar_ros.windows.quantiser import FINE_STEP, payload_bytes, quantiser_noise

_PEAK_SHARE, _COMPACT_PEAK_SHARE = 0.4, 0.6  # of an echo's energy in the largest I or Q, typically
_HEADROOM = FINE_STEP * 0.49  # for the noise on that peak, so that an echo on the edge is not a bit short


def window_cost(radar: Radar, shape: WindowShape, snr: Floats, compact: Flags) -> tuple[Integers, Floats]:
    """For echoes of `snr`: a window's bytes, and the SNR at which a whole cube would tell as much.

    Those that are expected to be `compact` take no more than `shape` would, and fewer bytes if those will do. The
    others are priced with all the shape's bits, since the peak of a body's echoes cannot be foreseen.
    """
    size, plain_bytes = window_size(radar, shape), shape_bytes(radar, shape)
    if radar.points_only:
        return np.full(snr.shape, plain_bytes), np.zeros_like(snr)
    compact = compact & can_compact(radar, shape)
    small, peak = compact_size(radar, shape), np.sqrt(_COMPACT_PEAK_SHARE * snr)
    bits = [choose_bits(each + _HEADROOM, small, True, shape, plain_bytes) for each in peak.tolist()]
    span = span_of(radar.waveform.loops), size[1], span_of(radar.waveform.samples)
    plain = kept_share(radar, size, np.sqrt(_PEAK_SHARE * snr), shape.bits)
    kept = np.where(compact, kept_share(radar, span, peak, np.array(bits)), plain)
    return np.where(compact, [payload_bytes(small, each) for each in bits], plain_bytes).astype(int), snr * kept


def kept_share(radar: Radar, size: tuple[int, int, int], peak: Floats, bits: Floats | int) -> Floats:
    """Of the information, on average over a target's place in its bin."""
    left_out = [1 / kept - 1 / whole for kept, whole in zip(size, radar.cube_shape, strict=True)]
    energy = prod(1 - 2 / np.pi**2 * share for share in left_out)
    steepness = 1 - 4 / np.pi**2 * max(left_out)  # the kernel's tails hold three times more information than energy
    return np.asarray(energy * steepness / (1 + quantiser_noise(peak / np.maximum(2.0 ** (bits - 1) - 0.5, 1))))
