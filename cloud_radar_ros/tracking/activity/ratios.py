"""Log-likelihood ratios from the power that was found where a body should be."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.tracking import priors

_FADING = 0.7  # of the evidence of empty views, that counts where the body may have faded in them


def power_ratio(found: Floats, others: Floats, own: Floats) -> Floats:
    """Of a body that adds its `own` power to that of `others`, against those alone. Powers are log-normal.

    The `found` power is clipped to lie between the two means, since real powers have heavier tails.
    """
    others = np.maximum(others, own * priors.SHADOW_LOSS)
    contrast = np.log1p(own / others)
    return contrast * (np.log(found / others).clip(0, contrast) - contrast / 2) / priors.LOG_POWER_SIGMA**2


def ratio_against_ghost(ratio: Floats, visibility: Floats, explained: Floats, suspect: Flags) -> Floats:
    """[body] from the `ratio` of views [body, view], each of which may be blocked, or hold an echo that is no body's.

    The clearest echo of a `suspect` [body] is what started its track, so it is discounted by `IMAGE_CHANCE`.
    """
    odds, first = np.exp(ratio), np.arange(ratio.shape[1]) == ratio.argmax(axis=1)[:, None]
    alone = (first & (ratio > priors.SEEN) & (explained < priors.UNMODELLED_CHANCE)).any(axis=1)
    explained = np.minimum(explained / np.where(first & suspect[:, None], priors.IMAGE_CHANCE, 1), 1)
    each = np.log((visibility * odds + 1 - visibility) / (explained * odds + 1 - explained))
    against = np.minimum(each, 0).sum(axis=1)
    # If nothing could explain the clearest echo, one thing may well block all other views, or it fades in them.
    blocked = np.log(priors.ALL_BLOCKED_CHANCE + (1 - priors.ALL_BLOCKED_CHANCE) * np.exp(against * _FADING))
    return np.asarray(np.maximum(each, 0).sum(axis=1) + np.where(alone, blocked, against))
