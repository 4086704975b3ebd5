"""Three-vectors as tuples, which are fast both compiled and in plain Python."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.algebra.jit import kernel

Vec = tuple[float, float, float]
Array = NDArray[np.float64]
Record = Any  # an element of an array in one of the public layouts; others are in records.py
Records = NDArray[np.void]

ZERO: Vec = (0.0, 0.0, 0.0)
ONES: Vec = (1.0, 1.0, 1.0)
X_AXIS: Vec = (1.0, 0.0, 0.0)
Y_AXIS: Vec = (0.0, 1.0, 0.0)
Z_AXIS: Vec = (0.0, 0.0, 1.0)
AXES = (X_AXIS, Y_AXIS, Z_AXIS)


@kernel
def load(array: Array, start: int) -> Vec:
    return float(array[start]), float(array[start + 1]), float(array[start + 2])


@kernel
def vec(array: Array) -> Vec:
    return float(array[0]), float(array[1]), float(array[2])


@kernel
def store(array: Array, a: Vec) -> None:
    array[0], array[1], array[2] = a


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(k: float, a: Vec) -> Vec:
    return k * a[0], k * a[1], k * a[2]


@kernel
def times(a: Vec, b: Vec) -> Vec:
    """Return the product axis by axis."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def add_scaled(a: Vec, k: float, b: Vec) -> Vec:
    """Return a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@kernel
def blend(a: Vec, k: float, b: Vec) -> Vec:
    """Return the point a fraction k of the way from a to b."""
    return a[0] + k * (b[0] - a[0]), a[1] + k * (b[1] - a[1]), a[2] + k * (b[2] - a[2])


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def level(a: Vec) -> Vec:
    """Return the horizontal part of a vector in navigation axes."""
    return a[0], a[1], 0.0


@kernel
def combine(axes: tuple[Vec, Vec, Vec], a: Vec) -> Vec:
    """Return the vector whose components along the axes are a."""
    (u, v, w), (i, j, k) = axes, a
    return (
        i * u[0] + j * v[0] + k * w[0],
        i * u[1] + j * v[1] + k * w[1],
        i * u[2] + j * v[2] + k * w[2],
    )


@kernel
def resolve(axes: tuple[Vec, Vec, Vec], a: Vec) -> Vec:
    """Return a's components along the axes."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)
