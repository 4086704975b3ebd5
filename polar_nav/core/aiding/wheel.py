"""Wheel speed: that of base_link along its forward axis (Groves, 2nd edition, section 16.2.3)."""

from polar_nav.core.aiding.parts.body_speed import speed_along_base_link, unmodelled_variance
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import X_AXIS, vec
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import channel, slot
from polar_nav.core.kalman.update import (
    ACCEPTED,
    REJECTED,
    Observation,
    Update,
    depends_on,
    fuse_one,
)

KIND = 3
WHEEL = channel(KIND)
SCALE = slot("wheel_scale", KIND, 0)  # the share by which it reads high


@kernel
def wheel_speed(
    u: Update, view: View, lag: float, speed_m_s: float, variance: float
) -> Observation:
    factor, lever = 1.0 + float(u.f["value"][SCALE]), vec(u.model["base_lever"])
    o = speed_along_base_link(u, view, lever, lag, X_AXIS, speed_m_s / factor, variance)
    if speed_m_s * speed_m_s > 9.0 * variance:  # else the speed is noise, and reveals no scale
        depends_on(u, o, SCALE, speed_m_s / (factor * factor))
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    variance = reading.variance[0] + unmodelled_variance(u, view)
    o = wheel_speed(u, view, reading.lag, reading.value[0], variance)
    note(u, reading, 0, WHEEL, o, 1.0)
    return ACCEPTED if fuse_one(u, WHEEL, o) else REJECTED
