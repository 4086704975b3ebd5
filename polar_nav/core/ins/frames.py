"""The two navigation frames. Nothing outside this file and the switch asks which is active.

The geographic frame's axes are east, north and up, and its position coordinates are latitude,
longitude and height. The grid frame's axes are grid east, grid north and up, and its position
coordinates are ECEF.
"""

import math
from typing import NamedTuple

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.vectors import Z_AXIS, Vec, add_scaled, cross, dot, scale
from polar_nav.core.ins import earth
from polar_nav.core.ins.earth import EARTH_RATE_RAD_S, EP2
from polar_nav.core.layouts import GEOGRAPHIC


class Local(NamedTuple):
    """What a frame supplies at one position, in its own axes."""

    earth_rate: Vec  # rad/s
    gravity: float  # m/s², downward
    turn_east: Vec  # rad by which the axes turn per metre along the first axis
    turn_north: Vec  # and along the second
    steps: tuple[Vec, Vec, Vec]  # change of the position coordinates per metre along each axis


@kernel
def grid_axes(up_ecef: Vec) -> tuple[Vec, Vec, Vec]:
    """Return grid east, grid north and up in ECEF. They need no longitude, even on a pole."""
    k = 1.0 / math.sqrt(up_ecef[0] * up_ecef[0] + up_ecef[2] * up_ecef[2])
    north = (-k * up_ecef[2], 0.0, k * up_ecef[0])
    return cross(north, up_ecef), north, up_ecef


@kernel
def grid_angle_rad(lat_rad: float, lon_rad: float) -> float:
    """Return σ, the angle from true north clockwise to grid north."""
    return math.atan2(math.sin(lat_rad) * math.sin(lon_rad), math.cos(lon_rad))


@inlined
def _geographic_local(position: Vec) -> Local:
    sin_lat, cos_lat, height_m = math.sin(position[0]), math.cos(position[0]), position[2]
    meridian, prime = earth.radii_m(sin_lat)
    lat_per_m = 1.0 / (meridian + height_m)
    lon_per_m = 1.0 / ((prime + height_m) * cos_lat)
    return Local(
        (0.0, EARTH_RATE_RAD_S * cos_lat, EARTH_RATE_RAD_S * sin_lat),
        earth.gravity_m_s2(sin_lat, height_m),
        (0.0, lon_per_m * cos_lat, lon_per_m * sin_lat),
        (-lat_per_m, 0.0, 0.0),
        ((0.0, lon_per_m, 0.0), (lat_per_m, 0.0, 0.0), Z_AXIS),
    )


@inlined
def _grid_local(position: Vec) -> Local:
    up, height_m = earth.normal_and_height(position)
    axes = grid_axes(up)
    east_z, north_z = axes[0][2], axes[1][2]
    meridian, prime = earth.radii_m(up[2])
    # The normal tilts by 1/(R_N+h) per metre, and by `extra` more toward the pole.
    base = 1.0 / (prime + height_m)
    extra = meridian * EP2 * base / (meridian + height_m)
    tilt_east, tilt_north = base + extra * east_z * east_z, base + extra * north_z * north_z
    twist = extra * east_z * north_z
    kappa = up[1] / axes[0][1]  # the divisor is √D
    return Local(
        scale(EARTH_RATE_RAD_S, (east_z, north_z, up[2])),
        earth.gravity_m_s2(up[2], height_m),
        (-twist, tilt_east, -kappa * twist),
        (-tilt_north, twist, -kappa * tilt_north),
        axes,
    )


@kernel
def local_terms(frame: int, position: Vec) -> Local:
    return _geographic_local(position) if frame == GEOGRAPHIC else _grid_local(position)


@kernel
def place_in_ecef(frame: int, position: Vec) -> tuple[Vec, tuple[Vec, Vec, Vec]]:
    """Return the position, and the frame's axes there, in ECEF."""
    if frame == GEOGRAPHIC:
        lat, lon, height_m = position
        return earth.geodetic_to_ecef(lat, lon, height_m), earth.enu_axes(lat, lon)
    return position, grid_axes(earth.normal_and_height(position)[0])


@kernel
def position_from_ecef(frame: int, position_ecef_m: Vec) -> Vec:
    return earth.ecef_to_geodetic(position_ecef_m) if frame == GEOGRAPHIC else position_ecef_m


@kernel
def axes_turn(local: Local, displacement: Vec) -> Vec:
    """Return the turn of the axes over a displacement; given a velocity, the transport rate."""
    return add_scaled(scale(displacement[0], local.turn_east), displacement[1], local.turn_north)


@kernel
def metres_per_coordinate(local: Local) -> tuple[Vec, Vec, Vec]:
    """Return the rows of the inverse of `steps`, whose columns are orthogonal in both frames."""
    east, north, up = local.steps
    return scale(1.0 / dot(east, east), east), scale(1.0 / dot(north, north), north), up
