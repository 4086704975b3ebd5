"""Fly over the North Pole in simulation, navigate the flight, and write a report.

The flight goes through the real ROS 2 node where rclpy is installed, and offline otherwise.
"""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polar_nav.navigation.settings.values import Settings
    from polar_nav.sim.truth import Rows

# From the default of 70°, the pole is two and a half hours' flight away.
_PARAMETERS = {"frame.enter_latitude": 88.0, "frame.leave_latitude": 87.95, "frequency": 5.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("polar_nav_demo"),
        metavar="DIR",
        help="folder for the bag, the solution and the report (default: polar_nav_demo)",
    )
    parser.add_argument("--offline", action="store_true", help="do not use ROS, even if it is here")


def run(args: argparse.Namespace) -> int:
    import yaml

    from polar_nav.cli.commands.replay import replay
    from polar_nav.cli.commands.simulate import write_simulation
    from polar_nav.io.output import atomic_path
    from polar_nav.sim.catalogue import load_simulation

    simulation = load_simulation("demo")
    settings = simulation.settings(_PARAMETERS)
    with atomic_path(args.output / "params.yaml") as path:
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": settings.given}}))
    bag = args.output / "polar_crossing.mcap"
    write_simulation(simulation, bag)

    outputs = [args.output / name for name in ("solution.csv", "track.geojson", "report.html")]
    if run_through_node := None if args.offline else _node_runner():
        print("Navigating through the real ROS 2 node, over DDS on this machine alone.", flush=True)
        _navigate_live(run_through_node, bag, outputs, settings, simulation.truth())
    else:
        reason = "as asked" if args.offline else "because ROS 2 (rclpy) is not installed"
        print(f"Navigating offline, {reason}. The node runs the same engine.", flush=True)
        replay(bag, outputs, settings)
    print(f"Open {outputs[-1].resolve().as_uri()} in a browser.")
    return 0


def _node_runner() -> Callable | None:
    try:
        from polar_nav.ros.playback.live_run import run_through_node
    except ImportError:
        return None
    return run_through_node


def _navigate_live(
    run_through_node: Callable, bag: Path, outputs: list[Path], settings: "Settings", truth: "Rows"
) -> None:
    from polar_nav.cli.progress import announce, progress_bar
    from polar_nav.cli.writers import writer_for
    from polar_nav.core.ins.fixed_frames import Datum
    from polar_nav.io.solution_writer import RunSummary
    from polar_nav.navigation.health.causes import CAUSES
    from polar_nav.navigation.results import Solutions
    from polar_nav.navigation.warm_up import warm_up
    from polar_nav.report.review.review import Review

    review = Review(settings)
    review.clock.tick(truth["t"][0])
    review.compare_with(truth, "the truth")
    writers = [writer_for(path, settings, review) for path in outputs]

    def write(solutions: Solutions, datum: Datum) -> None:
        review.add(solutions)
        for writer in writers:
            writer.write(solutions, datum)

    warm_up(announce)
    with ExitStack() as stack:
        for writer in writers:
            stack.enter_context(writer)
        with progress_bar("Navigating") as show:
            result = run_through_node(bag, settings, write, show, review.look)
        # What the node says of its own set-up, such as a lack of tf, is no part of the flight.
        notices = review.conclude(result.health, (n for n in result.notices if n.cause in CAUSES))
        for writer in writers:
            writer.finish(RunSummary(bag.name, result.health, notices))
    print(
        f"The node published {result.odometry_count:,} odometry messages, and ended "
        f"{result.health.status} in the {result.health.frame} frame."
    )
    print(*(f"Wrote {path}" for path in outputs), sep="\n")
