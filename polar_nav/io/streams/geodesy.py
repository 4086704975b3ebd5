"""Positions and attitudes, an array at a time. Angles are in degrees, and NaN passes through."""

import numpy as np

from polar_nav.core.ins.earth import E2, EP2, SEMI_MAJOR_M, SEMI_MINOR_M
from polar_nav.io.streams.stream import Array


def ecef_of(lat_deg: Array, lon_deg: Array, height_m: Array) -> Array:
    up = enu_in_ecef(lat_deg, lon_deg)[:, :, 2]
    prime_m = SEMI_MAJOR_M / np.sqrt(1.0 - E2 * up[:, 2:] ** 2)
    return up * (prime_m * [1.0, 1.0, 1.0 - E2] + height_m[:, None])


def geodetic_of(ecef_m: Array) -> tuple[Array, Array, Array]:
    """Return latitude, longitude and height, by Bowring's formula."""
    x, y, z = ecef_m.T
    axial_m = np.hypot(x, y)
    reduced = np.arctan2(z * SEMI_MAJOR_M, axial_m * SEMI_MINOR_M)
    lat = np.arctan2(
        z + EP2 * SEMI_MINOR_M * np.sin(reduced) ** 3,
        axial_m - E2 * SEMI_MAJOR_M * np.cos(reduced) ** 3,
    )
    surface_m = SEMI_MAJOR_M * np.sqrt(1.0 - E2 * np.sin(lat) ** 2)
    height_m = axial_m * np.cos(lat) + z * np.sin(lat) - surface_m
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height_m


def enu_in_ecef(lat_deg: Array, lon_deg: Array) -> Array:
    """Return the matrices that turn east, north and up into ECEF."""
    return _about(2, lon_deg + 90.0) @ _about(0, 90.0 - lat_deg)


def body_to_enu(roll_deg: Array, pitch_deg: Array, heading_deg: Array) -> Array:
    """Return matrices for right wing down, nose up and clockwise from north."""
    return _about(2, 90.0 - heading_deg) @ _about(1, -pitch_deg) @ _about(0, roll_deg)


def angles_of(to_enu: Array) -> tuple[Array, Array, Array]:
    """Undo `body_to_enu`."""
    east, north, up = to_enu[:, :, 0].T
    roll = np.arctan2(to_enu[:, 2, 1], to_enu[:, 2, 2])
    pitch = np.arctan2(up, np.hypot(east, north))
    return np.degrees(roll), np.degrees(pitch), np.degrees(np.arctan2(east, north)) % 360.0


def angles_of_frd_to_ned(quat_wxyz: Array) -> tuple[Array, Array, Array]:
    ned_to_enu = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
    return angles_of(ned_to_enu @ matrices_of(quat_wxyz) * [1.0, -1.0, -1.0])


def matrices_of(quat_wxyz: Array) -> Array:
    """Return rotation matrices. A quaternion that is far from unit length gives NaN."""
    size = np.linalg.norm(quat_wxyz, axis=1, keepdims=True)
    w, x, y, z = (quat_wxyz / np.where(np.abs(size - 1.0) < 0.1, size, np.nan)).T
    cross = np.cross(np.eye(3), np.column_stack([x, y, z])[:, None, :])
    return np.eye(3) + 2.0 * (w[:, None, None] * cross + cross @ cross)


def quaternions_of(matrices: Array) -> Array:
    """Return w, x, y, z, from the largest row of 4 q qᵀ (Shepperd's method)."""
    trace, transposed = np.trace(matrices, axis1=1, axis2=2), matrices.swapaxes(1, 2)
    outer = np.empty((len(matrices), 4, 4))
    outer[:, 0, 0] = 1.0 + trace
    outer[:, 0, 1:] = outer[:, 1:, 0] = (matrices - transposed)[:, [2, 0, 1], [1, 2, 0]]
    outer[:, 1:, 1:] = matrices + transposed + (1.0 - trace)[:, None, None] * np.eye(3)
    best = outer[np.arange(len(outer)), np.diagonal(outer, axis1=1, axis2=2).argmax(axis=1)]
    return best / np.linalg.norm(best, axis=1, keepdims=True)


def _about(axis: int, angle_deg: Array) -> Array:
    angle = np.radians(np.asarray(angle_deg, float))
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((len(angle), 3, 3))
    matrices[:, axis, axis] = 1.0
    matrices[:, first, first] = matrices[:, second, second] = np.cos(angle)
    matrices[:, second, first] = np.sin(angle)
    matrices[:, first, second] = -np.sin(angle)
    return matrices
