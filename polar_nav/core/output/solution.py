"""Describe a filter's state as one row of the solution, for base_link."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import (
    Quat,
    compose,
    from_axes,
    nearest_sign,
    rotate,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Z_AXIS,
    Array,
    Record,
    Vec,
    add,
    combine,
    resolve,
    sub,
    vec,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import PHI
from polar_nav.core.ins.frame_choice import SINGULAR_COS
from polar_nav.core.ins.frames import grid_angle_rad
from polar_nav.core.ins.view import View, point_offset, point_velocity, turn_about, variance_of
from polar_nav.core.kalman.calibration import DELAY, STATED_DELAY, turn_to_base_link
from polar_nav.core.kalman.state import Estimate, view_of
from polar_nav.core.layouts import ALIGNING
from polar_nav.core.model import Model

# True north is undefined within three position sigmas of a pole, but never further than this.
_POLE_RADIUS_M = 100.0
UNKNOWN_HEADING_RAD2 = math.pi**2 / 3.0  # the variance of an angle anywhere on the circle


@kernel
def _bearing_deg(angle_rad: float) -> float:
    degrees = math.degrees(angle_rad) % 360.0
    return degrees if degrees < 360.0 else 0.0  # a tiny negative angle rounds up to 360


@kernel
def _position_std_m(view: View, covariance: Array, lever: Vec, axis_ecef: Vec) -> float:
    s = point_offset(view, lever, 0.0, resolve(view.axes_ecef, axis_ecef))[1]
    return math.sqrt(variance_of(view, covariance, s))


@kernel
def heading_std_deg(view: View, covariance: Array) -> float:
    variance_rad2 = variance_of(view, covariance, turn_about(Z_AXIS))
    return math.degrees(math.sqrt(min(variance_rad2, UNKNOWN_HEADING_RAD2)))


@kernel
def _tilt_std_deg(view: View, covariance: Array) -> tuple[float, float]:
    """Return the sigmas of roll and pitch. Both are against the local level, as φ is."""
    x, y, _ = rotate(view.quat_nb, X_AXIS)
    flat = max(x * x + y * y, 1e-12)  # cos² of the pitch
    xx, xy, yy = covariance[PHI, PHI], covariance[PHI, PHI + 1], covariance[PHI + 1, PHI + 1]
    about_forward = max(x * x * xx + 2.0 * x * y * xy + y * y * yy, 0.0) / flat
    roll_rad2 = min(about_forward / flat, UNKNOWN_HEADING_RAD2)
    pitch_rad2 = max(xx + yy - about_forward, 0.0)
    return math.degrees(math.sqrt(roll_rad2)), math.degrees(math.sqrt(pitch_rad2))


@kernel
def _describe_attitude(
    row: Record, chart: bool, quat_eb: Quat, lat: float, lon: float, enu: tuple[Vec, Vec, Vec]
) -> None:
    forward = resolve(enu, rotate(quat_eb, X_AXIS))
    up_b = unrotate(quat_eb, enu[2])
    flat = math.sqrt(forward[0] * forward[0] + forward[1] * forward[1])
    row["roll"] = math.degrees(math.atan2(up_b[1], up_b[2]))
    row["pitch"] = math.degrees(math.atan2(forward[2], flat))
    row["true_heading"] = row["grid_heading"] = math.nan
    if row["status"] == ALIGNING or flat < 1e-6:
        return
    # Even on a pole this is the angle from the meridian `lon`, and so gives the grid heading.
    heading = math.atan2(forward[0], forward[1])
    if chart:
        row["grid_heading"] = _bearing_deg(heading - lon if lat >= 0.0 else heading + lon)
    elif abs(enu[2][1]) < SINGULAR_COS:
        row["grid_heading"] = _bearing_deg(heading - grid_angle_rad(lat, lon))
    radius_m = min(3.0 * max(row["std_e"], row["std_n"]), _POLE_RADIUS_M)
    if row["x"] * row["x"] + row["y"] * row["y"] > radius_m * radius_m:
        row["true_heading"] = _bearing_deg(heading)


@kernel
def describe(
    row: Record, f: Estimate, covariance: Array, model: Model, status: int, last_quat_eb: Quat
) -> Quat:
    """Fill in a row, and return its quaternion, whose sign follows on from the last one.

    The estimate is left in base_link's axes, as far as the mounting is learnt.
    """
    turn_to_base_link(f)
    view, lever = view_of(f), vec(model["base_lever"])
    row["t"], row["frame"], row["status"] = f["t"], f["frame"], status

    position = add(view.position_ecef, combine(view.axes_ecef, rotate(view.quat_nb, lever)))
    lat, lon, height_m = earth.ecef_to_geodetic(position)
    row["lat"], row["lon"], row["alt"] = math.degrees(lat), math.degrees(lon), height_m
    row["x"], row["y"], row["z"] = position
    row["vx"], row["vy"], row["vz"] = combine(view.axes_ecef, point_velocity(view, lever, 0.0))
    quat_eb = nearest_sign(compose(from_axes(view.axes_ecef), view.quat_nb), last_quat_eb)
    row["qw"], row["qx"], row["qy"], row["qz"] = quat_eb

    enu = earth.enu_axes(lat, lon)
    row["std_e"] = _position_std_m(view, covariance, lever, enu[0])
    row["std_n"] = _position_std_m(view, covariance, lever, enu[1])
    row["std_u"] = _position_std_m(view, covariance, lever, enu[2])
    row["std_heading"] = heading_std_deg(view, covariance)
    row["std_roll"], row["std_pitch"] = _tilt_std_deg(view, covariance)
    row["gnss_delay"] = f["value"][STATED_DELAY] + f["value"][DELAY]
    _describe_attitude(row, model["chart_heading"] != 0, quat_eb, lat, lon, enu)

    row["bgx"], row["bgy"], row["bgz"] = vec(f["gyro_bias"])
    row["bax"], row["bay"], row["baz"] = vec(f["accel_bias"])
    row["wx"], row["wy"], row["wz"] = sub(vec(f["rate"]), vec(f["gyro_bias"]))
    row["ax"], row["ay"], row["az"] = view.force
    return quat_eb
