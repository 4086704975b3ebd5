"""What a car cannot do: slide sideways, leave the road, or move and turn while it stands."""

import math

from polar_nav.core.aiding.standstill import stands
from polar_nav.core.aiding.wheel import speed_along_body, unmodelled_variance
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Array,
    Record,
    Vec,
    cross,
    dot,
    norm,
    scale,
    sub,
    vec,
)
from polar_nav.core.ins.view import Sensitivity, View, point_speed
from polar_nav.core.kalman.state import REST, SLIP, VEL
from polar_nav.core.kalman.update import Observation, absorb, fuse_one, fuse_two, observe

# Sigmas at ten updates a second. Slip and bounce last for seconds, so these exceed their size.
_SLIP_M_S = 0.1
_BOUNCE_M_S = 0.3
_SLIP_ANGLE_RAD = 0.01  # of the tyres and of the mounting, so it grows with speed
_AXLE_OFFSET_M = 1.0  # base_link is seldom exactly on the fixed axle
_REVERSING_COST_S_M = 0.1  # log-likelihood per update and m/s, so 1 per metre
_REST_M_S = 0.02
_REST_RATE_RAD_S = 1e-3


@kernel
def standing_speed(view: View, axis: Vec) -> Observation:
    speed, s = point_speed(view, ZERO, 0.0, axis)
    return observe(view, -speed, _REST_M_S**2, s)


@kernel
def standing_turn(view: View, rate_b: Vec, variance: float) -> Observation:
    """Observe that the turn about the body's z axis is the earth's. `rate_b` is free of bias."""
    earth_rate = view.local.earth_rate
    turn = rate_b[2] - unrotate(view.quat_nb, earth_rate)[2]
    per_attitude = cross(rotate(view.quat_nb, Z_AXIS), earth_rate)
    s = Sensitivity(per_attitude, ZERO, ZERO, scale(-1.0, Z_AXIS), ZERO)
    return observe(view, -turn, variance, s)


@kernel
def constrain_car(f: Record, error: Array, model: Record, motion: Record, view: View) -> None:
    gate, log_weight = float(model["gate"]), float(f["log_weight"])
    speed = norm(view.velocity)
    speed_std = math.sqrt(max(f["P"][VEL, VEL] + f["P"][VEL + 1, VEL + 1], 0.0))
    rate_b = sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"]))
    if stands(f, motion, view, rate_b, speed_std):
        east, north = standing_speed(view, X_AXIS), standing_speed(view, Y_AXIS)
        if fuse_two(f, error, REST, gate, east, north):
            absorb(f["P"], error, standing_speed(view, Z_AXIS), 1.0)
            # Each sample stays in the half-second mean for about ten updates.
            noise = max(float(model["gyro_density"]), float(motion["rate"]["vibration"][2]))
            turn = standing_turn(view, rate_b, _REST_RATE_RAD_S**2 + 10.0 * noise)
            fuse_one(f, error, REST, gate, turn)
    elif speed > 2.0 * speed_std:  # else the direction of travel, and so the Jacobian, is noise
        lever = vec(model["base_lever"])
        shared = (_SLIP_ANGLE_RAD * speed) ** 2 + _AXLE_OFFSET_M**2 * dot(rate_b, rate_b)
        shared += unmodelled_variance(f, view)
        sideways = speed_along_body(view, lever, 0.0, Y_AXIS, 0.0, _SLIP_M_S**2 + shared)
        upward = speed_along_body(view, lever, 0.0, Z_AXIS, 0.0, _BOUNCE_M_S**2 + shared)
        fuse_two(f, error, SLIP, gate, sideways, upward)
        # The constraints hold as well backward as forward, but cars seldom reverse for long.
        log_weight -= _REVERSING_COST_S_M * max(-unrotate(view.quat_nb, view.velocity)[0], 0.0)
    # Hypotheses apply the constraints at different times, so their fit to them does not compare.
    f["log_weight"] = log_weight
