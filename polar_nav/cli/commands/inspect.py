"""Report on a recording's sensors, and write the parameters that fit them."""

import argparse
from pathlib import Path

from polar_nav.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PARAMS.yaml", help="write a commented parameter file"
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="leave out the fit of the IMU's noise, the slowest part",
    )
    options.add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.progress import announce, batches_with_progress, counter
    from polar_nav.inspection import text
    from polar_nav.inspection.inspector import Inspector
    from polar_nav.io.output import atomic_path, guard_inputs
    from polar_nav.io.source import Recording
    from polar_nav.navigation.settings.values import Settings
    from polar_nav.navigation.warm_up import warm_up

    outputs = [args.output] if args.output else []

    def reopen(settings: Settings) -> Recording:
        return options.open_input(args, settings)

    given = options.settings_from(args)
    with reopen(given) as recording:
        guard_inputs(outputs, [*recording.files, *options.parameter_files(args)])
    warm_up(announce, messages=False)
    with counter("Trial runs of the filter") as on_trial:
        inspector = Inspector(reopen, given, batches_with_progress, on_trial, not args.quick)
    print(text.report(inspector))
    for path in outputs:
        with atomic_path(path) as staged:
            staged.write_text(text.parameter_file(inspector), encoding="utf-8")
        print(f"\nWrote {path}")
    return 0
