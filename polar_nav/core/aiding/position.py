"""GNSS position. Residuals are taken in ECEF, so no meridian or pole is special."""

import math

from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.aiding.wander import LEVEL, VERTICAL, squared_change, white_share
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    ZERO,
    Array,
    Record,
    Vec,
    add_scaled,
    dot,
    resolve,
    sub,
    vec,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import View, point_offset, point_speed
from polar_nav.core.kalman.state import ALTITUDE, HORIZONTAL, VEL
from polar_nav.core.kalman.update import Observation, absorb, forfeit, fuse_one, fuse_two, observe

# With no altitudes the vertical channel diverges, and in the end drags the rest with it. So once
# the climb rate is this uncertain, it is taken as zero with this variance.
_UNKNOWN_CLIMB_M2_S2 = 100.0


@kernel
def position_along(
    view: View, lever: Vec, lag: float, fix_ecef: Vec, axis_ecef: Vec, variance: float
) -> Observation:
    offset, s = point_offset(view, lever, lag, resolve(view.axes_ecef, axis_ecef))
    return observe(view, dot(axis_ecef, sub(fix_ecef, view.position_ecef)) - offset, variance, s)


@kernel
def _narrowed(o: Observation, share: float) -> Observation:
    return Observation(o.residual, share * o.variance, o.row)


@kernel
def fuse_position(
    f: Record, error: Array, model: Record, view: View, reading: Reading, innovation: Record
) -> bool:
    """Fuse a fix. Altitude has a gate of its own, so a bad one costs nothing horizontally."""
    lat, lon, height_m = reading.value
    has_height = not math.isnan(height_m)
    fix = earth.geodetic_to_ecef(lat, lon, height_m if has_height else 0.0)
    east, north, up = earth.enu_axes(lat, lon)
    lever, lag, gate = vec(model["antenna_lever"]), reading.lag, float(model["gate"])

    east_m2, north_m2, up_m2 = reading.variance
    along_east = position_along(view, lever, lag, fix, east, east_m2)
    along_north = position_along(view, lever, lag, fix, north, north_m2)
    level_m2 = 0.5 * (east_m2 + north_m2)
    change_m2 = squared_change(f, 0, along_east.residual) + squared_change(
        f, 1, along_north.residual
    )
    share = white_share(f, model, LEVEL, level_m2, 0.5 * change_m2)
    along_east, along_north = _narrowed(along_east, share), _narrowed(along_north, share)
    note(innovation, 0, f, HORIZONTAL, along_east)
    note(innovation, 1, f, HORIZONTAL, along_north)
    along_up, up_share = position_along(view, lever, lag, fix, up, up_m2), 1.0
    if has_height:
        up_share = white_share(f, model, VERTICAL, up_m2, squared_change(f, 2, along_up.residual))
        along_up = _narrowed(along_up, up_share)
        note(innovation, 2, f, ALTITUDE, along_up)
    if reading.covariance != 0.0:  # skew the north axis until its noise is free of east's
        slope = reading.covariance / east_m2
        variance = share * (north_m2 - slope * reading.covariance)
        skewed = add_scaled(north, -slope, east)
        along_north = position_along(view, lever, lag, fix, skewed, variance)

    if not fuse_two(f, error, HORIZONTAL, gate, along_east, along_north):
        if has_height:
            forfeit(f, ALTITUDE, gate)
        return False
    f["wander_m2"][LEVEL], f["wander_t"] = (1.0 - share) * level_m2, f["t"]
    if has_height:
        if fuse_one(f, error, ALTITUDE, gate, along_up):
            f["wander_m2"][VERTICAL] = (1.0 - up_share) * up_m2
    elif f["P"][VEL + 2, VEL + 2] > _UNKNOWN_CLIMB_M2_S2:
        climb, s = point_speed(view, ZERO, 0.0, Z_AXIS)
        absorb(f["P"], error, observe(view, -climb, _UNKNOWN_CLIMB_M2_S2, s), 1.0)
    return True
