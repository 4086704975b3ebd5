"""What a process needs around its nodes: a context, an executor, and isolation for trial runs."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from polar_nav.errors import SettingsError
from polar_nav.ros.process.ordered_executor import OrderedExecutor


def isolated_environment() -> dict[str, str]:
    """Return the variables that keep DDS on this machine, in a domain picked by process id."""
    variables = {"ROS_DOMAIN_ID": str(1 + os.getpid() % 100)}
    if os.environ.get("ROS_DISTRO") == "humble":
        return variables | {"ROS_LOCALHOST_ONLY": "1"}
    return variables | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[rclpy.Context]:
    """Yield a context of its own, which leaves the process's signal handlers as they are."""
    context = rclpy.Context()
    try:
        rclpy.init(
            args=list(arguments), context=context, signal_handler_options=SignalHandlerOptions.NO
        )
    except RuntimeError as error:
        raise SettingsError(f"ROS did not start: {error}") from error
    try:
        yield context
    finally:
        context.try_shutdown()


@contextmanager
def executing(node: Node) -> Iterator[Executor]:
    """Yield the cheapest executor that this ROS has, and destroy the node afterwards.

    Either keeps the order of messages across topics.
    """
    try:
        from rclpy.experimental.events_executor import EventsExecutor

        executor: Any = EventsExecutor(context=node.context)
    except ImportError:  # before Jazzy's rclpy 7.1.5
        executor = OrderedExecutor(context=node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()
        node.destroy_node()


def spin_for(executor: Executor, seconds: float) -> None:
    """The events executor's `spin()` can hang, and would not return for a Python signal handler."""
    executor.spin_until_future_complete(Future(), timeout_sec=seconds)
