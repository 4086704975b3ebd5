"""Turn raw IMU rows into clean samples: in SI units and body axes, with stamps that increase."""

import math

import numpy as np

from polar_nav.core.algebra.jit import compiled, kernel
from polar_nav.core.algebra.rotations import quat, rotate
from polar_nav.core.algebra.vectors import (
    Array,
    Record,
    Records,
    Vec,
    blend,
    dot,
    load,
    norm,
    scale,
    store,
    vec,
)

# The columns of a clean sample. MISSING is the length in s of a gap before it.
TIME, RATE, FORCE, MISSING, IS_DUE = 0, 1, 4, 7, 8
SAMPLE_COLUMNS = 9

FAULTS = ("imu_invalid", "imu_duplicate", "imu_backward", "imu_stray", "imu_burst", "imu_gap")
_INVALID, _DUPLICATE, _BACKWARD, _STRAY, _BURST, _GAP = range(len(FAULTS))
_GOOD, _BREAK = -1, -2

LARGEST_RATE_RAD_S = 70.0
LARGEST_FORCE_M_S2 = 400.0
_LATEST_STAMP_S = 1e11
SHORTEST_STEP_S = 5e-5
LONGEST_STEP_S = 0.25  # a longer step is believed only once the samples after it agree
_BACKWARD_JUMP_S = 1.0
_PERIOD_MEMORY, _BURST_MEMORY = 1000, 100  # samples
_BURSTY_SHARE = 0.2
_LEVEL_TIME_S = 5.0

SCREEN = np.dtype(
    [
        ("quat_body_imu", "f8", 4),
        ("rate_scale", "f8"),
        ("force_scale", "f8"),
        ("max_gap_s", "f8"),
        ("output_period_s", "f8"),
        ("steps", "i8"),  # since the stream began; −1 before its first sample
        ("stamp", "f8"),  # of the last sample, as it came
        ("t", "f8"),  # and as it was repaired
        ("last_rate", "f8", 3),
        ("last_force", "f8", 3),
        ("period_s", "f8"),
        ("burst_share", "f8"),
        ("suspect_stamp", "f8"),
        ("suspects", "i8"),  # samples in a row that agree with each other but not with the past
        ("dropped_in_a_row", "i8"),
        ("output_t", "f8"),
        ("mean_force", "f8", 3),
        ("mean_force_norm", "f8"),
        ("mean_rate_square", "f8"),
        ("faults", "i8", len(FAULTS)),
    ]
)


@kernel
def _judge_jump(screen: Record, stamp: float) -> int:
    """Judge a stamp far from the last. One stray is dropped; a jump that lasts is real."""
    follows = screen["suspects"] > 0 and 0.0 <= stamp - screen["suspect_stamp"] <= LONGEST_STEP_S
    screen["suspects"] = screen["suspects"] + 1 if follows else 1
    screen["suspect_stamp"] = stamp
    if 0.0 < stamp - screen["stamp"] <= screen["max_gap_s"] + LONGEST_STEP_S:
        return _GOOD if screen["suspects"] >= 2 else _STRAY
    return _BREAK if screen["suspects"] >= 4 else _STRAY


@kernel
def _judge(screen: Record, stamp: float, rate: Vec, force: Vec) -> int:
    # Written so that NaN fails.
    if not (
        abs(stamp) < _LATEST_STAMP_S
        and dot(rate, rate) < LARGEST_RATE_RAD_S**2
        and dot(force, force) < LARGEST_FORCE_M_S2**2
    ):
        return _INVALID
    if screen["steps"] < 0:
        return _GOOD
    step = stamp - screen["stamp"]
    if not -_BACKWARD_JUMP_S < step <= LONGEST_STEP_S:
        return _judge_jump(screen, stamp)
    if step < 0.0:
        return _BACKWARD
    if step == 0.0 and rate == vec(screen["last_rate"]) and force == vec(screen["last_force"]):
        return _DUPLICATE
    return _GOOD


@kernel
def _repaired_time(screen: Record, stamp: float) -> float:
    """Learn the period, and spread samples that are stamped in bursts over the time they cover."""
    step, period = stamp - float(screen["stamp"]), float(screen["period_s"])
    steps = int(screen["steps"]) + 1
    screen["steps"], screen["stamp"] = steps, stamp
    is_hurried = 1.0 if step < 0.3 * period else 0.0
    screen["burst_share"] += (is_hurried - screen["burst_share"]) * (1.0 / _BURST_MEMORY)
    if step <= LONGEST_STEP_S:
        screen["period_s"] = period + (step - period) / min(steps, _PERIOD_MEMORY)
    lag = stamp - float(screen["t"]) - period
    if screen["burst_share"] < _BURSTY_SHARE or not 0.0 < lag < LONGEST_STEP_S:
        return stamp
    # A burst's last stamp is the true one. Creeping forward keeps the rest close behind it.
    screen["faults"][_BURST] += 1
    return stamp - 0.995 * lag


@kernel
def _is_due(screen: Record, t: float, dt: float) -> bool:
    """Pick the sample nearest to each tick of the output rate."""
    if t + 0.45 * min(dt, screen["period_s"]) < screen["output_t"]:
        return False
    period = screen["output_period_s"]
    tick = screen["output_t"] + period
    screen["output_t"] = tick if tick > t else t + period
    return True


@kernel
def _accept(screen: Record, sample: Array, t: float, dt: float, rate: Vec, force: Vec) -> None:
    is_gap = dt > LONGEST_STEP_S or (screen["steps"] > 10 and dt > 2.5 * screen["period_s"])
    if is_gap:
        screen["faults"][_GAP] += 1
    sample[TIME], sample[MISSING] = t, dt - screen["period_s"] if is_gap else 0.0
    sample[IS_DUE] = 1.0 if _is_due(screen, t, dt) else 0.0
    store(screen["last_rate"], rate)
    store(screen["last_force"], force)
    screen["t"], screen["suspects"], screen["dropped_in_a_row"] = t, 0, 0

    mounting = quat(screen["quat_body_imu"])
    sample[RATE], sample[RATE + 1], sample[RATE + 2] = rotate(mounting, rate)
    sample[FORCE], sample[FORCE + 1], sample[FORCE + 2] = force = rotate(mounting, force)
    weight = max(dt * (1.0 / _LEVEL_TIME_S), 1.0 / (screen["steps"] + 1))
    store(screen["mean_force"], blend(vec(screen["mean_force"]), min(weight, 1.0), force))
    screen["mean_force_norm"] += min(weight, 1.0) * (norm(force) - screen["mean_force_norm"])
    screen["mean_rate_square"] += min(weight, 1.0) * (dot(rate, rate) - screen["mean_rate_square"])


@compiled
def clean(screens: Records, raw: Array, samples: Array, kept: np.ndarray) -> tuple[int, int]:
    """Screen raw rows into samples, and return how many were read and how many kept.

    `kept[k]` becomes the number kept before row k. Reading stops short at a break in time, which
    is a jump back or a gap too long to bridge. The next call then begins a new stream.
    """
    screen, count = screens[0], 0
    for i in range(len(raw)):
        kept[i] = count
        stamp = float(raw[i, TIME])
        rate = scale(float(screen["rate_scale"]), load(raw[i], RATE))
        force = scale(float(screen["force_scale"]), load(raw[i], FORCE))
        verdict = _judge(screen, stamp, rate, force)
        if verdict == _BREAK:
            screen["steps"] = -1
            return i, count
        t, dt = stamp, 0.0
        if verdict == _GOOD and screen["steps"] < 0:
            screen["steps"], screen["stamp"], screen["output_t"] = 0, stamp, -math.inf
        elif verdict == _GOOD:
            t = _repaired_time(screen, stamp)
            dt = t - float(screen["t"])
            if dt < SHORTEST_STEP_S:
                verdict = _DUPLICATE
        if verdict == _GOOD:
            _accept(screen, samples[count], t, dt, rate, force)
            count += 1
        else:
            screen["faults"][verdict] += 1
            screen["dropped_in_a_row"] += 1
    kept[len(raw)] = count
    return len(raw), count
