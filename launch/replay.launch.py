"""Plays a bag into the node on simulated time, and ends with the bag."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from polar_nav.io.messages.names import INPUT_TOPICS, named_topics
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.ros.process.launch_failure import fail_at_shutdown


def end(exited: object, context: LaunchContext) -> list:
    return [*fail_at_shutdown(exited, context), Shutdown()]


def node_and_player(context: LaunchContext) -> list[Node]:
    values = context.launch_configurations
    # A replay must neither resume from the vehicle's saved state nor replace it.
    node_arguments = ["-p", "use_sim_time:=true", "-p", "autostart:=true", "-p", "state.file:=''"]
    # Reliable inputs lose nothing to slow discovery or a high rate.
    prefix = f"/{values['namespace'].strip('/')}".rstrip("/")
    settings = load_settings(values["params_file"] or None)
    for topic in (INPUT_TOPICS | named_topics(settings)).values():
        full_name = topic if topic.startswith("/") else f"{prefix}/{topic}"
        override = f"qos_overrides.{full_name}.subscription.reliability"
        node_arguments += ["-p", f"{override}:=reliable"]
    player_arguments = [values["bag"], "--rate", values["rate"], "--deactivate", "polar_nav"]
    if values["params_file"]:
        node_arguments = ["--params-file", values["params_file"], *node_arguments]
        player_arguments += ["--params", values["params_file"]]
    for role in INPUT_TOPICS:
        if values[f"{role}_topic"]:
            player_arguments += [f"--{role}-topic", values[f"{role}_topic"]]
    common = {"package": "polar_nav", "namespace": values["namespace"] or None, "output": "screen"}
    return [
        Node(executable="polar_nav_node", ros_arguments=node_arguments, on_exit=end, **common),
        Node(executable="polar_nav_player", arguments=player_arguments, on_exit=end, **common),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("bag", None, "A rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file."),
        ("rate", "1.0", "Speed of play, as a multiple of real time."),
        ("params_file", "", "Parameter file. Empty gives the defaults."),
        ("namespace", "", "Namespace of the node, the player and their topics."),
        *(
            (f"{role}_topic", "", f"The bag's {role} topic. Empty finds it.")
            for role in INPUT_TOPICS
        ),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=node_and_player)])
