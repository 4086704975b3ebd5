"""The table of settings, as a node's ROS parameters."""

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node

from polar_nav.errors import SettingsError
from polar_nav.io.messages.topics import OUTPUT_TOPICS
from polar_nav.io.parameters.parameter_file import is_of_every_node
from polar_nav.navigation.settings.parameter import Parameter
from polar_nav.navigation.settings.values import PARAMETERS, Settings

WRITABLE = ("datum",)


def declare_settings(node: Node) -> Settings:
    """Check the parameters that the node was given, and declare the whole table.

    The node must have declared its overrides automatically, which is rclpy's one public way to
    list them, misspelt ones included.
    """
    given = {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not is_of_every_node(name)
    }
    settings = Settings(given)
    for name in given:
        node.undeclare_parameter(name)
    for name, parameter in PARAMETERS.items():
        value = settings[name]
        value = list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, value, _descriptor(parameter), ignore_override=True)
    return settings


def check_wheel_topic(node: Node, topic: str) -> None:
    if not topic:
        return
    try:
        resolved = node.resolve_topic_name(topic)
    except (RuntimeError, ValueError) as error:
        raise SettingsError(f"wheel.topic is '{topic}', which is no topic name.") from error
    if any(resolved == node.resolve_topic_name(output.name) for output in OUTPUT_TOPICS):
        raise SettingsError(
            f"wheel.topic is {resolved}, which is this node's own output. "
            "Give the wheels' topic, or put the node in a namespace."
        )


def _descriptor(parameter: Parameter) -> ParameterDescriptor:
    unit = f" Unit: {parameter.unit}." if parameter.unit else ""
    descriptor = ParameterDescriptor(
        description=parameter.description + unit,
        read_only=parameter.name not in WRITABLE,
        dynamic_typing=parameter.default is None,  # only then may it be unset
    )
    if parameter.kind is float:
        low, high = parameter.ranges[0]
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif parameter.kind is tuple:
        spans = (f"{low:g} to {high:g}" for low, high in parameter.ranges)
        descriptor.additional_constraints = f"[{', '.join(spans)}]"
    elif parameter.choices:
        descriptor.additional_constraints = f"One of {', '.join(parameter.choices)}"
    return descriptor
