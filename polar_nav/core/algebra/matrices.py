"""The few dense operations that the 15-state filter needs.

Compiled loops of fixed length beat BLAS at this size and need no SciPy. Plain Python would crawl
through them, so there each is one call to numpy.
"""

import numpy as np

from polar_nav.core.algebra.jit import HAVE_NUMBA, kernel
from polar_nav.core.algebra.vectors import Array

STATES = 15


@kernel
def multiply(a: Array, b: Array, out: Array) -> None:
    """Set out to a b. It must be neither of them."""
    if not HAVE_NUMBA:
        np.dot(a, b, out)
        return
    for i in range(STATES):
        for j in range(STATES):
            total = 0.0
            for k in range(STATES):
                total += a[i, k] * b[k, j]
            out[i, j] = total


@kernel
def transpose(a: Array, out: Array) -> None:
    if not HAVE_NUMBA:
        out[:] = a.T
        return
    for i in range(STATES):
        for j in range(STATES):
            out[i, j] = a[j, i]


@kernel
def weighted_sum(p: float, a: Array, q: float, b: Array, out: Array) -> None:
    """Set out to p a + q b."""
    if not HAVE_NUMBA:
        out[:] = p * a + q * b
        return
    for i in range(STATES):
        for j in range(STATES):
            out[i, j] = p * a[i, j] + q * b[i, j]


@kernel
def copy(a: Array, out: Array) -> None:
    if not HAVE_NUMBA:
        out[:] = a
        return
    weighted_sum(1.0, a, 0.0, a, out)


@kernel
def symmetrize(a: Array) -> None:
    if not HAVE_NUMBA:
        a[:] = 0.5 * (a + a.T)
        return
    for i in range(STATES):
        for j in range(i):
            a[i, j] = a[j, i] = 0.5 * (a[i, j] + a[j, i])


@kernel
def times_vector(a: Array, x: Array) -> Array:
    if not HAVE_NUMBA:
        return np.dot(a, x)
    out = np.empty(STATES)
    for i in range(STATES):
        total = 0.0
        for j in range(STATES):
            total += a[i, j] * x[j]
        out[i] = total
    return out


@kernel
def inner(x: Array, y: Array) -> float:
    if not HAVE_NUMBA:
        return float(np.dot(x, y))
    total = 0.0
    for i in range(STATES):
        total += x[i] * y[i]
    return total


@kernel
def accumulate(x: Array, k: float, y: Array) -> None:
    """Add k y to x."""
    if not HAVE_NUMBA:
        x += k * y
        return
    for i in range(STATES):
        x[i] += k * y[i]


@kernel
def set_row(a: Array, k: int, x: Array) -> None:
    if not HAVE_NUMBA:
        a[k] = x
        return
    for i in range(STATES):
        a[k, i] = x[i]


@kernel
def add_outer(a: Array, k: float, x: Array, y: Array) -> None:
    """Add k x yᵀ to a."""
    if not HAVE_NUMBA:
        a += (k * x)[:, None] * y
        return
    for i in range(STATES):
        factor = k * x[i]
        for j in range(STATES):
            a[i, j] += factor * y[j]


@kernel
def project(gradients: Array, covariance: Array, out: Array) -> None:
    """Write G P Gᵀ into a flat array, row by row."""
    if not HAVE_NUMBA:
        product = gradients @ covariance @ gradients.T
        out[:] = (0.5 * (product + product.T)).ravel()
        return
    size = len(gradients)
    for i in range(size):
        spread = times_vector(covariance, gradients[i])
        for j in range(i + 1):
            out[size * i + j] = out[size * j + i] = inner(gradients[j], spread)


@kernel
def congruence(a: Array, covariance: Array) -> None:
    """Replace a covariance P by a P aᵀ."""
    left = np.empty((STATES, STATES))
    right = np.empty((STATES, STATES))
    multiply(a, covariance, left)
    transpose(left, right)
    multiply(a, right, covariance)
    symmetrize(covariance)
