"""Tell the motion that is real from that which is only the filter's own error.

Horizontal force reveals heading to the fixes, and turning parts tilt from accelerometer bias. At
rest or in cruise there is neither, but a filter's estimates of them are never quite zero.
Linearized about those, it grows sure of things that nothing has shown it. So motion that is no
larger than its own uncertainty is left out of the error dynamics, as in the
observability-constrained EKF of Huang, Mourikis and Roumeliotis.
"""

from typing import TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import block_variance
from polar_nav.core.algebra.records import Vector
from polar_nav.core.algebra.rotations import Quat, unrotate
from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import (
    ONES,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Array,
    Vec,
    add_scaled,
    blend,
    cross,
    dot,
    level,
    load,
    scale,
    store,
    sub,
    vec,
)
from polar_nav.core.imu.excitation import FADING_S
from polar_nav.core.ins.error_model import add_effect
from polar_nav.core.ins.error_state import ACCEL, GYRO, PHI, POS, VEL, YAW
from polar_nav.core.ins.view import attitude_row
from polar_nav.core.kalman.transition import Step

_MEAN_S = 1.0  # averages out vibration, and still follows a manoeuvre
_SUDDEN_S = 0.1  # so that readings which cut a covariance step short change nothing
_LASTING = 1.5  # a force that has lasted so long counts at this much less variance


class LevelForce(TypedDict):
    mean: Vector  # of the specific force, in navigation axes
    quick_mean: Vector
    significance: float  # how far its horizontal part has lately counted as real, 0 to 1


@kernel
def level_force_variance(covariance: Array, quat_nb: Quat, gravity: float) -> float:
    """Return the variance of the false horizontal force from tilt and accelerometer bias."""
    total = 0.0
    for tilt, pull, axis in ((PHI + 1, gravity, X_AXIS), (PHI, -gravity, Y_AXIS)):
        axis_b = unrotate(quat_nb, axis)
        total += pull * pull * covariance[tilt, tilt] + block_variance(covariance, ACCEL, axis_b)
        total += 2.0 * pull * dot(axis_b, load(covariance[tilt], ACCEL))
    return max(total, 0.0)


@kernel
def spurious_force(seen: LevelForce, covariance: Array, step: Step, denoised_n: Vec) -> Vec:
    """Return the part of a step's horizontal force that may be no real acceleration."""
    # The force that holds a straight course against Coriolis is known to be real.
    coriolis = scale(2.0, cross(step.local.earth_rate, step.velocity))
    force_n = sub(step.force_n, coriolis)
    mean = blend(vec(seen["mean"]), min(step.dt / _MEAN_S, 1.0), force_n)
    quick = blend(vec(seen["quick_mean"]), min(step.dt / _SUDDEN_S, 1.0), force_n)
    store(seen["mean"], mean)
    store(seen["quick_mean"], quick)
    steady = level_force_variance(covariance, step.quat_nb, step.local.gravity)
    density = dot(step.accel_density, ONES) / 3.0
    now = significance(_LASTING * dot(level(mean), mean), steady + density / _MEAN_S)
    sudden = significance(
        dot(level(quick), quick), steady + 2.0 * density / max(step.dt, _SUDDEN_S)
    )
    # A steady force that flickered in and out would pass for a changing one, which says far more.
    seen["significance"] = share = max(now, float(seen["significance"]) - step.dt / FADING_S)
    return level(add_scaled(force_n, -max(share, sudden), sub(denoised_n, coriolis)))


@kernel
def spurious_turn(seen: LevelForce, covariance: Array, step: Step, rate_b: Vec) -> float:
    """Return the part of the rate about the vertical, in rad/s, that may be only gyro bias.

    A turn that comes with a horizontal force is real, even if it is slower than that bias.
    """
    up_b = unrotate(step.quat_nb, Z_AXIS)
    variance = block_variance(covariance, GYRO, up_b) + dot(step.gyro_density, ONES) / 3.0
    turn = dot(up_b, rate_b) - step.local.earth_rate[2]
    return turn * (1.0 - seen["significance"]) * (1.0 - significance(turn * turn, variance))


@kernel
def remove_force(step: Step, force_n: Vec) -> None:
    """Take a horizontal force out of the effect that a heading error has in F."""
    heading = attitude_row(step.local, step.velocity, Z_AXIS)
    for state in (YAW, POS, POS + 1, POS + 2):
        add_effect(step.columns, VEL, state, scale(heading[state], cross(Z_AXIS, force_n)))
