"""What the IMU's stream shows to be wrong with it, sample by sample, and how grave that is.

Units and mounting do not change under way. Once the stream has proved them right, a rocket's boost,
its coast and its spin are taken for what they are.
"""

import numpy as np

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.vectors import Record, Vec, blend, dot, norm, store, sub, vec

# Bit k of a set of conditions stands for CONDITIONS[k]. Five errors come first, then warnings.
CONDITIONS = (
    "accel_in_g",
    "gravity_removed",
    "accel_too_large",
    "gyro_in_degrees",
    "imu_axis_stuck",
    "imu_mounting",
    "imu_clipped",
    "imu_range_exceeded",
    "imu_long_gap",
    "time_jump_back",
)
_IN_G, _NO_GRAVITY, _TOO_LARGE, _IN_DEGREES, _STUCK = (1 << k for k in range(5))
_MOUNTING, _CLIPPED, _EXCEEDED, LONG_GAP, JUMP_BACK = (1 << k for k in range(5, len(CONDITIONS)))
_ERRORS = _MOUNTING - 1

_G_M_S2 = 9.8
_MEAN_TIME_S = 5.0
_PROVING_S, _SETTLING_S = 1.0, 2.0  # of samples, before their averages mean anything
_PROVEN_G = (0.85, 1.15)
_LASTING_G = (0.6, 4.0)  # what most vehicles can keep up for seconds
FASTEST_MEAN_RATE_RAD_S = 3.0
# Rates in degrees would be 57 times as noisy as the grade says. Under this many, they are not.
_QUIET_SIGMAS = 10.0
_CLIPPED_S, _RESTARTED_S = 5.0, 30.0  # for which these stay a warning

WATCH = np.dtype(
    [
        ("gyro_density", "f8"),  # the grade's, in rad²/s
        ("samples", "i8"),  # and their time, since the stream began
        ("age_s", "f8"),
        ("mean_force", "f8", 3),
        ("mean_force_norm", "f8"),
        ("mean_rate", "f8", 3),
        ("rate_spread", "f8"),
        ("force_is_proven", "i8"),
        ("rate_is_proven", "i8"),
        ("upright_s", "f8"),  # under gravity alone, less the time spent otherwise
        ("restart", "i8"),  # the condition with which this stream began, if any
        ("clipped_s", "f8"),  # still to be reported
        # The channels that were at fault when any last was, as bits.
        ("clipped_channels", "i8"),
        ("stuck_channels", "i8"),
        ("exceeded_channels", "i8"),
        ("conditions", "i8"),
    ]
)


@kernel
def level_of(conditions: int) -> int:
    return 2 if conditions & _ERRORS else 1 if conditions else 0


@kernel
def is_weight(force_m_s2: float) -> bool:
    return _PROVEN_G[0] * _G_M_S2 < force_m_s2 < _PROVEN_G[1] * _G_M_S2


@kernel
def mean_rate_square(watch: Record) -> float:
    return float(watch["rate_spread"]) + dot(vec(watch["mean_rate"]), vec(watch["mean_rate"]))


@inlined
def _force_conditions(watch: Record, dt: float, weight: float, force: Vec) -> int:
    mean = blend(vec(watch["mean_force"]), weight, force)
    size = float(watch["mean_force_norm"])
    watch["mean_force_norm"] = size = size + weight * (norm(force) - size)
    store(watch["mean_force"], mean)
    steady = norm(mean)
    is_upright = mean[2] >= 0.35 * steady
    if steady > 0.8 * size and is_weight(size):
        watch["upright_s"] += dt if is_upright else -dt
        if watch["age_s"] >= _PROVING_S:
            watch["force_is_proven"] = 1
    if not watch["force_is_proven"]:
        if size > _LASTING_G[1] * _G_M_S2:
            return _TOO_LARGE
        if size < _LASTING_G[0] * _G_M_S2:
            return _IN_G if 0.85 < steady < size * 1.01 < 1.3 else _NO_GRAVITY
    return _MOUNTING if not is_upright and watch["upright_s"] < 0.0 else 0


@inlined
def _rate_conditions(watch: Record, weight: float, rate: Vec) -> int:
    mean = blend(vec(watch["mean_rate"]), weight, rate)
    away, spread = sub(rate, mean), float(watch["rate_spread"])
    watch["rate_spread"] = spread = spread + weight * (dot(away, away) - spread)
    store(watch["mean_rate"], mean)
    if watch["rate_is_proven"]:
        return 0
    if mean_rate_square(watch) > FASTEST_MEAN_RATE_RAD_S**2:
        return _IN_DEGREES
    if watch["age_s"] >= _PROVING_S:
        period_s = watch["age_s"] / watch["samples"]
        watch["rate_is_proven"] = spread * period_s < 3.0 * _QUIET_SIGMAS**2 * watch["gyro_density"]
    return 0


@kernel
def note_faults(watch: Record, clipped: int, stuck: int, exceeded: int) -> int:
    """Remember the channels at fault, given as bits, and return the conditions that they make."""
    if clipped:
        recent = watch["clipped_channels"] if watch["clipped_s"] > 0.0 else 0
        watch["clipped_channels"], watch["clipped_s"] = recent | clipped, _CLIPPED_S
    if stuck:
        watch["stuck_channels"] = stuck
    watch["exceeded_channels"] = exceeded
    return _STUCK if stuck else 0


@inlined
def assess(watch: Record, dt: float, rate: Vec, force: Vec, faults: int) -> int:
    """Take in a sample in body axes, with the conditions of its faults, and return its level."""
    watch["samples"] = samples = int(watch["samples"]) + 1
    watch["age_s"] = age_s = float(watch["age_s"]) + dt
    weight = min(max(dt * (1.0 / _MEAN_TIME_S), 1.0 / samples), 1.0)
    found = _force_conditions(watch, dt, weight, force) | _rate_conditions(watch, weight, rate)
    conditions = faults | found if age_s >= _SETTLING_S else faults
    if age_s < _RESTARTED_S:
        conditions |= int(watch["restart"])
    if watch["clipped_s"] > 0.0:
        watch["clipped_s"] -= dt
        conditions |= _CLIPPED
    if watch["exceeded_channels"]:
        conditions |= _EXCEEDED
    watch["conditions"] = conditions
    return level_of(conditions)
