"""GNSS position. Residuals are taken in ECEF, so no meridian or pole is special."""

import math

from polar_nav.core import earth
from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.jit import kernel
from polar_nav.core.kalman import Observation, absorb, fuse_one, fuse_two, observe
from polar_nav.core.state import ALTITUDE, HORIZONTAL, VEL
from polar_nav.core.vectors import (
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
from polar_nav.core.view import View, point_offset, point_speed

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
def fuse_position(
    f: Record, error: Array, model: Record, view: View, reading: Reading, innovation: Record
) -> bool:
    """Fuse a fix. Altitude has a gate of its own, so a bad one costs nothing horizontally."""
    lat, lon, height_m = reading.value
    has_height = not math.isnan(height_m)
    fix = earth.geodetic_to_ecef(lat, lon, height_m if has_height else 0.0)
    east, north, up = earth.enu_axes(lat, lon)
    lever, lag, gate = vec(model["antenna_lever"]), reading.lag, float(model["gate"])

    along_east = position_along(view, lever, lag, fix, east, reading.variance[0])
    along_north = position_along(view, lever, lag, fix, north, reading.variance[1])
    along_up = position_along(view, lever, lag, fix, up, reading.variance[2])
    note(innovation, 0, f, HORIZONTAL, along_east)
    note(innovation, 1, f, HORIZONTAL, along_north)
    if has_height:
        note(innovation, 2, f, ALTITUDE, along_up)
    if reading.covariance != 0.0:  # skew the north axis until its noise is free of east's
        slope = reading.covariance / reading.variance[0]
        variance = reading.variance[1] - slope * reading.covariance
        skewed = add_scaled(north, -slope, east)
        along_north = position_along(view, lever, lag, fix, skewed, variance)

    if not fuse_two(f, error, HORIZONTAL, gate, along_east, along_north):
        return False
    if has_height:
        fuse_one(f, error, ALTITUDE, gate, along_up)
    elif f["P"][VEL + 2, VEL + 2] > _UNKNOWN_CLIMB_M2_S2:
        climb, s = point_speed(view, ZERO, 0.0, Z_AXIS)
        absorb(f["P"], error, observe(view, -climb, _UNKNOWN_CLIMB_M2_S2, s), 1.0)
    return True
