"""The publishers of the solution. Only topics that have a subscriber are packed."""

import math
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.io.messages import encode
from polar_nav.io.messages.names import ATTITUDE, HEAVE, output_topics
from polar_nav.io.messages.topics import SolutionEncoder
from polar_nav.io.products.heave import Heave
from polar_nav.io.products.track import has_heave
from polar_nav.navigation.results import OK, Notice, Solutions
from polar_nav.ros.endpoints import LATCHED_QOS, OUTPUT_QOS, message_class
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.notice_log import NoticeLog
from polar_nav.ros.tf.transforms import Transforms

# Counting subscribers at every sample would cost as much as publishing.
_RECOUNT_S = 0.05


class Outputs:
    def __init__(
        self, node: Node, fusion: Fusion, notice_log: NoticeLog, on_datum: Callable[[Datum], None]
    ) -> None:
        self._on_datum = on_datum
        self._node, self._fusion, self._notice_log = node, fusion, notice_log
        self._encoder = SolutionEncoder(fusion.settings)
        self._publishers = {
            topic: node.create_publisher(
                message_class(topic.type), topic.name, LATCHED_QOS if topic.latched else OUTPUT_QOS
            )
            for topic in output_topics(fusion.settings)
        }
        self._heave: Heave | None = None
        if has_heave(fusion.settings):
            self._heave = Heave(fusion.settings)
            kind = message_class(HEAVE.type)
            self._heave_publisher = node.create_publisher(kind, HEAVE.name, OUTPUT_QOS)
        self.transforms = Transforms(node, fusion, self._encoder, notice_log)
        self.datum: Datum | None = None
        self._settings = fusion.settings
        self._wanted: list = []
        self._tf_wanted = False
        self._counted_s = -math.inf
        self._frame: int | None = None
        self._newest: Solutions | None = None

    @property
    def level(self) -> int:
        """The health at the newest solution."""
        return OK if self._newest is None else int(self._newest.rows["level"][0])

    def set_datum(self, datum: Sequence[float]) -> None:
        self.datum = float(datum[0]), float(datum[1]), float(datum[2])
        self._encoder.set_datum(self.datum)
        self.transforms.move_map()
        self._on_datum(self.datum)
        text = "The datum is at latitude {:.8f}°, longitude {:.8f}°, height {:.3f} m."
        self._notice_log.log(Notice("datum", OK, text.format(*self.datum)))

    def publish(self, solution: Solutions, stamp_ns: int) -> None:
        """Publish a solution of one row."""
        if self.datum is None:
            here = solution.rows[["lat", "lon", "alt"]][0].item()
            self.set_datum(self._fusion.navigator.first_position or here)
        if self._fusion.settings is not self._settings:  # the mounting has changed
            self._settings = self._fusion.settings
            if self._heave and self._settings["imu.xyz"] != self._encoder.imu_xyz:
                self._heave = Heave(self._settings)
            self._encoder.imu_xyz = self._settings["imu.xyz"]
        if (now_s := time.monotonic()) > self._counted_s + _RECOUNT_S:
            self._counted_s = now_s
            self._recount()

        self._newest = solution
        self._encoder.follow(solution)
        due = self._wanted
        if (frame := solution.rows["frame"].item()) != self._frame:
            self._frame = frame
            due = due + [item for item in self._publishers.items() if item[0].latched]
        for topic, publisher in due:
            (message,) = self._encoder.encode(topic.name, solution, (stamp_ns,))
            if message is not None:
                publisher.publish(message)
        if self._tf_wanted:
            self.transforms.publish(solution, stamp_ns)
        # Even with no subscriber, so that it has settled when one comes.
        if self._heave and math.isfinite(heave_m := self._heave.live(solution.rows)[0]):
            self._heave_publisher.publish(encode.float64(heave_m))

    def publish_tilt(self, stamp_ns: int) -> None:
        """At a sample that gave no solution, publish what is known without a position, if due."""
        if (tilt := self._fusion.navigator.take_tilt()) is not None:
            self._publishers[ATTITUDE].publish(self._encoder.tilt(tilt, stamp_ns))

    def close(self) -> None:
        self.transforms.close()
        if self._heave:
            self._node.destroy_publisher(self._heave_publisher)
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def _recount(self) -> None:
        self._wanted = [
            (topic, publisher)
            for topic, publisher in self._publishers.items()
            if not topic.latched and publisher.get_subscription_count()
        ]
        self._tf_wanted = self.transforms.is_wanted()
