"""Tell when a channel is stuck: its run of repeats is too long for the noise that it has shown."""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record, Records, Vec, dot, norm
from polar_nav.core.imu.channels import (
    ACCELEROMETERS,
    BAND,
    NOISY,
    ROUNDING,
    STUCK,
    STUCK_CHANCE,
    is_at_rest,
    is_quiet,
    must_change,
    repeat_chance,
    stride,
)
from polar_nav.core.imu.conditions import is_weight

_OUTRUN = 64  # samples in a row. Siblings that change in all of them have noise of many quanta


@kernel
def _is_witnessed(channel: Record, one: Record, other: Record) -> bool:
    """A channel that moved by few quanta may have fallen quiet, unless its siblings say not."""
    if stride(channel) * BAND > channel["quantum"]:
        return True
    run = channel["run"]
    for sibling, third in ((one, other), (other, one)):
        is_lively = sibling["run"] == 0 and not is_quiet(sibling)
        if is_lively or (sibling["run"] == run <= third["run"] and must_change(sibling)):
            return True
    return False


@kernel
def weigh_repeat(channel: Record, one: Record, other: Record) -> None:
    """Noise comes and goes, so a run says nothing until it is longer than any of late."""
    run = int(channel["run"])
    if run > channel["longest_run"] and must_change(channel) and _is_witnessed(channel, one, other):
        channel["run_chance"] *= repeat_chance(channel, run - 1)
    # A channel that stuck while all was quiet shows once both of its siblings are lively.
    if one["run"] == 0 and other["run"] == 0 and min(one["zigzags"], other["zigzags"]) >= NOISY:
        is_dead_band = channel["rest_s"] > 0.0 and channel["value"] == channel["rest_value"] == 0.0
        channel["outrun"] += not is_dead_band
    elif one["run"] == 0 or other["run"] == 0:
        channel["outrun"] = 0


@kernel
def shortest_run(channels: Records, first: int, end: int) -> int:
    shortest = int(channels[first]["run"])
    for k in range(first + 1, end):
        shortest = min(shortest, int(channels[k]["run"]))
    return shortest


@kernel
def is_stuck(channel: Record) -> bool:
    """Judge a channel that has just repeated itself."""
    is_long = channel["run_chance"] <= STUCK_CHANCE or channel["outrun"] >= _OUTRUN
    return is_long or channel["state"] == STUCK


@kernel
def is_frozen(channels: Records) -> bool:
    """Whether no channel at all has changed since one of them stuck."""
    shortest = shortest_run(channels, 0, len(channels))
    for k in range(len(channels)):
        if channels[k]["state"] == STUCK and channels[k]["run"] <= shortest:
            return True
    return False


@kernel
def reads_rest(channels: Records, rate: Vec, force: Vec) -> bool:
    """Whether a steady weight comes with the rates of an earlier rest, or with exact zeros.

    A simulator's sleeping body gives the latter. An IMU that freezes holds its noise instead.
    """
    if shortest_run(channels, ACCELEROMETERS, len(channels)) == 0:
        return False
    is_known = is_at_rest(channels[0]) and is_at_rest(channels[1]) and is_at_rest(channels[2])
    return (is_known or dot(rate, rate) < ROUNDING[0] ** 2) and is_weight(norm(force))
