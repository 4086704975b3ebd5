"""Run the screens for stuck and clipped channels over the gyros, or over the accelerometers."""

import math

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.vectors import Records, Vec
from polar_nav.core.imu.channels import CLIPPED, ROUNDING, SOUND, STUCK, note_change, note_repeat
from polar_nav.core.imu.clipping import LEAST_FULL_SCALE, is_clipped
from polar_nav.core.imu.sticking import is_stuck, shortest_run, weigh_repeat


@inlined
def note_triad(channels: Records, first: int, values: Vec, dt: float) -> bool:
    """Take in one triad's sample, and return whether it needs judging."""
    rounding, is_plain = ROUNDING[first // 3], True
    for k in range(3):
        channel, value = channels[first + k], values[k]
        step = value - float(channel["value"])
        if step != 0.0:
            note_change(channel, value, step, dt, rounding)
            is_plain &= float(channel["low"]) < value < float(channel["high"])
        else:
            note_repeat(channel)
            is_plain = False
    return not is_plain


@kernel
def judge_triad(channels: Records, first: int, may_rest: bool) -> bool:
    """Set each channel's state, and return whether any is faulty or past its full scale."""
    shortest = shortest_run(channels, first, first + 3)
    is_faulty = is_all_stuck = False
    for k in range(3):
        channel, state = channels[first + k], SOUND
        run, value = int(channel["run"]), float(channel["value"])
        if run > 0 and not may_rest:
            weigh_repeat(channel, channels[first + (k + 1) % 3], channels[first + (k + 2) % 3])
        is_inside = float(channel["low"]) < value < float(channel["high"])
        if not is_inside and is_clipped(channel, shortest == 0, LEAST_FULL_SCALE[first // 3]):
            state = CLIPPED
        elif run > 0 and is_stuck(channel):
            state, is_all_stuck = STUCK, is_all_stuck or run == shortest
        channel["state"] = state
        if state != SOUND:
            channel["low"] = math.inf  # so that its next change is judged too
        is_faulty |= state != SOUND or abs(value) > float(channel["full_scale"])
    if is_all_stuck:  # then so are those that were too quiet to show it
        for k in range(first, first + 3):
            if channels[k]["state"] == SOUND:
                channels[k]["state"], channels[k]["low"] = STUCK, math.inf
    return is_faulty
