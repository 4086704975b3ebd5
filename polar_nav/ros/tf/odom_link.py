"""The transform map → odom, from our map → base_link and another node's odom → base_link.

The two come at different stamps, and must be compared at the same one: 20 ms apart, they would
put an aircraft 5 m off.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import mat2quat

from polar_nav.core.algebra.rotations import normalized, quat
from polar_nav.core.algebra.vectors import vec
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.stamps import NS_PER_S
from polar_nav.io.poses.pose import Pose, between, chained, inverted, is_pose, pose_of

MAX_LAG_S = 1.0
_MAX_LAG_NS = round(MAX_LAG_S * NS_PER_S)
_MAX_POSES = 4000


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
                return between(before, after, (stamp_ns - before_ns) / (after_ns - before_ns))
            after_ns, after = before_ns, before
        return None


class OdomLink:
    def __init__(self) -> None:
        self._in_map, self._in_odom = _Track(), _Track()

    def add_odometry(
        self, odom_to_child: Transform, child_to_base: NDArray[np.float64] | None, stamp_ns: int
    ) -> None:
        """`child_to_base` is a 4×4 pose, or None where the child is base_link itself."""
        pose = pose_of((*odom_to_child.translation_m, *odom_to_child.quat_xyzw))
        if not is_pose(pose):
            return
        pose = pose[0], normalized(pose[1])
        if child_to_base is not None:
            onward = vec(child_to_base[:3, 3]), quat(mat2quat(child_to_base[:3, :3]))
            pose = chained(pose, onward)
        self._in_odom.add(stamp_ns, pose)

    def forget_map(self) -> None:
        self._in_map = _Track()

    def is_stale(self, stamp_ns: int) -> bool:
        return not self._in_odom.poses or abs(self._in_odom.newest_ns - stamp_ns) > _MAX_LAG_NS

    def odom_in_map(self, base_link_in_map: Pose, stamp_ns: int) -> Pose | None:
        """Return the pose at the newest stamp that both sources have reached."""
        self._in_map.add(stamp_ns, base_link_in_map)
        if self.is_stale(stamp_ns):
            return None
        common_ns = min(self._in_map.newest_ns, self._in_odom.newest_ns)
        in_map, in_odom = self._in_map.at(common_ns), self._in_odom.at(common_ns)
        if in_map is None or in_odom is None:
            return None
        return chained(in_map, inverted(in_odom))
