"""What the linear error model leaves out while an angle is tens of degrees unsure.

An angle error ψ turns a vector a across it into a + ψ × a − ψ² a / 2, and the model keeps the first
two terms. For a Gaussian ψ of variance σ², the third has a mean square of 3 σ⁴ |a|² / 4. If a is
itself an error, the second is left out too, and has σ² |a|². Neither is white: it lasts until the
angle is corrected. So it enters as noise of that variance times the time, or the count of readings,
for which it lasts. Both vanish quickly as the angle becomes known.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_block_outer, block_trace, block_variance
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import AXES, Z_AXIS, Array, Vec, add, cross, dot, level
from polar_nav.core.ins.error_state import GYRO, PHI, VEL, YAW
from polar_nav.core.ins.frames import axes_turn
from polar_nav.core.ins.view import displacement_error, level_position_variance
from polar_nav.core.kalman.covariance import add_block_noise, add_noise, covariance_of
from polar_nav.core.kalman.state import Filter, view_of
from polar_nav.core.kalman.transition import Step

# A force shows an angle within seconds, and the earth's rate takes far longer.
_FORCE_LASTS_S, _RATE_LASTS_S = 2.0, 30.0
_SPEED_READINGS = 10.0  # that come in such a time
_SWING_FIXES = 0.13  # the position takes up an antenna's swing, so only its change is noise
_LARGEST_RAD2 = 0.25  # past 30° the series says nothing, and the filter aligns again


@kernel
def _mean_square(angle_rad2: float) -> float:
    return 0.75 * min(angle_rad2, _LARGEST_RAD2) ** 2


@kernel
def add_second_order_noise(step: Step, covariance: Array, spurious_n: Vec, reckons: bool) -> None:
    """Allow for gravity under a tilt error, and for level vectors under a heading error."""
    tilt = _FORCE_LASTS_S * _mean_square(block_trace(covariance, PHI, 2)) * step.local.gravity**2
    for k in range(3):
        step.noise[VEL + k, VEL + k] += tilt
    yaw = min(covariance[YAW, YAW], _LARGEST_RAD2)
    frame_rate = add(step.local.earth_rate, axes_turn(step.local, step.velocity))
    add_block_outer(step.noise, PHI, _RATE_LASTS_S * _mean_square(yaw), level(frame_rate))
    if not reckons:  # else a heading error turns the whole solution, and leaves nothing out
        add_block_outer(step.noise, VEL, _FORCE_LASTS_S * _mean_square(yaw), level(step.force_n))
        add_block_outer(step.noise, VEL, _FORCE_LASTS_S * yaw, cross(Z_AXIS, spurious_n))


@kernel
def add_turned_tilt_noise(step: Step, covariance: Array, share: float) -> None:
    """A turn parts tilt from accelerometer bias only as far as the turn itself is known."""
    rate = block_variance(covariance, GYRO, unrotate(step.quat_nb, Z_AXIS))
    for k in range(2):
        tilt = covariance[PHI + 1 - k, PHI + 1 - k]
        step.noise[PHI + k, PHI + k] += share * _RATE_LASTS_S * rate * tilt


@kernel
def antenna_variance(covariance: Array, lever: Vec) -> float:
    """Return the variance to add to a fix."""
    return _SWING_FIXES * _mean_square(block_trace(covariance, PHI, 3)) * dot(lever, lever)


@kernel
def body_speed_variance(covariance: Array, velocity: Vec) -> float:
    """Return the variance to add to a speed in body axes."""
    angle = block_trace(covariance, PHI, 3)
    turned = _mean_square(angle) * dot(velocity, velocity)
    return _SPEED_READINGS * (turned + angle * block_trace(covariance, VEL, 3))


@kernel
def range_variance(position_m2: float, distance_m: float) -> float:
    """Return the variance to add to a range, whose direction the position leaves unsure."""
    return _SPEED_READINGS * 0.75 * (position_m2 / distance_m) ** 2


@kernel
def end_dead_reckoning(f: Filter) -> None:
    """A heading error has turned the other errors with the world, and fixes can see that."""
    covariance, view = covariance_of(f), view_of(f)
    yaw, velocity = float(covariance[YAW, YAW]), block_trace(covariance, VEL, 2)
    position = level_position_variance(view, covariance)
    for k in range(2):
        add_block_noise(f, VEL, yaw * velocity, AXES[k])
        add_noise(f, yaw * position, displacement_error(view.local, view.velocity, AXES[k]))
