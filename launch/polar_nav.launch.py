"""Runs the node on a vehicle."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

TOPICS = {
    "imu_topic": "imu/data",
    "fix_topic": "gps/fix",
    "velocity_topic": "gps/vel",
    "heading_topic": "gps/heading",
}


def node(context: LaunchContext) -> list[Node]:
    values = context.launch_configurations
    arguments = ["-p", f"use_sim_time:={values['use_sim_time']}"] if values["use_sim_time"] else []
    if values["params_file"]:
        # As `parameters`, a file that is missing would be skipped.
        arguments = ["--params-file", values["params_file"], *arguments]
    return [
        Node(
            package="polar_nav",
            executable="polar_nav_node",
            namespace=values["namespace"] or None,
            ros_arguments=arguments,
            remappings=[(topic, values[name]) for name, topic in TOPICS.items()],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("params_file", "", "Parameter file. Empty gives the defaults."),
        ("namespace", "", "Namespace of the node and its topics."),
        ("use_sim_time", "", "true follows /clock. Empty leaves it to the parameter file."),
        *((name, topic, f"Topic to read as {topic}.") for name, topic in TOPICS.items()),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=node)])
