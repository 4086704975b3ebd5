"""Writing a recording that a command has made, and saying how to replay it."""

import argparse
import json
import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.errors import OutputError

if TYPE_CHECKING:
    from polar_nav.io.source import Recording
    from polar_nav.navigation.readings import Batch
    from polar_nav.navigation.settings.values import Settings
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


def writable(
    batches: Iterable["Batch"], settings: "Settings", recording: "Recording"
) -> Iterator["Batch"]:
    """Leave out the readings that a written recording would give another meaning."""
    from polar_nav.io.messages.readings import is_plain

    for batch in batches:
        kept = [k for k, aid in enumerate(batch.aids) if is_plain(aid, settings)]
        if len(kept) < len(batch.aids):
            recording.warn(
                "reading_not_plain",
                "Readings that the output has no room for are left out, such as a DVL's pings "
                "that track something other than its `reference`.",
            )
        arrival = None if batch.arrival is None else [batch.arrival[k] for k in kept]
        yield batch._replace(aids=[batch.aids[k] for k in kept], arrival=arrival)


def write_recording(
    path: Path, batches: Iterable["Batch"], settings: "Settings", truth: "Rows | None" = None
) -> dict[str, str]:
    """Write a bag or a CSV folder, and return the parameters that name the bag's topics."""
    from polar_nav.io.messages.names import companion_topic
    from polar_nav.navigation.settings.values import source_for

    topics: dict[str, str] = {}

    def noted(batch: "Batch") -> "Batch":
        for aid in batch.aids:
            source = source_for(settings, aid)
            if source.topic.parameter:
                topics[source.topic.parameter] = source.topic.name
            if (other := source.topic.companion) and other.body(aid):
                topics[other.parameter] = companion_topic(source.sensor, other.name)
        return batch

    if is_bag(path):
        from polar_nav.io.bags.export import write_bag_recording

        write_bag_recording(path, map(noted, batches), truth, settings)
    else:
        from polar_nav.io.tables.csv_export import write_csv_recording

        write_csv_recording(path, batches, truth, settings)
    return topics


def replay_advice(path: Path, settings: "Settings", topics: Mapping[str, str]) -> str:
    """Return the command that replays a recording, given the topics that it was written with."""
    from polar_nav.io.messages.names import inputs

    old_topics = {each.parameter for each in inputs(settings).values()}
    values = {name: v for name, v in settings.given.items() if name not in old_topics}
    values.update(topics)
    words = ["polar-nav", "replay", str(path), "-o", "report.html"]
    for name, value in values.items():
        if isinstance(value, tuple) and name != "sensors":
            value = [round(number, 11) + 0.0 for number in value]  # 1e-11° is a micrometre
        text = value if isinstance(value, str) else json.dumps(value)
        words += ["-p", f"{name}:={text}"]
    return f"Replay it with the parameters that fit:\n  {shlex.join(words)}"
