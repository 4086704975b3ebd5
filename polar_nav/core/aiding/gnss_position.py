"""A position from GNSS or otherwise, loosely coupled (Groves, 2nd edition, section 14.3.1).

Residuals are taken in ECEF, so no meridian or pole is special.
"""

import math

from polar_nav.core.aiding.parts.antenna import antenna_past
from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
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
    rule_out_if_white,
    white_share,
)
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import Vec, add_scaled, blend, cross, dot, load, resolve, sub
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import View, point_offset, point_velocity
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.calibration import DELAY, LEVER
from polar_nav.core.kalman.history import Past
from polar_nav.core.kalman.innovations import curvature_error
from polar_nav.core.kalman.observability.second_order import antenna_variance
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.layouts import FIX
from polar_nav.core.model import Model

KIND = FIX
HORIZONTAL, ALTITUDE = 0, 1

SLOW_ERROR = slot("fix_error", 6)  # m
# How many times as fast as `gnss.wander_time` says it changes, less 1.
EXTRA_RATE = slot("fix_error_rate", 15)

WANDER_TIME, FLOOR = slot("fix_wander_time", 16), slot("fix_floor", 17)  # s, m²
EXTRA_VARIANCE = slot("fix_error_variance", 18)  # how many times the claim it is, less 1
_VARIANCE_PACE = 3.0  # per correlation time, since reflections end with the street
_RATE_MEMORY = 4.0  # correlation times, so that a faster wander is remembered until it shows again


@kernel
def position_along(
    u: Update, past: Past, lag: float, fix_ecef: Vec, axis_ecef: Vec, variance: float
) -> Observation:
    view, lever = past.weighted, load(own_values(u), LEVER)
    axis = resolve(view.axes_ecef, axis_ecef)
    offset, s = point_offset(view, lever, lag, axis)
    o = observe(u, view, dot(axis_ecef, sub(fix_ecef, view.position_ecef)) - offset, variance, s)
    # Outside manoeuvres the change of velocity over the lag is noise, which would bias the delay.
    then, now = point_velocity(past.mean, lever, lag), point_velocity(past.mean, lever, 0.0)
    depends_on(u, o, u.at + DELAY, -dot(axis, blend(now, u.f["level_force"]["significance"], then)))
    axis_b = unrotate(view.quat_nb, axis)
    depends_on_vector(u, o, u.at + LEVER, add_scaled(axis_b, lag, cross(view.rate, axis_b)))
    return observe_slow_error(u, o, u.at + SLOW_ERROR, axis_ecef)


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    """Fuse a fix. Altitude has a gate of its own, so a bad one costs nothing horizontally."""
    lat, lon, height_m = reading.value
    has_height = not math.isnan(height_m)
    fix = earth.geodetic_to_ecef(lat, lon, height_m if has_height else 0.0)
    east, north, up = earth.enu_axes(lat, lon)
    if not has_height:
        # The fix's axes lean by its own error, which would move a height that nothing holds.
        own_up = view.axes_ecef[2]
        east = add_scaled(east, -dot(east, own_up), own_up)
        north = add_scaled(north, -dot(north, own_up), own_up)
    lag, past = antenna_past(u, view, reading, 0.0)

    east_m2, north_m2, up_m2 = reading.variance
    slow, floor_m2, both_m2 = u.at + SLOW_ERROR, float(own_values(u)[FLOOR]), float(reading.more[0])
    swing_m2 = antenna_variance(u.covariance, load(own_values(u), LEVER))
    share = white_share(u, slow, LEVEL, 0.5 * (east_m2 + north_m2), floor_m2)
    along_east = position_along(u, past, lag, fix, east, share * east_m2 + swing_m2)
    along_north = position_along(u, past, lag, fix, north, share * north_m2 + swing_m2)
    note(u, reading, 0, HORIZONTAL, along_east, 1.0)
    note(u, reading, 1, HORIZONTAL, along_north, 1.0)
    if has_height:
        up_m2 *= white_share(u, slow, VERTICAL, up_m2, floor_m2)
    up_m2 += curvature_error(along_east.residual, along_north.residual) ** 2
    along_up = position_along(u, past, lag, fix, up, up_m2 + swing_m2)
    if has_height:
        note(u, reading, 2, ALTITUDE, along_up, 1.0)
    if both_m2 != 0.0:  # skew the north axis until its noise is free of east's
        slope = both_m2 / east_m2
        variance = share * (north_m2 - slope * both_m2) + swing_m2
        along_north = position_along(u, past, lag, fix, add_scaled(north, -slope, east), variance)

    if not fuse_two(u, HORIZONTAL, along_east, along_north):
        if has_height:
            score_as_miss(u)
        return REJECTED
    if has_height:
        fuse_one(u, ALTITUDE, along_up)
        rule_out_if_white(u, slow, VERTICAL, up)
    rule_out_if_white(u, slow, LEVEL, east)
    rule_out_if_white(u, slow, LEVEL, north)
    return ACCEPTED


@kernel
def is_new_claim(claimed_m2: float, usual_m2: float) -> bool:
    """True of twice or half the sigma, which takes another kind of fix, such as RTK."""
    return not 0.25 * usual_m2 <= claimed_m2 <= 4.0 * usual_m2


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    own = f["value"][at:]
    if f["layout"]["place"][at + SLOW_ERROR] >= 0:
        fading = math.exp(-step.dt / own[WANDER_TIME])
        own[EXTRA_RATE] *= fading ** (1.0 / _RATE_MEMORY)
        own[EXTRA_VARIANCE] *= fading**_VARIANCE_PACE
        time_s, gain = own[WANDER_TIME] / (1.0 + own[EXTRA_RATE]), 1.0 + own[EXTRA_VARIANCE]
        drive_slow_error(f, step, at + SLOW_ERROR, float(time_s), float(gain))
