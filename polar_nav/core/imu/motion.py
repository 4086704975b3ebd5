"""What the IMU stream says by itself: each step's readings, the vibration, and how lively it is."""

import numpy as np

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.vectors import (
    ZERO,
    Array,
    Record,
    Vec,
    add,
    add_scaled,
    blend,
    dot,
    load,
    store,
    sub,
    vec,
)
from polar_nav.core.imu.sampling import FORCE, HIDDEN_ANGLE, HIDDEN_DELTA_V, MISSING, RATE, TIME
from polar_nav.core.ins.strapdown import Interval, mean_and_slope

MEAN_TIME_S = 0.5
_VIBRATION_TIME_S = 1.0

_SIGNAL = np.dtype(
    [
        ("newest", "f8", 3),
        ("previous", "f8", 3),
        ("bend", "f8", 3),  # the last second difference
        ("mean", "f8", 3),
        ("spread", "f8"),  # mean squared distance from the mean
        ("vibration", "f8", 3),  # density of the white noise that would be as rough
        # Of its integral over what gaps and faults have hidden since the covariance step.
        ("gap_variance", "f8", 3),
    ]
)
MOTION = np.dtype(
    [
        ("samples", "i8"),
        ("t", "f8"),
        ("dt", "f8"),
        ("rate", _SIGNAL),
        ("force", _SIGNAL),
        ("faulty_t", "f8"),  # when a channel was last stuck or clipped
        ("hidden_yaw", "f8"),  # the variance of all the turning about the vertical that went unseen
    ]
)

# How fast a vehicle that was steady may still start to turn or accelerate during a gap.
_UNSEEN_RATE_RAD_S2 = 0.05
_UNSEEN_FORCE_M_S3 = 1.0


@inlined
def _track(signal: Record, value: Vec, dt: float, samples: int) -> None:
    newest = vec(signal["newest"])
    bend = add_scaled(sub(value, newest), -1.0, sub(newest, vec(signal["previous"])))
    if samples >= 3:
        # The third difference passes vibration but hardly any of the vehicle's own motion.
        # White noise of variance σ² gives it a variance of 20 σ².
        x, y, z = sub(bend, vec(signal["bend"]))
        k = 0.05 * dt
        weight = min(max(dt * (1.0 / _VIBRATION_TIME_S), 1.0 / (samples - 2)), 1.0)
        density = (k * x * x, k * y * y, k * z * z)
        store(signal["vibration"], blend(vec(signal["vibration"]), weight, density))
    weight = min(max(dt * (1.0 / MEAN_TIME_S), 1.0 / (samples + 1)), 1.0)
    mean = blend(vec(signal["mean"]), weight, value)
    away = sub(value, mean)
    signal["spread"] = (1.0 - weight) * float(signal["spread"]) + weight * dot(away, away)
    store(signal["mean"], mean)
    store(signal["bend"], bend)
    store(signal["previous"], newest)
    store(signal["newest"], value)


@kernel
def _add_hidden(signal: Record, variance: Vec) -> None:
    store(signal["gap_variance"], add(vec(signal["gap_variance"]), variance))


@kernel
def forget_gaps(motion: Record) -> None:
    """Call once the covariances hold what was hidden."""
    hidden = vec(motion["rate"]["gap_variance"])
    if hidden != ZERO:
        x, y, z = up = vec(motion["force"]["mean"])
        motion["hidden_yaw"] += dot(hidden, (x * x, y * y, z * z)) / max(dot(up, up), 1.0)
    store(motion["rate"]["gap_variance"], ZERO)
    store(motion["force"]["gap_variance"], ZERO)


@kernel
def _allow_for_gap(signal: Record, value: Vec, missing_s: float, unseen: float) -> None:
    jump = sub(value, vec(signal["newest"]))
    # The signal strays from the bridge by up to its usual spread, given time to do so.
    stray = dot(jump, jump) * 0.25 + signal["spread"] * min(1.0, 4.0 * missing_s)
    variance = (stray + (unseen * missing_s) ** 2) * missing_s * missing_s
    _add_hidden(signal, (variance, variance, variance))


@inlined
def take_sample(motion: Record, is_mean: bool, sample: Array) -> Interval:
    """Take in one sample, and return the step that it ends. The first step has no length."""
    gyro, accel, samples = motion["rate"], motion["force"], int(motion["samples"])
    t, missing_s = float(sample[TIME]), float(sample[MISSING])
    rate, force = load(sample, RATE), load(sample, FORCE)
    hidden_angle, hidden_delta_v = load(sample, HIDDEN_ANGLE), load(sample, HIDDEN_DELTA_V)
    if hidden_angle != ZERO or hidden_delta_v != ZERO:
        motion["faulty_t"] = t
        _add_hidden(gyro, hidden_angle)
        _add_hidden(accel, hidden_delta_v)
    if samples == 0:
        interval = Interval(0.0, rate, force, ZERO, ZERO)
    else:
        dt, previous_dt = t - float(motion["t"]), float(motion["dt"])
        if missing_s > 0.0:
            is_mean = False  # a sample's own interval does not cover the gap
            _allow_for_gap(gyro, rate, missing_s, _UNSEEN_RATE_RAD_S2)
            _allow_for_gap(accel, force, missing_s, _UNSEEN_FORCE_M_S3)
        mean_rate, rate_slope = mean_and_slope(
            is_mean, dt, previous_dt, rate, vec(gyro["newest"]), vec(gyro["previous"])
        )
        mean_force, force_slope = mean_and_slope(
            is_mean, dt, previous_dt, force, vec(accel["newest"]), vec(accel["previous"])
        )
        interval = Interval(dt, mean_rate, mean_force, rate_slope, force_slope)
    _track(gyro, rate, interval.dt - missing_s, samples)
    _track(accel, force, interval.dt - missing_s, samples)
    motion["samples"], motion["t"], motion["dt"] = samples + 1, t, interval.dt
    return interval
