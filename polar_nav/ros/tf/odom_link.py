"""The transform map → odom, from our map → base_link and another node's odom → base_link.

The two come at different stamps, and must be compared at the same one: 20 ms apart, they would
put an aircraft 5 m off.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import mat2quat

from polar_nav.core.algebra.rotations import (
    Quat,
    compose,
    inverse,
    nearest_sign,
    normalized,
    quat,
    rotate,
)
from polar_nav.core.algebra.vectors import ZERO, Vec, add, sub, vec
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.stamps import NS_PER_S

MAX_LAG_S = 1.0
_MAX_LAG_NS = round(MAX_LAG_S * NS_PER_S)
_MAX_POSES = 4000

Pose = tuple[Vec, Quat]


class _Track:
    """The recent poses of base_link in one frame."""

    def __init__(self) -> None:
        self.poses: deque[tuple[int, Pose]] = deque(maxlen=_MAX_POSES)

    @property
    def newest_ns(self) -> int:
        return self.poses[-1][0]

    def add(self, stamp_ns: int, pose: Pose) -> None:
        if self.poses and stamp_ns <= self.newest_ns:
            if stamp_ns > self.newest_ns - _MAX_LAG_NS:
                return
            self.poses.clear()  # time has jumped back
        self.poses.append((stamp_ns, pose))

    def at(self, stamp_ns: int) -> Pose | None:
        """Interpolate at a stamp that is not past the newest."""
        after_ns, after = self.poses[-1]
        for before_ns, before in reversed(self.poses):
            if before_ns == stamp_ns:
                return before
            if before_ns < stamp_ns:
                if after_ns - before_ns > 2 * _MAX_LAG_NS:
                    return None
                return _between(before, after, (stamp_ns - before_ns) / (after_ns - before_ns))
            after_ns, after = before_ns, before
        return None


class OdomLink:
    def __init__(self, odom_frame: str) -> None:
        self._odom_frame = odom_frame
        self._in_map, self._in_odom = _Track(), _Track()

    def add_odometry(
        self, odom_to_child: Transform, child_to_base: NDArray[np.float64] | None, stamp_ns: int
    ) -> None:
        """`child_to_base` is a 4×4 pose, or None where the child is base_link itself."""
        translation_m, rotation = _pose(odom_to_child)
        if not (math.isfinite(sum(translation_m)) and 0.5 < math.hypot(*rotation) < 2.0):
            return
        pose = translation_m, normalized(rotation)
        if child_to_base is not None:
            onward = vec(child_to_base[:3, 3]), quat(mat2quat(child_to_base[:3, :3]))
            pose = _chained(pose, onward)
        self._in_odom.add(stamp_ns, pose)

    def forget_map(self) -> None:
        self._in_map = _Track()

    def is_stale(self, stamp_ns: int) -> bool:
        return not self._in_odom.poses or abs(self._in_odom.newest_ns - stamp_ns) > _MAX_LAG_NS

    def map_to_odom(self, map_to_base_link: Transform, stamp_ns: int) -> Transform | None:
        """Return the transform at the newest stamp that both sources have reached."""
        self._in_map.add(stamp_ns, _pose(map_to_base_link))
        if self.is_stale(stamp_ns):
            return None
        common_ns = min(self._in_map.newest_ns, self._in_odom.newest_ns)
        in_map, in_odom = self._in_map.at(common_ns), self._in_odom.at(common_ns)
        if in_map is None or in_odom is None:
            return None
        translation_m, (w, x, y, z) = _chained(in_map, _reversed(in_odom))
        return Transform(map_to_base_link.parent, self._odom_frame, translation_m, (x, y, z, w))


def _pose(transform: Transform) -> Pose:
    (x_m, y_m, z_m), (x, y, z, w) = transform.translation_m, transform.quat_xyzw
    return (x_m, y_m, z_m), (w, x, y, z)


def _chained(a: Pose, b: Pose) -> Pose:
    return add(a[0], rotate(a[1], b[0])), compose(a[1], b[1])


def _reversed(pose: Pose) -> Pose:
    rotation = inverse(pose[1])
    return sub(ZERO, rotate(rotation, pose[0])), rotation


def _between(a: Pose, b: Pose, share: float) -> Pose:
    """Neighbouring poses are close, so the quaternions are blended linearly."""
    ends = zip((*a[0], *a[1]), (*b[0], *nearest_sign(b[1], a[1])), strict=True)
    x_m, y_m, z_m, w, x, y, z = (p + share * (q - p) for p, q in ends)
    return (x_m, y_m, z_m), normalized((w, x, y, z))
