"""Runs Nav2 on a GNSS rover, with this node as its only localization.

It takes the arguments of polar_nav.launch.py too. See docs/nav2.md.
"""

from pathlib import Path
from tempfile import NamedTemporaryFile

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchContext, LaunchDescription
from polar_nav.io.parameters.nav2_file import nav2_parameters

FOLDER = Path(__file__).parent
PRESET = FOLDER.parent / "config" / "nav2.yaml"


def nav2(context: LaunchContext) -> list:
    """Nav2 takes one file, and its stock values differ by release. So ours are merged in here."""
    values = context.launch_configurations
    if values.get("namespace"):
        raise ValueError("This example runs without a namespace. See docs/nav2.md for one.")
    bringup = Path(get_package_share_directory("nav2_bringup"))
    base = Path(values["nav2_params_file"] or bringup / "params" / "nav2_params.yaml")
    changes = yaml.safe_load(Path(values["preset_file"]).read_bytes())
    changes.pop("/**", None)  # this node's own
    with NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(nav2_parameters(yaml.safe_load(base.read_bytes()), changes), file)
    source = PythonLaunchDescriptionSource(str(bringup / "launch" / "navigation_launch.py"))
    arguments = {"params_file": file.name, "use_sim_time": values.get("use_sim_time") or "false"}
    remove = OnShutdown(on_shutdown=lambda *_: Path(file.name).unlink(missing_ok=True))
    return [
        RegisterEventHandler(remove),
        GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())]),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("nav2_params_file", "", "Nav2's parameter file. Empty takes nav2_bringup's."),
        ("preset_file", str(PRESET), "This node's defaults, and the changes to Nav2's file."),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    node = PythonLaunchDescriptionSource(str(FOLDER / "polar_nav.launch.py"))
    # Nav2 comes first: were it missing, launch would end without stopping a node just started.
    return LaunchDescription(
        [*declarations, OpaqueFunction(function=nav2), IncludeLaunchDescription(node)]
    )
