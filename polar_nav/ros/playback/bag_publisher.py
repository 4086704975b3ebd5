"""Publishers that put a bag's readings on the node's input topics, and its time on /clock."""

import math
from collections.abc import Callable, Iterator

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from polar_nav.io.bags.bag import Bag
from polar_nav.io.bags.topics import choose_topics, static_topics
from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.cdr import LITTLE_ENDIAN, MalformedMessage, Unpacker
from polar_nav.io.messages.readings import aid_message, is_plain
from polar_nav.io.source import TopicChoice
from polar_nav.navigation.results import WARNING, Notice
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources.declaration import Topic
from polar_nav.ros.endpoints import (
    OUTPUT_QOS,
    STATIC_TF_QOS,
    input_topics,
    message_class,
    optional_class,
)


class BagPublisher:
    """`requested` names the bag's topic for a role. Other roles are found as in offline replay.

    The bag's other topics are left out: its /tf, for one, would fight the node's.
    """

    def __init__(self, node: Node, bag: Bag, settings: Settings, requested: TopicChoice) -> None:
        self._bag, self._settings = bag, settings
        self.chosen, self.notices = choose_topics(bag, settings, requested)
        self._inputs: dict[str, Publisher] = {}
        self._decoders: dict[str, tuple[Callable, Topic]] = {}
        inputs = names.inputs(settings)
        for role, topic in input_topics(settings).items():
            if name := self.chosen.get(role):
                type_name = bag.topics[name].type
                # A Dvl says more than any standard type can, so it is kept where that is possible.
                is_kept = role not in names.INPUT_TOPICS and optional_class(type_name)
                if type_name not in inputs[role].types and not is_kept:
                    decoder = decode.aid_decoder(role, type_name, settings)
                    self._decoders[name] = decoder, sources_of(settings)[role].topic
                    type_name = inputs[role].types[0]
                kind = message_class(type_name)
                self._inputs[name] = node.create_publisher(kind, topic, OUTPUT_QOS)
        self._clock = node.create_publisher(Clock, "/clock", QoSProfile(depth=10))
        self._clock_ns = -math.inf
        self.count = sum(bag.topics[name].count for name in self._inputs)
        static = static_topics(bag, self.chosen["imu"])
        if static and (tf_message := optional_class(names.TF_MESSAGE)):
            publisher = node.create_publisher(tf_message, "/tf_static", STATIC_TF_QOS)
            for name in static:
                for _, _, raw in bag.messages([name]):
                    publisher.publish(bytes(raw))

    def unheard(self) -> list[str]:
        """Return the topics that have no subscriber yet."""
        return [p.topic_name for p in self._inputs.values() if not p.get_subscription_count()]

    def messages(self) -> Iterator[tuple[str, int, bytes]]:
        """Yield each message's topic in the bag, the time it was recorded, and its bytes."""
        return self._bag.messages(list(self._inputs))

    def publish(self, name: str, raw: bytes) -> None:
        raw = bytes(raw)
        if name in self._decoders:
            decoder, topic = self._decoders[name]
            try:
                aid, frame_id = decoder(raw)
                if not is_plain(aid, self._settings):
                    self._note_left_out(name)
                    return
                raw = aid_message(topic, aid, decode.header(Unpacker(raw))[0], frame_id)
            except MalformedMessage:
                raw = LITTLE_ENDIAN  # for the node to drop and count
        self._inputs[name].publish(raw)

    def publish_clock(self, time_ns: int) -> None:
        """Advance /clock. It never steps back, which would make listeners drop their buffers."""
        if time_ns > self._clock_ns:
            self._clock_ns = time_ns
            self._clock.publish(encode.clock(time_ns))

    def _note_left_out(self, name: str) -> None:
        package = self._bag.topics[name].type.partition("/")[0]
        text = f"Some readings on {name} fit no standard type, and are left out. Install {package}."
        if (notice := Notice("reading_not_plain", WARNING, text)) not in self.notices:
            self.notices.append(notice)
