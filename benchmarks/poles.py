"""Fly polar_nav, KF-GINS and python-ins over each pole and across ±180°.

    python benchmarks/poles.py --kf-gins PATH/bin/KF-GINS

The first flight crosses nothing, and so shows that the peers are set up properly.
"""

import argparse
import math
import tempfile
import warnings
from pathlib import Path

from peers import Accuracy, Flight, add_peer_arguments, run_process, wants_pyins

_CRUISE = {"speed": 250, "at": 200, "legs": [{"duration": 300}], "seed": 1}
_FLIGHTS = {
    "60°N 10°E": {"position": [60, 10, 9000], "course": 90},
    "60°N across ±180°": {"position": [60, 180, 9000], "course": 90},
} | {
    f"{name} Pole, {miss_m} m off": {"position": [lat, 0, 9000], "course": course, "miss": miss_m}
    for name, lat, course in (("North", 90, 0), ("South", -90, 180))
    for miss_m in (0, 10, 1000)
}
_PYINS_STEP_S = 0.1  # its default


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_peer_arguments(parser)
    args = parser.parse_args()
    filters = {"polar_nav": lambda flight: cell(flight.run_polar_nav()[1])}
    if args.kf_gins:
        filters["KF-GINS"] = lambda flight: kf_gins(flight, args.kf_gins)
    if wants_pyins(args):
        filters["python-ins"] = pyins

    print("Position error in m: RMS (worst)")
    print(" " * 24 + "".join(f"{name:>30}" for name in filters))
    for name, scenario in _FLIGHTS.items():
        flight = Flight(_CRUISE | scenario)
        print(f"{name:24}" + "".join(f"{run(flight):>30}" for run in filters.values()), flush=True)


def cell(accuracy: Accuracy) -> str:
    if not math.isfinite(accuracy.position_rms_m):
        return "not finite"
    return f"{accuracy.position_rms_m:.3g} ({accuracy.position_max_m:.3g})"


def kf_gins(flight: Flight, binary: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        process = run_process(binary, flight.write_kf_gins(Path(scratch)))
        # It exits when its covariance turns negative.
        return "gives up" if process.exit_code else cell(flight.kf_gins_accuracy(Path(scratch)))


def pyins(flight: Flight) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # overflows, once it has diverged
        try:
            return cell(flight.run_pyins(_PYINS_STEP_S)[1])
        except (ValueError, ZeroDivisionError) as error:
            return f"raises {type(error).__name__}"


if __name__ == "__main__":
    main()
