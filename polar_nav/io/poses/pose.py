"""One frame's position and attitude in another."""

import math
from collections.abc import Sequence

from polar_nav.core.algebra.rotations import (
    Quat,
    compose,
    inverse,
    nearest_sign,
    normalized,
    rotate,
)
from polar_nav.core.algebra.vectors import ZERO, Vec, add, sub

Pose = tuple[Vec, Quat]


def pose_of(numbers: Sequence[float]) -> Pose:
    """Read the seven numbers of a message: x, y, z, then the quaternion's x, y, z, w."""
    x_m, y_m, z_m, x, y, z, w = numbers
    return (x_m, y_m, z_m), (w, x, y, z)


def numbers_of(pose: Pose) -> tuple[float, ...]:
    return (*pose[0], *pose[1][1:], pose[1][0])


def is_pose(pose: Pose) -> bool:
    return math.isfinite(sum(pose[0])) and 0.5 < math.hypot(*pose[1]) < 2.0


def chained(a: Pose, b: Pose) -> Pose:
    return add(a[0], rotate(a[1], b[0])), compose(a[1], b[1])


def inverted(pose: Pose) -> Pose:
    rotation = inverse(pose[1])
    return sub(ZERO, rotate(rotation, pose[0])), rotation


def between(a: Pose, b: Pose, share: float) -> Pose:
    """Neighbouring poses are close, so the quaternions are blended linearly."""
    ends = zip((*a[0], *a[1]), (*b[0], *nearest_sign(b[1], a[1])), strict=True)
    x_m, y_m, z_m, w, x, y, z = (p + share * (q - p) for p, q in ends)
    return (x_m, y_m, z_m), normalized((w, x, y, z))
