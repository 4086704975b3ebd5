"""WGS-84 on arrays. It shares nothing with `core`, so that the truth can judge the filter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

RADIUS_M = 6378137.0
FLATTENING = 1.0 / 298.257223563
E2 = FLATTENING * (2.0 - FLATTENING)
SPIN_RAD_S = 7.292115e-5


def gravity_m_s2(sin_lat: Array, height_m: Array) -> Array:
    """Normal gravity: Somigliana's formula, to second order in height."""
    s2 = sin_lat * sin_lat
    surface = 9.7803253359 * (1.0 + 0.00193185265241 * s2) / np.sqrt(1.0 - E2 * s2)
    x = height_m / RADIUS_M
    slope = 2.0 * (1.0 + FLATTENING + 0.00344978650684 - 2.0 * FLATTENING * s2)
    return surface * (1.0 - slope * x + 3.0 * x * x)


def enu_axes(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Array:
    """Return (..., 3, 3) matrices whose rows are east, north and up in ECEF."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], -1)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    return np.stack([east, np.cross(up, east), up], -2)


def to_ecef(up: Array, height_m: ArrayLike) -> Array:
    """Return the points at these heights over the places where the normal is `up`."""
    prime_m = RADIUS_M / np.sqrt(1.0 - E2 * up[..., 2:] ** 2)
    return up * (prime_m * [1.0, 1.0, 1.0 - E2] + np.asarray(height_m)[..., None])


def to_geodetic(ecef_m: Array) -> tuple[Array, Array, Array]:
    """Return latitude (°), longitude (°) and height (m)."""
    x, y, z = np.moveaxis(ecef_m, -1, 0)
    axial_m = np.hypot(x, y)
    lat = np.arctan2(z, axial_m * (1.0 - E2))
    for _ in range(7):  # each pass gains a factor of e²
        s = np.sin(lat)
        lat = np.arctan2(z + E2 * RADIUS_M * s / np.sqrt(1.0 - E2 * s * s), axial_m)
    s = np.sin(lat)
    height_m = axial_m * np.cos(lat) + z * s - RADIUS_M * np.sqrt(1.0 - E2 * s * s)
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height_m


def into(axes: Array, vectors: Array) -> Array:
    """Resolve each vector along the rows of its matrix."""
    return np.einsum("...ij,...j->...i", axes, vectors)


def out_of(axes: Array, components: Array) -> Array:
    """The inverse of `into`."""
    return np.einsum("...ij,...i->...j", axes, components)
