"""The table of settings, as a node's ROS parameters."""

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node

from polar_nav.errors import SettingsError
from polar_nav.io.messages.names import INPUT_TOPICS, inputs, named_topics, output_topics
from polar_nav.io.parameters.parameter_file import foreign_text
from polar_nav.io.parameters.sections import is_of_every_node
from polar_nav.navigation.parameters.parameter import Parameter
from polar_nav.navigation.settings.values import Settings, parameters_of, sources_of
from polar_nav.ros.process.arguments import FOREIGN, REFUSED

WRITABLE = ("datum",)


def declare_settings(node: Node) -> Settings:
    """Check the parameters that the node was given, and declare the whole table.

    The node must have declared its overrides automatically, which is rclpy's one public way to
    list them, misspelt ones included.
    """
    given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    for value in given.values():
        if isinstance(value, str) and value.startswith(REFUSED):
            raise SettingsError(value.removeprefix(REFUSED))
    given = {name: value for name, value in given.items() if not is_of_every_node(name)}
    foreign = sorted(name for name, value in given.items() if value == FOREIGN)
    settings = Settings({name: value for name, value in given.items() if name not in foreign})
    if foreign:
        node.get_logger().warning(foreign_text(foreign))
    for name in given:
        node.undeclare_parameter(name)
    for name, parameter in parameters_of(settings).items():
        value = settings[name]
        value = (list(value) or None) if isinstance(value, tuple) else value
        node.declare_parameter(name, value, _descriptor(parameter), ignore_override=True)
    return settings


def check_named_topics(node: Node, settings: Settings) -> None:
    """Refuse a parameter whose topic cannot be subscribed to, or is already in use here."""
    used = {node.resolve_topic_name(topic.name): "output" for topic in output_topics(settings)}
    used |= {node.resolve_topic_name(name): f"{role} input" for role, name in INPUT_TOPICS.items()}
    topics = named_topics(settings)
    heard = {source.sensor for role, source in sources_of(settings).items() if role in topics}
    for sensor in settings["sensors"] or ():
        if sensor not in heard:
            raise SettingsError(f"'{sensor}' is in `sensors`, but {sensor}.topic is not set.")
    for role, topic in topics.items():
        name = inputs(settings)[role].parameter
        try:
            resolved = node.resolve_topic_name(topic)
        except (RuntimeError, ValueError) as error:
            raise SettingsError(f"{name} is '{topic}', which is no topic name.") from error
        if resolved in used:
            raise SettingsError(
                f"{name} is {resolved}, which is this node's own {used[resolved]}. "
                "Give the sensor's topic, or put the node in a namespace."
            )
        used[resolved] = name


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
