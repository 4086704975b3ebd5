"""Accuracy on the public recordings: tracking, and drift in outages of the fixes.

python benchmarks/accuracy.py FOLDER
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polar_nav import Batch, Fix, Navigator, Settings, Smoother, Velocity
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.output.layouts import ALIGNING
from polar_nav.io.recording import open_recording
from polar_nav.navigation.intake.outages import withhold
from polar_nav.sim.ellipsoid import enu_axes, into, to_ecef

CAR = {"vehicle": "car"}
WHEELS = {"wheel.topic": "/husky_velocity_controller/odom"}


class Case(NamedTuple):
    """A recording, the facts of its set-up, and when its fixes are withheld."""

    name: str
    set_up: dict[str, Any]
    first_s: float
    every_s: float
    length_s: float
    variants: tuple[dict[str, Any], ...] = ({},)


CASES = (
    Case("rtk_car", {}, 100, 45, 15, ({}, CAR)),
    Case("rtk_car", {}, 122.5, 45, 15, ({}, CAR)),
    Case("um7_ros2", {"imu.rpy_deg": [180, 0, 0]}, 30, 20, 10, ({}, CAR)),
    Case("husky_ros1.bag", {"imu.rpy_deg": [90, 0, -90]}, 60, 30, 10, ({}, CAR, CAR | WHEELS)),
    Case("fixed_wing", {}, 250, 30, 15),
    Case("high_grade_car", {"imu.sampling": "mean"}, 95, 20, 10, ({}, {"imu.grade": "tactical"})),
    Case(
        "ring_laser_parked", {"imu.sampling": "mean"}, 400, 140, 60, ({"imu.grade": "navigation"},)
    ),
)


class Run:
    """One recording under one set of parameters."""

    def __init__(self, path: Path, parameters: dict[str, Any]) -> None:
        self.settings = Settings(parameters)
        with open_recording(path, self.settings) as recording:
            self.batches = list(recording.batches())
        aids = [aid for batch in self.batches for aid in batch.aids]
        self.fixes = np.array([aid[:4] for aid in aids if isinstance(aid, Fix)])
        self.velocities = np.array([aid[:3] for aid in aids if isinstance(aid, Velocity)])
        stamps = np.concatenate([batch.imu[:, 0] for batch in self.batches])
        self.start_s, self.duration_s = stamps[0], stamps[-1] - stamps[0]

    def filtered(self, batches: Iterator[Batch] | None = None) -> Records:
        navigator = Navigator(self.settings)
        return np.concatenate([navigator.process(batch).rows for batch in batches or self.batches])

    def smoothed(self, batches: Iterator[Batch]) -> Records:
        with Smoother(self.settings) as smoother:
            for batch in batches:
                smoother.process(batch)
            return np.concatenate([solutions.rows for solutions in smoother.results()])


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def distances_m(rows: Records, fixes: Array) -> Array:
    """Return the horizontal distance from each fix to the solution at its stamp."""
    t, lat, lon, alt = fixes.T
    solution = np.column_stack([np.interp(t, rows["t"], rows[name]) for name in "xyz"])
    axes = enu_axes(lat, lon)
    offset = into(axes, solution - to_ecef(axes[:, 2], alt))
    return np.hypot(offset[:, 0], offset[:, 1])


class Tracking(NamedTuple):
    aligned_s: float
    rms_m: float  # once aligned, or throughout if it never is
    course_deg: float  # median difference of heading and course above 5 m/s


def tracking(run: Run) -> Tracking:
    rows = run.filtered()
    aligned = rows["t"][rows["status"] != ALIGNING]
    since_t = aligned[0] if len(aligned) else rows["t"][0]
    fixes = run.fixes[(run.fixes[:, 0] >= since_t) & (run.fixes[:, 0] <= rows["t"][-1])]
    course_deg = np.nan
    t, east, north = run.velocities.reshape(-1, 3).T
    if (fast := (np.hypot(east, north) > 5.0) & (t > since_t) & (t < rows["t"][-1])).any():
        heading = rows["true_heading"][rows["t"].searchsorted(t[fast])]
        apart = heading - np.degrees(np.arctan2(east, north))[fast]
        course_deg = np.nanmedian(np.abs((apart + 180.0) % 360.0 - 180.0))
    aligned_s = aligned[0] - run.start_s if len(aligned) else np.nan
    return Tracking(aligned_s, rms(distances_m(rows, fixes)), course_deg)


class Drift(NamedTuple):
    outages: int
    end_m: float
    within_three_sigmas: int
    smoothed_m: float


def drift(folder: Path, case: Case, variant: dict[str, Any]) -> Drift:
    run = Run(folder / case.name, case.set_up | variant | {"gnss.use_velocity": False})
    starts_s = np.arange(case.first_s, run.duration_s - case.length_s, case.every_s)
    outages = [(start_s, case.length_s) for start_s in starts_s]
    seconds = run.fixes[:, 0] - run.start_s
    withheld = [run.fixes[(seconds >= s) & (seconds < s + case.length_s)] for s in starts_s]

    rows, last = run.filtered(withhold(run.batches, outages)), np.array([w[-1] for w in withheld])
    end_m = distances_m(rows, last)
    std_m = np.interp(last[:, 0], rows["t"], np.hypot(rows["std_e"], rows["std_n"]))
    smoothed_m = distances_m(run.smoothed(withhold(run.batches, outages)), np.vstack(withheld))
    return Drift(len(outages), rms(end_m), int((end_m < 3.0 * std_m).sum()), rms(smoothed_m))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the recordings of docs/accuracy.md")
    folder = parser.parse_args().folder

    print("| Recording | Aligned after, s | From the fixes, m | Heading from course, ° |")
    for name in dict.fromkeys(case.name for case in CASES):
        print("| `{}` | {:.0f} | {:.3f} | {:.1f} |".format(name, *tracking(Run(folder / name, {}))))

    print("\n| Recording | Outages | With | End error, m | Within 3σ | Smoothed, m |")
    for case in CASES:
        for variant in case.variants:
            count, end_m, within, smoothed_m = drift(folder, case, variant)
            when = (
                f"{count} of {case.length_s:g} s, from {case.first_s:g} s, every {case.every_s:g} s"
            )
            added = ", ".join(f"`{name}: {value}`" for name, value in variant.items())
            print(
                f"| `{case.name}` | {when} | {added} | {end_m:.2f} | {within} | {smoothed_m:.2f} |"
            )

    rows = Run(folder / "ring_laser_parked", {"imu.grade": "navigation"}).filtered()
    heading = rows["true_heading"][rows["t"] >= 300.0]
    print(
        f"\nring_laser_parked from 300 s on: heading {heading.min():.3f}° to {heading.max():.3f}°"
    )


if __name__ == "__main__":
    main()
