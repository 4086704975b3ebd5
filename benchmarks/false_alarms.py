"""How often are sound sensors doubted? Each run is ten minutes of a simulated car in a slalom.

The car has fixes, GNSS velocities, a second antenna, wheels and its constraints, and no fault.

    python benchmarks/false_alarms.py [--runs 6] [--grade GRADE ...]
"""

import argparse
from collections import Counter

import numpy as np

from polar_nav.core.layouts import ALIGNING
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.sim.simulation import Simulation

RUN_S, LAP_S = 600, 30
CAR = {
    "position": [52, 13, 60],
    "speed": 8,
    "legs": [
        {"duration": 8, "speed": 20},
        {"duration": 7, "turn": 70},
        {"duration": 8, "speed": 8},
        {"duration": 7, "turn": -70},
    ],
    "repeat": RUN_S // LAP_S,
    "imu.rate": 50,
    "gnss.rate": 5,
    "gnss.std": [1.5, 3],
    "gnss.velocity_std": 0.1,
    "heading.std_deg": 0.5,
    "wheel.std": 0.05,
}
RECEIVERS = {
    "1.5 m, white": {},
    "RTK": {"gnss.std": [0.02, 0.04]},
    "wandering in 100 s": {"gnss.correlation_time": 100},
    "wandering in 30 s": {"gnss.correlation_time": 30},
}
ALARMS = ("_excluded", "_wander", "_jump", "_stuck", "_lost", "_drifted", "_suspected")


def run(grade: str, receiver: dict, seed: int) -> tuple[float, Counter[str]]:
    """Return the share of aligned rows that carry a warning, and the alarms by cause."""
    sim = Simulation(CAR, receiver | {"imu.grade": grade, "seed": seed})
    navigator = Navigator(sim.settings({"frequency": 5, "vehicle": "car", "heading.offset_deg": 0}))
    rows = navigator.process(sim.batch()).rows
    counts = navigator.health().counts
    alarms = Counter({cause: n for cause, n in counts.items() if cause.endswith(ALARMS)})
    return float(np.mean(rows["level"][rows["status"] != ALIGNING] > 0)), alarms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=6)
    parser.add_argument("--grade", nargs="+", choices=GRADES, default=list(GRADES))
    args = parser.parse_args()

    print(f"{'fixes':<22}{'grade':<12}{'warned':>7}  alarms in {args.runs * RUN_S / 3600:g} h")
    for name, receiver in RECEIVERS.items():
        for grade in args.grade:
            runs = [run(grade, receiver, seed) for seed in range(args.runs)]
            warned, alarms = zip(*runs, strict=True)
            listed = ", ".join(f"{n} {cause}" for cause, n in sum(alarms, Counter()).items())
            print(f"{name:<22}{grade:<12}{np.mean(warned):7.1%}  {listed or 'none'}", flush=True)


if __name__ == "__main__":
    main()
