"""The vectors and axes in SOLUTION rows, an array at a time. Nothing here fails on a pole."""

from collections.abc import Sequence

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.ins import earth
from polar_nav.core.ins.frame_choice import SINGULAR_COS
from polar_nav.core.layouts import ALIGNING, GRID
from polar_nav.io.streams.geodesy import geodetic_of

POSITION, VELOCITY, QUATERNION = ("x", "y", "z"), ("vx", "vy", "vz"), ("qw", "qx", "qy", "qz")
RATE, FORCE = ("wx", "wy", "wz"), ("ax", "ay", "az")

_POLE_RADIUS_M = 100.0  # as for the filter's own true heading
_LEAST_LEVEL = 1e-6  # of a unit vector that still has a bearing


def vectors(rows: Records, names: Sequence[str]) -> Array:
    return np.array([rows[name] for name in names]).T


def put(rows: Records, names: Sequence[str], values: Array) -> None:
    for name, column in zip(names, values.T, strict=True):
        rows[name] = column


def along(axes: Array, vector: Array) -> Array:
    """Return the components of vectors along axes, which are the rows of each matrix."""
    return np.einsum("nij,nj->ni", axes, vector)


def combined(axes: Array, components: Array) -> Array:
    """Undo `along`."""
    return np.einsum("nij,ni->nj", axes, components)


def body_axes(rows: Records) -> Array:
    """Return forward, left and up in ECEF."""
    w, x, y, z = vectors(rows, QUATERNION).T
    half = [
        [0.5 - y * y - z * z, x * y + w * z, x * z - w * y],
        [x * y - w * z, 0.5 - x * x - z * z, y * z + w * x],
        [x * z + w * y, y * z - w * x, 0.5 - x * x - y * y],
    ]
    return 2.0 * np.array(half).transpose(2, 0, 1)


def enu_axes(rows: Records) -> Array:
    """Return east, north and up in ECEF. On a pole, the longitude says which way they point."""
    lat, lon = np.radians(rows["lat"]), np.radians(rows["lon"])
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    axes = [
        [-sin_lon, cos_lon, np.zeros(len(rows))],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
    ]
    return np.array(axes).transpose(2, 0, 1)


def turn_rad_s(rows: Records, body: Array) -> Array:
    """Return the rate against the earth, in body axes."""
    return vectors(rows, RATE) - earth.EARTH_RATE_RAD_S * body[:, :, 2]


def gravity_m_s2(rows: Records) -> Array:
    sines = np.sin(np.radians(rows["lat"])).tolist()
    return np.array(list(map(earth.gravity_m_s2, sines, rows["alt"].tolist())))


def bearing_deg(east: Array, north: Array) -> Array:
    return np.degrees(np.arctan2(east, north)) % 360.0 % 360.0  # twice, as −1e-20 % 360 is 360


def has_north(rows: Records) -> np.ndarray:
    """False where the pole is too near to tell which way it lies."""
    radius_m = np.minimum(3.0 * np.maximum(rows["std_e"], rows["std_n"]), _POLE_RADIUS_M)
    return np.hypot(rows["x"], rows["y"]) > radius_m


def has_heading(rows: Records, forward_enu: Array) -> np.ndarray:
    return (rows["status"] != ALIGNING) & (np.hypot(*forward_enu.T[:2]) >= _LEAST_LEVEL)


def grid_angle_deg(rows: Records) -> Array:
    """Return the angle from true north clockwise to grid north."""
    lat, lon = np.radians(rows["lat"]), np.radians(rows["lon"])
    return np.degrees(np.arctan2(np.sin(lat) * np.sin(lon), np.cos(lon)))


def level_variances(rows: Records, block: Array, bearing_rad: Array) -> tuple[Array, Array]:
    """Return the variances along a true bearing and across it, from a block of the covariance.

    The block is 3×3, in the axes of each row's navigation frame.
    """
    angle = bearing_rad - np.radians(grid_angle_deg(rows)) * (rows["frame"] == GRID)
    x, y = np.sin(angle), np.cos(angle)
    ahead = x * x * block[:, 0, 0] + 2.0 * x * y * block[:, 0, 1] + y * y * block[:, 1, 1]
    return ahead.clip(0.0), (block[:, 0, 0] + block[:, 1, 1] - ahead).clip(0.0)


def describe(rows: Records, is_chart: bool) -> None:
    """Fill in the geodetic position and the angles from the pose in ECEF.

    `is_chart` stands for `frame.grid_heading: chart`.
    """
    rows["lat"], rows["lon"], rows["alt"] = geodetic_of(vectors(rows, POSITION))
    enu, body = enu_axes(rows), body_axes(rows)
    forward, up = along(enu, body[:, 0]), along(body, enu[:, 2])
    rows["roll"] = np.degrees(np.arctan2(up[:, 1], up[:, 2]))
    rows["pitch"] = np.degrees(np.arctan2(forward[:, 2], np.hypot(*forward.T[:2])))
    heading_deg = np.where(has_heading(rows, forward), bearing_deg(*forward.T[:2]), np.nan)
    rows["true_heading"] = np.where(has_north(rows), heading_deg, np.nan)
    if is_chart:
        north_deg = np.where(rows["lat"] >= 0.0, rows["lon"], -rows["lon"])
    else:
        north_deg = np.where(np.abs(enu[:, 2, 1]) < SINGULAR_COS, grid_angle_deg(rows), np.nan)
    rows["grid_heading"] = (heading_deg - north_deg) % 360.0 % 360.0


def place_text(row: np.void) -> str:
    return (
        f"At the stamp {row['t']:.3f} the solution is at latitude {row['lat']:.4f}°, "
        f"longitude {row['lon']:.4f}°"
    )
