"""The topics, message classes and qualities of service that the node and the player share."""

from importlib import import_module
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from polar_nav.io.messages import names
from polar_nav.navigation.settings.values import Settings

# Reliable matches best-effort subscribers too.
OUTPUT_QOS = QoSProfile(depth=400)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STATIC_TF_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sensor_qos() -> QoSProfile:
    """Best effort matches reliable publishers too. The queue outlasts a stall of 2 s at 2 kHz.

    It is made anew, since rclpy writes a user's overrides into the profile that it is given.
    """
    return QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)


def input_topics(settings: Settings) -> dict[str, str]:
    """Return the node's input topics by role."""
    return names.INPUT_TOPICS | names.named_topics(settings)


def message_class(type_name: str) -> Any:
    """Return the class of a type such as `sensor_msgs/msg/Imu`."""
    module, _, name = type_name.rpartition("/")
    return getattr(import_module(module.replace("/", ".")), name)


def optional_class(type_name: str) -> Any:
    """Return a message's or a service's class, or None in a ROS that lacks it."""
    try:
        return message_class(type_name)
    except (ImportError, AttributeError):
        return None
