"""Observe that a vehicle at rest turns only with the ground, which shows the gyros' bias.

This is the zero-angular-rate update (ZARU) of Groves, 2nd edition, section 15.3. The slow turn of
the ground, as of a floe, is a state. A faster one that starts gently would pass for bias, so the
update ends if the bias changes about the vertical alone, as warming does not make it.
"""

from polar_nav.core.aiding.parts.fusion import Observation, Update, absorb, depends_on, observe
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import block_variance, inner, times_vector
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.significance import share_unexplained
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    ZERO,
    Vec,
    cross,
    dot,
    load,
    norm,
    scale,
    store,
    sub,
    times,
    vec,
)
from polar_nav.core.imu.motion import MEAN_TIME_S
from polar_nav.core.ins.error_state import ACCEL, GYRO, YAW
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.integrity.standstill import KNOWN_SPEED_M_S, speed_std
from polar_nav.core.kalman.blocks import HEADING_HOLD, slot
from polar_nav.core.kalman.calibration import mean_rate
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = HEADING_HOLD
GROUND_TURN = slot("ground_turn", 0, KIND)  # rad/s
_STOOD_S = slot("stood_time", 1, KIND)  # for which its rate has been that of rest
_HELD_S = slot("held_time", 2, KIND)  # since the first update of this stop
_FIRST_BIAS = slot("held_bias", 3, KIND)
ABSORBED = slot("held_absorbed", 6, KIND)  # rad that the change of bias may have hidden
_OWED = slot("held_owed", 7, KIND)  # variances for the next step: of the heading, and of the bias

_ALLOWED = slot("held_allowed", 9, KIND)  # the variance that the heading has had for that
_SIGMAS = 5.0  # so that several tests a second hardly ever end a sound rest
_WAITING_S, _SETTLING_S = 2.0, 10.0  # for the mean rate to forget a turn, and the bias to settle
# A gyro that warms up strays from its data sheet: by this long a walk while it was driven, and this
# many times as fast, in variance, as it stands.
_STRAYED_S, _WARMING = 900.0, 4.0


@kernel
def standing_turn(u: Update, view: View, rate_b: Vec, variance: float) -> Observation:
    """Observe that a rate about the vertical is the earth's and the ground's."""
    up_b = unrotate(view.quat_nb, Z_AXIS)
    turn = dot(up_b, rate_b) - view.local.earth_rate[2] - float(u.f["value"][GROUND_TURN])
    o = observe(u, view, -turn, variance, Sensitivity(ZERO, ZERO, ZERO, scale(-1.0, up_b), ZERO))
    depends_on(u, o, GROUND_TURN, -1.0)
    return o


@kernel
def _vertical_change(u: Update, up_b: Vec) -> tuple[float, float]:
    """Return the bias's change about the vertical at this stop, and the variance of warming's."""
    values, bias = u.f["value"], vec(u.f["gyro_bias"])
    if values[_HELD_S] < _SETTLING_S:
        store(values[_FIRST_BIAS:], bias)
    change = sub(bias, load(values, _FIRST_BIAS))
    chance = u.model["gyro_walk_density"] * values[_HELD_S] + norm(cross(up_b, change)) ** 2
    return dot(up_b, change), chance + 2.0 * block_variance(u.covariance, GYRO, up_b)


@kernel
def constrain(u: Update, view: View, dt: float) -> None:
    f, rest, motion = u.f, u.engine["standstill"], u.engine["motion"]
    values, up_b = f["value"], unrotate(view.quat_nb, Z_AXIS)
    if not (values[_HELD_S] or rest["stands"]):
        values[_STOOD_S] = 0.0
        return
    upward, warming = _vertical_change(u, up_b)
    share = share_unexplained(upward, warming)
    values[_HELD_S] += dt if values[_HELD_S] else 0.0
    if not rest["lively_s"]:  # the turn that the change may have hidden stays hidden when it ends
        values[ABSORBED] += dt * upward
        more = max(share * values[ABSORBED] ** 2 - values[_ALLOWED], 0.0)
        values[_OWED], values[_ALLOWED] = values[_OWED] + more, values[_ALLOWED] + more
    if not rest["stands"]:
        values[_STOOD_S] = 0.0
        if rest["has_driven"] and norm(view.velocity) - 2.0 * speed_std(f) > KNOWN_SPEED_M_S:
            values[_HELD_S] = 0.0
        return
    density = max(u.model["gyro_density"], dot(times(up_b, up_b), vec(motion["rate"]["vibration"])))
    o = standing_turn(u, view, mean_rate(f, motion), density / dt)
    chance = inner(o.row, times_vector(u.covariance, o.row)) + density / (2.0 * MEAN_TIME_S)
    strayed = 0.0 if values[_HELD_S] else _STRAYED_S * u.model["gyro_walk_density"]
    is_steady = o.residual**2 < _SIGMAS**2 * (chance + strayed)
    values[_STOOD_S] = min(values[_STOOD_S] + dt, rest["steady_s"]) if is_steady else 0.0
    if values[_STOOD_S] < _WAITING_S:
        return
    if not values[_HELD_S]:
        values[ABSORBED] = values[_ALLOWED] = 0.0
        values[_HELD_S], values[_OWED + 1] = dt, max(o.residual**2 - chance, 0.0)
    elif share < 1.0:
        # Where the ground may have turned, the rate of now says nothing of the turn so far.
        may_turn = (
            values[_ALLOWED] > 0.0 or share_unexplained(upward - o.residual, warming + chance) > 0.5
        )
        absorb(Update(*u[:8], (GYRO * int(may_turn), len(u.error)), u.error), o, 1.0, False)
    else:
        values[_STOOD_S] = 0.0
        values[_OWED + 1] += upward * upward / _SIGMAS**2
        store(u.error[GYRO:], scale(upward, up_b))


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    values = f["value"]
    warming = _WARMING * model["gyro_walk_density"] * (values[_STOOD_S] >= _WAITING_S)
    step.noise[YAW, YAW] += values[_OWED] / step.dt
    for state in range(GYRO, ACCEL):
        step.density[state] = max(step.density[state], warming) + values[_OWED + 1] / step.dt
    values[_OWED] = values[_OWED + 1] = 0.0
