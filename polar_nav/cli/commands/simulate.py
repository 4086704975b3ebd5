"""Simulate a journey, and write its sensors' readings and the truth.

SCENARIO is a YAML file, or one of: transpolar (an airliner over the North Pole), traverse (a
tractor over the South Pole), icebreaker (loitering where the frame switches), jammed (an aircraft
two hours without fixes), under_ice (a submersible past the pole), paper (the paper's 4 h flight)
and demo.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.cli import made_recording

if TYPE_CHECKING:
    from polar_nav.navigation.readings import Batch
    from polar_nav.sim.simulation import Simulation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a built-in name or a YAML file")
    made_recording.add_output(parser)
    parser.add_argument("--seed", type=int, help="seed of the sensor errors, over the scenario's")


def run(args: argparse.Namespace) -> int:
    from polar_nav.io.output import guard_inputs
    from polar_nav.sim.catalogue import load_simulation

    made_recording.is_bag(args.output)
    if Path(args.scenario).is_file():
        guard_inputs([args.output], [args.scenario])
    simulation = load_simulation(args.scenario, {} if args.seed is None else {"seed": args.seed})
    written = write_simulation(simulation, args.output)

    has_fixes = simulation.scenario["gnss.rate"] > 0.0
    settings = simulation.settings({} if has_fixes else simulation.initial_state())
    print(made_recording.replay_advice(args.output, settings, written))
    return 0


def write_simulation(simulation: "Simulation", path: Path) -> dict[str, str]:
    from polar_nav.cli.progress import progress_bar

    def batches() -> Iterator["Batch"]:
        for batch in simulation.batches():
            yield batch
            show((batch.imu[-1, 0] - simulation.start_s) / simulation.duration_s)

    if simulation.scenario["description"]:
        print(simulation.scenario["description"], flush=True)
    with progress_bar("Simulating") as show:
        written = made_recording.write_recording(
            path, batches(), simulation.settings(), simulation.truth()
        )
    print(
        f"Wrote {path}: {simulation.sample_count:,} IMU samples over "
        f"{simulation.duration_s:,.0f} s, with the truth.",
        flush=True,
    )
    return written
