"""Accuracy on the public recordings: drift in outages of the fixes, and tracking.

python benchmarks/accuracy.py FOLDER [--kf-gins PATH/bin/KF-GINS]

docs/accuracy.md explains the figures.
"""

import argparse
import contextlib
import io
import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from kf_gins import tuned_errors_m
from outages import drift, smoothed_error_m
from recordings import CASES, SUITE, Case, Run, distances_m, rms

from polar_nav import Batch, Navigator, Settings
from polar_nav.cli.main import main as polar_nav
from polar_nav.core.layouts import ALIGNING
from polar_nav.inspection.inspector import Inspector
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.io.recording import open_recording
from polar_nav.io.source import Recording
from polar_nav.navigation.intake.outages import without
from polar_nav.navigation.sources import SOURCES

CAR = {"vehicle": "car"}
PARTS = ("defaults", "car", "inspect", "inspect+car", "held-out", "tracking")
_SUITE_NAMES = [case.name for case in SUITE]


class Tracking(NamedTuple):
    aligned_s: float
    rms_m: float  # once aligned, or throughout if it never is
    course_deg: float  # median difference of heading and course above 5 m/s


def tracking(run: Run) -> Tracking:
    solution = run.tracked()
    rows = solution.rows
    aligned = rows["t"][rows["status"] != ALIGNING]
    since_t = aligned[0] if len(aligned) else rows["t"][0]
    # A fix may be stamped early, and so tell of a time past the last row.
    places = run.places[(run.places[:, 0] >= since_t) & (run.places[:, 0] < rows["t"][-1] - 1.0)]
    course_deg = np.nan
    t, east, north = run.velocities[: None if len(aligned) else 0].T
    if (fast := (np.hypot(east, north) > 5.0) & (t > since_t) & (t < rows["t"][-1])).any():
        heading = rows["true_heading"][rows["t"].searchsorted(t[fast])]
        apart = heading - np.degrees(np.arctan2(east, north))[fast]
        course_deg = np.nanmedian(np.abs((apart + 180.0) % 360.0 - 180.0))
    aligned_s = aligned[0] - run.start_s if len(aligned) else np.nan
    return Tracking(aligned_s, rms(distances_m(solution, places)), course_deg)


def heading_error_deg(path: Path) -> float:
    """Return the RMS difference from the reference's heading, by the IMU and GNSS, once aligned."""
    navigator, reference = (
        Navigator(),
        np.genfromtxt(path / "reference.csv.gz", delimiter=",", names=True),
    )
    with open_recording(path, Settings()) as recording:
        others = [name for name, source in SOURCES.items() if not source.is_gnss]
        batches = without(recording.batches(), others)
        rows = np.concatenate([navigator.process(batch).rows for batch in batches])
    rows = rows[(rows["status"] != ALIGNING) & (rows["t"] <= reference["t"][-1])]
    heading = np.interp(rows["t"], reference["t"], np.unwrap(reference["heading"], period=360))
    return rms((rows["true_heading"] - heading + 180.0) % 360.0 - 180.0)


def inspected(path: Path, set_up: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters in the file that `polar-nav inspect` writes."""
    given = [f"--param={name}:={json.dumps(value)}" for name, value in set_up.items()]
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        if polar_nav(["inspect", str(path), "-o", f"{scratch}/found.yaml", *given]):
            raise SystemExit(f"polar-nav inspect failed on {path}.")
        return load_settings(Path(scratch) / "found.yaml").given


def inspected_until(path: Path, settings: Settings, end_t: float) -> Settings:
    def read(recording: Recording, _: str) -> Iterator[Batch]:
        for imu, aids, arrival in recording.batches():
            count = int(np.sum(imu[:, 0] < end_t))
            kept = int(np.searchsorted(arrival, count, "right"))
            yield Batch(imu[:count], aids[:kept], arrival[:kept])
            if count < len(imu):
                return

    return Inspector(lambda given: open_recording(path, given), settings, read).settings


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_outages(folder: Path, part: str, parameters: dict[str, dict[str, Any]]) -> None:
    is_car = part.endswith("car")
    print(f"\nOutages with {part}")
    print_row("Recording", "Outages", "Error, m", "Over the stated", "Over sigma")
    results = []
    for name, values in parameters.items():
        case = CASES[name]
        if stated_m := case.car_error_m if is_car else case.error_m:
            result = drift(Run(folder / name, values | (CAR if is_car else {})), case)
            figures = result.error_m, result.error_m / stated_m, result.over_sigma
            print_row(f"`{name}`", result.outages, *(f"{x:.2f}" for x in figures))
            results += [figures[1:]] if case in SUITE else []
    if results:
        ratios, over_sigma = np.transpose(results)
        print(
            f"Over {len(results)} of the suite: geometric mean {geometric_mean(ratios):.3f}, "
            f"worst {ratios.max():.2f}; error over sigma {rms(over_sigma):.2f}, "
            f"worst {over_sigma.max():.2f}"
        )


def print_held_out(folder: Path, cases: Sequence[Case]) -> None:
    print("\nOutages in the second half, with what inspect finds in the first")
    print_row("Recording", "Outages", "Defaults, m", "With its file, m", "Over sigma")
    for case in cases:
        path = folder / case.name
        run = Run(path, case.set_up)
        half_s = (case.first_s + min(case.end_s, run.duration_s)) / 2.0
        later = case._replace(first_s=half_s)
        before = drift(run, later)
        run.settings = inspected_until(path, run.settings, run.start_s + half_s)
        after = drift(run, later)
        figures = before.error_m, after.error_m, after.over_sigma
        print_row(f"`{case.name}`", after.outages, *(f"{x:.2f}" for x in figures))


def print_tracking(folder: Path, cases: Sequence[Case]) -> None:
    print("\nTracking")
    heads = "Aligned after, s", "From the fixes, m", "Heading from course, °", "Smoothed outages, m"
    print_row("Recording", *heads)
    for case in cases:
        run = Run(folder / case.name, case.set_up)
        aligned_s, rms_m, course_deg = tracking(run)
        cells = f"{aligned_s:.0f}", f"{rms_m:.3f}", f"{course_deg:.1f}"
        print_row(f"`{case.name}`", *cells, f"{smoothed_error_m(run, case):.2f}")
    if any(case.name == "arducopter" for case in cases):
        error_deg = heading_error_deg(folder / "arducopter")
        print(f"arducopter's heading is {error_deg:.1f}° RMS from its reference")


def print_kf_gins(folder: Path, cases: Sequence[Case], binary: Path) -> None:
    print("\nOutages with KF-GINS")
    print_row("Recording", "Best tuning, m", "Median tuning, m")
    for case in cases:
        errors_m = tuned_errors_m(binary, Run(folder / case.name, case.set_up), case)
        print_row(f"`{case.name}`", f"{np.min(errors_m):.2f}", f"{np.median(errors_m):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the recordings of docs/accuracy.md")
    parser.add_argument("--kf-gins", type=Path, metavar="BINARY", help="run its 18 tunings too")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--only", nargs="+", choices=[*CASES, "suite"], help="these recordings")
    parser.add_argument("-p", action="append", default=[], metavar="NAME:=VALUE", help="in all")
    args = parser.parse_args()

    names = args.only or CASES
    added = load_settings(None, args.p).given
    cases = [c for c in CASES.values() if c.name in names or ("suite" in names and c in SUITE)]
    cases = [case._replace(set_up=case.set_up | added) for case in cases]
    set_ups = {case.name: case.set_up for case in cases}
    found = {}
    for part in args.parts:
        if part == "tracking":
            print_tracking(args.folder, cases)
        elif part == "held-out":
            print_held_out(args.folder, [case for case in cases if case.name in _SUITE_NAMES])
        elif part.startswith("inspect"):
            found = found or {n: inspected(args.folder / n, set_ups[n]) for n in set_ups}
            print_outages(args.folder, part, found)
        else:
            print_outages(args.folder, part, set_ups)
    if args.kf_gins:
        print_kf_gins(
            args.folder, [case for case in cases if case.name in _SUITE_NAMES], args.kf_gins
        )


if __name__ == "__main__":
    main()
