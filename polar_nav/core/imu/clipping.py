"""Tell when a channel is clipped: at its stated full scale, or piled up on an extreme."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record
from polar_nav.core.imu.channels import BAND, STUCK_CHANCE, must_change, repeat_chance, stride

CLIPPED_CHANCE = 1e-8  # that a sound channel fails, per extreme, of which it has few
LEAST_FULL_SCALE = (0.3, 12.0)  # in rad/s and m/s². Under these, only a long run shows clipping
_NEAR_FULL_SCALE, _PAST_FULL_SCALE = 0.98, 1.25


@kernel
def range_is_disproved(channel: Record) -> bool:
    reach = max(channel["extreme"][0], channel["extreme"][1])
    return reach > _PAST_FULL_SCALE * channel["full_scale"]


@kernel
def is_clipped(channel: Record, is_fresh: bool, least_full_scale: float) -> bool:
    """Track the extremes. Clipping piles samples on one, with none just short of it."""
    value, band = float(channel["value"]), BAND * stride(channel)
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
        elif extremes[side] * _PAST_FULL_SCALE > abs(extremes[1 - side]):  # ranges are symmetric
            if is_fresh and channel["run_chance"] <= STUCK_CHANCE:
                chances[side] = 0.0
            elif is_fresh and abs(value) > least_full_scale and must_change(channel):
                tie = max(channel["quantum"] / band, repeat_chance(channel, 0))
                chances[side] *= min(tie, 1.0)
            is_piled = chances[side] <= CLIPPED_CHANCE
    limit = math.inf if range_is_disproved(channel) else _NEAR_FULL_SCALE * channel["full_scale"]
    channel["low"], channel["high"] = -min(extremes[0], limit), min(extremes[1], limit)
    if CLIPPED_CHANCE < chances[0] < 1.0 or CLIPPED_CHANCE < chances[1] < 1.0:
        channel["low"] = math.inf  # a near miss must not go unseen
    return is_piled or abs(value) >= limit
