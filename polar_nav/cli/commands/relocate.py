"""Move a recording to any place on Earth, keeping its real sensor errors.

The recording starts at LAT,LON, or passes there --at a later time. The parameters describe its
sensors, as for replay.
"""

import argparse
import math
import re

from polar_nav.cli import made_recording, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes a southern place, such as -90,0, for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    options.add_input(parser)
    parser.add_argument(
        "--to", required=True, type=_place, metavar="LAT,LON", help="the destination, in degrees"
    )
    parser.add_argument(
        "--at",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="when the vehicle is at the destination, after the first solution (default: 0)",
    )
    made_recording.add_output(parser)
    options.add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.progress import announce, batches_with_progress
    from polar_nav.cli.summary import notice_text
    from polar_nav.io.messages.mounting import with_mounting
    from polar_nav.io.output import guard_inputs
    from polar_nav.navigation.warm_up import warm_up
    from polar_nav.sim.relocation import Relocation, smoothed_reference

    made_recording.is_bag(args.output)
    settings = options.settings_from(args)
    with options.open_input(args, settings) as recording:
        guard_inputs([args.output], [*recording.files, *options.parameter_files(args)])
        settings = with_mounting(settings, recording.mounting)
        warm_up(announce, messages=False)
        reference, notices = smoothed_reference(
            batches_with_progress(recording, "Navigating"), settings
        )
        relocation = Relocation(reference, settings, args.to, args.at)
        batches = batches_with_progress(recording, "Moving")
        moved = map(relocation.moved, made_recording.writable(batches, settings, recording))
        written = made_recording.write_recording(args.output, moved, settings)

    move = "from {:.6f}, {:.6f} to {:.6f}, {:.6f}".format(*relocation.from_deg, *args.to)
    print(f"Wrote {args.output}: {recording.name}, with its place at {args.at:g} s moved {move}.")
    for notice in [*recording.notices, *notices]:
        print(notice_text(notice))
    print(made_recording.replay_advice(args.output, relocation.moved_settings(settings), written))
    return 0


def _place(text: str) -> tuple[float, float]:
    try:
        lat_deg, lon_deg = map(float, text.split(","))
    except ValueError:
        lat_deg = lon_deg = math.nan
    if not (abs(lat_deg) <= 90.0 and -180.0 <= lon_deg <= 360.0):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not LAT,LON in degrees, with LAT from -90 to 90 and LON from -180 to "
            "360, as in 80,15.5"
        )
    return lat_deg, lon_deg
