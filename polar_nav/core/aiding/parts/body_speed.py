"""The speed of a point of the vehicle along one of its own axes, which several models observe."""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import from_rotation_vector, rotate, unrotate
from polar_nav.core.algebra.vectors import Vec, add_scaled, cross, dot, load
from polar_nav.core.ins.view import View, body_speed, point_velocity
from polar_nav.core.kalman.blocks import PHI, VEL
from polar_nav.core.kalman.calibration import MOUNTING
from polar_nav.core.kalman.update import Observation, Update, depends_on_vector, observe

_READINGS_ALIKE = 10.0  # over which the error of linearizing stays much the same


@kernel
def unmodelled_variance(u: Update, view: View) -> float:
    """Return the variance of a speed in body axes that the linear model leaves out.

    The product of the attitude and velocity errors matters while both are large.
    """
    angle, speed = 0.0, 0.0
    for k in range(3):
        angle += u.covariance[PHI + k, PHI + k]
        speed += u.covariance[VEL + k, VEL + k]
    return _READINGS_ALIKE * angle * (speed + 0.5 * angle * dot(view.velocity, view.velocity))


@kernel
def speed_along_base_link(
    u: Update, view: View, lever: Vec, lag: float, axis: Vec, speed_m_s: float, variance: float
) -> Observation:
    """Observe a speed along an axis of base_link, as far as the mounting is learnt."""
    axis_b = rotate(from_rotation_vector(load(u.f["value"], MOUNTING)), axis)
    predicted, s = body_speed(view, lever, lag, axis_b)
    o = observe(u, view, speed_m_s - predicted, variance, s)
    velocity_b = unrotate(view.quat_nb, point_velocity(view, lever, lag))
    velocity_b = add_scaled(velocity_b, lag, cross(view.rate, velocity_b))
    depends_on_vector(u, o, MOUNTING, cross(axis_b, velocity_b))
    return o
