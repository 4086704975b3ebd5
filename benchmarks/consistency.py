"""Is the filter honest? Its mean NEES per degree of freedom should lie within 0.7 to 1.4.

Each seeded run aligns itself, switches frame and passes over a pole.

    python benchmarks/consistency.py [--runs 50] [--grade GRADE ...] [--cruise] [--wander SECONDS]
"""

import argparse

import numpy as np

from polar_nav.core.layouts import GRID
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.sim.consistency import PARTS, polar_run

HONEST = (0.7, 1.4)
NEAR_POLE_M = 5000.0


def show(grade: str, stretch: str, values: np.ndarray) -> None:
    print(f"{grade:<12}{stretch:<20}" + "".join(f"{x:10.2f}" for x in values), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--grade", nargs="+", choices=GRADES, default=list(GRADES))
    parser.add_argument("--cruise", action="store_true", help="turn once, then fly straight")
    parser.add_argument("--wander", type=float, default=0.0, help="fix errors' correlation time")
    args = parser.parse_args()

    print(f"{'grade':<12}{'stretch':<20}" + "".join(f"{part:>10}" for part in PARTS))
    is_honest = True
    for grade in args.grade:
        runs = [polar_run(grade, seed, args.cruise, args.wander) for seed in range(args.runs)]
        rows, nees = (np.concatenate(each) for each in zip(*runs, strict=True))
        stretches = {
            "whole flight": np.ones(len(rows), bool),
            "before the switch": rows["frame"] != GRID,
            "after the switch": rows["frame"] == GRID,
            "5 km from the pole": np.hypot(rows["x"], rows["y"]) < NEAR_POLE_M,
        }
        for name, chosen in stretches.items():
            if chosen.any():
                show(grade, name, nees[chosen].mean(0))
        means = [run_nees.mean(0) for _, run_nees in runs if len(run_nees)]
        show(grade, f"worst of {len(means)} aligned", np.max(means, 0))
        is_honest &= all(HONEST[0] <= x <= HONEST[1] for x in nees.mean(0))
    print("Every grade is honest." if is_honest else "A grade is outside 0.7 to 1.4.")
    return 0 if is_honest else 1


if __name__ == "__main__":
    raise SystemExit(main())
