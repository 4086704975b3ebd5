"""The few dense operations that the filter needs. Each takes its size from its arguments.

Compiled loops beat BLAS at this size and need no SciPy. Plain Python would crawl through them, so
there each is one call to numpy. A vector may be shorter than its matrix, and then meets only the
leading rows and columns.
"""

import numpy as np

from polar_nav.core.algebra.jit import HAVE_NUMBA, IS_PLAIN, kernel
from polar_nav.core.algebra.vectors import Array, Vec, dot, load

if HAVE_NUMBA:
    from polar_nav.core.algebra.simd import axpy, row_by_nine


@kernel
def multiply_by_nine(a: Array, b: Array, depth: int) -> Array:
    """Return a b, where b has nine columns and is zero past its first `depth` rows."""
    if IS_PLAIN:
        return np.dot(a[:, :depth], b[:depth])
    out = np.empty((len(a), 9))
    for i in range(len(a)):
        row_by_nine(out[i], a[i], b, depth)
    return out


@kernel
def store_border(border: Array, corner: Array, out: Array) -> None:
    """Write a symmetric matrix's first nine columns and rows, with `corner` where they cross."""
    if IS_PLAIN:
        out[:, :9], out[:9], out[:9, :9] = border, border.T, 0.5 * (corner + corner.T)
        return
    for i in range(len(out)):
        for j in range(9):
            out[i, j] = out[j, i] = corner[i, j] if i < 9 else border[i, j]


@kernel
def weighted_sum(p: float, a: Array, q: float, b: Array, out: Array) -> None:
    """Set out to p a + q b, over the rows and columns of b."""
    rows, columns = b.shape
    if IS_PLAIN:
        out[:rows, :columns] = p * a[:rows, :columns] + q * b
        return
    for i in range(rows):
        for j in range(columns):
            out[i, j] = p * a[i, j] + q * b[i, j]


@kernel
def copy(a: Array, out: Array) -> None:
    """Copy the leading rows and columns that two matrices share."""
    rows, columns = min(len(a), len(out)), min(a.shape[1], out.shape[1])
    if IS_PLAIN:
        out[:rows, :columns] = a[:rows, :columns]
        return
    for i in range(rows):
        for j in range(columns):
            out[i, j] = a[i, j]


@kernel
def assign(x: Array, y: Array) -> None:
    """Copy x into the start of y."""
    if IS_PLAIN:
        y[: len(x)] = x
        return
    for i in range(len(x)):
        y[i] = x[i]


@kernel
def symmetrize(a: Array) -> None:
    if IS_PLAIN:
        a[:] = 0.5 * (a + a.T)
        return
    for i in range(len(a)):
        for j in range(i):
            a[i, j] = a[j, i] = 0.5 * (a[i, j] + a[j, i])


@kernel
def times_vector(covariance: Array, x: Array) -> Array:
    """Return P x for a symmetric P. Most of a Jacobian's row is zero, and costs nothing."""
    size = len(x)
    if IS_PLAIN:
        return np.dot(x, covariance[:size, :size])
    out = np.zeros(size)
    for i in range(size):
        if x[i] != 0.0:
            axpy(out, x[i], covariance[i], size)
    return out


@kernel
def inner(x: Array, y: Array) -> float:
    if IS_PLAIN:
        return float(np.dot(x, y))
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def accumulate(x: Array, k: float, y: Array) -> None:
    """Add k y to x."""
    if IS_PLAIN:
        x[: len(y)] += k * y
        return
    axpy(x, k, y, len(y))


@kernel
def add_outer(a: Array, k: float, x: Array, y: Array) -> None:
    """Add k x yᵀ to a."""
    if IS_PLAIN:
        a[: len(x), : len(y)] += (k * x)[:, None] * y
        return
    for i in range(len(x)):
        if x[i] != 0.0:
            axpy(a[i], k * x[i], y, len(y))


@kernel
def mix_state(covariance: Array, state: int, other: int, share: float) -> None:
    """Add a share of another state to one state, in a covariance."""
    p = covariance
    if IS_PLAIN:
        p[state] += share * p[other]
        p[:, state] += share * p[:, other]
        return
    axpy(p[state], share, p[other], len(p))
    p[state, state] += share * p[state, other]
    for k in range(len(p)):
        p[k, state] = p[state, k]


@kernel
def add_state(covariance: Array, state: int, k: float, shares: Array) -> None:
    """Add a state, times k and each one's share, to the first few states. Its own share is 0."""
    p, count = covariance, len(shares)
    if IS_PLAIN:
        p[:count] += (k * shares)[:, None] * p[state]
        p[:, :count] += p[:, state : state + 1] * (k * shares)
        return
    for i in range(count):
        axpy(p[i], k * shares[i], p[state], len(p))
    for i in range(len(p)):
        axpy(p[i], k * p[i, state], shares, count)


@kernel
def scale_state(covariance: Array, state: int, factor: float) -> None:
    """Multiply one state by a factor, in a covariance."""
    if IS_PLAIN:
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
    if IS_PLAIN:
        product = gradients @ covariance @ gradients.T
        out[:] = (0.5 * (product + product.T)).ravel()
        return
    size = len(gradients)
    for i in range(size):
        spread = times_vector(covariance, gradients[i])
        for j in range(i + 1):
            out[size * i + j] = out[size * j + i] = inner(gradients[j], spread)
