"""The arguments that several subcommands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polar_nav.io.source import Recording
    from polar_nav.navigation.settings.values import Settings

_TOPICS = {
    "imu": "the Imu topic",
    "fix": "the NavSatFix topic",
    "velocity": "the GNSS velocity topic",
    "heading": "the dual-antenna heading topic",
}


def add_input(parser: argparse.ArgumentParser) -> None:
    """Add INPUT and the flags that choose its topics."""
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="a rosbag2 folder, an .mcap, .db3 or ROS 1 .bag file, or a folder with imu.csv and "
        "gnss.csv",
    )
    group = parser.add_argument_group("topics of a bag, where several fit")
    for role, text in _TOPICS.items():
        group.add_argument(f"--{role}-topic", metavar="TOPIC", help=text)


def add_parameters(parser: argparse.ArgumentParser) -> None:
    """Add --params and -p."""
    parser.add_argument("--params", type=Path, metavar="FILE", help="a ROS parameter file")
    parser.add_argument(
        "-p",
        "--param",
        dest="overrides",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter, over the file's value; may be repeated",
    )


def settings_from(args: argparse.Namespace) -> "Settings":
    from polar_nav.io.parameters.parameter_file import load_settings

    return load_settings(args.params, args.overrides)


def parameter_files(args: argparse.Namespace) -> list[Path]:
    """They are inputs too, which no output may replace."""
    return [args.params] if args.params else []


def topics_from(args: argparse.Namespace) -> dict[str, str | None]:
    return {role: getattr(args, f"{role}_topic") for role in _TOPICS}


def open_input(args: argparse.Namespace, settings: "Settings") -> "Recording":
    """Open what the arguments of `add_input` name. Use the result as a context manager."""
    from polar_nav.io.recording import open_recording

    return open_recording(args.input, settings, topics_from(args))
