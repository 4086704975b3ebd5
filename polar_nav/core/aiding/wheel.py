"""Wheel speed: that of base_link along its forward axis (Groves, 2nd edition, section 16.2.3)."""

from polar_nav.core.aiding.parts.body_speed import (
    scaled,
    speed_along_base_link,
    track_slip_variance,
)
from polar_nav.core.aiding.parts.fusion import ACCEPTED, REJECTED, Observation, Update, fuse_one
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import X_AXIS, vec
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import slot

KIND = 3

SCALE = slot("wheel_scale", 0)  # the share by which it reads high


@kernel
def wheel_speed(
    u: Update, view: View, lag: float, speed_m_s: float, variance: float
) -> Observation:
    o = speed_along_base_link(u, view, vec(u.model["base_lever"]), lag, X_AXIS, variance)
    return scaled(u, o, speed_m_s, u.at + SCALE)


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    period_s = max(float(u.engine["integrity"]["period_s"][2 * u.source]), 0.01)
    variance = reading.variance[0] + track_slip_variance(u, view, period_s)
    o = wheel_speed(u, view, reading.lag, reading.value[0], variance)
    note(u, reading, 0, 0, o, 1.0)
    return ACCEPTED if fuse_one(u, 0, o) else REJECTED
