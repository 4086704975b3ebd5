"""What each of the IMU's six channels, in the IMU's own axes, has shown of its noise.

Noise is what keeps a sound channel from repeating itself. So repeats count against a channel only
while it has shown noise, and only by how unlikely its own past makes them. A noiseless simulator
shows none, and a coarse sensor at rest or a driver that sends each sample twice repeats often.

A change touches few fields, because each costs plain Python dearly.
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.vectors import Record

CHANNEL_NAMES = ("wx", "wy", "wz", "ax", "ay", "az")
GYROS, ACCELEROMETERS = 0, 3  # where each triad starts
SOUND, CLIPPED, STUCK = 0, 1, 2

STUCK_CHANCE = 1e-12  # that a sound channel fails, per run of repeats
NOISY = 6.0  # zigzags within the memory. White noise gives about 30, and smooth motion none
BAND = 1.0 / 16.0  # of a step: so narrow that a sound channel lands anywhere in it alike
# By triad, in rad/s and m/s². Steps this small are rounding, since no real sensor is so quiet.
ROUNDING = (1e-7, 1e-5)
_LONGEST_HOLD_S = 0.25  # of one measurement, by a driver that publishes faster than it measures
_LONGEST_KEPT_RUN_S = 1.0
# These count changes. A manoeuvre hides the noise but does not end it, so smooth ones age it less.
_MEMORY, _SMOOTH_MEMORY, _RUN_MEMORY, _USUAL_MEMORY = 32.0, 1024.0, 4096.0, 65536.0
_USUAL_EVERY = 16

CHANNEL = np.dtype(
    [
        ("full_scale", "f8"),  # as stated, or infinite
        ("rounding", "f8"),
        ("state", "i8"),
        ("value", "f8"),
        ("step", "f8"),  # the last change, and the one before
        ("earlier_step", "f8"),
        ("changes", "i8"),
        ("quantum", "f8"),  # the smallest of them
        ("zigzags", "f8"),  # changes that turned back twice running, fading
        ("usual", "f8"),  # the mean and variance over minutes
        ("variance", "f8"),
        # Lawful runs of repeats: their sum and their longest, which fade from `learnt_at` changes.
        ("repeats", "f8"),
        ("longest_run", "f8"),
        ("learnt_at", "i8"),
        ("rest_s", "f8"),  # the longest ever, and its value
        ("rest_value", "f8"),
        # The present run.
        ("run", "i8"),
        ("run_chance", "f8"),
        ("outrun", "i8"),
        # What clipping.py keeps. A change to between `low` and `high` needs no judging.
        ("extreme", "f8", 2),  # the lowest value negated, and the highest
        ("extreme_chance", "f8", 2),  # of its having been hit so often
        ("low", "f8"),
        ("high", "f8"),
        # What concealment.py keeps.
        ("fault_t", "f8"),
        ("hidden_std", "f8"),
        ("hidden_variance", "f8"),
    ]
)


@kernel
def begin(channel: Record, value: float, rounding: float) -> None:
    channel["value"] = channel["usual"] = channel["rest_value"] = value
    channel["extreme"][0], channel["extreme"][1] = -value, value
    channel["extreme_chance"][0] = channel["extreme_chance"][1] = channel["run_chance"] = 1.0
    channel["rounding"], channel["quantum"], channel["fault_t"] = rounding, math.inf, -math.inf


@kernel
def _fade_runs(channel: Record) -> None:
    since = int(channel["changes"] - channel["learnt_at"])
    channel["repeats"] *= math.exp(-since / _MEMORY)
    channel["longest_run"] *= math.exp(-since / _RUN_MEMORY)
    channel["learnt_at"] = channel["changes"]


@kernel
def note_repeat(channel: Record) -> None:
    if channel["run"] == 0:
        _fade_runs(channel)
    channel["run"] += 1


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
        if run * dt > max(_LONGEST_HOLD_S, channel["rest_s"]):
            channel["rest_s"], channel["rest_value"] = run * dt, value
    channel["run"], channel["outrun"], channel["run_chance"] = 0, 0, 1.0


@inlined
def note_change(channel: Record, value: float, step: float, dt: float, rounding: float) -> None:
    run, last, quantum = int(channel["run"]), float(channel["step"]), float(channel["quantum"])
    if run:
        _end_run(channel, dt)
    size = abs(step)
    if size < quantum:
        channel["quantum"] = quantum = size
    # Noise turns at random, so this is written without branches.
    is_lively = (size > rounding) & (size > 1.5 * quantum) & (abs(step + last) > 0.5 * quantum)
    is_lively &= run * dt <= _LONGEST_HOLD_S
    is_zigzag = is_lively & (step * last < 0.0) & (last * float(channel["earlier_step"]) < 0.0)
    fading = 1.0 / _MEMORY + (is_lively ^ is_zigzag) * (1.0 / _SMOOTH_MEMORY - 1.0 / _MEMORY)
    channel["zigzags"] = float(channel["zigzags"]) * (1.0 - fading) + is_zigzag
    channel["value"], channel["step"], channel["earlier_step"] = value, step, last
    channel["changes"] = changes = int(channel["changes"]) + 1
    if changes % _USUAL_EVERY == 0:
        weight, away = _USUAL_EVERY / min(changes, _USUAL_MEMORY), value - channel["usual"]
        channel["usual"] += weight * away
        channel["variance"] += weight * (away * away - channel["variance"])


@kernel
def stride(channel: Record) -> float:
    return max(abs(float(channel["step"])), abs(float(channel["earlier_step"])))


@kernel
def is_quiet(channel: Record) -> bool:
    """Whether the last two changes may be no more than a flicker of the last digit."""
    quantum = float(channel["quantum"])
    is_undone = abs(float(channel["step"] + channel["earlier_step"])) <= 0.5 * quantum
    return is_undone or stride(channel) <= max(float(channel["rounding"]), 1.5 * quantum)


@kernel
def repeat_chance(channel: Record, run: int) -> float:
    """The chance of a repeat after `run` of them: the beta-geometric law, with Jeffreys's prior."""
    _fade_runs(channel)
    repeats = float(channel["repeats"]) + run + 0.5
    return repeats / (repeats + min(float(channel["changes"]), _MEMORY) + 0.5)


@kernel
def is_at_rest(channel: Record) -> bool:
    """Whether a channel is back where it has rested before, as a coarse gyro is at each stop."""
    is_near = abs(channel["value"] - channel["rest_value"]) < 1.5 * channel["quantum"]
    return is_near and (channel["rest_s"] > 0.0 or channel["changes"] == 0)


@kernel
def must_change(channel: Record) -> bool:
    """Vibration dies away through the smallest steps, whereas a fault strikes at any."""
    return channel["zigzags"] >= NOISY and not is_quiet(channel) and not is_at_rest(channel)
