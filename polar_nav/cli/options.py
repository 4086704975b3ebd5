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
    """Add INPUT and the flags that say what to take from it."""
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="a ROS bag, a PX4 or ArduPilot log, a folder with imu.csv and gnss.csv, or files: "
        "CSV, exported ROS topics, KF-GINS text, RTKLIB .pos or NMEA",
    )
    parser.add_argument(
        "--column",
        dest="columns",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=HEADER",
        help="take a table's column, by its header or number, as one of ours: t=clock, "
        "'wx=gyro_1[deg/s]', vu=-vel_down or imu.txt:t=7",
    )
    parser.add_argument(
        "--without",
        action="extend",
        nargs="+",
        default=[],
        metavar="SOURCE",
        help="leave out a source's readings, to see what it is worth",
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


def open_input(
    args: argparse.Namespace, settings: "Settings", reference: str | None = None
) -> "Recording":
    """Open what the arguments of `add_input` name. Use the result as a context manager."""
    from polar_nav.io.recording import open_recording

    topics = {role: getattr(args, f"{role}_topic") for role in _TOPICS}
    return open_recording(
        args.inputs,
        settings,
        topics,
        columns=args.columns,
        without=args.without,
        reference=reference,
    )
