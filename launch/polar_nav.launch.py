"""Runs the node on a vehicle."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from polar_nav.io.messages.names import HEAVE, INPUT_TOPICS, LOCAL_ODOMETRY, OUTPUT_TOPICS
from polar_nav.ros.process.launch_failure import fail_at_shutdown

OTHER_TOPICS = [t.name for t in (*OUTPUT_TOPICS, LOCAL_ODOMETRY, HEAVE)] + ["/tf", "/tf_static"]
TOPICS = {f"{role}_topic": topic for role, topic in INPUT_TOPICS.items()} | {
    f"{topic.strip('/').replace('/', '_')}_topic": topic for topic in OTHER_TOPICS
}


def node(context: LaunchContext) -> list[Node]:
    values = context.launch_configurations
    arguments = []
    for path in filter(None, (values["preset_file"], values["params_file"])):
        arguments += ["--params-file", path]  # as `parameters`, a missing file would be skipped
    if values["use_sim_time"]:
        arguments += ["-p", f"use_sim_time:={values['use_sim_time']}"]
    respawn = IfCondition(values["respawn"]).evaluate(context)
    return [
        Node(
            package="polar_nav",
            executable="polar_nav_node",
            namespace=values["namespace"] or None,
            ros_arguments=arguments,
            remappings=[
                (topic, values[name]) for name, topic in TOPICS.items() if values[name] != topic
            ],
            respawn=respawn,
            respawn_delay=1.0,
            on_exit=None if respawn else fail_at_shutdown,
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("params_file", "", "Parameter file. Empty gives the defaults."),
        ("preset_file", "", "Parameter file whose values params_file replaces."),
        ("namespace", "", "Namespace of the node and its topics."),
        ("use_sim_time", "", "true follows /clock. Empty leaves it to the parameter file."),
        ("respawn", "false", "true starts the node again whenever it ends."),
        *((name, topic, f"Topic to use in place of {topic}.") for name, topic in TOPICS.items()),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=node)])
