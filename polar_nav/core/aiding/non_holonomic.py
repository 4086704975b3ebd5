"""What a car cannot do: slide sideways or leave the road, and move or turn while it stands.

These are the non-holonomic constraints, and the zero-velocity and zero-angular-rate updates (ZUPT
and ZARU) of Groves, 2nd edition, sections 15.4.1, 15.2 and 15.3.
"""

import math

from polar_nav.core.aiding.parts.body_speed import speed_along_base_link, unmodelled_variance
from polar_nav.core.aiding.parts.standstill import stands
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Record,
    Vec,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    sub,
    vec,
)
from polar_nav.core.ins.view import Sensitivity, View, point_speed
from polar_nav.core.kalman.blocks import VEL, channel, slot
from polar_nav.core.kalman.calibration import CAR_KIND
from polar_nav.core.kalman.update import (
    Observation,
    Update,
    absorb,
    depends_on,
    fuse_one,
    fuse_two,
    observe,
)

KIND = CAR_KIND
SLIP, REST = channel(KIND), channel(KIND, 1)
AXLE = slot("axle", KIND, 3)  # m from base_link forward to the axle that does not steer

# Sigmas at ten updates a second. Slip and bounce last for seconds, so these exceed their size.
_SLIP_M_S = 0.1
_BOUNCE_M_S = 0.3
_SLIP_ANGLE_RAD = 0.01  # of the tyres and of the mounting, so it grows with speed
_AXLE_OFFSET_M = 1.0  # base_link is seldom exactly on the fixed axle
_REVERSING_COST_S_M = 0.1  # log-likelihood per update and m/s, so 1 per metre
_REST_M_S = 0.02
_REST_RATE_RAD_S = 1e-3


@kernel
def standing_speed(u: Update, view: View, axis: Vec) -> Observation:
    speed, s = point_speed(view, ZERO, 0.0, axis)
    return observe(u, view, -speed, _REST_M_S**2, s)


@kernel
def standing_turn(u: Update, view: View, rate_b: Vec, variance: float) -> Observation:
    """Observe that the turn about the body's z axis is the earth's. `rate_b` is free of bias."""
    earth_rate = view.local.earth_rate
    turn = rate_b[2] - unrotate(view.quat_nb, earth_rate)[2]
    per_attitude = cross(rotate(view.quat_nb, Z_AXIS), earth_rate)
    s = Sensitivity(per_attitude, ZERO, ZERO, scale(-1.0, Z_AXIS), ZERO)
    return observe(u, view, -turn, variance, s)


@kernel
def axle_speed(u: Update, view: View, axis: Vec, variance: float) -> Observation:
    """Observe that the fixed axle does not move along an axis of base_link."""
    lever = add_scaled(vec(u.model["base_lever"]), float(u.f["value"][AXLE]), X_AXIS)
    o = speed_along_base_link(u, view, lever, 0.0, axis, 0.0, variance)
    depends_on(u, o, AXLE, dot(axis, cross(view.rate, X_AXIS)))
    return o


@kernel
def constrain(u: Update, view: View, motion: Record) -> None:
    f, model, log_weight = u.f, u.model, float(u.f["log_weight"])
    speed = norm(view.velocity)
    speed_std = math.sqrt(max(u.covariance[VEL, VEL] + u.covariance[VEL + 1, VEL + 1], 0.0))
    rate_b = sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"]))
    if stands(f, motion, view, rate_b, speed_std):
        if fuse_two(u, REST, standing_speed(u, view, X_AXIS), standing_speed(u, view, Y_AXIS)):
            absorb(u.covariance, u.error, standing_speed(u, view, Z_AXIS), 1.0)
            # Each sample stays in the half-second mean for about ten updates.
            noise = max(float(model["gyro_density"]), float(motion["rate"]["vibration"][2]))
            fuse_one(u, REST, standing_turn(u, view, rate_b, _REST_RATE_RAD_S**2 + 10.0 * noise))
    elif speed > 2.0 * speed_std:  # else the direction of travel, and so the Jacobian, is noise
        shared = (_SLIP_ANGLE_RAD * speed) ** 2 + _AXLE_OFFSET_M**2 * dot(rate_b, rate_b)
        shared += unmodelled_variance(u, view)
        sideways = axle_speed(u, view, Y_AXIS, _SLIP_M_S**2 + shared)
        fuse_two(u, SLIP, sideways, axle_speed(u, view, Z_AXIS, _BOUNCE_M_S**2 + shared))
        # The constraints hold as well backward as forward, but cars seldom reverse for long.
        log_weight -= _REVERSING_COST_S_M * max(-unrotate(view.quat_nb, view.velocity)[0], 0.0)
    # Hypotheses apply the constraints at different times, so their fit to them does not compare.
    f["log_weight"] = log_weight
