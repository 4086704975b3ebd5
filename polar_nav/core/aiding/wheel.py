"""Wheel speed: that of base_link along its forward axis."""

from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import X_AXIS, Array, Record, Vec, dot, vec
from polar_nav.core.ins.view import View, body_speed
from polar_nav.core.kalman.state import PHI, VEL, WHEEL
from polar_nav.core.kalman.update import Observation, fuse_one, observe

_READINGS_ALIKE = 10.0  # over which the error of linearizing stays much the same


@kernel
def unmodelled_variance(f: Record, view: View) -> float:
    """Return the variance of a speed in body axes that the linear model leaves out.

    The product of the attitude and velocity errors matters while both are large.
    """
    covariance, angle, speed = f["P"], 0.0, 0.0
    for k in range(3):
        angle += covariance[PHI + k, PHI + k]
        speed += covariance[VEL + k, VEL + k]
    return _READINGS_ALIKE * angle * (speed + 0.5 * angle * dot(view.velocity, view.velocity))


@kernel
def speed_along_body(
    view: View, lever: Vec, lag: float, axis_b: Vec, speed_m_s: float, variance: float
) -> Observation:
    predicted, s = body_speed(view, lever, lag, axis_b)
    return observe(view, speed_m_s - predicted, variance, s)


@kernel
def fuse_wheel_speed(
    f: Record, error: Array, model: Record, view: View, reading: Reading, innovation: Record
) -> bool:
    lever = vec(model["base_lever"])
    variance = reading.variance[0] + unmodelled_variance(f, view)
    o = speed_along_body(view, lever, reading.lag, X_AXIS, reading.value[0], variance)
    note(innovation, 0, f, WHEEL, o)
    return fuse_one(f, error, WHEEL, float(model["gate"]), o)
