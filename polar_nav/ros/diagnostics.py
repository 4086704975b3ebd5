"""The node's health, on /diagnostics."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from polar_nav.io.messages.health import health_message
from polar_nav.navigation.results import Health, Notice
from polar_nav.ros.inputs import Inputs
from polar_nav.ros.notice_log import NoticeLog

STALE = 3
STALE_AFTER_S = 1.0
_FIRST_IMU_WAIT_S = 5.0  # discovery can take this long
_PERIOD_S = 1.0


class Diagnostics:
    """Times are the wall's, since a simulated clock stops with the bag that feeds it."""

    def __init__(self, node: Node, inputs: Inputs, notice_log: NoticeLog) -> None:
        self._node, self._inputs, self._notice_log = node, inputs, notice_log
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._started_s = time.monotonic()
        self._published_s = -math.inf
        self._signs: tuple = ()
        self._published_level: int | None = None

    def update(self, current_health: Callable[[], Health], row_level: int) -> None:
        """Publish once a period, and at once when the level changes.

        The health costs as much as ten samples, so between times only its signs are watched.
        """
        now_s = time.monotonic()
        self._watch_imu(now_s)
        signs = row_level, len(self._notice_log.notices), tuple(self._notice_log.problems)
        is_due = now_s >= self._published_s + 0.95 * _PERIOD_S
        if signs == self._signs and not is_due:
            return
        self._signs, health = signs, current_health()
        problems = [*self._notice_log.problems.values(), *health.problems]
        problems.sort(key=lambda problem: -problem.level)
        level = max([health.level] + [problem.level for problem in problems])
        if level == self._published_level and not is_due:
            return
        self._published_s, self._published_level = now_s, level
        if self._publisher.get_subscription_count():
            self._publish(replace(health, level=level, problems=tuple(problems)))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    def _watch_imu(self, now_s: float) -> None:
        last_s, topic = self._inputs.last_imu_monotonic_s, self._inputs.imu_topic
        if last_s is not None and now_s > last_s + STALE_AFTER_S:
            text = f"The IMU on {topic} has stopped, so nothing is published. Check its driver."
        elif last_s is None and now_s > self._started_s + _FIRST_IMU_WAIT_S:
            text = f"No Imu message has come on {topic}. Start its driver, or remap imu/data."
        else:
            self._notice_log.clear_problem("imu_stale")
            return
        self._notice_log.raise_problem(Notice("imu_stale", STALE, text))

    def _publish(self, health: Health) -> None:
        counts = dict(self._notice_log.counts + Counter(health.counts))
        status = "stale" if health.level == STALE else health.status
        health = replace(health, status=status, counts=counts)
        now_ns = self._node.get_clock().now().nanoseconds
        name = self._node.get_fully_qualified_name().lstrip("/")
        self._publisher.publish(health_message(now_ns, health, name, self._inputs.imu_topic))
