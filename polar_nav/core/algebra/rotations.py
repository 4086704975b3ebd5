"""Unit quaternions as (w, x, y, z) tuples. `quat_ab` turns vectors from frame b into frame a."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Array, Vec, dot

Quat = tuple[float, float, float, float]
IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)


@kernel
def quat(array: Array) -> Quat:
    return float(array[0]), float(array[1]), float(array[2]), float(array[3])


@kernel
def store_quat(array: Array, q: Quat) -> None:
    array[0], array[1], array[2], array[3] = q


@kernel
def compose(p: Quat, q: Quat) -> Quat:
    """Return the rotation q followed by p."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@kernel
def inverse(q: Quat) -> Quat:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def normalized(q: Quat) -> Quat:
    k = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return k * q[0], k * q[1], k * q[2], k * q[3]


@kernel
def nearest_sign(q: Quat, reference: Quat) -> Quat:
    """Return q or −q, the same rotation, whichever lies nearer the reference."""
    if q[0] * reference[0] + q[1] * reference[1] + q[2] * reference[2] + q[3] * reference[3] < 0.0:
        return -q[0], -q[1], -q[2], -q[3]
    return q


@kernel
def midway(p: Quat, q: Quat) -> Quat:
    q = nearest_sign(q, p)
    return normalized((p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3]))


@kernel
def rotate(q: Quat, a: Vec) -> Vec:
    w, x, y, z = q
    i, j, k = y * a[2] - z * a[1], z * a[0] - x * a[2], x * a[1] - y * a[0]
    return (
        a[0] + 2.0 * (w * i + y * k - z * j),
        a[1] + 2.0 * (w * j + z * i - x * k),
        a[2] + 2.0 * (w * k + x * j - y * i),
    )


@kernel
def unrotate(q: Quat, a: Vec) -> Vec:
    return rotate(inverse(q), a)


@kernel
def from_rotation_vector(angle_rad: Vec) -> Quat:
    square = dot(angle_rad, angle_rad)
    if square < 2.5e-3:  # the series is exact to rounding here, and much cheaper
        w = 1.0 + square * (-1.0 / 8.0 + square * (1.0 / 384.0 - square * (1.0 / 46080.0)))
        k = 0.5 + square * (-1.0 / 48.0 + square * (1.0 / 3840.0 - square * (1.0 / 645120.0)))
    else:
        angle = math.sqrt(square)
        w, k = math.cos(0.5 * angle), math.sin(0.5 * angle) / angle
    return w, k * angle_rad[0], k * angle_rad[1], k * angle_rad[2]


@kernel
def to_rotation_vector(q: Quat) -> Vec:
    w, x, y, z = nearest_sign(q, IDENTITY)
    sine = math.sqrt(x * x + y * y + z * z)
    k = 2.0 * math.atan2(sine, w) / sine if sine > 0.0 else 0.0
    return k * x, k * y, k * z


@kernel
def about_z(angle_rad: float) -> Quat:
    return math.cos(0.5 * angle_rad), 0.0, 0.0, math.sin(0.5 * angle_rad)


@kernel
def from_axes(axes: tuple[Vec, Vec, Vec]) -> Quat:
    """Return the rotation that takes x, y and z to three orthonormal axes."""
    x, y, z = axes
    # Each branch is the quaternion times one of its own components; a large one keeps precision.
    if x[0] + y[1] + z[2] > 0.0:
        q = (1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0])
    elif x[0] >= y[1] and x[0] >= z[2]:
        q = (y[2] - z[1], 1.0 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2])
    elif y[1] >= z[2]:
        q = (z[0] - x[2], x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1])
    else:
        q = (x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 - x[0] - y[1] + z[2])
    return normalized(q)


@kernel
def wrapped(angle_rad: float) -> float:
    """Return the same angle in [−π, π)."""
    return (angle_rad + math.pi) % math.tau - math.pi


@kernel
def yaw_between(quat_from: Quat, quat_to: Quat) -> float:
    """Return the turn about z, in rad, that brings one attitude nearest to another."""
    turn = compose(quat_to, inverse(quat_from))
    return wrapped(2.0 * math.atan2(turn[3], turn[0]))
