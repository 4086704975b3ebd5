"""The subscriptions that turn messages into readings. They exist while the node is active."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from polar_nav.errors import InputError
from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.stamps import NS_PER_S, seconds
from polar_nav.navigation.results import WARNING, Notice, Solutions
from polar_nav.ros.endpoints import input_topics, message_class, sensor_qos
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.listeners import Listeners
from polar_nav.ros.notice_log import NoticeLog

_END_OF_STAMPS_NS = 2**31 * NS_PER_S


class Inputs:
    """Messages come as bytes, since building rclpy's objects would cost more than the filter."""

    def __init__(
        self,
        node: Node,
        fusion: Fusion,
        notice_log: NoticeLog,
        on_solution: Callable[[Solutions, int], None],
    ) -> None:
        self._node, self._fusion, self._notice_log = node, fusion, notice_log
        self._on_solution = on_solution
        self._clock = node.get_clock() if fusion.settings["use_receive_time"] else None
        self._awaited = input_topics(fusion.settings)
        self._listeners = Listeners(node)
        self.received = 0
        self.last_imu_monotonic_s: float | None = None
        self.imu_topic = node.resolve_topic_name(self._awaited["imu"])
        for role in list(self._awaited):
            if len(names.INPUT_TYPES[role]) == 1:
                self._subscribe(role, names.INPUT_TYPES[role][0])

    def discover(self) -> None:
        """Subscribe to the topics whose type depends on the driver, once they have a publisher."""
        for role, topic in list(self._awaited.items()):
            for publisher in self._node.get_publishers_info_by_topic(topic)[:1]:
                try:
                    self._subscribe(role, publisher.topic_type)
                except InputError as error:
                    self._notice_log.log_once(Notice(f"{role}_type", WARNING, str(error)))

    def close(self) -> None:
        self._listeners.close()

    def _subscribe(self, role: str, type_name: str) -> None:
        callback: Callable[[bytes], None] = self._on_imu
        if role != "imu":
            settings = self._fusion.settings
            callback = partial(self._on_aid, role, decode.aid_decoder(role, type_name, settings))
            if notice := decode.convention_notice(role, type_name, settings):
                self._notice_log.log_once(notice)
        self._listeners.add(
            message_class(type_name),
            self._awaited.pop(role),
            callback,
            sensor_qos(),
            qos_overriding_options=QoSOverridingOptions([QoSPolicyKind.RELIABILITY]),
            raw=True,
        )

    def _on_imu(self, raw: bytes) -> None:
        self.received += 1
        try:
            stamp_ns, frame_id, rates, force = decode.imu(raw)
            if stamp_ns >= _END_OF_STAMPS_NS:
                raise MalformedMessage
        except MalformedMessage:
            self._count_malformed("imu")
            return
        self.last_imu_monotonic_s = time.monotonic()
        if self._clock is not None:
            stamp_ns = self._clock.now().nanoseconds
        self._fusion.note_frame("imu", frame_id)
        solution = self._fusion.feed("add_imu", seconds(stamp_ns), rates, force)
        if solution is not None:
            self._on_solution(solution, stamp_ns)

    def _on_aid(self, role: str, decoder: Callable, raw: bytes) -> None:
        self.received += 1
        try:
            aid, frame_id = decoder(raw)
        except MalformedMessage:
            self._count_malformed(role)
            return
        if self._clock is not None:
            aid = aid._replace(t=seconds(self._clock.now().nanoseconds))
        self._fusion.note_frame(role, frame_id)
        self._fusion.feed("add", aid)

    def _count_malformed(self, role: str) -> None:
        text = f"A message on the {role} topic cannot be decoded, and is dropped. Check its driver."
        self._notice_log.count(Notice("malformed_message", WARNING, text))
