"""The node's part in the tf tree of REP 105, on plain /tf and /tf_static messages."""

import time
from collections import deque
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.topics import SolutionEncoder
from polar_nav.navigation.results import OK, WARNING, Notice, Solutions
from polar_nav.ros.endpoints import (
    LATCHED_QOS,
    OUTPUT_QOS,
    STATIC_TF_QOS,
    optional_class,
    sensor_qos,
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
_DISCOVERY_S = 3.0  # for which another node's odometry is awaited without a word
_RIVAL_S = 2.0  # for which another node's transform counts as being published


class Transforms:
    def __init__(
        self, node: Node, fusion: Fusion, encoder: SolutionEncoder, notice_log: NoticeLog
    ) -> None:
        self._node, self._fusion, self._notice_log = node, fusion, notice_log
        self._encoder, self._links = encoder, encoder.links
        self._odom_link: OdomLink | None = None
        self._dynamic: Publisher | None = None
        self._static: Publisher | None = None
        self._earth_to_map: Transform | None = None
        self._listeners, self._static_listeners = Listeners(node), Listeners(node)
        self._hears_tf = False
        self._sent: deque[bytes] = deque(maxlen=sensor_qos().depth)  # to tell ours from a rival's
        self._rival_s: float | None = None
        self._patient_until_s = time.monotonic() + _DISCOVERY_S
        self._prefix = "/"
        self._type: Any = optional_class(names.TF_MESSAGE)
        # A remap of /tf is the user's own choice.
        self._may_move = node.get_namespace() != "/" and node.resolve_topic_name("/tf") == "/tf"
        if self._links.mode == "map_to_odom":
            self._link_to_odom()
        if self._type is None:
            notice_log.log_once(_NO_TF)
        else:
            self._open()

    def discover(self) -> None:
        if self._type is None:
            return
        if self._may_move and self._namespace_has_tf():
            self._may_move, self._prefix = False, f"{self._node.get_namespace()}/"
            self._leave()  # but /tf_static is still heard
            self._open()
            text = f"Other nodes use {self._prefix}tf or tf_static, so this one does too."
            self._notice_log.log(Notice("tf_namespaced", OK, text))
        if self._dynamic is None:
            return
        self._check_parent()
        # Alone on /tf, we would only hear ourselves.
        is_awaited = self._links.odom and not self._hears_tf
        if is_awaited and self._node.count_publishers(self._dynamic.topic_name) > 1:
            self._hears_tf = True
            topic = f"{self._prefix}tf"
            self._listeners.add(self._type, topic, self._on_dynamic, sensor_qos(), raw=True)

    def is_wanted(self) -> bool:
        ours = int(self._hears_tf)
        wanted = self._dynamic is not None and self._dynamic.get_subscription_count() > ours
        if not wanted:
            self._notice_log.clear_problem("odom_stale")
        return wanted

    def move_map(self) -> None:
        if self._odom_link is not None:
            self._odom_link.forget_map()
        self._earth_to_map = self._encoder.earth_to_map()
        self._publish_static()

    def publish(self, solution: Solutions, stamp_ns: int) -> None:
        assert self._dynamic is not None
        (message,) = self._encoder.encode(names.TF.name, solution, (stamp_ns,))
        if message is not None:
            self._dynamic.publish(message)
            if self._links.mode == "both":
                self._sent.append(message)
        if self._odom_link is None:
            return
        if not self._odom_link.is_stale(stamp_ns):
            self._notice_log.clear_problem("odom_stale")
        elif self._links.mode == "auto" or time.monotonic() > self._patient_until_s:
            text = (
                f"No {self._links.odom} → {self._links.base_link} transform is within "
                f"{MAX_LAG_S:g} s of the IMU's stamps, so none is published. "
                "Check its node and its clock."
            )
            self._notice_log.raise_problem(Notice("odom_stale", WARNING, text))

    def close(self) -> None:
        self._leave()
        self._static_listeners.close()

    def _leave(self) -> None:
        for publisher in filter(None, (self._dynamic, self._static)):
            self._node.destroy_publisher(publisher)
        self._listeners.close()

    def _open(self) -> None:
        dynamic, static = f"{self._prefix}tf", f"{self._prefix}tf_static"
        self._listeners, self._hears_tf = Listeners(self._node), False
        self._static_listeners.add(self._type, static, self._on_static, STATIC_TF_QOS, raw=True)
        if self._fusion.settings["publish_tf"]:
            self._dynamic = self._node.create_publisher(self._type, dynamic, OUTPUT_QOS)
            self._static = self._node.create_publisher(self._type, static, LATCHED_QOS)
            self._publish_static()

    def _namespace_has_tf(self) -> bool:
        """Nav2 and robots in a fleet remap /tf into their namespace."""
        topics = [f"{self._node.get_namespace()}/{name}" for name in ("tf", "tf_static")]
        return any(self._node.count_publishers(t) + self._node.count_subscribers(t) for t in topics)

    def _publish_static(self) -> None:
        if self._static is not None and self._earth_to_map is not None:
            now_ns = self._node.get_clock().now().nanoseconds
            self._static.publish(encode.transform(now_ns, self._earth_to_map))

    def _link_to_odom(self) -> OdomLink:
        self._odom_link = OdomLink()
        self._encoder.odom_in_map = self._odom_link.odom_in_map
        return self._odom_link

    def _check_parent(self) -> None:
        """In the modes in which we always give base_link a parent, it must have no other."""
        if self._links.mode not in ("map_to_base_link", "both"):
            return
        base_link = self._links.base_link
        if self._rival_s is not None and time.monotonic() < self._rival_s + _RIVAL_S:
            text = (
                f"Another node also publishes the transform from {self._links.odom} to the vehicle."
                " Turn that off, or set tf.mode to map_to_odom."
            )
        elif parent := self._fusion.static_tree.parent_of(base_link):
            text = f"{base_link} already has a parent, {parent}. Set base_link_frame to that."
        else:
            self._notice_log.clear_problem("two_parents")
            return
        self._notice_log.raise_problem(Notice("two_parents", WARNING, text))

    def _on_static(self, raw: bytes) -> None:
        with suppress(MalformedMessage):
            self._fusion.add_static(decode.transforms(raw))

    def _on_dynamic(self, raw: bytes) -> None:
        if self._links.odom.encode() not in raw:  # most of /tf, and not worth decoding
            return
        # DDS may pad a message. The newest of ours is nearly always the one that comes back.
        if any(raw.startswith(message) for message in reversed(self._sent)):
            return
        with suppress(MalformedMessage):
            for stamp_ns, transform in decode.stamped_transforms(raw):
                if transform.parent == self._links.odom:
                    self._on_odom(stamp_ns, transform)

    def _on_odom(self, stamp_ns: int, transform: Transform) -> None:
        # Odometry often ends in base_footprint, from which a static transform leads to base_link.
        onward = self._fusion.static_tree.lookup(transform.child, self._links.base_link)
        if onward is None and transform.child != self._links.base_link:
            return
        if self._links.mode in ("map_to_base_link", "both"):
            self._rival_s = time.monotonic()
            return
        if self._odom_link is None:
            text = (
                f"Another node publishes {transform.parent} → {transform.child}, "
                f"so the transform from the map now leads to {transform.parent}."
            )
            self._notice_log.log(Notice("odom_found", OK, text))
        (self._odom_link or self._link_to_odom()).add_odometry(transform, onward, stamp_ns)
