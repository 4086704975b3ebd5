"""Tell whether the vehicle stands.

No fixed threshold can: one vehicle crawls more smoothly than another idles. So the first stop is
found by the estimated speed, and shows how quiet this vehicle is at rest. Later stops are known by
that quiet, even where the speed has become uncertain.
"""

import math
from typing import TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.vectors import Record, level, norm, vec
from polar_nav.core.kalman.blocks import GYRO, VEL
from polar_nav.core.kalman.observability import level_force_variance
from polar_nav.core.kalman.state import Filter, covariance_of

# A standing vehicle's IMU stays within these, with the engine running.
_SHAKE_M_S2 = 0.35
_WOBBLE_RAD_S = 0.06
_TURN_RAD_S = 0.02
_PUSH_M_S2 = 0.03

_FIRST_STOP_M_S, KNOWN_SPEED_M_S = 0.25, 0.6
_CREEP_M_S, _LARGEST_DRIFT_M_S = 0.05, 2.0
_SHAKE_MARGIN = 2.5
_LEAST_SHAKE_M_S2 = 1e-3
# Per update: learnt within seconds, and doubling in two minutes, in case the engine has started.
_LEARNING, _FORGETTING = 0.05, 1.0006
_DRIVING_UPDATES = 10


class Standstill(TypedDict):
    stands: int
    shake: float  # the spread of the specific force when it last stood, or 0
    lively: int  # updates in a row at which it was fast, or the IMU was not quiet
    has_driven: int  # since it last stood. One that moves and has not is being carried.


@kernel
def speed_std(f: Filter) -> float:
    covariance = covariance_of(f)
    return math.sqrt(max(covariance[VEL, VEL] + covariance[VEL + 1, VEL + 1], 0.0))


@kernel
def _is_quiet(f: Filter, motion: Record, shake: float, rest_shake: float) -> bool:
    if shake > (min(_SHAKE_MARGIN * rest_shake, _SHAKE_M_S2) if rest_shake else _SHAKE_M_S2):
        return False
    covariance = covariance_of(f)
    turn, turn_std = (
        motion["rate"]["mean"][2] - f["gyro_bias"][2],
        math.sqrt(covariance[GYRO + 2, GYRO + 2]),
    )
    if motion["rate"]["spread"] > _WOBBLE_RAD_S**2 or abs(turn) > _TURN_RAD_S + 2.0 * turn_std:
        return False
    force, noise = vec(f["slow_force"]), max(vec(motion["force"]["vibration"]))
    push_std = math.sqrt(level_force_variance(covariance, quat(f["quat_nb"]), force[2]))
    return norm(level(force)) <= _PUSH_M_S2 + 2.0 * push_std + 3.0 * math.sqrt(0.5 * noise)


@kernel
def watch_standstill(rest: Standstill, f: Filter, motion: Record) -> None:
    """Judge one update, and learn from it."""
    shake, rest_shake = math.sqrt(motion["force"]["spread"]), float(rest["shake"])
    rest["shake"], rest["stands"] = min(rest_shake * _FORGETTING, _SHAKE_M_S2), 0
    speed = norm(vec(f["velocity"]))
    if speed > _LARGEST_DRIFT_M_S or not _is_quiet(f, motion, shake, rest_shake):
        rest["lively"] += 1
        rest["has_driven"] |= rest["lively"] >= _DRIVING_UPDATES
        return
    rest["lively"] = 0
    std = speed_std(f)
    if rest_shake == 0.0:
        if speed > _FIRST_STOP_M_S or std > KNOWN_SPEED_M_S:
            return
        rest_shake = shake
    elif speed > _CREEP_M_S + 2.0 * std:
        return
    # Quicker down than up, so that pulling away does not pass for rest.
    pace = _LEARNING if shake < rest_shake else 0.2 * _LEARNING
    rest["shake"] = max(rest_shake + pace * (shake - rest_shake), _LEAST_SHAKE_M_S2)
    rest["stands"], rest["has_driven"] = 1, 0
