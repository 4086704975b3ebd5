"""True north, against which receivers give velocity and heading. Near a pole it swings fast."""

import math

from polar_nav.core.aiding.parts.antenna import receiver_of
from polar_nav.core.aiding.parts.fusion import Update
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Vec,
    add,
    add_scaled,
    dot,
    level,
    load,
    resolve,
)
from polar_nav.core.ins.frames import axes_turn
from polar_nav.core.ins.view import Sensitivity, View, level_position_variance
from polar_nav.core.kalman.calibration import LEVER

# Past this uncertainty of north itself, a reading against it is beyond a linear model.
_USELESS_SWING_RAD = 0.2


@kernel
def _axis_distance_m(view: View) -> float:
    x, y, _ = view.position_ecef
    return math.sqrt(x * x + y * y)


@kernel
def true_axes(view: View) -> tuple[Vec, Vec]:
    """Return true east and north in navigation axes."""
    x, y, _ = view.position_ecef
    k = 1.0 / _axis_distance_m(view)
    east = resolve(view.axes_ecef, (-k * y, k * x, 0.0))
    return east, (-east[1], east[0], 0.0)


@kernel
def swing_variance(u: Update, view: View, lag: float) -> float:
    """Return the variance of the receiver's north against ours, or infinity if it is useless.

    The receiver takes north at its own noisy position, at the antenna, a little while ago.
    """
    lever, covariance = load(u.f["value"], receiver_of(u) + LEVER), u.covariance
    apart = (
        u.engine["fix_variance_m2"][u.model["sensor"][u.source]]
        + dot(lever, lever)
        + lag * lag * dot(view.velocity, view.velocity)
    )
    ours = level_position_variance(view, covariance)
    distance_m = _axis_distance_m(view)
    if apart + ours >= (_USELESS_SWING_RAD * distance_m) ** 2:
        return math.inf
    return apart * (view.axes_ecef[2][2] / distance_m) ** 2


@kernel
def against_true_axes(view: View, s: Sensitivity, per_turn: Vec) -> Sensitivity:
    """Add the effect of the true axes' turning with position, given the effect per radian."""
    tilt = (
        dot(per_turn, level(axes_turn(view.local, X_AXIS))),
        dot(per_turn, level(axes_turn(view.local, Y_AXIS))),
        0.0,
    )
    convergence = view.axes_ecef[2][2] / _axis_distance_m(view)
    position = add_scaled(add(s.position, tilt), per_turn[2] * convergence, true_axes(view)[0])
    return Sensitivity(s.attitude, s.velocity, position, s.gyro_bias, s.accel_bias)
