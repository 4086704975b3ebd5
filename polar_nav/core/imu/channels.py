"""Tell when one of the IMU's six channels is stuck or clipped, in the IMU's own axes.

Noise is what keeps a sound channel from repeating itself. So repeats count against a channel only
while it has shown noise, and only by how unlikely its own past makes them. A noiseless simulator
shows none, and a coarse sensor at rest or a driver that sends each sample twice repeats often.
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record, Records

CHANNEL_NAMES = ("wx", "wy", "wz", "ax", "ay", "az")
GYROS, ACCELEROMETERS = 0, 3  # where each triad starts
SOUND, CLIPPED, STUCK = 0, 1, 2

# The chance that a sound channel fails: per run of repeats, and per extreme, of which it has few.
STUCK_CHANCE, CLIPPED_CHANCE = 1e-12, 1e-8
_MEMORY = 32.0  # changes
_SMOOTH_MEMORY = 1024.0  # a manoeuvre hides the noise, but does not end it
_RUN_MEMORY, _LONGEST_KEPT_RUN_S = 4096.0, 1.0
_USUAL_MEMORY = 60_000.0
_NOISY = 6.0  # zigzags within the memory. White noise gives about 30, and smooth motion none
_LONGEST_HOLD_S = 0.25  # of one measurement, by a driver that publishes faster than it measures
_OUTRUN = 64  # samples in a row. Siblings that change in all of them have noise of many quanta
_BAND = 1.0 / 16.0  # of a step: so narrow that a sound channel lands anywhere in it alike
_NEAR_FULL_SCALE, _PAST_FULL_SCALE = 0.98, 1.25
# By triad, in rad/s and m/s². Steps this small are rounding, since no real sensor is so quiet.
ROUNDING = (1e-7, 1e-5)
_LEAST_FULL_SCALE = (0.3, 12.0)  # under these, only a long run shows clipping

CHANNEL = np.dtype(
    [
        ("full_scale", "f8"),  # as stated, or infinite
        ("state", "i8"),
        ("value", "f8"),
        ("step", "f8"),  # the last change
        ("stride", "f8"),  # the larger of the last two
        ("has_turned", "i8"),  # whether that change went against the one before
        ("is_quiet", "i8"),  # whether the last two may be no more than a flicker of the last digit
        ("quantum", "f8"),  # the smallest change ever
        ("count", "f8"),  # of all changes
        ("changes", "f8"),  # these three fade with each change
        ("repeats", "f8"),
        ("zigzags", "f8"),
        ("longest_run", "f8"),
        ("rests_at_zero", "i8"),  # as behind a dead band
        ("run", "i8"),  # of repeats, up to now
        ("run_chance", "f8"),
        ("outrun", "i8"),
        ("extreme", "f8", 2),  # the lowest value negated, and the highest
        ("extreme_chance", "f8", 2),  # of its having been hit so often
        ("usual", "f8"),  # the mean and variance over minutes
        ("variance", "f8"),
        # What concealment.py keeps.
        ("fault_t", "f8"),
        ("hidden_std", "f8"),
        ("hidden_variance", "f8"),
    ]
)


@kernel
def begin(channel: Record, value: float) -> None:
    channel["value"] = channel["usual"] = value
    channel["extreme"][0], channel["extreme"][1] = -value, value
    channel["extreme_chance"][0] = channel["extreme_chance"][1] = channel["run_chance"] = 1.0
    channel["quantum"], channel["fault_t"] = math.inf, -math.inf


@kernel
def _end_run(channel: Record, dt: float) -> None:
    """Learn from a run of repeats, unless it may have been a fault."""
    value, run = float(channel["value"]), float(channel["run"])
    is_extreme = value == channel["extreme"][1] or -value == channel["extreme"][0]
    if channel["run_chance"] > STUCK_CHANCE:
        if channel["state"] == SOUND and not is_extreme:
            channel["repeats"] += run
            kept = min(run, _LONGEST_KEPT_RUN_S / max(dt, 1e-4))
            channel["longest_run"] = max(float(channel["longest_run"]), kept)
        if value == 0.0 and run * dt > _LONGEST_HOLD_S:
            channel["rests_at_zero"] = 1
    channel["run"], channel["outrun"], channel["run_chance"] = 0, 0, 1.0


@kernel
def _change(channel: Record, value: float, dt: float, rounding: float) -> None:
    run, last_step = int(channel["run"]), float(channel["step"])
    is_held = run * dt <= _LONGEST_HOLD_S
    if run:
        _end_run(channel, dt)
    step = value - float(channel["value"])
    size, turns = abs(step), step * last_step < 0.0
    channel["quantum"] = quantum = min(float(channel["quantum"]), size)
    # Noise turns at random, so this is written without branches.
    small, is_undone = max(rounding, 1.5 * quantum), abs(step + last_step) < 0.5 * quantum
    is_lively = is_held & (size > small) & (not is_undone)
    is_zigzag = is_lively & turns & (int(channel["has_turned"]) != 0)
    fading = 1.0 / _MEMORY + (is_lively ^ is_zigzag) * (1.0 / _SMOOTH_MEMORY - 1.0 / _MEMORY)
    channel["zigzags"] = float(channel["zigzags"]) * (1.0 - fading) + is_zigzag
    channel["changes"] = float(channel["changes"]) * (1.0 - 1.0 / _MEMORY) + 1.0
    channel["repeats"] = float(channel["repeats"]) * (1.0 - 1.0 / _MEMORY)
    channel["longest_run"] = float(channel["longest_run"]) * (1.0 - 1.0 / _RUN_MEMORY)
    channel["value"], channel["step"], channel["has_turned"] = value, step, turns
    channel["stride"] = stride = max(size, abs(last_step))
    channel["is_quiet"] = is_undone | (stride <= small)

    channel["count"] = count = float(channel["count"]) + 1.0
    weight, usual = 1.0 / min(count, _USUAL_MEMORY), float(channel["usual"])
    away, variance = value - usual, float(channel["variance"])
    channel["usual"] = usual + weight * away
    channel["variance"] = variance + weight * (away * away - variance)


@kernel
def _repeat_chance(channel: Record, run: int) -> float:
    """The chance of a repeat after `run` of them: the beta-geometric law, with Jeffreys's prior."""
    repeats = float(channel["repeats"]) + run + 0.5
    return repeats / (repeats + float(channel["changes"]) + 0.5)


@kernel
def _must_change(channel: Record) -> bool:
    """Vibration dies away through the smallest steps, whereas a fault strikes at any."""
    return channel["zigzags"] >= _NOISY and not channel["is_quiet"] and not _is_at_rest(channel)


@kernel
def _is_at_rest(channel: Record) -> bool:
    return channel["rests_at_zero"] != 0 and channel["value"] == 0.0


@kernel
def _repeat(channel: Record, may_rest: bool) -> None:
    """Noise comes and goes, so a run says nothing until it is longer than any of late."""
    run = int(channel["run"])
    channel["run"] = run + 1
    if run + 1 > channel["longest_run"] and _must_change(channel) and not may_rest:
        channel["run_chance"] *= _repeat_chance(channel, run)


@kernel
def range_is_disproved(channel: Record) -> bool:
    reach = max(channel["extreme"][0], channel["extreme"][1])
    return reach > _PAST_FULL_SCALE * channel["full_scale"]


@kernel
def _is_clipped(channel: Record, is_fresh: bool, least_full_scale: float) -> bool:
    """Track the extremes. Clipping piles samples on one, with none just short of it."""
    value, band = float(channel["value"]), _BAND * float(channel["stride"])
    extremes, chances, is_piled = channel["extreme"], channel["extreme_chance"], False
    for side in range(2):
        short = float(extremes[side]) - (value if side else -value)
        if short > band:
            continue
        if short < 0.0:
            extremes[side], chances[side] = extremes[side] - short, 1.0
        elif short > 0.0:
            if chances[side] > CLIPPED_CHANCE:
                chances[side] = 1.0
        elif (value if side else -value) > 0.0:
            if is_fresh and channel["run_chance"] <= STUCK_CHANCE:
                chances[side] = 0.0
            elif is_fresh and abs(value) > least_full_scale and _must_change(channel):
                tie = max(channel["quantum"] / band, _repeat_chance(channel, 0))
                chances[side] *= min(tie, 1.0)
            is_piled = chances[side] <= CLIPPED_CHANCE
    is_full = abs(value) >= _NEAR_FULL_SCALE * float(channel["full_scale"])
    return is_piled or (is_full and not range_is_disproved(channel))


@kernel
def _is_outrun(channels: Records, first: int, k: int) -> bool:
    """Catch a channel that stuck while all was quiet, once both of its siblings are lively."""
    channel = channels[first + k]
    one, other = channels[first + (k + 1) % 3], channels[first + (k + 2) % 3]
    if one["run"] == 0 and other["run"] == 0 and min(one["zigzags"], other["zigzags"]) >= _NOISY:
        channel["outrun"] += 1
    elif one["run"] == 0 or other["run"] == 0:
        channel["outrun"] = 0
    return channel["outrun"] >= _OUTRUN and not _is_at_rest(channel)


@kernel
def shortest_run(channels: Records, first: int, end: int) -> int:
    shortest = int(channels[first]["run"])
    for k in range(first + 1, end):
        shortest = min(shortest, int(channels[k]["run"]))
    return shortest


@kernel
def watch_triad(
    channels: Records, first: int, values: tuple[float, float, float], dt: float, may_rest: bool
) -> bool:
    """Take in one triad's sample, set each channel's state, and return whether any needs a look."""
    rounding, is_fresh = ROUNDING[first // 3], False
    for k in range(3):
        channel = channels[first + k]
        if values[k] != channel["value"]:
            _change(channel, values[k], dt, rounding)
            is_fresh = True
        else:
            _repeat(channel, may_rest)

    is_faulty = is_all_stuck = False
    for k in range(3):
        channel, state = channels[first + k], SOUND
        if _is_clipped(channel, is_fresh, _LEAST_FULL_SCALE[first // 3]):
            state = CLIPPED
        elif channel["run"] > 0:
            was_stuck = channel["state"] == STUCK
            if was_stuck or channel["run_chance"] <= STUCK_CHANCE or _is_outrun(channels, first, k):
                state = STUCK
                is_all_stuck |= channel["run"] <= shortest_run(channels, first, first + 3)
        channel["state"] = state
        is_faulty |= state != SOUND or abs(values[k]) > channel["full_scale"]
    if is_all_stuck:  # then so are those that were too quiet to show it
        for k in range(first, first + 3):
            if channels[k]["state"] == SOUND:
                channels[k]["state"] = STUCK
    return is_faulty


@kernel
def is_frozen(channels: Records) -> bool:
    """Whether no channel at all has changed since one of them stuck."""
    shortest = shortest_run(channels, 0, len(channels))
    for k in range(len(channels)):
        if channels[k]["state"] == STUCK and channels[k]["run"] <= shortest:
            return True
    return False
