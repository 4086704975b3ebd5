"""The executor for a ROS that has no events executor, such as Humble.

rclpy's default takes one message of each topic in turn, so in a backlog the slow topics run seconds
ahead of the fast ones. It also costs more per message than the filter does.
"""

import math
import time
from collections.abc import Iterator
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

_PATIENCE_S = 0.25  # for which a backlog of messages may hold up the timers and services
_LONGEST_WAIT_S = 1.0


def _limit_s(timeout_sec: float | None) -> float:
    return math.inf if timeout_sec is None or timeout_sec < 0.0 else timeout_sec


class OrderedExecutor(SingleThreadedExecutor):
    """Delivers messages in their order of sending, across topics, and leaves the rest to rclpy.

    Times of receipt would not do, since Cyclone DDS has none.
    """

    def __init__(self, *, context: Any) -> None:
        super().__init__(context=context)
        self._taken: dict[Subscription, tuple[int, Any]] = {}  # a topic's next message, and when
        self._wait_set: Any = None
        self._sizes: tuple[int, ...] = ()
        self._served_s = 0.0

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)

    def spin_once(self, timeout_sec: float | None = None) -> None:
        timeout_s = min(_limit_s(timeout_sec), _LONGEST_WAIT_S)
        others_wait = self._wait_and_take(0.0 if self._taken else timeout_s)
        if others_wait and (not self._taken or time.monotonic() > self._served_s + _PATIENCE_S):
            self._served_s = time.monotonic()
            super().spin_once(timeout_sec=0.0)
        elif self._taken:
            # The other topics have just been seen to be empty, so nothing older can follow.
            subscription = min(self._taken, key=lambda each: self._taken[each][0])
            subscription.callback(self._taken.pop(subscription)[1])

    def spin_until_future_complete(self, future: Any, timeout_sec: float | None = None) -> None:
        """In some releases, rclpy's own loop does not go through `spin_once`."""
        end_s = time.monotonic() + _limit_s(timeout_sec)
        while self.context.ok() and not future.done() and (left_s := end_s - time.monotonic()) > 0:
            self.spin_once(left_s)

    def _wait_and_take(self, timeout_s: float) -> bool:
        """Take the next message of each topic that has one. Return whether anything else waits."""
        subscriptions, timers, clients, services = (
            list(self._entities(kind))
            for kind in ("subscriptions", "timers", "clients", "services")
        )
        sizes = (len(subscriptions), 0, len(timers), len(clients), len(services), 0)
        if sizes != self._sizes:
            self._sizes = sizes
            self._wait_set = rclpy_implementation.WaitSet(*sizes, self.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for entities, add in (
            (subscriptions, wait_set.add_subscription),
            (timers, wait_set.add_timer),
            (clients, wait_set.add_client),
            (services, wait_set.add_service),
        ):
            for entity in entities:
                add(entity.handle)
        wait_set.wait(round(timeout_s * 1e9))

        self._taken = {s: taken for s, taken in self._taken.items() if s in subscriptions}
        ready = wait_set.get_ready_entities("subscription")
        for each in subscriptions:
            is_new = each.handle.pointer in ready and each not in self._taken
            if is_new and (taken := each.handle.take_message(each.msg_type, each.raw)):
                self._taken[each] = taken[1]["source_timestamp"], taken[0]
        return any(map(wait_set.get_ready_entities, ("timer", "client", "service")))

    def _entities(self, kind: str) -> Iterator[Any]:
        for node in self.get_nodes():
            yield from getattr(node, kind)
