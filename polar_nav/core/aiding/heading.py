"""Dual-antenna heading: the direction of a baseline on the body, against true north."""

import math

from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.aiding.true_north import against_true_axes, true_axes
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate, wrapped
from polar_nav.core.algebra.vectors import (
    ZERO,
    Array,
    Record,
    Vec,
    add_scaled,
    cross,
    dot,
    scale,
    vec,
)
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.kalman.state import ANTENNA_HEADING
from polar_nav.core.kalman.update import Observation, fuse_one, observe

_STEEPEST_BASELINE = 0.01  # squared cosine of its elevation; steeper, it has no useful direction


@kernel
def baseline_heading(
    view: View, baseline_b: Vec, lag: float, heading_rad: float, variance: float
) -> Observation:
    east, north = true_axes(view)
    baseline = rotate(view.quat_nb, add_scaled(baseline_b, -lag, cross(view.rate, baseline_b)))
    to_east, to_north = dot(east, baseline), dot(north, baseline)
    flat = max(to_east * to_east + to_north * to_north, _STEEPEST_BASELINE)
    gradient = scale(1.0 / flat, add_scaled(scale(to_north, east), -to_east, north))
    per_turn = cross(gradient, baseline)
    per_bias = scale(lag, cross(baseline_b, unrotate(view.quat_nb, gradient)))
    s = against_true_axes(view, Sensitivity(per_turn, ZERO, ZERO, per_bias, ZERO), per_turn)
    return observe(view, wrapped(heading_rad - math.atan2(to_east, to_north)), variance, s)


@kernel
def fuse_heading(
    f: Record,
    error: Array,
    model: Record,
    view: View,
    reading: Reading,
    swing_variance: float,
    innovation: Record,
) -> bool:
    variance = reading.variance[0] + swing_variance
    o = baseline_heading(view, vec(model["baseline"]), reading.lag, reading.value[0], variance)
    note(innovation, 0, f, ANTENNA_HEADING, o, 180.0 / math.pi)
    return fuse_one(f, error, ANTENNA_HEADING, float(model["gate"]), o)
