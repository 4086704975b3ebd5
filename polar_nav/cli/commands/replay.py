"""Navigate a recording offline, and write the solution.

Each OUTPUT's extension picks its format: .csv, .tum, .geojson, .sbet, .nc, .nmea, .html, or a bag
(.mcap, or a folder).
"""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.cli import options, product_options

if TYPE_CHECKING:
    from polar_nav.io.solution_writer import RunSummary
    from polar_nav.io.source import TopicChoice
    from polar_nav.navigation.settings.values import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument(
        "-o",
        "--output",
        dest="outputs",
        action="append",
        required=True,
        type=Path,
        metavar="OUTPUT",
        help="where to write the solution; may be repeated",
    )
    options.add_parameters(parser)
    parser.add_argument(
        "--reference",
        metavar="FILE",
        help="compare with a table of position, attitude or both, a log, a topic of the input, or "
        "BAG:TOPIC",
    )
    parser.add_argument(
        "--smooth", action="store_true", help="add a backward pass over the whole recording"
    )
    parser.add_argument(
        "--outage",
        dest="outages",
        action="extend",
        nargs="+",
        default=[],
        type=_outage,
        metavar="START:LENGTH",
        help="withhold GNSS for LENGTH seconds, from START seconds after the first IMU sample",
    )
    product_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.replay_run import Replay
    from polar_nav.io.output import guard_inputs

    inputs = [*options.parameter_files(args), *product_options.input_files(args)]
    guard_inputs(args.outputs, inputs)
    settings = options.settings_from(args)
    with options.open_input(args, settings, args.reference) as recording:
        recording.files += inputs
        request = product_options.request_from(args, recording)
        Replay(recording, args.outputs, settings, request).run(args.outages)
    return 0


def replay(
    input_path: str | Path,
    outputs: Sequence[str | Path],
    settings: "Settings",
    *,
    topics: "TopicChoice | None" = None,
    smooth: bool = False,
    outages: Sequence[tuple[float, float]] = (),
) -> "RunSummary":
    """Navigate a recording into each output, showing the progress and then a summary."""
    from polar_nav.cli.replay_run import Replay
    from polar_nav.io.products.columns import Request
    from polar_nav.io.recording import open_recording

    with open_recording(input_path, settings, topics) as recording:
        paths = [Path(path) for path in outputs]
        return Replay(recording, paths, settings, Request(is_smoothed=smooth)).run(outages)


def _outage(text: str) -> tuple[float, float]:
    try:
        start_s, length_s = map(float, text.split(":"))
    except ValueError:
        start_s = length_s = math.nan
    if not (0.0 <= start_s < math.inf and length_s > 0.0):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not START:LENGTH in seconds, with a positive length, as in 100:15"
        )
    return start_s, length_s
