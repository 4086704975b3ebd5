"""Plays a bag's readings to the node, with /clock, at a multiple of real time."""

import argparse
import math
import time
from collections.abc import Sequence
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from polar_nav.io.bags.bag import Bag
from polar_nav.io.messages.names import INPUT_TOPICS
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.ros.notice_log import NoticeLog
from polar_nav.ros.playback.bag_publisher import BagPublisher
from polar_nav.ros.process.runtime import ros_context
from polar_nav.ros.process.stop_request import StopRequest

_CLOCK_PERIOD_S = 0.025
_MAX_PAUSE_S = 10.0  # of the bag's time; a longer silence is skipped
_MAX_CATCH_UP_S = 0.1  # a longer burst could overflow the transport
_SETTLE_S = 0.5
_REPLY_S = 10.0  # the node first works through the messages that it still holds


def run(arguments: Sequence[str], _stop: StopRequest) -> None:
    options = _parser().parse_args(remove_ros_args(list(arguments))[1:])
    settings = load_settings(options.params)
    requested = {role: getattr(options, f"{role}_topic") for role in INPUT_TOPICS}
    with Bag(options.bag) as bag, ros_context(arguments) as context:
        node = Node("polar_nav_player", context=context, start_parameter_services=False)
        try:
            publisher = BagPublisher(node, bag, settings, requested)
            lifecycle = None
            if options.deactivate:  # made now, so that it is matched by the end
                lifecycle = node.create_client(ChangeState, f"{options.deactivate}/change_state")
            _wait_for_subscribers(publisher, node.get_logger())
            node.get_logger().info(f"Playing {options.bag} at {options.rate:g} times real time.")
            count = _play(publisher, options.rate)
            time.sleep(_SETTLE_S)  # the last messages are on their way
            if lifecycle is not None:
                _deactivate(node, lifecycle)
            notice_log = NoticeLog(node.get_logger())
            for notice in [*publisher.notices, *bag.notices]:
                notice_log.log_once(notice)
            node.get_logger().info(f"Played {count} messages.")
        finally:
            node.destroy_node()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="polar_nav_player", description=__doc__)
    parser.add_argument("bag", help="a rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file")
    parser.add_argument("--rate", type=_rate, default=1.0, help="multiple of real time")
    parser.add_argument("--params", help="the node's parameter file, for the topics it names")
    parser.add_argument(
        "--deactivate", metavar="NODE", help="a lifecycle node to deactivate when the bag ends"
    )
    for role in INPUT_TOPICS:
        parser.add_argument(f"--{role}-topic", metavar="T", help=f"the bag's {role} topic")
    return parser


def _rate(text: str) -> float:
    try:
        if 0.0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not '{text}'")


def _wait_for_subscribers(publisher: BagPublisher, logger: Any) -> None:
    """The node may still be starting, and the start of a recording is what aligns it."""
    while unheard := publisher.unheard():
        logger.info(
            f"Waiting for a subscriber on {', '.join(unheard)}.",
            skip_first=True,
            throttle_duration_sec=10.0,
        )
        time.sleep(0.1)
    time.sleep(_SETTLE_S)  # a subscriber learns of the match later than we do


def _deactivate(node: Node, lifecycle: Client) -> None:
    """Left active, the node would report that its IMU has stopped."""
    request = ChangeState.Request(transition=Transition(id=Transition.TRANSITION_DEACTIVATE))
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    reply = lifecycle.call_async(request)
    executor.spin_until_future_complete(reply, timeout_sec=_REPLY_S)
    executor.shutdown()
    if not (reply.done() and reply.result().success):
        node.get_logger().warning(f"{lifecycle.srv_name} did not deactivate the node.")


def _play(publisher: BagPublisher, rate: float) -> int:
    count, bag_ns, due_s = 0, None, time.monotonic()
    for name, recorded_ns, raw in publisher.messages():
        pause_s = 0.0 if bag_ns is None else (recorded_ns - bag_ns) / 1e9
        bag_ns = recorded_ns if bag_ns is None else max(bag_ns, recorded_ns)
        due_s += min(max(pause_s, 0.0), _MAX_PAUSE_S) / rate
        due_s = max(due_s, time.monotonic() - _MAX_CATCH_UP_S)
        while (left_s := due_s - time.monotonic()) > _CLOCK_PERIOD_S:
            publisher.publish_clock(recorded_ns - round(left_s * rate * 1e9))
            time.sleep(_CLOCK_PERIOD_S)
        time.sleep(max(left_s, 0.0))
        publisher.publish_clock(recorded_ns)
        publisher.publish(name, raw)
        count += 1
    return count
