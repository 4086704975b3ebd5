"""The subscriptions that turn messages into readings. They exist while the node is active."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from polar_nav.io.bags.own_solutions import own_solution_notice
from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.decoders import Decoder, Decoders
from polar_nav.io.messages.imu_stream import ImuStream
from polar_nav.io.messages.stamps import LAST_STAMP_NS, seconds
from polar_nav.navigation.results import WARNING, Notice, Solutions
from polar_nav.ros.endpoints import input_topics, message_class, optional_class, sensor_qos
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.listeners import Listeners
from polar_nav.ros.notice_log import NoticeLog


class Inputs:
    """Messages come as bytes, since building rclpy's objects would cost more than the filter."""

    def __init__(
        self,
        node: Node,
        fusion: Fusion,
        notice_log: NoticeLog,
        on_solution: Callable[[Solutions, int], None],
        on_no_solution: Callable[[int], None],
    ) -> None:
        self._node, self._fusion, self._notice_log = node, fusion, notice_log
        self._on_solution, self._on_no_solution = on_solution, on_no_solution
        self._clock = node.get_clock() if fusion.settings["use_receive_time"] else None
        self._topics = input_topics(fusion.settings)
        self._inputs, self._decoders = names.inputs(fusion.settings), Decoders(fusion.settings)
        self._listeners = {role: Listeners(node) for role in self._topics}
        self._types: dict[str, str] = {}  # of the subscriptions, by role
        self._heard: set[str] = set()
        self._imu_stream = ImuStream()
        self.received = 0
        self.last_imu_monotonic_s: float | None = None
        self._full_names = {role: node.resolve_topic_name(t) for role, t in self._topics.items()}
        self.imu_topic = self._full_names["imu"]
        for role in self._topics:
            if len(self._inputs[role].types) == 1:
                self._subscribe(role, self._inputs[role].types[0])

    def discover(self) -> None:
        """Until a topic has given a message, follow the type that its driver publishes."""
        for role in self._topics.keys() - self._heard:
            topic = self._full_names[role]
            offered = [p.topic_type for p in self._node.get_publishers_info_by_topic(topic)]
            if offered and self._types.get(role) not in offered:
                self._follow(role, topic, offered[0])
            else:
                self._notice_log.clear_problem(f"{role}_type")

    def close(self) -> None:
        for listeners in self._listeners.values():
            listeners.close()

    def _follow(self, role: str, topic: str, type_name: str) -> None:
        readable = self._inputs[role].readable
        if type_name not in readable:
            text = (
                f"The {role.replace('_', ' ')} topic must be of type {' or '.join(readable)}, "
                f"but {topic} is {type_name}."
            )
            self._notice_log.raise_problem(Notice(f"{role}_type", WARNING, text))
        elif optional_class(type_name) is None:
            text = f"{topic} is {type_name}. Install {type_name.partition('/')[0]} to read it."
            self._notice_log.raise_problem(Notice(f"{role}_type", WARNING, text))
        elif role in self._types:
            # A process can know a topic by one type only, and the executor lets go of it later.
            del self._types[role]
            self._listeners[role].close()
        else:
            self._notice_log.clear_problem(f"{role}_type")
            self._subscribe(role, type_name)

    def _subscribe(self, role: str, type_name: str) -> None:
        callback: Callable[[bytes], None] = self._on_imu
        if role != "imu":
            settings = self._fusion.settings
            callback = partial(self._on_aid, role, self._decoders.of(role, type_name))
            if notice := decode.convention_notice(role, type_name, settings):
                self._notice_log.log_once(notice)
        self._types[role] = type_name
        self._listeners[role].add(
            message_class(type_name),
            self._topics[role],
            callback,
            sensor_qos(),
            qos_overriding_options=QoSOverridingOptions([QoSPolicyKind.RELIABILITY]),
            raw=True,
        )

    def _on_first(self, role: str, frame_id: str) -> None:
        self._heard.add(role)
        self._notice_log.clear_problem(f"{role}_type")
        self._fusion.note_frame(role, frame_id)
        # A driver advertises its INS topics on any receiver, so only those that are heard count.
        heard = {self._full_names[r]: self._types[r] for r in self._heard & self._types.keys()}
        if "fix" in self._heard and (said := own_solution_notice(self._full_names["fix"], heard)):
            self._notice_log.log_once(said)

    def _on_imu(self, raw: bytes) -> None:
        self.received += 1
        try:
            stamp_ns, frame_id, rates, force = self._imu_stream.decode(raw)
            if stamp_ns > LAST_STAMP_NS:
                raise MalformedMessage
        except MalformedMessage:
            self._count_malformed("imu")
            return
        self.last_imu_monotonic_s = time.monotonic()
        if self._clock is not None:
            stamp_ns = self._clock.now().nanoseconds
        if "imu" not in self._heard:
            self._on_first("imu", frame_id)
        solution = self._fusion.feed("add_imu", seconds(stamp_ns), rates, force)
        if solution is not None:
            self._on_solution(solution, stamp_ns)
        else:
            self._on_no_solution(stamp_ns)

    def _on_aid(self, role: str, decoder: Decoder, raw: bytes) -> None:
        self.received += 1
        try:
            aid, frame_id = decoder(raw)
        except MalformedMessage:
            self._count_malformed(role)
            return
        if aid is not None and self._clock is not None:
            aid = aid._replace(t=seconds(self._clock.now().nanoseconds))
        if role not in self._heard:
            self._on_first(role, frame_id)
        if aid is not None:
            self._fusion.feed("add", aid)

    def _count_malformed(self, role: str) -> None:
        text = f"A message on the {role} topic cannot be decoded, and is dropped. Check its driver."
        self._notice_log.count(Notice("malformed_message", WARNING, text))
