"""The node's part in the tf tree of REP 105, on plain /tf and /tf_static messages."""

from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.decode import Transform
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.ros.endpoints import (
    LATCHED_QOS,
    OUTPUT_QOS,
    STATIC_TF_QOS,
    sensor_qos,
    tf_message_class,
)
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.listeners import Listeners
from polar_nav.ros.notice_log import NoticeLog
from polar_nav.ros.tf.odom_link import MAX_LAG_S, OdomLink

_NO_TF = Notice(
    "no_tf2_msgs",
    WARNING,
    "tf2_msgs is not installed, so no transforms are published or read. "
    "Install it, or give the mounting as parameters.",
)


class Transforms:
    """Publishes map → base_link, until another node is heard to own odom → base_link."""

    def __init__(self, node: Node, fusion: Fusion, notice_log: NoticeLog) -> None:
        self._node, self._fusion, self._notice_log = node, fusion, notice_log
        self._odom_frame, self._base_link = (
            fusion.settings[name].lstrip("/") for name in ("odom_frame", "base_link_frame")
        )
        if self._odom_frame == fusion.settings["map_frame"].lstrip("/"):
            self._odom_frame = ""  # odom → base_link is then our own
        self._odom_link: OdomLink | None = None
        self._dynamic: Publisher | None = None
        self._static: Publisher | None = None
        self._listeners = Listeners(node)
        self._hears_tf = False
        self._type: Any = tf_message_class()
        if self._type is None:
            notice_log.log_once(_NO_TF)
            return
        self._listeners.add(self._type, "/tf_static", self._on_static, STATIC_TF_QOS, raw=True)
        if fusion.settings["publish_tf"]:
            self._dynamic = node.create_publisher(self._type, "/tf", OUTPUT_QOS)
            self._static = node.create_publisher(self._type, "/tf_static", LATCHED_QOS)

    def discover(self) -> None:
        """Listen to /tf once another node publishes on it. Alone, we would only hear ourselves."""
        if self._dynamic is None or self._hears_tf or not self._odom_frame:
            return
        if self._node.count_publishers(self._dynamic.topic_name) > 1:
            self._hears_tf = True
            self._listeners.add(self._type, "/tf", self._on_dynamic, sensor_qos(), raw=True)

    def is_wanted(self) -> bool:
        ours = int(self._hears_tf)
        wanted = self._dynamic is not None and self._dynamic.get_subscription_count() > ours
        if not wanted:
            self._notice_log.clear_problem("odom_stale")
        return wanted

    def move_map(self, earth_to_map: Transform) -> None:
        if self._odom_link is not None:
            self._odom_link.forget_map()
        if self._static is not None:
            now_ns = self._node.get_clock().now().nanoseconds
            self._static.publish(encode.transform(now_ns, earth_to_map))

    def publish(self, map_to_base_link: Transform, stamp_ns: int) -> None:
        assert self._dynamic is not None
        transform: Transform | None = map_to_base_link
        if self._odom_link is not None:
            transform = self._odom_link.map_to_odom(map_to_base_link, stamp_ns)
        if transform is not None:
            self._dynamic.publish(encode.transform(stamp_ns, transform))
            self._notice_log.clear_problem("odom_stale")
        elif self._odom_link is not None and self._odom_link.is_stale(stamp_ns):
            text = (
                f"No {self._odom_frame} → {self._base_link} transform is within {MAX_LAG_S:g} s of "
                "the IMU's stamps, so none is published. Check its node and its clock."
            )
            self._notice_log.raise_problem(Notice("odom_stale", WARNING, text))

    def close(self) -> None:
        for publisher in filter(None, (self._dynamic, self._static)):
            self._node.destroy_publisher(publisher)
        self._listeners.close()

    def _on_static(self, raw: bytes) -> None:
        with suppress(MalformedMessage):
            self._fusion.add_static(decode.transforms(raw))

    def _on_dynamic(self, raw: bytes) -> None:
        if self._odom_frame.encode() not in raw:  # most of /tf, and not worth decoding
            return
        with suppress(MalformedMessage):
            for stamp_ns, transform in decode.stamped_transforms(raw):
                if transform.parent == self._odom_frame:
                    self._on_odom(stamp_ns, transform)

    def _on_odom(self, stamp_ns: int, transform: Transform) -> None:
        # Odometry often ends in base_footprint, from which a static transform leads to base_link.
        onward = self._fusion.static_tree.lookup(transform.child, self._base_link)
        if onward is None and transform.child != self._base_link:
            return
        if self._odom_link is None:
            self._odom_link = OdomLink(self._odom_frame)
            text = (
                f"Another node publishes {transform.parent} → {transform.child}, "
                f"so the transform from the map now leads to {transform.parent}."
            )
            self._notice_log.log(Notice("odom_found", OK, text))
        self._odom_link.add_odometry(transform, onward, stamp_ns)
