"""The WGS-84 ellipsoid and its normal gravity."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import Quat, from_axes
from polar_nav.core.algebra.vectors import Vec, dot, norm, scale

SEMI_MAJOR_M = 6378137.0
FLATTENING = 1.0 / 298.257223563
EARTH_RATE_RAD_S = 7.292115e-5

SEMI_MINOR_M = SEMI_MAJOR_M * (1.0 - FLATTENING)
E2 = FLATTENING * (2.0 - FLATTENING)  # first eccentricity squared
EP2 = E2 / (1.0 - E2)  # second eccentricity squared

_EQUATOR_GRAVITY_M_S2 = 9.7803253359
_SOMIGLIANA_K = 0.00193185265241
_GRAVITY_RATIO = 0.00344978650684  # ω²a²b / GM


@kernel
def radii_m(sin_lat: float) -> tuple[float, float]:
    """Return the meridian and prime-vertical radii of curvature."""
    stretch = 1.0 / math.sqrt(1.0 - E2 * sin_lat * sin_lat)
    prime = SEMI_MAJOR_M * stretch
    return prime * (1.0 - E2) * stretch * stretch, prime


@kernel
def gravity_m_s2(sin_lat: float, height_m: float) -> float:
    """Return normal gravity: Somigliana's formula, to second order in height."""
    sin2 = sin_lat * sin_lat
    stretch = 1.0 / math.sqrt(1.0 - E2 * sin_lat * sin_lat)
    surface = _EQUATOR_GRAVITY_M_S2 * (1.0 + _SOMIGLIANA_K * sin2) * stretch
    h = height_m * (1.0 / SEMI_MAJOR_M)
    slope = 1.0 + FLATTENING + _GRAVITY_RATIO - 2.0 * FLATTENING * sin2
    return surface * (1.0 - 2.0 * slope * h + 3.0 * h * h)


@kernel
def normal_and_height(position_ecef_m: Vec) -> tuple[Vec, float]:
    """Return the ellipsoid's normal and the height, with no longitude and no division by cos L.

    This is one step of Bowring's method, good to a micrometre up to 10 km.
    """
    x, y, z = position_ecef_m
    axial2 = x * x + y * y
    stretched = z * (SEMI_MAJOR_M / SEMI_MINOR_M)
    square = axial2 + stretched * stretched
    k = 1.0 / (square * math.sqrt(square))
    shrink = 1.0 - E2 * SEMI_MAJOR_M * axial2 * k
    lift = EP2 * SEMI_MINOR_M * stretched * stretched * stretched * k
    direction = (x * shrink, y * shrink, z + lift)
    up = scale(1.0 / norm(direction), direction)
    return up, dot(position_ecef_m, up) - SEMI_MAJOR_M * math.sqrt(1.0 - E2 * up[2] * up[2])


@kernel
def geodetic_to_ecef(lat_rad: float, lon_rad: float, height_m: float) -> Vec:
    sin_lat = math.sin(lat_rad)
    prime = radii_m(sin_lat)[1]
    axial = (prime + height_m) * math.cos(lat_rad)
    z = (prime * (1.0 - E2) + height_m) * sin_lat
    return axial * math.cos(lon_rad), axial * math.sin(lon_rad), z


@kernel
def ecef_to_geodetic(position_ecef_m: Vec) -> Vec:
    """Return latitude and longitude in rad, and height in m."""
    x, y, z = position_ecef_m
    up, height_m = normal_and_height(position_ecef_m)
    # The normal meets the axis e² R_N sin L below the centre, which refines it 150-fold.
    above_m = z + E2 * radii_m(up[2])[1] * up[2]
    return math.atan2(above_m, math.sqrt(x * x + y * y)), math.atan2(y, x), height_m


@kernel
def enu_axes(lat_rad: float, lon_rad: float) -> tuple[Vec, Vec, Vec]:
    """Return east, north and up in ECEF. On a pole, the longitude says which way they point."""
    sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
    sin_lon, cos_lon = math.sin(lon_rad), math.cos(lon_rad)
    return (
        (-sin_lon, cos_lon, 0.0),
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    )


@kernel
def enu_to_ecef_quat(lat_rad: float, lon_rad: float) -> Quat:
    return from_axes(enu_axes(lat_rad, lon_rad))
