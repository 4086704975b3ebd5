"""Writing a recording that a command has made, and saying how to replay it."""

import argparse
import json
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polar_nav.errors import OutputError

if TYPE_CHECKING:
    from polar_nav.navigation.readings import Batch
    from polar_nav.sim.truth import Rows

_OTHER_FORMATS = (".csv", ".gz", ".tum", ".geojson", ".html", ".bag", ".db3", ".yaml", ".yml")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=Path,
        metavar="OUTPUT",
        help="an .mcap bag, or a folder for imu.csv and gnss.csv",
    )


def is_bag(path: Path) -> bool:
    """Tell a bag from a CSV folder, and raise OutputError if the path can be neither."""
    extension = path.suffix.lower()
    if extension in _OTHER_FORMATS:
        raise OutputError(
            f"A recording cannot be written as {path.suffix}. "
            "Give a path that ends in .mcap for a bag, or a folder for CSV files."
        )
    if path.exists() and path.is_dir() == (extension == ".mcap"):
        raise OutputError(
            f"{path} is a {'folder' if path.is_dir() else 'file'}. Choose another output path."
        )
    return extension == ".mcap"


def write_recording(path: Path, batches: Iterable["Batch"], truth: "Rows | None" = None) -> None:
    if is_bag(path):
        from polar_nav.io.bags.export import write_bag_recording

        write_bag_recording(path, batches, truth)
    else:
        from polar_nav.io.tables.csv_export import write_csv_recording

        write_csv_recording(path, batches, truth)


def replay_advice(path: Path, parameters: Mapping[str, Any], has_wheel_speed: bool) -> str:
    """Return the command that replays the recording with the parameters that fit it."""
    values = {name: value for name, value in parameters.items() if name != "wheel.topic"}
    lines = []
    if has_wheel_speed and is_bag(path):
        from polar_nav.io.bags.export import WHEEL_TOPIC

        values["wheel.topic"] = WHEEL_TOPIC
    elif has_wheel_speed:
        lines.append("Warning: CSV files have no place for the wheel speeds. Use an .mcap output.")
    words = ["polar-nav", "replay", str(path), "-o", "report.html"]
    for name, value in values.items():
        if isinstance(value, list | tuple):
            value = [round(number, 11) + 0.0 for number in value]  # 1e-11° is a micrometre
        text = value if isinstance(value, str) else json.dumps(value)
        words += ["-p", f"{name}:={text}"]
    return "\n".join([*lines, "Replay it with the parameters that fit:", f"  {shlex.join(words)}"])
