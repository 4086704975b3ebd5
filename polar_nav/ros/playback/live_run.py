"""Runs a bag through the node over DDS, as fast as the node takes it, for the demo."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.parameter import Parameter

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.errors import PolarNavError
from polar_nav.io.bags.bag import Bag
from polar_nav.navigation.results import Health, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.ros.endpoints import sensor_qos
from polar_nav.ros.node import PolarNavNode
from polar_nav.ros.playback.bag_publisher import BagPublisher
from polar_nav.ros.process.runtime import executing, isolated_environment, ros_context, spin_for

_BURST = 200  # messages in flight
_TIMEOUT_S = 30.0
_WITHOUT_LOGS = ("--ros-args", "--disable-stdout-logs", "--disable-external-lib-logs")


class LiveRun(NamedTuple):
    health: Health
    notices: list[Notice]
    odometry_count: int  # messages that came back on odometry/filtered


class _WatchedNode(PolarNavNode):
    """Keeps the solutions too, since a report shows biases and innovations, which no topic has."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.solutions: list[Solutions] = []
        self.published = 0

    def on_solution(self, solution: Solutions, stamp_ns: int) -> None:
        super().on_solution(solution, stamp_ns)
        self.solutions.append(solution)
        self.published += 1

    def hand_over(self, on_solutions: Callable[[Solutions, Datum], None]) -> None:
        if self.solutions and self.outputs is not None and self.outputs.datum is not None:
            joined = Solutions(*map(np.concatenate, zip(*self.solutions, strict=True)))
            on_solutions(joined, self.outputs.datum)
        self.solutions.clear()


def run_through_node(
    bag: Path,
    settings: Settings,
    on_solutions: Callable[[Solutions, Datum], None],
    progress: Callable[[float], None] | None = None,
    on_health: Callable[[Health], None] | None = None,
) -> LiveRun:
    """Give the node's solutions to `on_solutions` in chunks, and the share done to `progress`.

    `on_health` gets the health at the end of each chunk, just before the chunk itself.
    """
    overrides = [
        Parameter(name, value=list(value) if isinstance(value, tuple) else value)
        for name, value in settings.given.items()
        if value is not None
    ]
    with ExitStack() as stack:
        os.environ.update(isolated_environment())
        context = stack.enter_context(ros_context(_WITHOUT_LOGS))
        # A namespace of its own keeps the run apart from any robot in the same domain.
        options: dict[str, Any] = {"context": context, "namespace": f"demo_{os.getpid()}"}
        node = _WatchedNode(parameter_overrides=overrides, **options)
        player = Node("polar_nav_player", **options)
        stack.callback(player.destroy_node)
        executor = stack.enter_context(executing(node))
        stack.callback(node.stop)
        executor.add_node(player)
        odometry_count = 0

        def count_odometry(_: bytes) -> None:
            nonlocal odometry_count
            odometry_count += 1

        player.create_subscription(
            Odometry, "odometry/filtered", count_odometry, sensor_qos(), raw=True
        )
        publisher = BagPublisher(player, stack.enter_context(Bag(bag)), settings, {})
        node.start()
        _spin_until(executor, lambda: not publisher.unheard())
        spin_for(executor, 0.1)  # until then the executor does not watch the newest subscriptions

        sent = 0

        def has_caught_up() -> bool:
            return node.inputs.received >= sent

        def hand_over() -> None:
            if on_health is not None:
                on_health(node.fusion.navigator.health())
            node.hand_over(on_solutions)

        for sent, (name, _, raw) in enumerate(publisher.messages(), start=1):
            publisher.publish(name, raw)
            if sent % _BURST == 0:
                _spin_until(executor, has_caught_up)
                hand_over()
                if progress is not None:
                    progress(min(sent / max(publisher.count, 1), 1.0))
        _spin_until(executor, has_caught_up)
        _spin_until(executor, lambda: odometry_count >= node.published)
        node.solutions.append(node.fusion.navigator.finish())
        hand_over()
        node.log_notices()
        notices = [notice for cause, notice in node.notice_log.notices.items() if cause != "datum"]
        return LiveRun(node.fusion.navigator.health(), notices, odometry_count)


def _spin_until(executor: Executor, condition: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + _TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise PolarNavError("Messages do not reach the node. Check that DDS may use loopback.")
        executor.spin_once(timeout_sec=0.1)
