"""The public recordings, and runs of the filter over their IMU samples and fixes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav import Batch, Fix, Navigator, Settings, Smoother, Velocity
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.io.recording import open_recording
from polar_nav.navigation.results import Health
from polar_nav.sim.ellipsoid import enu_axes, into, to_ecef
from polar_nav.sim.truth import POSITION, QUATERNION, columns

Outages = Sequence[tuple[float, float]]  # start and length, in s after the first IMU sample


class Case(NamedTuple):
    """A recording, the facts of its set-up, and when its fixes are withheld.

    `error_m` and `car_error_m` are the outage errors to which the tests hold it, within 3%.
    """

    name: str
    set_up: dict[str, Any]
    first_s: float
    length_s: float
    error_m: float
    car_error_m: float | None = None
    end_s: float = np.inf


SUITE = (
    Case("rtk_car", {}, 100, 15, 6.69, 2.26),
    Case("um7_ros2", {"imu.rpy_deg": [180, 0, 0]}, 30, 10, 4.17, 1.21),
    Case("fixed_wing", {}, 250, 15, 14.2, end_s=570),
    Case("high_grade_car", {"imu.sampling": "mean"}, 95, 10, 0.76),
    Case("dji_quad", {}, 35, 15, 2.27),
    Case("arducopter", {}, 100, 15, 44.8),
)
# Their fixes are too poor or too few to measure drift well, so they stay out of the mean.
OTHERS = (
    Case("husky_ros1.bag", {"imu.rpy_deg": [90, 0, -90]}, 60, 10, 7.62, 3.41),
    Case("highway_car", {}, 20, 6, 0.99, 0.81),
    Case("motorbike", {}, 40, 10, 56.1),
    Case("ring_laser_parked", {"imu.sampling": "mean", "imu.grade": "navigation"}, 400, 60, 0.26),
)
CASES = {case.name: case for case in SUITE + OTHERS}


class Solution(NamedTuple):
    rows: Records
    antenna_xyz_m: Array  # (N, 3), the lever arm in use at each row


class Run:
    """One recording's IMU samples and fixes, under one set of parameters."""

    def __init__(self, path: Path, parameters: dict[str, Any]) -> None:
        self.settings = Settings(parameters)
        with open_recording(path, self.settings) as recording:
            batches = list(recording.batches())
        self.imu = np.concatenate([batch.imu for batch in batches])
        self.start_s, self.duration_s = self.imu[0, 0], self.imu[-1, 0] - self.imu[0, 0]
        self.fixes, arrival, before = [], [], 0
        for batch in batches:
            for k, aid in enumerate(batch.aids):
                if isinstance(aid, Fix):
                    self.fixes.append(aid)
                    arrival.append(0 if batch.arrival is None else before + batch.arrival[k])
            before += len(batch.imu)
        self.places = np.array([fix[:4] for fix in self.fixes])
        # With a known delay, the fix after an outage could else arrive before its last is scored.
        on_stamp = self.imu[:, 0].searchsorted(self.places[:, 0])
        self._arrival = np.maximum.accumulate(np.maximum(arrival, on_stamp))
        self.velocities = np.array(
            [aid[:3] for batch in batches for aid in batch.aids if isinstance(aid, Velocity)]
        ).reshape(-1, 3)

    def is_withheld(self, outages: Outages) -> np.ndarray:
        seconds = self.places[:, 0] - self.start_s
        within = [(seconds >= start) & (seconds < start + length) for start, length in outages]
        return np.any([np.zeros(len(seconds), bool), *within], axis=0)

    def filtered(self, outages: Outages = ()) -> Records:
        return Navigator(self.settings).process(next(self._batches(outages, len(self.imu)))).rows

    def tracked(self) -> Solution:
        """Return the filter's solution with the calibration of each moment, read once a second."""
        navigator, per_second = Navigator(self.settings), round(len(self.imu) / self.duration_s)
        parts = [
            self._solution(navigator.process(batch).rows.copy(), navigator.health())
            for batch in self._batches((), per_second)
        ]
        return Solution(*map(np.concatenate, zip(*parts, strict=True)))

    def smoothed(self, outages: Outages = ()) -> Solution:
        with Smoother(self.settings) as smoother:
            smoother.process(next(self._batches(outages, len(self.imu))))
            rows = np.concatenate([solutions.rows for solutions in smoother.results()])
            return self._solution(rows, smoother.health())

    def _solution(self, rows: Records, health: Health) -> Solution:
        values = dict(self.settings) | {each.name: each.value for each in health.calibration}
        lever_m = np.tile(values["gnss.xyz"], (len(rows), 1))
        return Solution(rows, lever_m)

    def _batches(self, outages: Outages, size: int) -> Iterator[Batch]:
        is_kept = ~self.is_withheld(outages)
        for first in range(0, len(self.imu), size):
            places = self._arrival - first
            chosen = np.flatnonzero(is_kept & (places >= 0) & (places < size))
            imu = self.imu[first : first + size]
            yield Batch(imu, [self.fixes[k] for k in chosen], places[chosen].tolist())


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def at(t: Array, stamps: Array, values: Array) -> Array:
    """Interpolate each column of `values`."""
    return np.column_stack([np.interp(t, stamps, column) for column in values.T])


def distances_m(solution: Solution, places: Array) -> Array:
    """Return the horizontal distance from each fix to the antenna, when the fix was taken."""
    rows, (t, lat, lon, alt) = solution.rows, places.T
    lever_m = Rotation.from_quat(columns(rows, QUATERNION)).apply(solution.antenna_xyz_m)
    t = t - np.interp(t, rows["t"], rows["gnss_delay"])
    antenna_m, axes = at(t, rows["t"], columns(rows, POSITION) + lever_m), enu_axes(lat, lon)
    return np.hypot(*into(axes, antenna_m - to_ecef(axes[:, 2], alt))[:, :2].T)
