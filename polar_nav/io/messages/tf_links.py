"""What goes on /tf for one solution, under `tf.mode`."""

from collections.abc import Callable

from polar_nav.errors import SettingsError
from polar_nav.io.messages import encode
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.stamps import LAST_STAMP_NS, NS_PER_S
from polar_nav.io.poses.pose import Pose, chained, inverted, numbers_of
from polar_nav.navigation.settings.values import Settings

# From base_link's pose in map at a stamp to the pose of another node's odom, if that is known.
OdomInMap = Callable[[Pose, int], Pose | None]


class TfLinks:
    def __init__(self, settings: Settings) -> None:
        self.map, self.odom, self.base_link = (
            settings[name].lstrip("/") for name in ("map_frame", "odom_frame", "base_link_frame")
        )
        self.mode = settings["tf.mode"]
        if self.odom in ("", self.map, self.base_link):
            if self.mode in ("map_to_odom", "both"):
                raise SettingsError(
                    f"tf.mode is {self.mode}, which needs an odom_frame that is neither "
                    "map_frame nor base_link_frame."
                )
            self.odom = ""
        self._waits_for_heading = settings["tf.wait_for_heading"]
        self._offset_ns = round(settings["transform_time_offset"] * NS_PER_S)

    def message(
        self,
        stamp_ns: int,
        is_aligning: bool,
        in_map: Pose,
        in_own_odom: Pose | None,
        odom_in_map: OdomInMap | None,
    ) -> bytes | None:
        """Pack the transforms that base_link's poses give, or return None if there are none."""
        links = []
        child, pose = self.odom, None
        if in_own_odom is not None:
            links.append((stamp_ns, _transform(self.odom, self.base_link, in_own_odom)))
            pose = chained(in_map, inverted(in_own_odom))
        elif odom_in_map is not None:
            pose = odom_in_map(in_map, stamp_ns)
        elif self.mode != "map_to_odom":
            child, pose = self.base_link, in_map
        if pose is not None and not (is_aligning and self._waits_for_heading):
            dated_ns = min(max(stamp_ns + self._offset_ns, 0), LAST_STAMP_NS)
            links.append((dated_ns, _transform(self.map, child, pose)))
        return encode.transforms(links) if links else None


def _transform(parent: str, child: str, pose: Pose) -> Transform:
    numbers = numbers_of(pose)
    return Transform(parent, child, numbers[:3], numbers[3:])
