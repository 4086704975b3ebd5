"""A filter's state as seen from the earth, and sensitivities to it that hold in either frame.

A position error also turns the navigation axes, by θ, and each frame's axes turn differently. The
earth-fixed errors are free of that: attitude ψ = φ − θ, velocity δv + θ × v, and the displacement
in metres. Measurements and outputs state their sensitivity to those, in navigation axes, and
`error_row` turns it into a row over the frame's own error state.
"""

from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import inner, times_vector
from polar_nav.core.algebra.rotations import Quat, rotate, unrotate
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    combine,
    cross,
    dot,
    scale,
    sub,
)
from polar_nav.core.ins.frames import Local, axes_turn

_GRAVITY_GRADIENT_S2 = 3.086e-6  # m/s² per metre of height


class View(NamedTuple):
    local: Local
    position_ecef: Vec  # of the IMU
    axes_ecef: tuple[Vec, Vec, Vec]  # the navigation axes
    velocity: Vec  # in navigation axes
    quat_nb: Quat
    rate: Vec  # against the earth, in body axes
    force: Vec  # in body axes


class Sensitivity(NamedTuple):
    """The gradient of one number with respect to the earth-fixed errors."""

    attitude: Vec
    velocity: Vec
    position: Vec
    gyro_bias: Vec
    accel_bias: Vec


@kernel
def error_row(local: Local, velocity: Vec, s: Sensitivity) -> Array:
    """Return the gradient with respect to the frame's error state."""
    to_turn = sub(cross(velocity, s.velocity), s.attitude)
    (x, y, z), (east, north, up) = s.position, local.steps
    # The coordinates' steps are orthogonal, so each is inverted by its own squared length.
    x = (x + dot(to_turn, local.turn_east)) / dot(east, east)
    y = (y + dot(to_turn, local.turn_north)) / dot(north, north)
    per_coordinate = combine((east, north, up), (x, y, z))
    return np.array(s.attitude + s.velocity + per_coordinate + s.gyro_bias + s.accel_bias)


@kernel
def displacement_error(local: Local, velocity: Vec, metres: Vec) -> Array:
    """Return the first nine errors, if the only earth-fixed one is this displacement."""
    turn = axes_turn(local, metres)
    return np.array(turn + cross(velocity, turn) + combine(local.steps, metres))


@kernel
def attitude_row(local: Local, velocity: Vec, axis: Vec) -> Array:
    """Return the gradient of the earth-fixed attitude error ψ along an axis."""
    return error_row(local, velocity, Sensitivity(axis, ZERO, ZERO, ZERO, ZERO))


@kernel
def variance_of(view: View, covariance: Array, s: Sensitivity) -> float:
    row = error_row(view.local, view.velocity, s)
    return max(inner(row, times_vector(covariance, row)), 0.0)


@kernel
def level_position_variance(view: View, covariance: Array) -> float:
    east = variance_of(view, covariance, Sensitivity(ZERO, ZERO, X_AXIS, ZERO, ZERO))
    return east + variance_of(view, covariance, Sensitivity(ZERO, ZERO, Y_AXIS, ZERO, ZERO))


@kernel
def turn_about(axis: Vec) -> Sensitivity:
    """Return the sensitivity of the body's rotation about an earth-fixed axis."""
    return Sensitivity(scale(-1.0, axis), ZERO, ZERO, ZERO, ZERO)


@kernel
def point_offset(view: View, lever: Vec, lag: float, axis: Vec) -> tuple[float, Sensitivity]:
    """Return how far along an axis a point of the body lay, `lag` seconds ago, from the IMU now."""
    half = 0.5 * lag * lag
    arm = add_scaled(add_scaled(lever, -lag, cross(view.rate, lever)), half, view.force)
    arm_n = rotate(view.quat_nb, arm)
    offset = add_scaled(add_scaled(arm_n, -lag, view.velocity), -half * view.local.gravity, Z_AXIS)
    axis_b = unrotate(view.quat_nb, axis)
    return dot(axis, offset), Sensitivity(
        cross(axis, arm_n),
        scale(-lag, axis),
        axis,
        scale(lag, cross(lever, axis_b)),
        scale(-half, axis_b),
    )


@kernel
def point_velocity(view: View, lever: Vec, lag: float) -> Vec:
    """Return the velocity of a point of the body, `lag` seconds ago, in navigation axes."""
    relative = rotate(view.quat_nb, add_scaled(cross(view.rate, lever), -lag, view.force))
    return add_scaled(add(view.velocity, relative), lag * view.local.gravity, Z_AXIS)


@kernel
def point_speed(view: View, lever: Vec, lag: float, axis: Vec) -> tuple[float, Sensitivity]:
    """Return `point_velocity` along an earth-fixed axis."""
    relative = rotate(view.quat_nb, add_scaled(cross(view.rate, lever), -lag, view.force))
    axis_b = unrotate(view.quat_nb, axis)
    per_position = (0.0, 0.0, -lag * axis[2] * _GRAVITY_GRADIENT_S2)
    return dot(axis, point_velocity(view, lever, lag)), Sensitivity(
        cross(axis, relative), axis, per_position, cross(axis_b, lever), scale(lag, axis_b)
    )


@kernel
def body_speed(view: View, lever: Vec, lag: float, axis_b: Vec) -> tuple[float, Sensitivity]:
    """Return `point_velocity` along an axis of the body."""
    axis = rotate(view.quat_nb, add_scaled(axis_b, -lag, cross(view.rate, axis_b)))
    speed, s = point_speed(view, lever, lag, axis)
    velocity = point_velocity(view, lever, lag)
    return speed, Sensitivity(
        add(s.attitude, cross(velocity, axis)),
        s.velocity,
        s.position,
        add_scaled(s.gyro_bias, lag, cross(axis_b, unrotate(view.quat_nb, velocity))),
        s.accel_bias,
    )
