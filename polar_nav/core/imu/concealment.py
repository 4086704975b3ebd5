"""Stand in for a stuck or clipped channel, and say how much motion it may have hidden."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import Quat, rotate
from polar_nav.core.algebra.vectors import AXES, ZERO, Record, Records, Vec, add_scaled
from polar_nav.core.imu.channels import CLIPPED, SOUND, stride

# By triad, in rad/s and m/s²: what a vehicle may do that has so far done nothing.
_LEAST_SWING = (0.05, 0.5)
_GLIDE_S = 2.0  # over which a channel's last value ceases to say anything
_MANOEUVRE_S = 10.0  # the longest for which the hidden motion keeps one sign
_ONE_FAULT_S = 1.0  # faulty samples this close together err to the same side


@kernel
def _guess(channel: Record, run_s: float, least_swing: float, is_new: bool) -> tuple[float, float]:
    """Return the likeliest value of a faulty channel, and its sigma."""
    value, step = float(channel["value"]), float(channel["step"])
    swing = max(math.sqrt(channel["variance"]), least_swing)
    if channel["state"] == CLIPPED:  # the truth went on as steeply as it came, and will come back
        return value, min(0.5 * stride(channel) * (channel["run"] + 1), max(abs(value), swing))
    # The stuck value may be anything, so the guess starts from the one before it.
    share, away = 1.0 - math.exp(-run_s / _GLIDE_S), channel["usual"] - (value - step)
    std = share * math.hypot(swing, away)
    return value - step + share * away, std + abs(step) if is_new else std


@kernel
def conceal(channels: Records, first: int, t: float, dt: float) -> Vec:
    """Return a triad's likeliest values, and add up the variance of what their integrals miss."""
    values = ZERO
    for k in range(3):
        channel = channels[first + k]
        value = float(channel["value"])
        if channel["state"] != SOUND:
            # A fault is found only after some samples, and the first that shows it answers for all.
            run_s, since_s = (channel["run"] + 1) * dt, t - channel["fault_t"]
            is_new = since_s > 1.5 * dt
            value, std = _guess(channel, run_s, _LEAST_SWING[first // 3], is_new)
            before = channel["hidden_std"] * math.exp(min(dt - since_s, 0.0) / _ONE_FAULT_S)
            before = min(before, std * _MANOEUVRE_S)
            after = before + std * (min(run_s, since_s, _MANOEUVRE_S) if is_new else dt)
            channel["hidden_variance"] += after * after - before * before
            channel["hidden_std"], channel["fault_t"] = after, t
        values = add_scaled(values, value, AXES[k])
    return values


@kernel
def take_hidden(channels: Records, first: int, quat_body_imu: Quat) -> Vec:
    """Return and clear a triad's hidden variance, as variances along the body's axes."""
    total = ZERO
    for k in range(3):
        x, y, z = rotate(quat_body_imu, AXES[k])
        shares = abs(x), abs(y), abs(z)
        # A diagonal that covers the variance along a skew axis.
        variance = float(channels[first + k]["hidden_variance"]) * (abs(x) + abs(y) + abs(z))
        total = add_scaled(total, variance, shares)
        channels[first + k]["hidden_variance"] = 0.0
    return total
