"""Vectors on the floor plan as complex numbers, x + iy, for code that turns them.

Multiplying by exp(iθ) turns a vector anticlockwise by θ. Dividing by a unit vector, or multiplying by its conjugate,
gives the components along it (the real part) and to its left (the imaginary part).
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats

_AXES = np.array([1, 1j])


def as_complex(vectors: Floats) -> Complexes:
    """[...] of vectors [..., xy]."""
    return vectors @ _AXES


def as_xy(vectors: Complexes) -> Floats:
    """[..., xy] of vectors [...]."""
    return np.stack([vectors.real, vectors.imag], axis=-1)


def in_body_axes(vectors: Floats, heading: Floats) -> Floats:
    """[..., (along, across)] of vectors [..., xy], for bodies with this `heading` [...] in radians."""
    return as_xy(as_complex(vectors) * np.exp(-1j * heading))
