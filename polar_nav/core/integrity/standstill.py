"""Tell whether the vehicle stands.

No fixed threshold can: one vehicle crawls more smoothly than another idles. So the first stop is
found by the estimated speed, and shows how quiet this vehicle is at rest. Later stops are known by
that quiet, even where the speed has become uncertain.
"""

import math
from typing import TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import block_trace
from polar_nav.core.algebra.records import Vector
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import Record, add_scaled, dot, level, norm, store, sub, vec
from polar_nav.core.imu.motion import MEAN_TIME_S
from polar_nav.core.ins.error_state import GYRO, VEL
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.observability.linearization import level_force_variance
from polar_nav.core.kalman.state import Filter
from polar_nav.core.model import Model

# A standing vehicle's IMU stays within these, with the engine running.
_SHAKE_M_S2 = 0.35
_WOBBLE_RAD_S = 0.06
_TURN_RAD_S = 0.02
_FORCE_M_S2 = 0.03

_FIRST_STOP_M_S, KNOWN_SPEED_M_S = 0.25, 0.6
_CREEP_M_S, _LARGEST_DRIFT_M_S = 0.05, 2.0
UNSEEN_CREEP_M_S = 0.07  # that a ZUPT lets pass
_SHAKE_RATIO = 2.5
_NEARER = 0.8  # two sigmas of the shake's own scatter, in variance
_LEAST_SHAKE_M_S2 = 1e-3
# The shake is learnt within seconds, and doubles in two minutes, in case the engine has started.
_LEARNING_S, _FORGETTING_S = 2.0, 170.0
_DRIVING_S = 0.95


class Standstill(TypedDict):
    stands: int
    stood_t: float
    shake: float  # the spread of the specific force when it last stood, or 0
    lively_s: float  # for which it has been fast, or the IMU not quiet
    driving_shake: float  # the least that it has lately been in motion, or 0
    steady_s: float  # for which the rates have kept to their mean
    steady_rate: Vector
    has_driven: int  # since it last stood. One that moves and has not is being carried.


@kernel
def speed_std(f: Filter) -> float:
    return math.sqrt(block_trace(covariance_of(f), VEL, 2))


@kernel
def _is_quiet(f: Filter, motion: Record, shake: float, rest_shake: float) -> bool:
    if shake > (min(_SHAKE_RATIO * rest_shake, _SHAKE_M_S2) if rest_shake else _SHAKE_M_S2):
        return False
    covariance = covariance_of(f)
    turn, turn_std = (
        motion["rate"]["mean"][2] - f["gyro_bias"][2],
        math.sqrt(covariance[GYRO + 2, GYRO + 2]),
    )
    if motion["rate"]["spread"] > _WOBBLE_RAD_S**2 or abs(turn) > _TURN_RAD_S + 2.0 * turn_std:
        return False
    force, noise = vec(f["level_force"]["mean"]), max(vec(motion["force"]["vibration"]))
    force_std = math.sqrt(level_force_variance(covariance, quat(f["quat_nb"]), force[2]))
    return norm(level(force)) <= _FORCE_M_S2 + 2.0 * force_std + 3.0 * math.sqrt(0.5 * noise)


@kernel
def _follow_rates(rest: Standstill, motion: Record, floor: float, dt: float) -> None:
    """A hull that sways is quiet and slow, but its rates swing by far more than their noise."""
    mean = vec(motion["rate"]["mean"])
    away = sub(mean, vec(rest["steady_rate"]))
    variance = max(floor, max(vec(motion["rate"]["vibration"]))) / (2.0 * MEAN_TIME_S)
    is_steady = significance(dot(away, away), 3.0 * variance) == 0.0
    rest["steady_s"] = rest["steady_s"] + dt if is_steady else 0.0
    store(rest["steady_rate"], add_scaled(mean, (dt / _LEARNING_S - 1.0) * is_steady, away))


@kernel
def _follow_shake(level: float, shake: float, dt: float) -> float:
    """Quicker down than up, so that pulling away does not pass for rest."""
    pace = dt / _LEARNING_S * (1.0 if shake < level else 0.2) if level else 1.0
    return max(level + pace * (shake - level), _LEAST_SHAKE_M_S2)


@kernel
def watch_standstill(rest: Standstill, f: Filter, model: Model, motion: Record, dt: float) -> None:
    """Judge the last `dt` seconds, and learn from them."""
    shake, rest_shake = math.sqrt(motion["force"]["spread"]), float(rest["shake"])
    speed, std = norm(vec(f["velocity"])), speed_std(f)
    _follow_rates(rest, motion, float(model["gyro_density"]), dt)
    stood, rest["stands"] = rest["stands"], 0
    is_slow = speed + 2.0 * std < KNOWN_SPEED_M_S
    if is_slow:
        rest["shake"] = min(rest_shake * (1.0 + dt / _FORGETTING_S), _SHAKE_M_S2)
    elif speed - 2.0 * std > KNOWN_SPEED_M_S:
        rest["driving_shake"] = _follow_shake(float(rest["driving_shake"]), shake, dt)
    if speed > _LARGEST_DRIFT_M_S or not _is_quiet(f, motion, shake, rest_shake):
        rest["lively_s"] += dt
        rest["has_driven"] |= rest["lively_s"] >= _DRIVING_S
        return
    rest["lively_s"] = 0.0
    if rest_shake == 0.0:
        if speed > _FIRST_STOP_M_S or std > KNOWN_SPEED_M_S:
            return
    elif speed > _CREEP_M_S + 2.0 * std:
        return
    # Where the speed cannot tell, the shake must be clearly nearer to that of rest than of driving.
    if not (stood or is_slow) and 0.0 < _NEARER * rest_shake * rest["driving_shake"] < shake**2:
        return
    rest["shake"] = _follow_shake(float(rest["shake"]), shake, dt)
    rest["stands"], rest["has_driven"], rest["stood_t"] = 1, 0, f["t"]
