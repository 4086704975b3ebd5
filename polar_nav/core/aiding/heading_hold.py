"""Hold the heading of a vehicle at rest, and learn the gyros' bias about the vertical.

This is the zero-angular-rate update (ZARU) of Groves, 2nd edition, section 15.3. While it lasts the
measured turn is not integrated, but observed as bias. Ground that turns ends it, and the heading
sigma then takes in the turn that may have been missed.
"""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import about_z, compose, quat, store_quat, unrotate
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    ZERO,
    Array,
    Record,
    Vec,
    cross,
    dot,
    load,
    norm,
    resolve,
    scale,
    sub,
    times,
    vec,
)
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.integrity.standstill import KNOWN_SPEED_M_S
from polar_nav.core.kalman.blocks import GYRO, PHI, YAW, slot
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.observability import share_unexplained
from polar_nav.core.kalman.state import Filter, covariance_of
from polar_nav.core.kalman.step import Step
from polar_nav.core.kalman.update import Observation, Update, absorb, observe

KIND = 11
HELD_S = slot("held_time", KIND, 0)  # over 0 while it holds, and else minus the wait for that
_DENSITY = slot("held_density", KIND, 1)  # of the gyros' noise, rad²/s
_TURN, _TURN_S = (
    slot("held_turn", KIND, 2),
    slot("held_turn_time", KIND, 3),
)  # since the last update
_MEAN = slot("held_mean", KIND, 4)  # of the innovations, in sigmas
_STOOD_S = slot("held_stood_time", KIND, 5)  # since the first hold of this stop
_FIRST_BIAS, _ABSORBED = slot("held_bias", KIND, 6), slot("held_absorbed", KIND, 9)
_OWED_YAW, _OWED_BIAS = (
    slot("held_owed_yaw", KIND, 10),
    slot("held_owed_bias", KIND, 11),
)  # variances

_SIGMAS, _MEAN_READINGS, _STEP_S = 5.0, 20.0, 0.1
_WAITING_S, _SETTLING_S = 2.0, 10.0
# A gyro that warms up strays from its data sheet: by this long a walk while it was driven, and this
# many times as fast, in variance, as it stands.
_STRAYED_S, _WARMING = 900.0, 4.0


@kernel
def _bias_variance(covariance: Array, up_b: Vec) -> float:
    rows = (
        load(covariance[GYRO], GYRO),
        load(covariance[GYRO + 1], GYRO),
        load(covariance[GYRO + 2], GYRO),
    )
    return max(dot(up_b, resolve(rows, up_b)), 0.0)


@kernel
def _release(values: Array) -> None:
    if values[HELD_S] > 0.0:
        # What the test of the mean would let pass, over the time that it takes.
        values[_OWED_YAW] += 0.5 * _SIGMAS**2 * values[_DENSITY] * _MEAN_READINGS * _STEP_S
    values[HELD_S], values[_TURN_S] = -_WAITING_S, 0.0


@kernel
def propagate(f: Filter, model: Model, step: Step) -> None:
    values, dt = f["value"], step.dt
    if values[HELD_S] > 0.0:
        up_b = unrotate(step.quat_nb, Z_AXIS)
        turn = dot(up_b, vec(f["turn"])) - dt * step.local.earth_rate[2]
        chance = dt * (
            values[_DENSITY] + dt * (_bias_variance(covariance_of(f), up_b) + values[_OWED_BIAS])
        )
        if turn * turn > _SIGMAS**2 * chance:
            _release(values)
        else:
            store_quat(f["quat_nb"], compose(about_z(-turn), quat(f["quat_nb"])))
            values[_TURN], values[_TURN_S] = values[_TURN] + turn, values[_TURN_S] + dt
            for k in range(3):
                step.columns[GYRO + k, YAW] = step.noise[YAW, PHI + k] = step.noise[
                    PHI + k, YAW
                ] = 0.0
                step.density[GYRO + k] = max(
                    step.density[GYRO + k], _WARMING * model["gyro_walk_density"]
                )
    step.noise[YAW, YAW] += values[_OWED_YAW] / dt
    for k in range(3):
        step.density[GYRO + k] += values[_OWED_BIAS] / dt
    values[_OWED_YAW] = values[_OWED_BIAS] = 0.0


@kernel
def standing_turn(u: Update, view: View, turn_rad_s: float, variance: float) -> Observation:
    """Observe that the turn about the vertical, beyond the earth's, is zero."""
    per_bias = scale(-1.0, unrotate(view.quat_nb, Z_AXIS))
    return observe(u, view, -turn_rad_s, variance, Sensitivity(ZERO, ZERO, ZERO, per_bias, ZERO))


@kernel
def _begin(u: Update, view: View, motion: Record, up_b: Vec) -> None:
    values = u.f["value"]
    values[_DENSITY] = max(
        u.model["gyro_density"], dot(times(up_b, up_b), vec(motion["rate"]["vibration"]))
    )
    turn = (
        dot(up_b, sub(vec(motion["rate"]["mean"]), vec(u.f["gyro_bias"])))
        - view.local.earth_rate[2]
    )
    chance = _bias_variance(u.covariance, up_b) + values[_DENSITY]  # that mean spans a second
    strayed = 0.0 if values[_STOOD_S] else _STRAYED_S * u.model["gyro_walk_density"]
    if turn * turn < 9.0 * (chance + strayed):
        values[_OWED_BIAS] += min(max(turn * turn - chance, 0.0), 9.0 * strayed)
        values[HELD_S], values[_STOOD_S] = _STEP_S, max(values[_STOOD_S], _STEP_S)
        values[_TURN] = values[_MEAN] = values[_ABSORBED] = 0.0


@kernel
def _is_warming(u: Update, up_b: Vec) -> bool:
    """A turn that starts slowly passes for bias. But warming shows about the level axes too."""
    values, bias = u.f["value"], vec(u.f["gyro_bias"])
    if values[_STOOD_S] < _SETTLING_S:
        values[_FIRST_BIAS], values[_FIRST_BIAS + 1], values[_FIRST_BIAS + 2] = bias
    change = sub(bias, load(values, _FIRST_BIAS))
    upward, walk = (
        dot(up_b, change),
        math.sqrt(_WARMING * u.model["gyro_walk_density"] * values[_STOOD_S]),
    )
    values[_ABSORBED] += _STEP_S * upward
    chance = norm(cross(up_b, change)) + walk + math.sqrt(_bias_variance(u.covariance, up_b))
    share = share_unexplained(upward, chance * chance)
    u.f["doubt_rad2"] = share * values[_ABSORBED] ** 2
    if share < 1.0:
        return True
    values[_OWED_YAW] += values[_ABSORBED] ** 2
    values[_OWED_BIAS] += upward * upward / 25.0
    u.error[GYRO], u.error[GYRO + 1], u.error[GYRO + 2] = scale(upward, up_b)
    return False


@kernel
def constrain(u: Update, view: View, motion: Record) -> None:
    values, up_b = u.f["value"], unrotate(view.quat_nb, Z_AXIS)
    values[_STOOD_S] += _STEP_S if values[_STOOD_S] else 0.0
    if not u.engine["standstill"]["stands"]:
        _release(values)
        if (
            u.engine["standstill"]["lively"] > _MEAN_READINGS
            and norm(view.velocity) > KNOWN_SPEED_M_S
        ):
            values[_STOOD_S] = 0.0
    elif values[HELD_S] <= 0.0:
        values[HELD_S] = min(values[HELD_S] + _STEP_S, 0.0)
        if values[HELD_S] == 0.0:
            _begin(u, view, motion, up_b)
    elif values[_TURN_S] > 0.0:
        o = standing_turn(
            u, view, values[_TURN] / values[_TURN_S], values[_DENSITY] / values[_TURN_S]
        )
        sigmas = o.residual / math.sqrt(o.variance + _bias_variance(u.covariance, up_b))
        values[_MEAN] += (sigmas - values[_MEAN]) / _MEAN_READINGS
        values[_TURN] = values[_TURN_S] = 0.0
        if 2.0 * _MEAN_READINGS * values[_MEAN] ** 2 < _SIGMAS**2 and _is_warming(u, up_b):
            absorb(u.covariance, u.error, o, 1.0)
        else:
            _release(values)
