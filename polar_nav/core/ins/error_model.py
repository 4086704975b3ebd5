"""The error dynamics ẋ = F x, complete in both frames, every position-error term included."""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import STATES
from polar_nav.core.algebra.rotations import Quat, rotate
from polar_nav.core.algebra.vectors import (
    AXES,
    Array,
    Vec,
    add,
    add_scaled,
    combine,
    cross,
    scale,
    sub,
)
from polar_nav.core.ins.frames import Local, axes_turn, local_terms, metres_per_coordinate
from polar_nav.core.kalman.state import ACCEL, GYRO, PHI, POS, VEL

# The frame's terms vary over at least 100 km, so a difference over this step is good to 1e-5.
_STEP_M = 1.0


@kernel
def _add_column(dynamics: Array, block: int, column: int, a: Vec) -> None:
    dynamics[block, column] += a[0]
    dynamics[block + 1, column] += a[1]
    dynamics[block + 2, column] += a[2]


@kernel
def _frame_effects(local: Local, velocity: Vec) -> tuple[Vec, Vec, Vec]:
    """Return what the frame adds to the rates of φ, velocity and position."""
    frame_rate = add(local.earth_rate, axes_turn(local, velocity))
    pull = cross(velocity, add(local.earth_rate, frame_rate))
    return frame_rate, (pull[0], pull[1], pull[2] - local.gravity), combine(local.steps, velocity)


@kernel
def error_dynamics(
    frame: int, position: Vec, local: Local, velocity: Vec, quat_nb: Quat, force_n: Vec
) -> Array:
    """Return F. `local` holds the frame's terms at `position`."""
    dynamics = np.zeros((STATES, STATES))
    frame_rate, pull, position_rate = _frame_effects(local, velocity)
    coriolis_rate = add(local.earth_rate, frame_rate)
    metres = metres_per_coordinate(local)
    for k in range(3):
        axis = AXES[k]
        _add_column(dynamics, PHI, PHI + k, cross(axis, frame_rate))
        _add_column(dynamics, VEL, PHI + k, cross(force_n, axis))

        turn = axes_turn(local, axis)
        _add_column(dynamics, PHI, VEL + k, turn)
        _add_column(dynamics, VEL, VEL + k, add(cross(velocity, turn), cross(axis, coriolis_rate)))
        _add_column(dynamics, POS, VEL + k, local.steps[k])

        # A bias estimated too high leaves the corrected reading too low.
        body_axis = rotate(quat_nb, axis)
        _add_column(dynamics, PHI, GYRO + k, body_axis)
        _add_column(dynamics, VEL, ACCEL + k, scale(-1.0, body_axis))

        # Differencing the frame's own terms leaves no hand-derived one to be dropped or mistaken.
        moved = local_terms(frame, add_scaled(position, _STEP_M, local.steps[k]))
        moved_rate, moved_pull, moved_position_rate = _frame_effects(moved, velocity)
        for j in range(3):
            weight = metres[k][j] * (1.0 / _STEP_M)
            _add_column(dynamics, PHI, POS + j, scale(weight, sub(moved_rate, frame_rate)))
            _add_column(dynamics, VEL, POS + j, scale(weight, sub(moved_pull, pull)))
            change = sub(moved_position_rate, position_rate)
            _add_column(dynamics, POS, POS + j, scale(weight, change))
    return dynamics
