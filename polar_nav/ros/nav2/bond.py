"""The heartbeat by which Nav2's lifecycle manager knows that the node is alive.

It is bond_core's protocol, but not its library. bondpy's signature differs between releases, and it
beats from a thread of its own, which would go on if the node hung.
"""

import uuid

from rclpy.node import Node

from polar_nav.ros.endpoints import optional_class

_TIMEOUT_S = 4.0  # only informs the other side, which has its own


class Bond:
    def __init__(self, node: Node, period_s: float) -> None:
        self._node, self._period_s = node, period_s
        self._type = optional_class("bond/msg/Status")
        # Made early, since the manager waits only 2 s for the first beat.
        self._publisher = self._type and node.create_publisher(self._type, "bond", 5)
        self._instance_id = ""

    def beat(self) -> None:
        self._instance_id = self._instance_id or str(uuid.uuid4())
        self._publish(active=True)

    def end(self) -> None:
        """Break the bond. The next beat starts a new one."""
        if self._instance_id:
            self._publish(active=False)
        self._instance_id = ""

    def _publish(self, active: bool) -> None:
        if self._publisher is not None and self._publisher.get_subscription_count():
            status = self._type(
                id=self._node.get_name(),
                instance_id=self._instance_id,
                active=active,
                heartbeat_timeout=_TIMEOUT_S,
                heartbeat_period=self._period_s,
            )
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
