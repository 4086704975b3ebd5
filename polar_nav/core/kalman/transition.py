"""One covariance step, and its transition, whose first nine rows alone are dense."""

from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import inner, multiply_by_nine, store_border, weighted_sum
from polar_nav.core.algebra.rotations import Quat
from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.core.ins.error_state import NAVIGATION_STATES
from polar_nav.core.ins.frames import Local


class Step(NamedTuple):
    """A covariance step, as a source's `propagate` may add to it."""

    dt: float
    # The state at the middle of the step.
    local: Local
    position: Vec
    velocity: Vec
    quat_nb: Quat
    force_n: Vec
    gyro_density: Vec  # of the IMU's white noise, by body axis
    accel_density: Vec
    columns: Array  # of F, by state; see `add_effect`
    noise: Array  # the density over the first nine states
    density: Array  # and by state for the rest
    decay_rate: Array  # 1/s by state. One that decays is Gauss-Markov, with its prior's variance.


@kernel
def identity_columns(count: int) -> Array:
    columns = np.zeros((count, NAVIGATION_STATES))
    for k in range(NAVIGATION_STATES):
        columns[k, k] = 1.0
    return columns


@kernel
def transition_over(columns: Array, dt: float) -> Array:
    """Return the columns of I + F dt + (F dt)²/2."""
    transition = multiply_by_nine(columns, columns, NAVIGATION_STATES)
    weighted_sum(dt, columns, 0.5 * dt * dt, transition, transition)
    for k in range(NAVIGATION_STATES):
        transition[k, k] += 1.0
    return transition


@kernel
def depth_of(columns: Array) -> int:
    """Return the count after which all of a transition's columns are zero."""
    depth = len(columns)
    while depth > NAVIGATION_STATES and inner(columns[depth - 1], columns[depth - 1]) == 0.0:
        depth -= 1
    return depth


@kernel
def step_navigation_states(matrix: Array, columns: Array) -> None:
    """Replace a symmetric M by T M Tᵀ, where T is the identity past its first nine rows."""
    depth = depth_of(columns)
    right = multiply_by_nine(matrix, columns, depth)
    store_border(right, multiply_by_nine(columns.T, right, depth), matrix)
