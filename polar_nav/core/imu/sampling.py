"""Turn raw IMU rows into clean samples: in SI units and body axes, with stamps that increase."""

import math

import numpy as np

from polar_nav.core.algebra.jit import compiled, inlined, kernel
from polar_nav.core.algebra.rotations import quat, rotate
from polar_nav.core.algebra.vectors import ZERO, Array, Record, Records, Vec, dot, load, scale
from polar_nav.core.imu.channels import ACCELEROMETERS, CLIPPED, GYROS, ROUNDING, STUCK, begin
from polar_nav.core.imu.clipping import range_is_disproved
from polar_nav.core.imu.concealment import conceal, take_hidden
from polar_nav.core.imu.conditions import WATCH, assess, note_faults
from polar_nav.core.imu.sticking import is_frozen, reads_rest
from polar_nav.core.imu.triads import judge_triad, note_triad

# The columns of a clean sample. MISSING is the length in s of a gap before it, and LEVEL is the
# health of the stream. The last two are the variances, along the body's axes, of the angle and
# the velocity that stuck or clipped channels have hidden since the sample before.
TIME, RATE, FORCE, MISSING, IS_DUE, LEVEL, HIDDEN_ANGLE, HIDDEN_DELTA_V = 0, 1, 4, 7, 8, 9, 10, 13
SAMPLE_COLUMNS = 16

FAULTS = (
    *("imu_invalid", "imu_incomplete", "imu_duplicate", "imu_backward", "imu_stray", "imu_stuck"),
    *("imu_burst", "imu_gap", "imu_axis_stuck", "imu_clipped"),
)
_INVALID, _INCOMPLETE, _DUPLICATE, _BACKWARD, _STRAY, _FROZEN = range(6)  # these are dropped
_BURST, _GAP, _AXIS_STUCK, _CLIPPED = range(6, len(FAULTS))
_GOOD, _BREAK = -1, -2

LARGEST_RATE_RAD_S = 70.0
LARGEST_FORCE_M_S2 = 400.0
_LATEST_STAMP_S = 1e11
SHORTEST_STEP_S = 5e-5
LONGEST_STEP_S = 0.25  # a longer step is believed only once the samples after it agree
_BACKWARD_JUMP_S = 1.0
_PERIOD_MEMORY, _BURST_MEMORY = 1000, 100  # samples
_BURSTY_SHARE = 0.2

# What a message holds. A triple is left out as NaN or, by drivers that send them in turn, as zeros.
BOTH, ONLY_RATES, ONLY_FORCE = range(3)
ALTERNATING = 4  # changes between the last two, with no whole message among them
_LONGEST_TURN = 16  # messages of one kind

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
        ("period_s", "f8"),
        ("burst_share", "f8"),
        ("suspect_stamp", "f8"),
        ("suspects", "i8"),  # samples in a row that agree with each other but not with the past
        ("dropped_in_a_row", "i8"),
        ("last_drop", "i8"),  # its place in FAULTS
        ("output_t", "f8"),
        ("outputs_due", "i8"),  # so far
        ("content", "i8"),  # of the last message
        ("alike", "i8"),  # messages before it with the same
        ("alternations", "i8"),
        ("has_begun", "i8"),
        ("is_frozen", "i8"),
        ("has_hidden", "i8"),  # whether the channels hold variance that no sample has carried yet
        ("watch", WATCH),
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
def _is_absent(a: Vec) -> bool:
    return math.isnan(a[0]) and math.isnan(a[1]) and math.isnan(a[2])


@kernel
def _is_incomplete(screen: Record, rate: Vec, force: Vec) -> bool:
    has_rates = not (rate == ZERO or _is_absent(rate))
    has_force = not (force == ZERO or _is_absent(force))
    content = BOTH if has_rates == has_force else ONLY_RATES if has_rates else ONLY_FORCE
    if content == BOTH == int(screen["content"]):
        return _is_absent(rate) != _is_absent(force)
    if content == BOTH or screen["alike"] > _LONGEST_TURN:
        screen["alternations"] = 0
    elif content != screen["content"]:
        screen["alternations"] += 1
    screen["alike"] = screen["alike"] + 1 if content == screen["content"] else 0
    screen["content"] = content
    return screen["alternations"] > ALTERNATING or _is_absent(rate) != _is_absent(force)


@kernel
def _is_repeat(channels: Records, rate: Vec, force: Vec) -> bool:
    values, is_repeat = rate + force, True
    for k in range(len(values)):
        is_repeat &= values[k] == channels[k]["value"]
    return is_repeat


@inlined
def _judge(screen: Record, channels: Records, stamp: float, rate: Vec, force: Vec) -> int:
    if _is_incomplete(screen, rate, force):
        return _INCOMPLETE
    # Written so that NaN fails.
    if not (
        abs(stamp) < _LATEST_STAMP_S
        and dot(rate, rate) < LARGEST_RATE_RAD_S**2
        and dot(force, force) < LARGEST_FORCE_M_S2**2
    ):
        return _INVALID
    if screen["is_frozen"] and _is_repeat(channels, rate, force):
        return _FROZEN
    if screen["steps"] < 0:
        return _GOOD
    step = stamp - screen["stamp"]
    if not -_BACKWARD_JUMP_S < step <= LONGEST_STEP_S:
        return _judge_jump(screen, stamp)
    if step < 0.0:
        return _BACKWARD
    if step == 0.0 and _is_repeat(channels, rate, force):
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
    screen["outputs_due"] += 1
    return True


@inlined
def _screen_channels(
    screen: Record, channels: Records, t: float, dt: float, rate: Vec, force: Vec
) -> tuple[Vec, Vec, int]:
    """Return the likeliest rates and force, and the conditions that stuck channels make."""
    if not screen["has_begun"]:
        screen["has_begun"] = 1
        for k in range(3):
            begin(channels[GYROS + k], rate[k], ROUNDING[0])
            begin(channels[ACCELEROMETERS + k], force[k], ROUNDING[1])
    gyros = note_triad(channels, GYROS, rate, dt)
    accelerometers = note_triad(channels, ACCELEROMETERS, force, dt)
    may_rest = accelerometers and reads_rest(channels, rate, force)
    gyros = gyros and judge_triad(channels, GYROS, may_rest)
    if not (accelerometers and judge_triad(channels, ACCELEROMETERS, may_rest)) and not gyros:
        return rate, force, 0
    screen["has_hidden"], screen["is_frozen"] = 1, is_frozen(channels)
    rate, force = conceal(channels, GYROS, t, dt), conceal(channels, ACCELEROMETERS, t, dt)
    if screen["is_frozen"]:
        return rate, force, 0
    clipped = stuck = exceeded = 0
    for k in range(len(channels)):
        clipped |= int(channels[k]["state"] == CLIPPED) << k
        stuck |= int(channels[k]["state"] == STUCK) << k
        exceeded |= int(range_is_disproved(channels[k])) << k
    screen["faults"][_CLIPPED] += clipped != 0
    screen["faults"][_AXIS_STUCK] += stuck != 0
    return rate, force, note_faults(screen["watch"], clipped, stuck, exceeded)


@inlined
def _accept(
    screen: Record, channels: Records, sample: Array, t: float, dt: float, rate: Vec, force: Vec
) -> int:
    """Write a sample whose stamp is good, unless the IMU turns out to have frozen."""
    is_gap = dt > LONGEST_STEP_S or (screen["steps"] > 10 and dt > 2.5 * screen["period_s"])
    step_s = float(screen["period_s"]) if is_gap else dt
    screen["is_frozen"] = 0
    rate, force, faults = _screen_channels(screen, channels, t, step_s, rate, force)
    if screen["is_frozen"]:
        return _FROZEN

    if is_gap:
        screen["faults"][_GAP] += 1
    sample[TIME], sample[MISSING] = t, dt - step_s
    sample[IS_DUE] = 1.0 if _is_due(screen, t, dt) else 0.0
    screen["t"], screen["suspects"], screen["dropped_in_a_row"] = t, 0, 0

    mounting = quat(screen["quat_body_imu"])
    rate, force = rotate(mounting, rate), rotate(mounting, force)
    hidden_angle = hidden_delta_v = ZERO
    if screen["has_hidden"]:
        screen["has_hidden"] = 0
        hidden_angle = take_hidden(channels, GYROS, mounting)
        hidden_delta_v = take_hidden(channels, ACCELEROMETERS, mounting)
    for k in range(3):
        sample[RATE + k], sample[HIDDEN_ANGLE + k] = rate[k], hidden_angle[k]
        sample[FORCE + k], sample[HIDDEN_DELTA_V + k] = force[k], hidden_delta_v[k]
    sample[LEVEL] = assess(screen["watch"], dt, rate, force, faults)
    return _GOOD


@compiled
def clean(
    screens: Records, channels: Records, raw: Array, samples: Array, kept: np.ndarray
) -> tuple[int, int]:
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
        verdict = _judge(screen, channels, stamp, rate, force)
        if verdict == _BREAK:
            screen["steps"] = -1
            return i, count
        t, dt = stamp, 0.0
        if verdict == _GOOD and screen["steps"] < 0:
            screen["steps"], screen["stamp"], screen["output_t"] = 0, stamp, -math.inf
            screen["t"], screen["watch"]["samples"], screen["watch"]["age_s"] = stamp, 0, 0.0
        elif verdict == _GOOD:
            t = _repaired_time(screen, stamp)
            dt = t - float(screen["t"])
            if dt < SHORTEST_STEP_S:
                verdict = _DUPLICATE
        if verdict == _GOOD:
            verdict = _accept(screen, channels, samples[count], t, dt, rate, force)
        if verdict == _GOOD:
            count += 1
        else:
            screen["faults"][verdict] += 1
            screen["dropped_in_a_row"] += 1
            screen["last_drop"] = verdict
    kept[len(raw)] = count
    return len(raw), count
