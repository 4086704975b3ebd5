"""Subscriptions that end together."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription


class Listeners:
    """No callback runs after `close`.

    The events executor would still deliver what it had queued for a destroyed subscription.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscriptions: list[Subscription] = []

    def add(
        self, kind: type, topic: str, callback: Callable, qos: QoSProfile | int, **options: Any
    ) -> None:
        def deliver(message: Any) -> None:
            if self._subscriptions:
                callback(message)

        subscription = self._node.create_subscription(kind, topic, deliver, qos, **options)
        self._subscriptions.append(subscription)

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
