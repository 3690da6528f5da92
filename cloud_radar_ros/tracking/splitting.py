"""Two people who come in side by side begin as one track. It is split once it is too wide for one."""

from collections.abc import Callable

import numpy as np

from cloud_radar_ros.arrays import Flags, Integers
from cloud_radar_ros.radar.geometry import FLOOR
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracks import USUAL_FOOTPRINT, Status, Tracks


def too_wide(tracks: Tracks) -> Flags:
    """[track] its activity is that of two walkers, abreast or one behind the other."""
    long, wide = (tracks.outline > priors.PAIR_M**2).T
    abreast = wide & (tracks.limbs > 0)
    in_file = long & (tracks.limbs > priors.SURE_OF_LIMBS / 2)  # a robot is long too
    return (abreast | in_file) & tracks.active & (tracks.speed_mps > priors.SLOWEST_WALK_MPS)


def split(
    tracks: Tracks, rows: Flags, new_ids: Callable[[int], Integers], time_s: float, person_level: float
) -> Tracks:
    """Each of these `rows` moves to one side, and a tentative track begins on the other."""
    angle = tracks.heading + np.pi / 2 * tracks.outline.argmax(axis=1)  # of the outline's longer axis
    offset_m, shift = np.sqrt(tracks.outline.max(axis=1, keepdims=True)), np.zeros(tracks.mean.shape)
    shift[:, FLOOR] = offset_m * np.column_stack([np.cos(angle), np.sin(angle)])
    level = np.maximum(tracks.level - np.log(2), np.minimum(tracks.level, person_level))
    halves = tracks.changed(rows, outline=np.tile(USUAL_FOOTPRINT, (len(tracks), 1)), level=level)
    one, other = (
        halves.changed(rows, mean=tracks.mean + side * shift, mode_mean=tracks.mode_mean + side * shift[:, None])
        for side in (1, -1)
    )
    count = int(rows.sum())
    status, born_s = np.full(count, Status.TENTATIVE.value), np.full(count, time_s)
    return one.joined(
        other[rows].changed(id=new_ids(count), status=status, born_s=born_s, authenticity=np.zeros(count))
    )
