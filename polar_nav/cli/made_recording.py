"""Writing a recording that a command has made, and saying how to replay it."""

import argparse
import json
import shlex
from collections.abc import Collection, Iterable, Mapping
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


def write_recording(
    path: Path, batches: Iterable["Batch"], truth: "Rows | None" = None
) -> set[str]:
    """Write a bag or a CSV folder, and return the names of the sources that it holds."""
    from polar_nav.navigation.sources import source_of

    written: set[str] = set()

    def noted(batch: "Batch") -> "Batch":
        written.update(source_of(aid).name for aid in batch.aids)
        return batch

    if is_bag(path):
        from polar_nav.io.bags.export import write_bag_recording

        write_bag_recording(path, map(noted, batches), truth)
    else:
        from polar_nav.io.tables.csv_export import write_csv_recording

        write_csv_recording(path, map(noted, batches), truth)
    return written


def replay_advice(path: Path, parameters: Mapping[str, Any], written: Collection[str]) -> str:
    """Return the command that replays a recording of these sources with the parameters that fit."""
    from polar_nav.navigation.sources import SOURCES

    values = dict(parameters)
    for name, source in SOURCES.items():
        values.pop(source.topic.parameter, None)
        if source.topic.parameter and name in written and is_bag(path):
            values[source.topic.parameter] = source.topic.name
    words = ["polar-nav", "replay", str(path), "-o", "report.html"]
    for name, value in values.items():
        if isinstance(value, list | tuple):
            value = [round(number, 11) + 0.0 for number in value]  # 1e-11° is a micrometre
        text = value if isinstance(value, str) else json.dumps(value)
        words += ["-p", f"{name}:={text}"]
    return f"Replay it with the parameters that fit:\n  {shlex.join(words)}"
