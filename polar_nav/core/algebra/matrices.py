"""The few dense operations that the filter needs. Each takes its size from its arguments.

Compiled loops beat BLAS at this size and need no SciPy. Plain Python would crawl through them, so
there each is one call to numpy. A vector may be shorter than its matrix, and then meets only the
leading rows and columns.
"""

import numpy as np

from polar_nav.core.algebra.jit import HAVE_NUMBA, kernel
from polar_nav.core.algebra.vectors import Array, Vec, dot, load


@kernel
def multiply_by_nine(a: Array, b: Array, depth: int) -> Array:
    """Return a b, where b has nine columns and is zero past its first `depth` rows."""
    if not HAVE_NUMBA:
        return np.dot(a[:, :depth], b[:depth])
    out = np.empty((len(a), 9))
    for i in range(len(a)):
        # Nine sums in registers are several times quicker than a loop over the columns.
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = 0.0
        for k in range(depth):
            x = a[i, k]
            s0, s1, s2 = s0 + x * b[k, 0], s1 + x * b[k, 1], s2 + x * b[k, 2]
            s3, s4, s5 = s3 + x * b[k, 3], s4 + x * b[k, 4], s5 + x * b[k, 5]
            s6, s7, s8 = s6 + x * b[k, 6], s7 + x * b[k, 7], s8 + x * b[k, 8]
        out[i, 0], out[i, 1], out[i, 2] = s0, s1, s2
        out[i, 3], out[i, 4], out[i, 5] = s3, s4, s5
        out[i, 6], out[i, 7], out[i, 8] = s6, s7, s8
    return out


@kernel
def transposed(a: Array) -> Array:
    if not HAVE_NUMBA:
        return a.T
    out = np.empty((a.shape[1], len(a)))
    for i in range(len(a)):
        for j in range(a.shape[1]):
            out[j, i] = a[i, j]
    return out


@kernel
def weighted_sum(p: float, a: Array, q: float, b: Array, out: Array) -> None:
    """Set out to p a + q b, over the rows and columns of b."""
    rows, columns = b.shape
    if not HAVE_NUMBA:
        out[:rows, :columns] = p * a[:rows, :columns] + q * b
        return
    for i in range(rows):
        for j in range(columns):
            out[i, j] = p * a[i, j] + q * b[i, j]


@kernel
def copy(a: Array, out: Array) -> None:
    """Copy the leading rows and columns that two matrices share."""
    rows, columns = min(len(a), len(out)), min(a.shape[1], out.shape[1])
    if not HAVE_NUMBA:
        out[:rows, :columns] = a[:rows, :columns]
        return
    for i in range(rows):
        for j in range(columns):
            out[i, j] = a[i, j]


@kernel
def assign(x: Array, y: Array) -> None:
    """Copy x into the start of y."""
    if not HAVE_NUMBA:
        y[: len(x)] = x
        return
    for i in range(len(x)):
        y[i] = x[i]


@kernel
def symmetrize(a: Array) -> None:
    if not HAVE_NUMBA:
        a[:] = 0.5 * (a + a.T)
        return
    for i in range(len(a)):
        for j in range(i):
            a[i, j] = a[j, i] = 0.5 * (a[i, j] + a[j, i])


@kernel
def times_vector(covariance: Array, x: Array) -> Array:
    """Return P x for a symmetric P. Most of a Jacobian's row is zero, and costs nothing."""
    size = len(x)
    if not HAVE_NUMBA:
        return np.dot(x, covariance[:size, :size])
    out = np.zeros(size)
    for i in range(size):
        factor = x[i]
        if factor != 0.0:
            for j in range(size):
                out[j] += factor * covariance[i, j]
    return out


@kernel
def inner(x: Array, y: Array) -> float:
    if not HAVE_NUMBA:
        return float(np.dot(x, y))
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def accumulate(x: Array, k: float, y: Array) -> None:
    """Add k y to x."""
    if not HAVE_NUMBA:
        x[: len(y)] += k * y
        return
    for i in range(len(y)):
        x[i] += k * y[i]


@kernel
def add_outer(a: Array, k: float, x: Array, y: Array) -> None:
    """Add k x yᵀ to a."""
    if not HAVE_NUMBA:
        a[: len(x), : len(y)] += (k * x)[:, None] * y
        return
    for i in range(len(x)):
        factor = k * x[i]
        if factor != 0.0:
            for j in range(len(y)):
                a[i, j] += factor * y[j]


@kernel
def mix_state(covariance: Array, state: int, other: int, share: float) -> None:
    """Add a share of another state to one state, in a covariance."""
    p = covariance
    if not HAVE_NUMBA:
        p[state] += share * p[other]
        p[:, state] += share * p[:, other]
        return
    for k in range(len(p)):
        p[state, k] += share * p[other, k]
    p[state, state] += share * p[state, other]
    for k in range(len(p)):
        p[k, state] = p[state, k]


@kernel
def add_state(covariance: Array, state: int, k: float, shares: Array) -> None:
    """Add a state, times k and each one's share, to the first few states. Its own share is 0."""
    p, count = covariance, len(shares)
    if not HAVE_NUMBA:
        p[:count] += (k * shares)[:, None] * p[state]
        p[:, :count] += p[:, state : state + 1] * (k * shares)
        return
    for i in range(count):
        for j in range(len(p)):
            p[i, j] += k * shares[i] * p[state, j]
    for i in range(len(p)):
        factor = k * p[i, state]
        for j in range(count):
            p[i, j] += factor * shares[j]


@kernel
def scale_state(covariance: Array, state: int, factor: float) -> None:
    """Multiply one state by a factor, in a covariance."""
    if not HAVE_NUMBA:
        covariance[state] *= factor
        covariance[:, state] *= factor
        return
    for k in range(len(covariance)):
        covariance[state, k] *= factor
        covariance[k, state] *= factor


@kernel
def add_block_outer(a: Array, block: int, k: float, x: Vec) -> None:
    """Add k x xᵀ to the 3×3 block on the diagonal that starts at `block`."""
    for i in range(3):
        factor = k * x[i]
        if factor != 0.0:  # often it is, and each element costs plain Python dearly
            for j in range(3):
                a[block + i, block + j] += factor * x[j]


@kernel
def block_variance(covariance: Array, block: int, x: Vec) -> float:
    """Return xᵀ P x over the 3×3 block on the diagonal that starts at `block`."""
    total = 0.0
    for i in range(3):
        total += x[i] * dot(x, load(covariance[block + i], block))
    return max(total, 0.0)


@kernel
def block_trace(covariance: Array, block: int, count: int) -> float:
    """Return the summed variance of `count` states."""
    total = 0.0
    for state in range(block, block + count):
        total += float(covariance[state, state])
    return max(total, 0.0)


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
