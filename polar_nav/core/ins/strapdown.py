"""One strapdown step, the same in both frames."""

from typing import NamedTuple

from polar_nav.core.algebra.jit import inlined
from polar_nav.core.algebra.rotations import Quat, compose, from_rotation_vector, rotate
from polar_nav.core.algebra.vectors import Vec, add, add_scaled, blend, combine, cross, scale, sub
from polar_nav.core.ins.frames import axes_turn, local_terms


class Interval(NamedTuple):
    """The IMU's readings over one step, as a mean and a slope, in body axes."""

    dt: float
    rate: Vec
    force: Vec
    rate_slope: Vec
    force_slope: Vec


class Navigation(NamedTuple):
    """The IMU's pose and velocity in a navigation frame."""

    position: Vec  # in the frame's coordinates
    velocity: Vec
    quat_nb: Quat
    # The last step's rates of change, from which the next one predicts its own middle.
    position_rate: Vec
    acceleration: Vec


@inlined
def mean_and_slope(
    is_mean: bool, dt: float, previous_dt: float, newest: Vec, previous: Vec, older: Vec
) -> tuple[Vec, Vec]:
    """Return a signal's mean and slope over the step that ends at the newest of three samples.

    `previous_dt` is the length of the step before, or 0 if there was none.
    """
    change = sub(newest, previous)
    if is_mean:
        return newest, scale(2.0 / (dt + (previous_dt if previous_dt > 0.0 else dt)), change)
    slope = scale(1.0 / dt, change)
    mean = blend(previous, 0.5, newest)
    # A parabola through all three is an order better, but amplifies noise if the steps differ much.
    if 0.5 * dt < previous_dt < 2.0 * dt:
        bend = add_scaled(slope, -1.0 / previous_dt, sub(previous, older))
        mean = add_scaled(mean, -dt * dt / (6.0 * (dt + previous_dt)), bend)
    return mean, slope


@inlined
def increments(interval: Interval, gyro_bias: Vec, accel_bias: Vec) -> tuple[Vec, Vec]:
    """Return the rotation vector and the velocity increment, in the step's first body axes."""
    dt = interval.dt
    angle = scale(dt, sub(interval.rate, gyro_bias))
    delta_v = scale(dt, sub(interval.force, accel_bias))
    coning = cross(angle, interval.rate_slope)
    sculling = add(cross(angle, interval.force_slope), cross(delta_v, interval.rate_slope))
    turned = cross(angle, delta_v)
    delta_v = add_scaled(add_scaled(delta_v, 0.5, turned), 1.0 / 6.0, cross(angle, turned))
    k = dt * dt * (1.0 / 12.0)
    return add_scaled(angle, k, coning), add_scaled(delta_v, k, sculling)


@inlined
def step(
    frame: int, nav: Navigation, dt: float, angle: Vec, delta_v: Vec
) -> tuple[Navigation, Vec]:
    """Return the state after one step, and the specific force's increment in navigation axes."""
    local = local_terms(frame, add_scaled(nav.position, 0.5 * dt, nav.position_rate))
    mid_velocity = add_scaled(nav.velocity, 0.5 * dt, nav.acceleration)
    frame_rate = add(local.earth_rate, axes_turn(local, mid_velocity))

    delta_v_n = rotate(nav.quat_nb, delta_v)
    delta_v_n = add_scaled(delta_v_n, -0.5 * dt, cross(frame_rate, delta_v_n))
    coriolis = cross(add(local.earth_rate, frame_rate), mid_velocity)
    change = add_scaled(delta_v_n, -dt, (coriolis[0], coriolis[1], coriolis[2] + local.gravity))

    position_rate = combine(local.steps, add_scaled(nav.velocity, 0.5, change))
    body_turned = compose(nav.quat_nb, from_rotation_vector(angle))
    after = Navigation(
        add_scaled(nav.position, dt, position_rate),
        add(nav.velocity, change),
        compose(from_rotation_vector(scale(-dt, frame_rate)), body_turned),
        position_rate,
        scale(1.0 / dt, change),
    )
    return after, delta_v_n
