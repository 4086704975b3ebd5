"""The only module that edits a filter's covariance P. Each operation keeps it a covariance."""

import math

import numpy as np

from polar_nav.core.algebra.jit import IS_PLAIN, inlined, kernel
from polar_nav.core.algebra.matrices import (
    accumulate,
    add_block_outer,
    add_outer,
    mix_state,
    scale_state,
    symmetrize,
    times_vector,
    weighted_sum,
)
from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.core.ins.error_state import NAVIGATION_STATES, PAPER_STATES
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step, step_navigation_states


@inlined
def _editable(f: Filter) -> Array:
    size = f["layout"]["size"]
    return f["flat_covariance"][: size * size].reshape((size, size))


@inlined
def covariance_of(f: Filter) -> Array:
    """Return P, to read. Where the kernels run as plain Python, that is enforced."""
    covariance = _editable(f)
    if IS_PLAIN:
        covariance.flags.writeable = False
    return covariance


@kernel
def _add_half_noise(covariance: Array, step: Step) -> None:
    weighted_sum(1.0, covariance, 0.5 * step.dt, step.noise, covariance)
    if IS_PLAIN:
        covariance.flat[:: len(covariance) + 1] += 0.5 * step.dt * step.density
        return
    for state in range(NAVIGATION_STATES, len(covariance)):
        covariance[state, state] += 0.5 * step.dt * step.density[state]


@kernel
def predict(f: Filter, step: Step, columns: Array, kept: Array) -> None:
    """P ← T P Tᵀ + Q, given T's first nine rows by column, and the diagonal of its others.

    Half of the noise before and half after is the trapezoidal rule.
    """
    covariance, prior_variance = _editable(f), f["layout"]["prior_variance"]
    _add_half_noise(covariance, step)
    step_navigation_states(covariance, columns)
    for state in range(PAPER_STATES, len(covariance)):
        if kept[state] < 1.0:
            scale_state(covariance, state, kept[state])
            covariance[state, state] += (1.0 - kept[state] ** 2) * prior_variance[state]
    _add_half_noise(covariance, step)


@kernel
def update_with_gain(f: Filter, row: Array, variance: float, spread: Array, gain: Array) -> None:
    """P ← (I − KH) P (I − KH)ᵀ + K R Kᵀ for one number, given `spread`, which is P Hᵀ.

    Joseph's form holds for any gain. One factor at a time, rounding cannot turn it negative.
    """
    covariance = _editable(f)
    add_outer(covariance, -1.0, spread, gain)
    left = times_vector(covariance, row)
    accumulate(left, -variance, gain)
    add_outer(covariance, -1.0, gain, left)
    symmetrize(covariance)


@kernel
def update(
    f: Filter, row: Array, variance: float, spread: Array, innovation_variance: float
) -> None:
    """The same for Kalman's gain. The short form serves unless it would cancel many digits."""
    if variance < 1e-4 * innovation_variance:
        update_with_gain(f, row, variance, spread, spread / innovation_variance)
    else:
        root = spread * (1.0 / math.sqrt(innovation_variance))
        add_outer(_editable(f), -1.0, root, root)


@kernel
def transform(f: Filter, columns: Array) -> None:
    """P ← T P Tᵀ, given T's first nine rows by column. On the other states it is the identity."""
    step_navigation_states(_editable(f), columns)


@kernel
def shear(f: Filter, state: int, other: int, share: float) -> None:
    """P ← T P Tᵀ, where T adds a share of another state's error to one state's."""
    mix_state(_editable(f), state, other, share)


def transform_all(f: Filter, matrix: Array) -> None:
    """P ← T P Tᵀ for any T."""
    covariance = _editable(f)
    covariance[:] = matrix @ covariance @ matrix.T
    symmetrize(covariance)


@kernel
def add_noise(f: Filter, variance: float, direction: Array) -> None:
    """Add an independent error along a direction over the leading states."""
    add_outer(_editable(f), variance, direction, direction)


@kernel
def add_noises(f: Filter, directions: Array, weighted: Array) -> None:
    """P ← P + G Q Gᵀ, given the rows of Gᵀ and of Q Gᵀ."""
    covariance = _editable(f)
    for k in range(len(directions)):
        add_outer(covariance, 1.0, directions[k], weighted[k])
    symmetrize(covariance)


@kernel
def add_block_noise(f: Filter, block: int, variance: float, direction: Vec) -> None:
    """Add an independent error along a direction within one block of three states."""
    add_block_outer(_editable(f), block, variance, direction)


def reset(f: Filter, first: int, block: Array) -> None:
    """Give some states in a row this covariance, and no correlation with the rest."""
    covariance, states = _editable(f), slice(first, first + len(block))
    covariance[states] = covariance[:, states] = 0.0
    covariance[states, states] = block


def resize(f: Filter, size: int) -> None:
    """Remove the last states, or append some that are exactly known."""
    before = covariance_of(f)[:size, :size].copy()
    f["layout"]["size"] = size
    _editable(f)[:] = np.pad(before, (0, size - len(before)))
