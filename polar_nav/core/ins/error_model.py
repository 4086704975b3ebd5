"""The error dynamics ẋ = F x: the paper's equations 9 to 25, every position-error term included.

Only the rows of attitude, velocity and position are dense, so F is held by columns, nine long.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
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
from polar_nav.core.ins.error_state import ACCEL, GYRO, NAVIGATION_STATES, PHI, POS, VEL
from polar_nav.core.ins.frames import Local, axes_turn, local_terms, metres_per_coordinate

# The frame's terms vary over at least 100 km, so a difference over this step is good to 1e-5.
_STEP_M = 1.0


@kernel
def add_effect(columns: Array, block: int, state: int, a: Vec) -> None:
    """Let an error in one state drive the attitude, velocity or position error."""
    columns[state, block] += a[0]
    columns[state, block + 1] += a[1]
    columns[state, block + 2] += a[2]


@kernel
def add_displacement(columns: Array, state: int, local: Local, velocity: Vec, metres: Vec) -> None:
    """Let an error in one state drive the earth-fixed position error, and no other."""
    turn = axes_turn(local, metres)
    add_effect(columns, PHI, state, turn)
    add_effect(columns, VEL, state, cross(velocity, turn))
    add_effect(columns, POS, state, combine(local.steps, metres))


@kernel
def _frame_effects(local: Local, velocity: Vec) -> tuple[Vec, Vec, Vec]:
    """Return what the frame adds to the rates of φ, velocity and position."""
    frame_rate = add(local.earth_rate, axes_turn(local, velocity))
    pull = cross(velocity, add(local.earth_rate, frame_rate))
    return frame_rate, (pull[0], pull[1], pull[2] - local.gravity), combine(local.steps, velocity)


@kernel
def error_dynamics(
    frame: int, position: Vec, local: Local, velocity: Vec, quat_nb: Quat, force_n: Vec, size: int
) -> Array:
    """Return the columns of F for `size` states. `local` holds the frame's terms at `position`."""
    columns = np.zeros((size, NAVIGATION_STATES))
    frame_rate, pull, position_rate = _frame_effects(local, velocity)
    coriolis_rate = add(local.earth_rate, frame_rate)
    metres = metres_per_coordinate(local)
    for k in range(3):
        axis = AXES[k]
        add_effect(columns, PHI, PHI + k, cross(axis, frame_rate))
        add_effect(columns, VEL, PHI + k, cross(force_n, axis))

        turn = axes_turn(local, axis)
        add_effect(columns, PHI, VEL + k, turn)
        add_effect(columns, VEL, VEL + k, add(cross(velocity, turn), cross(axis, coriolis_rate)))
        add_effect(columns, POS, VEL + k, local.steps[k])

        # A bias estimated too high leaves the corrected reading too low.
        body_axis = rotate(quat_nb, axis)
        add_effect(columns, PHI, GYRO + k, body_axis)
        add_effect(columns, VEL, ACCEL + k, scale(-1.0, body_axis))

        # Differencing the frame's own terms leaves no hand-derived one to be dropped or mistaken.
        moved = local_terms(frame, add_scaled(position, _STEP_M, local.steps[k]))
        moved_rate, moved_pull, moved_position_rate = _frame_effects(moved, velocity)
        for j in range(3):
            weight = metres[k][j] * (1.0 / _STEP_M)
            add_effect(columns, PHI, POS + j, scale(weight, sub(moved_rate, frame_rate)))
            add_effect(columns, VEL, POS + j, scale(weight, sub(moved_pull, pull)))
            change = sub(moved_position_rate, position_rate)
            add_effect(columns, POS, POS + j, scale(weight, change))
    return columns
