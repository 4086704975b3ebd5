"""The transition over a covariance step, whose first nine rows alone are dense."""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    copy,
    inner,
    multiply_by_nine,
    symmetrize,
    transposed,
    weighted_sum,
)
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.kalman.blocks import NAVIGATION_STATES, PAPER_STATES


@kernel
def transition_over(columns: Array, dt: float) -> tuple[Array, int]:
    """Return the columns of I + F dt + (F dt)²/2, and the count after which all are zero."""
    transition = multiply_by_nine(columns, columns, NAVIGATION_STATES)
    weighted_sum(dt, columns, 0.5 * dt * dt, transition, transition)
    for k in range(NAVIGATION_STATES):
        transition[k, k] += 1.0
    depth = len(columns)
    while depth > PAPER_STATES and inner(transition[depth - 1], transition[depth - 1]) == 0.0:
        depth -= 1
    return transition, depth


@kernel
def step_navigation_states(covariance: Array, transition: Array, depth: int) -> None:
    """Replace P by T P Tᵀ, where T is the identity past its first nine rows."""
    right = multiply_by_nine(covariance, transition, depth)
    left = transposed(right)
    corner = multiply_by_nine(left, transition, depth)
    symmetrize(corner)
    copy(right, covariance)
    copy(left, covariance)
    copy(corner, covariance)
