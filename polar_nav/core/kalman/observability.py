"""Observability constraints, which keep a filter from taking its own errors for manoeuvres.

Horizontal force reveals heading, and turning parts tilt from accelerometer bias. At rest or in
cruise there is neither, but a filter's estimates of them are never quite zero. Linearized about
those, it grows sure of things that nothing has shown it. So motion that is no larger than its own
uncertainty is left out of the error dynamics. Huang, Mourikis and Roumeliotis treat the same
fault in their observability-constrained EKF.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import Quat, unrotate
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Array,
    Vec,
    blend,
    dot,
    level,
    norm,
    scale,
    store,
    vec,
)
from polar_nav.core.ins.frames import Local
from polar_nav.core.ins.view import error_row, turn_about
from polar_nav.core.kalman.blocks import ACCEL, GYRO, PHI, POS, VEL, YAW
from polar_nav.core.kalman.state import Filter, covariance_of

_SLOW_FORCE_TIME_S = 1.0
_FADING_S = 15.0
# Motion starts to count, and counts fully, where its square is these multiples of its variance.
SUDDEN, LASTING = (9.0, 18.0), (6.0, 12.0)
_MANOEUVRE_M_S2 = (0.3, 0.8)
_BEYOND_CHANCE = (2.0, 9.0)


@kernel
def level_force_variance(covariance: Array, quat_nb: Quat, gravity: float) -> float:
    """Return the variance of the false horizontal force from tilt and accelerometer bias."""
    total = 0.0
    for tilt, pull, axis in ((PHI + 1, gravity, X_AXIS), (PHI, -gravity, Y_AXIS)):
        axis_b = unrotate(quat_nb, axis)
        total += pull * pull * covariance[tilt, tilt]
        for i in range(3):
            total += 2.0 * pull * axis_b[i] * covariance[tilt, ACCEL + i]
            for j in range(3):
                total += axis_b[i] * axis_b[j] * covariance[ACCEL + i, ACCEL + j]
    return max(total, 0.0)


@kernel
def ramp(value: float, span: tuple[float, float]) -> float:
    return min(max((value - span[0]) / (span[1] - span[0]), 0.0), 1.0)


@kernel
def share_seen(a: Vec, variance: float, span: tuple[float, float]) -> float:
    return ramp(dot(a, a) / variance, span)


@kernel
def share_unexplained(offset: float, variance: float) -> float:
    """Return how far to take an offset as real, if chance accounts for this variance."""
    return ramp(offset * offset / variance, _BEYOND_CHANCE)


@kernel
def spurious_force(
    f: Filter, quat_nb: Quat, gravity: float, force_n: Vec, density: float, dt: float
) -> Vec:
    """Return the part of the horizontal force that may be only the filter's own error.

    `force_n` leaves out the force that holds a straight course against Coriolis, which is known.
    """
    slow = blend(vec(f["slow_force"]), min(dt / _SLOW_FORCE_TIME_S, 1.0), force_n)
    store(f["slow_force"], slow)
    steady = level_force_variance(covariance_of(f), quat_nb, gravity)
    sudden = share_seen(level(force_n), steady + 2.0 * density / dt, SUDDEN)
    lasting = share_seen(level(slow), steady + density / _SLOW_FORCE_TIME_S, LASTING)
    f["manoeuvre"] = lasting * ramp(norm(level(slow)), _MANOEUVRE_M_S2)
    # A steady force that flickered in and out would pass for a changing one, which says far more.
    f["force_seen"] = seen = max(lasting, float(f["force_seen"]) - dt / _FADING_S)
    return scale(1.0 - max(sudden, seen), level(force_n))


@kernel
def spurious_turn(f: Filter, quat_nb: Quat, local: Local, rate_b: Vec, noise: float) -> float:
    """Return the part of the rate about the vertical, in rad/s, that may be only gyro bias.

    A turn that comes with a horizontal force is real, even if it is slower than that bias.
    """
    up_b, covariance, variance = unrotate(quat_nb, Z_AXIS), covariance_of(f), 0.0
    for i in range(3):
        for j in range(3):
            variance += up_b[i] * up_b[j] * covariance[GYRO + i, GYRO + j]
    turn = dot(up_b, rate_b) - local.earth_rate[2]
    return (
        turn
        * (1.0 - f["force_seen"])
        * (1.0 - share_seen((turn, 0.0, 0.0), abs(variance) + noise, LASTING))
    )


@kernel
def remove_spurious(columns: Array, local: Local, velocity: Vec, force_n: Vec, turn: float) -> None:
    """Take a horizontal force and a turn about the vertical out of F."""
    heading = error_row(local, velocity, turn_about(Z_AXIS))
    for state in (YAW, POS, POS + 1, POS + 2):
        columns[state, VEL] += force_n[1] * heading[state]
        columns[state, VEL + 1] -= force_n[0] * heading[state]
    # If only the estimate turns, its tilt error turns with it.
    columns[PHI + 1, PHI] -= turn
    columns[PHI, PHI + 1] += turn
