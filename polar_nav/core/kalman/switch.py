"""The frame switch: the paper's equations 26 to 35, with the corrections in docs/method.md."""

import math

import numpy as np

from polar_nav.core.algebra.rotations import about_z, compose, quat, rotate
from polar_nav.core.algebra.vectors import AXES, Array, Vec, vec
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import GYRO, NAVIGATION_STATES, PHI, POS, VEL
from polar_nav.core.ins.frames import grid_angle_rad
from polar_nav.core.kalman.covariance import transform_all
from polar_nav.core.kalman.state import Filter, mark_epoch
from polar_nav.core.layouts import GEOGRAPHIC, GRID

_ATTITUDE, _VELOCITY, _POSITION = (slice(start, start + 3) for start in (PHI, VEL, POS))


def phi_a(lat_rad: float, lon_rad: float) -> Array:
    """Return the turn of the grid axes per position error: −δσ about the vertical."""
    sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
    sin_lon, cos_lon = math.sin(lon_rad), math.cos(lon_rad)
    block = np.zeros((3, 3))
    block[2, :2] = cos_lat * sin_lon * cos_lon, sin_lat
    return -block / (1.0 - (cos_lat * sin_lon) ** 2)


def phi_c(lat_rad: float, lon_rad: float, height_m: float) -> Array:
    """Return the ECEF error per error in latitude, longitude and height."""
    east, north, up = np.array(earth.enu_axes(lat_rad, lon_rad))
    meridian, prime = earth.radii_m(math.sin(lat_rad))
    per_lon = (prime + height_m) * math.cos(lat_rad) * east
    return np.column_stack([(meridian + height_m) * north, per_lon, up])


def phi(geodetic: Vec, velocity_grid: Vec) -> Array:
    """Return Φ for the first nine states, geographic to grid. On the rest it is the identity."""
    lat, lon, height_m = geodetic
    to_grid = about_z(grid_angle_rad(lat, lon))
    matrix = np.eye(NAVIGATION_STATES)
    rotation = np.column_stack([rotate(to_grid, axis) for axis in AXES])
    matrix[_ATTITUDE, _ATTITUDE] = matrix[_VELOCITY, _VELOCITY] = rotation
    matrix[_ATTITUDE, _POSITION] = turn = phi_a(lat, lon)
    matrix[_VELOCITY, _POSITION] = np.cross(velocity_grid, turn, axisb=0, axisc=0)  # Φ_b
    matrix[_POSITION, _POSITION] = phi_c(lat, lon, height_m)
    return matrix


def switch_frame(f: Filter, convert_units_only: bool = False) -> Array:
    """Move a filter to the other frame, and return the matrix that carried its errors over.

    `convert_units_only` is the baseline that keeps the covariance: it applies Φ_c alone.
    """
    entering = f["frame"] == GEOGRAPHIC
    geodetic = vec(f["position"]) if entering else earth.ecef_to_geodetic(vec(f["position"]))
    sigma = grid_angle_rad(geodetic[0], geodetic[1])
    turn = about_z(sigma if entering else -sigma)
    velocity_grid = rotate(turn, vec(f["velocity"])) if entering else vec(f["velocity"])

    matrix = phi(geodetic, velocity_grid)
    if convert_units_only:
        matrix[:POS] = np.eye(NAVIGATION_STATES)[:POS]
    transition = np.eye(f["layout"]["size"])
    transition[:GYRO, :GYRO] = matrix if entering else np.linalg.inv(matrix)
    transform_all(f, transition)

    f["frame"] = GRID if entering else GEOGRAPHIC
    f["position"] = earth.geodetic_to_ecef(*geodetic) if entering else geodetic
    f["quat_nb"] = compose(turn, quat(f["quat_nb"]))
    seen = f["level_force"]
    for vector in (f["velocity"], f["acceleration"], seen["mean"], seen["quick_mean"]):
        vector[:] = rotate(turn, vec(vector))
    mark_epoch(f)
    return transition
