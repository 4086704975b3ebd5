"""The direction of a baseline or a gyrocompass against true north (Groves, section 14.4.3)."""

import math

from polar_nav.core.aiding.parts.antenna import antenna_past, receiver_of
from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    depends_on,
    fuse_one,
    observe,
    own_values,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.aiding.parts.true_north import against_true_axes, swing_variance, true_axes
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate, wrapped
from polar_nav.core.algebra.vectors import Z_AXIS, ZERO, add_scaled, cross, dot, scale
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.calibration import DELAY
from polar_nav.core.kalman.history import Past

KIND = 2
# These follow a receiver's delay and lever arm, which stay 0 where the sensor is no receiver.
OFFSET = slot("heading_offset", 6)  # rad, clockwise from the body's forward axis
OWN_DELAY = slot("heading_delay", 7)  # s, beyond the fixes'
SLOW_ERROR = slot("heading_error", 8)  # rad

_STEEPEST_BASELINE = 0.01  # squared cosine of its elevation; steeper, it has no useful direction


@kernel
def baseline_heading(
    u: Update, past: Past, lag: float, heading_rad: float, variance: float
) -> Observation:
    view, offset_rad = past.mean, float(own_values(u)[OFFSET])
    baseline_b = (math.cos(offset_rad), -math.sin(offset_rad), 0.0)
    east, north = true_axes(view)
    baseline = rotate(view.quat_nb, add_scaled(baseline_b, -lag, cross(view.rate, baseline_b)))
    to_east, to_north = dot(east, baseline), dot(north, baseline)
    flat = max(to_east * to_east + to_north * to_north, _STEEPEST_BASELINE)
    gradient = scale(1.0 / flat, add_scaled(scale(to_north, east), -to_east, north))
    per_turn, gradient_b = cross(gradient, baseline), unrotate(view.quat_nb, gradient)
    per_bias = scale(lag, cross(baseline_b, gradient_b))
    s = against_true_axes(view, Sensitivity(per_turn, ZERO, ZERO, per_bias, ZERO), per_turn)
    predicted = math.atan2(to_east, to_north) + float(own_values(u)[SLOW_ERROR])
    o = observe(u, view, wrapped(heading_rad - predicted), variance, s)
    swung_b = cross(baseline_b, Z_AXIS)
    depends_on(
        u, o, u.at + OFFSET, dot(gradient_b, add_scaled(swung_b, -lag, cross(view.rate, swung_b)))
    )
    per_delay = -dot(gradient_b, cross(past.rate, baseline_b))
    depends_on(u, o, receiver_of(u) + DELAY, per_delay)
    depends_on(u, o, u.at + OWN_DELAY, per_delay)
    depends_on(u, o, u.at + SLOW_ERROR, 1.0)
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    lag, past = antenna_past(u, view, reading, float(own_values(u)[OWN_DELAY]))
    swing = swing_variance(u, view, lag)
    if math.isinf(swing):
        return UNUSED
    o = baseline_heading(u, past, lag, reading.value[0], reading.variance[0] + swing)
    note(u, reading, 0, 0, o, 180.0 / math.pi)
    return ACCEPTED if fuse_one(u, 0, o) else REJECTED
