"""Runs the node on a PX4 autopilot's raw sensors, from a mavros that is already running.

It takes the arguments of polar_nav.launch.py. See docs/px4.md.
"""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription

FOLDER = Path(__file__).parent
DEFAULTS = {
    "preset_file": str(FOLDER.parent / "config" / "px4.yaml"),
    "imu_topic": "mavros/imu/data_raw",
    "fix_topic": "mavros/global_position/raw/fix",
    "velocity_topic": "mavros/global_position/raw/gps_vel",
}


def generate_launch_description() -> LaunchDescription:
    node = PythonLaunchDescriptionSource(str(FOLDER / "polar_nav.launch.py"))
    declarations = [DeclareLaunchArgument(k, default_value=v) for k, v in DEFAULTS.items()]
    return LaunchDescription([*declarations, IncludeLaunchDescription(node)])
