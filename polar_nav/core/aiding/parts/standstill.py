"""Tell whether a car stands.

No fixed threshold can: one vehicle crawls more smoothly than another idles. So the first stop is
found by the estimated speed, and shows how quiet this vehicle is at rest. Later stops are known by
that quiet, even where the speed has become uncertain.
"""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record, Vec, level, norm, vec
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import GYRO
from polar_nav.core.kalman.observability import level_force_variance
from polar_nav.core.kalman.state import Filter, covariance_of

# A standing car's IMU stays within these, with the engine running.
_SHAKE_M_S2 = 0.35
_WOBBLE_RAD_S = 0.06
_TURN_RAD_S = 0.02
_PUSH_M_S2 = 0.08

_FIRST_STOP_M_S, _FIRST_STOP_STD_M_S = 0.25, 0.6
_CREEP_M_S, _LARGEST_DRIFT_M_S = 0.1, 2.0
_SHAKE_MARGIN = 2.5
_LEAST_SHAKE_M_S2 = 1e-3
# Per update: learnt within seconds, and doubling in two minutes, in case the engine has started.
_LEARNING, _FORGETTING = 0.05, 1.0006


@kernel
def stands(f: Filter, motion: Record, view: View, rate_b: Vec, speed_std: float) -> bool:
    """Judge one update, and learn from it. `rate_b` is the mean rate, free of bias."""
    shake, rest_shake = math.sqrt(motion["force"]["spread"]), float(f["rest_shake"])
    f["rest_shake"] = min(rest_shake * _FORGETTING, _SHAKE_M_S2)
    if shake > _SHAKE_M_S2 or motion["rate"]["spread"] > _WOBBLE_RAD_S**2:
        return False
    push_std = math.sqrt(level_force_variance(covariance_of(f), view.quat_nb, view.local.gravity))
    is_pushed = norm(level(vec(f["slow_force"]))) > _PUSH_M_S2 + 2.0 * push_std
    turn_std = math.sqrt(covariance_of(f)[GYRO + 2, GYRO + 2])
    if is_pushed or abs(rate_b[2]) > _TURN_RAD_S + 2.0 * turn_std:
        return False

    speed = norm(view.velocity)
    if rest_shake == 0.0:
        if speed > _FIRST_STOP_M_S or speed_std > _FIRST_STOP_STD_M_S:
            return False
        rest_shake = shake
    elif shake > _SHAKE_MARGIN * rest_shake or speed > min(
        _CREEP_M_S + 3.0 * speed_std, _LARGEST_DRIFT_M_S
    ):
        return False
    # Quicker down than up, so that pulling away does not pass for rest.
    pace = _LEARNING if shake < rest_shake else 0.2 * _LEARNING
    f["rest_shake"] = max(rest_shake + pace * (shake - rest_shake), _LEAST_SHAKE_M_S2)
    return True
