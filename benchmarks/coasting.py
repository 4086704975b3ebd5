"""Two simulated hours without fixes: a jammed flight, and a crossing under the ice.

python benchmarks/coasting.py [--runs 10]
"""

import argparse

import numpy as np
from recordings import rms

from polar_nav import Navigator
from polar_nav.sim.catalogue import load_simulation
from polar_nav.sim.truth import errors

JOURNEYS = {
    "`jammed`": ("jammed", {}),
    "`jammed`, no barometer": ("jammed", {"pressure.std": None}),
    "`under_ice`": ("under_ice", {}),
    "`under_ice`, no DVL": ("under_ice", {"body_velocity.std": None}),
}


def end_errors(scenario: str, changes: dict) -> tuple[float, float, float, float]:
    """Return the last horizontal and vertical errors, in m and then over their sigmas."""
    simulation = load_simulation(scenario, changes)
    navigator = Navigator(simulation.settings({"frequency": 1.0}))
    last = np.concatenate([navigator.process(batch).rows for batch in simulation.batches()])[-1:]
    east_m, north_m, up_m = errors(last, simulation.truth(last["t"])).position_m[0]
    level_m, row = np.hypot(east_m, north_m), last[0]
    return (
        level_m,
        abs(up_m),
        level_m / np.hypot(row["std_e"], row["std_n"]),
        abs(up_m) / row["std_u"],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10, help="seeds of each journey (default 10)")
    runs = parser.parse_args().runs
    print("RMS (worst) at the end")
    print("| Journey | Horizontal, m | Vertical, m | Horizontal over sigma | Vertical over sigma |")
    for title, (scenario, changes) in JOURNEYS.items():
        table = np.array([end_errors(scenario, changes | {"seed": seed}) for seed in range(runs)])
        cells = (f"{rms(column):,.1f} ({column.max():,.1f})" for column in table.T)
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
