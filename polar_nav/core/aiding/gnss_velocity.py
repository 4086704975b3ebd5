"""GNSS velocity, given against true north (Groves, 2nd edition, section 14.3.1)."""

import math

from polar_nav.core.aiding.parts.antenna import antenna_past, receiver_of
from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    depends_on,
    depends_on_vector,
    fuse_one,
    fuse_two,
    observe,
    own_values,
    score_as_miss,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.aiding.parts.slow_error import (
    LEVEL,
    VERTICAL,
    drive_slow_error,
    observe_slow_error,
    white_share,
)
from polar_nav.core.aiding.parts.true_north import against_true_axes, swing_variance, true_axes
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate, unrotate
from polar_nav.core.algebra.vectors import Z_AXIS, Vec, combine, cross, dot, load, vec
from polar_nav.core.ins.view import View, point_speed, point_velocity
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.calibration import DELAY, LEVER, steady_rate
from polar_nav.core.kalman.history import Past, holding
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = 1
LEVEL_VELOCITY, CLIMB = 0, 1
OWN_DELAY = slot("velocity_delay", 0)  # s, beyond the fixes'
SLOW_ERROR = slot("velocity_error", 1)  # m/s

_LASTS_S = 3.0  # a receiver smooths its velocity, and multipath changes, over seconds


@kernel
def velocity_along(
    u: Update, past: Past, lag: float, axis: Vec, speed_m_s: float, variance: float
) -> Observation:
    """Observe the antenna's speed along true east, north or up."""
    view, lever = past.mean, load(u.f["value"], receiver_of(u) + LEVER)
    predicted, _ = point_speed(view, lever, lag, axis)
    # The noise of one sample's rate would pass for a swing of the antenna that shows the heading.
    view = holding(view, steady_rate(u.f, u.engine["excitation"], view.rate), view.force)
    s = point_speed(view, lever, lag, axis)[1]
    s = against_true_axes(view, s, cross(axis, point_velocity(view, lever, lag)))
    o = observe(u, view, speed_m_s - predicted, variance, s)
    # Outside manoeuvres the acceleration is mostly noise, which reveals no delay.
    acceleration = dot(axis, rotate(view.quat_nb, past.force)) - axis[2] * view.local.gravity
    per_delay = -float(u.f["level_force"]["significance"]) * acceleration
    depends_on(u, o, receiver_of(u) + DELAY, per_delay)
    depends_on(u, o, u.at + OWN_DELAY, per_delay)
    depends_on_vector(u, o, receiver_of(u) + LEVER, cross(unrotate(view.quat_nb, axis), view.rate))
    return observe_slow_error(u, o, u.at + SLOW_ERROR, combine(view.axes_ecef, axis))


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    lag, past = antenna_past(u, view, reading, float(own_values(u)[OWN_DELAY]))
    swing = swing_variance(u, view, lag)
    if math.isinf(swing):
        return UNUSED
    east, north = true_axes(view)
    v_east, v_north, v_up = reading.value
    lever, motion = load(u.f["value"], receiver_of(u) + LEVER), u.engine["motion"]
    # The antenna's swing is predicted from the gyros, and so has their noise.
    shaken = (
        max(vec(motion["rate"]["vibration"])) * dot(lever, lever) / max(motion["dt"], lag, 1e-4)
    )
    swung = swing * (v_east * v_east + v_north * v_north) + shaken
    east_m2_s2, north_m2_s2, up_m2_s2 = reading.variance
    least = reading.more[0] * u.engine["fix_variance_m2"][u.model["sensor"][u.source]] ** 2
    east_m2_s2, north_m2_s2 = max(east_m2_s2, least), max(north_m2_s2, least)
    claim = 0.5 * (east_m2_s2 + north_m2_s2)
    share = white_share(u, u.at + SLOW_ERROR, LEVEL, claim, 0.0)
    if not math.isnan(v_up):
        up_m2_s2 *= white_share(u, u.at + SLOW_ERROR, VERTICAL, up_m2_s2, 0.0)
    along_east = velocity_along(u, past, lag, east, v_east, share * east_m2_s2 + swung)
    along_north = velocity_along(u, past, lag, north, v_north, share * north_m2_s2 + swung)
    along_up = velocity_along(u, past, lag, Z_AXIS, v_up, up_m2_s2 + shaken)
    note(u, reading, 0, LEVEL_VELOCITY, along_east, 1.0)
    note(u, reading, 1, LEVEL_VELOCITY, along_north, 1.0)
    if not math.isnan(v_up):
        note(u, reading, 2, CLIMB, along_up, 1.0)
    if not fuse_two(u, LEVEL_VELOCITY, along_east, along_north):
        if not math.isnan(v_up):
            score_as_miss(u)
        return REJECTED
    if not math.isnan(v_up):
        fuse_one(u, CLIMB, along_up)
    return ACCEPTED


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    drive_slow_error(f, step, at + SLOW_ERROR, _LASTS_S, 1.0)
