"""GNSS velocity, given against true north."""

import math

from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.aiding.true_north import against_true_axes, true_axes
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Z_AXIS, Array, Record, Vec, cross, vec
from polar_nav.core.ins.view import View, point_speed, point_velocity
from polar_nav.core.kalman.state import CLIMB, GNSS_VELOCITY
from polar_nav.core.kalman.update import Observation, forfeit, fuse_one, fuse_two, observe


@kernel
def velocity_along(
    view: View, lever: Vec, lag: float, axis: Vec, speed_m_s: float, variance: float
) -> Observation:
    """Observe the antenna's speed along true east, north or up."""
    predicted, s = point_speed(view, lever, lag, axis)
    s = against_true_axes(view, s, cross(axis, point_velocity(view, lever, lag)))
    return observe(view, speed_m_s - predicted, variance, s)


@kernel
def fuse_velocity(
    f: Record,
    error: Array,
    model: Record,
    view: View,
    reading: Reading,
    swing_variance: float,
    innovation: Record,
) -> bool:
    lever, lag, gate = vec(model["antenna_lever"]), reading.lag, float(model["gate"])
    east, north = true_axes(view)
    v_east, v_north, v_up = reading.value
    swung = swing_variance * (v_east * v_east + v_north * v_north)
    along_east = velocity_along(view, lever, lag, east, v_east, reading.variance[0] + swung)
    along_north = velocity_along(view, lever, lag, north, v_north, reading.variance[1] + swung)
    along_up = velocity_along(view, lever, lag, Z_AXIS, v_up, reading.variance[2])
    note(innovation, 0, f, GNSS_VELOCITY, along_east)
    note(innovation, 1, f, GNSS_VELOCITY, along_north)
    if not math.isnan(v_up):
        note(innovation, 2, f, CLIMB, along_up)
    if not fuse_two(f, error, GNSS_VELOCITY, gate, along_east, along_north):
        if not math.isnan(v_up):
            forfeit(f, CLIMB, gate)
        return False
    if not math.isnan(v_up):
        fuse_one(f, error, CLIMB, gate, along_up)
    return True
