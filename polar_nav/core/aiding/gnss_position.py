"""GNSS position, loosely coupled (Groves, 2nd edition, section 14.3.1).

Residuals are taken in ECEF, so no meridian or pole is special.
"""

import math

from polar_nav.core.aiding.parts.antenna import antenna_past
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import (
    Vec,
    add_scaled,
    blend,
    cross,
    dot,
    load,
    resolve,
    sub,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import View, point_offset, point_velocity
from polar_nav.core.integrity.life import ALTITUDE, HORIZONTAL
from polar_nav.core.kalman.blocks import PHI
from polar_nav.core.kalman.calibration import DELAY, LEVER
from polar_nav.core.kalman.history import Past
from polar_nav.core.kalman.update import (
    ACCEPTED,
    REJECTED,
    Observation,
    Update,
    depends_on,
    depends_on_vector,
    forfeit,
    fuse_one,
    fuse_two,
    observe,
)
from polar_nav.core.kalman.wander import LEVEL, VERTICAL, squared_change, white_share
from polar_nav.core.output.layouts import FIX

KIND = FIX

# Of the second-order swing of a long lever arm, the part that changes from one fix to the next.
_SWING_SHARE = 0.1


@kernel
def position_along(
    u: Update, past: Past, lag: float, fix_ecef: Vec, axis_ecef: Vec, variance: float
) -> Observation:
    view, lever = past.weighted, load(u.f["value"], LEVER)
    axis = resolve(view.axes_ecef, axis_ecef)
    offset, s = point_offset(view, lever, lag, axis)
    o = observe(u, view, dot(axis_ecef, sub(fix_ecef, view.position_ecef)) - offset, variance, s)
    # Outside manoeuvres the change of velocity over the lag is noise, which would bias the delay.
    then, now = point_velocity(past.mean, lever, lag), point_velocity(past.mean, lever, 0.0)
    depends_on(u, o, DELAY, -dot(axis, blend(now, u.f["manoeuvre"], then)))
    axis_b = unrotate(view.quat_nb, axis)
    depends_on_vector(u, o, LEVER, add_scaled(axis_b, lag, cross(view.rate, axis_b)))
    return o


@kernel
def _narrowed(o: Observation, share: float, swing_m2: float) -> Observation:
    return Observation(o.residual, share * o.variance + swing_m2, o.row)


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    """Fuse a fix. Altitude has a gate of its own, so a bad one costs nothing horizontally."""
    f, model = u.f, u.model
    lat, lon, height_m = reading.value
    has_height = not math.isnan(height_m)
    fix = earth.geodetic_to_ecef(lat, lon, height_m if has_height else 0.0)
    east, north, up = earth.enu_axes(lat, lon)
    if not has_height:
        # The fix's axes lean by its own error, which would push a height that nothing holds.
        own_up = view.axes_ecef[2]
        east = add_scaled(east, -dot(east, own_up), own_up)
        north = add_scaled(north, -dot(north, own_up), own_up)
    lag, past = antenna_past(u, view, reading, 0.0)

    lever, angle_rad2 = load(f["value"], LEVER), 0.0
    for k in range(3):
        angle_rad2 += u.covariance[PHI + k, PHI + k]
    swing_m2 = _SWING_SHARE * angle_rad2 * angle_rad2 * dot(lever, lever)

    east_m2, north_m2, up_m2 = reading.variance
    along_east = position_along(u, past, lag, fix, east, east_m2)
    along_north = position_along(u, past, lag, fix, north, north_m2)
    level_m2 = 0.5 * (east_m2 + north_m2)
    change_m2 = squared_change(f, 0, along_east.residual) + squared_change(
        f, 1, along_north.residual
    )
    share = white_share(f, model, LEVEL, level_m2, 0.5 * change_m2)
    along_east, along_north = (
        _narrowed(along_east, share, swing_m2),
        _narrowed(along_north, share, swing_m2),
    )
    note(u, reading, 0, HORIZONTAL, along_east, 1.0)
    note(u, reading, 1, HORIZONTAL, along_north, 1.0)
    along_up, up_share = position_along(u, past, lag, fix, up, up_m2), 1.0
    if has_height:
        up_share = white_share(f, model, VERTICAL, up_m2, squared_change(f, 2, along_up.residual))
        along_up = _narrowed(along_up, up_share, swing_m2)
        note(u, reading, 2, ALTITUDE, along_up, 1.0)
    if reading.covariance != 0.0:  # skew the north axis until its noise is free of east's
        slope = reading.covariance / east_m2
        variance = share * (north_m2 - slope * reading.covariance) + swing_m2
        along_north = position_along(u, past, lag, fix, add_scaled(north, -slope, east), variance)

    if not fuse_two(u, HORIZONTAL, along_east, along_north):
        if has_height:
            forfeit(u, ALTITUDE)
        return REJECTED
    f["fix_noise_m2"] = share * level_m2
    f["wander_m2"][LEVEL], f["wander_t"] = (1.0 - share) * level_m2, f["t"]
    if has_height and fuse_one(u, ALTITUDE, along_up):
        f["wander_m2"][VERTICAL] = (1.0 - up_share) * up_m2
    return ACCEPTED
