"""The speed of a point of the vehicle along one of its own axes, which several models observe."""

import numpy as np

from polar_nav.core.aiding.parts.fusion import Observation, Update, depends_on, depends_on_vector
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, assign, block_variance
from polar_nav.core.algebra.rotations import from_rotation_vector, rotate, unrotate
from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import Vec, add_scaled, cross, dot, load, norm, scale, sub, vec
from polar_nav.core.ins.error_state import VEL
from polar_nav.core.ins.view import Sensitivity, View, body_speed, error_row, point_velocity
from polar_nav.core.kalman.calibration import MOUNTING, mean_rate
from polar_nav.core.kalman.observability.second_order import body_speed_variance

# Tracks turn by skidding: about some point along them, and outward by more at speed. That lasts.
_SLIDE_M, _SLIDE_S, _TURN_S = 0.5, 0.5, 5.0


@kernel
def motion_share(u: Update, velocity: Vec) -> float:
    """Return how far a velocity is real. Within its own error, even its direction is noise."""
    return significance(
        dot(velocity, velocity) ** 2, block_variance(u.covariance, VEL, velocity) + 1e-30
    )


@kernel
def observe_body_speed(
    u: Update, view: View, lever: Vec, lag: float, axis_b: Vec, variance: float
) -> tuple[Observation, Vec]:
    """Observe that it is zero. Also return the real velocity in body axes, for a mounting."""
    predicted, s = body_speed(view, lever, lag, axis_b)
    velocity, share = point_velocity(view, lever, lag), motion_share(u, view.velocity)
    u.engine["speed_t"] = u.f["t"]
    if not u.reckons:  # else the carry makes this model exact, whatever the velocity is
        spurious = cross(scale(1.0 - share, view.velocity), rotate(view.quat_nb, axis_b))
        s = Sensitivity(
            sub(s.attitude, spurious), s.velocity, s.position, s.gyro_bias, s.accel_bias
        )
        variance += body_speed_variance(u.covariance, view.velocity)
    velocity_b = unrotate(view.quat_nb, add_scaled(velocity, share - 1.0, view.velocity))
    velocity_b = add_scaled(velocity_b, lag, cross(view.rate, velocity_b))
    row = np.zeros(len(u.error))  # `view` may move with a fluid, but the frame's errors do not
    assign(error_row(view.local, vec(u.f["velocity"]), s), row)
    return Observation(-predicted, variance, row), velocity_b


@kernel
def speed_along_base_link(
    u: Update, view: View, lever: Vec, lag: float, axis: Vec, variance: float
) -> Observation:
    """Observe no speed along an axis of base_link, as far as the mounting is learnt."""
    axis_b = rotate(from_rotation_vector(load(u.f["value"], MOUNTING)), axis)
    o, velocity_b = observe_body_speed(u, view, lever, lag, axis_b, variance)
    depends_on_vector(u, o, MOUNTING, cross(axis_b, velocity_b))
    return o


@kernel
def scaled(u: Update, o: Observation, speed_m_s: float, scale_slot: int) -> Observation:
    """Let the sensor read high by a share, given the observation of a speed of zero."""
    factor = 1.0 + float(u.f["value"][scale_slot])
    accumulate(o.row, factor - 1.0, o.row)
    depends_on(u, o, scale_slot, -o.residual * motion_share(u, vec(u.f["velocity"])))
    return Observation(speed_m_s + factor * o.residual, o.variance, o.row)


@kernel
def track_slip_variance(u: Update, view: View, dt: float) -> float:
    """Return what a tracked vehicle's sliding in a turn adds to a speed taken every `dt`."""
    turn = mean_rate(u.f, u.engine["motion"])[2] * u.model["is_tracked"]
    return (turn * (_SLIDE_M + _SLIDE_S * norm(view.velocity))) ** 2 * _TURN_S / dt
