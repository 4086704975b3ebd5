"""GNSS velocity, given against true north (Groves, 2nd edition, section 14.3.1)."""

import math

from polar_nav.core.aiding.parts.antenna import antenna_past
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.aiding.parts.true_north import against_true_axes, swing_variance, true_axes
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate
from polar_nav.core.algebra.vectors import Z_AXIS, Vec, cross, dot, load
from polar_nav.core.ins.view import View, point_speed, point_velocity
from polar_nav.core.kalman.blocks import channel, slot
from polar_nav.core.kalman.calibration import DELAY, LEVER
from polar_nav.core.kalman.history import Past
from polar_nav.core.kalman.update import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    depends_on,
    depends_on_vector,
    forfeit,
    fuse_one,
    fuse_two,
    observe,
)
from polar_nav.core.output.layouts import VELOCITY

KIND = VELOCITY
LEVEL_VELOCITY, CLIMB = channel(KIND), channel(KIND, 1)
OWN_DELAY = slot("velocity_delay", KIND, 0)  # s, beyond the fixes'


@kernel
def velocity_along(
    u: Update, past: Past, lag: float, axis: Vec, speed_m_s: float, variance: float
) -> Observation:
    """Observe the antenna's speed along true east, north or up."""
    view, lever = past.mean, load(u.f["value"], LEVER)
    predicted, s = point_speed(view, lever, lag, axis)
    s = against_true_axes(view, s, cross(axis, point_velocity(view, lever, lag)))
    o = observe(u, view, speed_m_s - predicted, variance, s)
    # Outside manoeuvres the acceleration is mostly noise, which reveals no delay.
    acceleration = dot(axis, rotate(view.quat_nb, past.force)) - axis[2] * view.local.gravity
    per_delay = -float(u.f["manoeuvre"]) * acceleration
    depends_on(u, o, DELAY, per_delay)
    depends_on(u, o, OWN_DELAY, per_delay)
    depends_on_vector(u, o, LEVER, cross(unrotate(view.quat_nb, axis), view.rate))
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    lag, past = antenna_past(u, view, reading, float(u.f["value"][OWN_DELAY]))
    swing = swing_variance(u, view, lag)
    if math.isinf(swing):
        return UNUSED
    east, north = true_axes(view)
    v_east, v_north, v_up = reading.value
    swung = swing * (v_east * v_east + v_north * v_north)
    along_east = velocity_along(u, past, lag, east, v_east, reading.variance[0] + swung)
    along_north = velocity_along(u, past, lag, north, v_north, reading.variance[1] + swung)
    along_up = velocity_along(u, past, lag, Z_AXIS, v_up, reading.variance[2])
    note(u, reading, 0, LEVEL_VELOCITY, along_east, 1.0)
    note(u, reading, 1, LEVEL_VELOCITY, along_north, 1.0)
    if not math.isnan(v_up):
        note(u, reading, 2, CLIMB, along_up, 1.0)
    if not fuse_two(u, LEVEL_VELOCITY, along_east, along_north):
        if not math.isnan(v_up):
            forfeit(u, CLIMB)
        return REJECTED
    if not math.isnan(v_up):
        fuse_one(u, CLIMB, along_up)
    return ACCEPTED
