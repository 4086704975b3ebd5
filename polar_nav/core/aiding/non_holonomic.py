"""What a car cannot do: slide sideways or leave the road, or move while it stands.

These are the non-holonomic constraints, and the zero-velocity update (ZUPT), of Groves, 2nd
edition, sections 15.4.1 and 15.2.
"""

from polar_nav.core.aiding.parts.body_speed import (
    observe_body_speed,
    speed_along_base_link,
    track_slip_variance,
)
from polar_nav.core.aiding.parts.fusion import Observation, Update, absorb, depends_on, fuse_two
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Vec,
    add_scaled,
    cross,
    dot,
    norm,
    vec,
)
from polar_nav.core.engine_state import SUBFILTER, has_fixes
from polar_nav.core.ins.error_state import VEL
from polar_nav.core.ins.view import View
from polar_nav.core.integrity.channel_state import ZERO_VELOCITY, is_admitted
from polar_nav.core.integrity.standstill import UNSEEN_CREEP_M_S, speed_std
from polar_nav.core.kalman.blocks import CAR, slot
from polar_nav.core.kalman.calibration import mean_rate
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = CAR
SLIP, REST = 0, 1
AXLE = slot("axle", 3, KIND)  # m from base_link forward to the axle that does not steer
_WAS_HELD = slot("was_held", 4, KIND)  # by a ZUPT; −1 once that has ended

# Sigmas of a mean over `_MEAN_S`. Slip and bounce last for seconds, so these exceed their size.
_MEAN_S = 0.1
_SLIP_M_S = 0.1
_BOUNCE_M_S = 0.3
_SLIP_ANGLE_RAD = 0.01  # of the tyres and of the mounting, so it grows with speed
_AXLE_OFFSET_M = 1.0  # base_link is seldom exactly on the fixed axle
_REST_M_S = 0.02
_CARRIED_M_S = 1.0  # a car that has not felt itself drive off may be on drifting ice


@kernel
def standing_speed(u: Update, view: View, axis: Vec, variance: float) -> Observation:
    return observe_body_speed(u, view, ZERO, 0.0, axis, variance)[0]


@kernel
def axle_speed(u: Update, view: View, axis: Vec, variance: float) -> Observation:
    """Observe that the fixed axle does not move along an axis of base_link."""
    lever = add_scaled(vec(u.model["base_lever"]), float(u.f["value"][AXLE]), X_AXIS)
    o = speed_along_base_link(u, view, lever, 0.0, axis, variance)
    depends_on(u, o, AXLE, dot(axis, cross(view.rate, X_AXIS)))
    return o


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    """A car has begun to move a little before that shows, and was held meanwhile."""
    if f["value"][_WAS_HELD] < 0.0:
        f["value"][_WAS_HELD] = 0.0
        for k in range(2):
            step.noise[VEL + k, VEL + k] += UNSEEN_CREEP_M_S**2 / step.dt


@kernel
def constrain(u: Update, view: View, dt: float) -> None:
    f, rest, speed = u.f, u.engine["standstill"], norm(view.velocity)
    # Fixes that were slow to show a creep are as slow to show that it has ended.
    if has_fixes(u.engine, u.model) and speed_std(f) > UNSEEN_CREEP_M_S and not rest["has_driven"]:
        u.engine["integrity"]["unmended_t"][ZERO_VELOCITY] = f["t"]
    # Once kept out, the ZUPT is tested whenever the IMU is quiet, and not only at its best moments.
    if rest["stands"] or not (
        rest["lively_s"] or is_admitted(u.engine["integrity"], ZERO_VELOCITY)
    ):
        variance = _REST_M_S**2 * _MEAN_S / dt
        ahead = standing_speed(u, view, X_AXIS, variance)
        if fuse_two(u, REST, ahead, standing_speed(u, view, Y_AXIS, variance)):
            f["value"][_WAS_HELD] = 1.0
            absorb(u, standing_speed(u, view, Z_AXIS, variance), 1.0, False)
    if rest["stands"]:
        return
    if f["value"][_WAS_HELD]:
        f["value"][_WAS_HELD] = -1.0
    elif (rest["has_driven"] or speed > _CARRIED_M_S) and (
        speed > 2.0 * speed_std(f) or not has_fixes(u.engine, u.model)
    ):
        rate_b, log_weight = mean_rate(f, u.engine["motion"]), f["hypothesis"]["log_weight"]
        shared = (_SLIP_ANGLE_RAD * speed) ** 2 + _AXLE_OFFSET_M**2 * dot(rate_b, rate_b)
        variance = (_SLIP_M_S**2 + shared) * _MEAN_S / dt + track_slip_variance(u, view, dt)
        sideways = axle_speed(u, view, Y_AXIS, variance)
        upward = axle_speed(u, view, Z_AXIS, (_BOUNCE_M_S**2 + shared) * _MEAN_S / dt)
        fuse_two(u, SLIP, sideways, upward)
        # Hypotheses apply this at different times, so their fit to it does not compare. It holds
        # as well backward as forward, but cars seldom reverse far: each metre costs a factor of e.
        if u.which < SUBFILTER and is_admitted(u.engine["integrity"], 2 * KIND + SLIP):
            log_weight -= dt * max(-unrotate(view.quat_nb, view.velocity)[0], 0.0)
        f["hypothesis"]["log_weight"] = log_weight
