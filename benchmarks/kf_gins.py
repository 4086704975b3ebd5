"""KF-GINS's files, and its runs over a real recording under a grid of tunings.

It works in forward-right-down and north-east-down axes, and takes increments, not rates.
"""

import functools
import itertools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from outages import Track, drift
from recordings import Case, Outages, Run
from scipy.spatial.transform import Rotation

from polar_nav.sim.ellipsoid import Array, enu_axes, to_ecef
from polar_nav.sim.truth import VELOCITY, columns

FLU_TO_FRD = np.array([1.0, -1.0, -1.0])
NED_TO_ENU = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
RESULT = "KF_GINS_Navresult.nav"

# In its units: °/√h, m/s/√h, and the biases' sigmas in °/h and mGal.
TUNINGS = [
    {"arw": arw, "vrw": vrw, "gbstd": gyro, "abstd": accel, "gsstd": 1000.0, "asstd": 1000.0}
    for arw, vrw, (gyro, accel) in itertools.product(
        (0.2, 1.0, 5.0), (0.1, 0.5, 2.5), ((50.0, 250.0), (500.0, 5000.0))
    )
]
_START_STD = {
    "initposstd": 1.0,
    "initvelstd": 0.3,
    "initattstd": [1.0, 1.0, 3.0],
    "initbgstd": 3600.0,
    "initbastd": 30_000.0,
    "initsgstd": 10_000.0,
    "initsastd": 10_000.0,
}
_LEAD_S = 15.0  # from its start to the first outage, at the least


def write_config(
    folder: Path, start_s: float, rate_hz: int, start: Array, figures: dict[str, Any]
) -> Path:
    """Configure a run over imu.txt and gnss.txt. `start` is position, velocity and attitude.

    One number in `figures`, or in its `imunoise`, stands for all three axes.
    """

    def tripled(values: dict[str, Any]) -> dict[str, Any]:
        return {
            name: [value] * 3 if isinstance(value, float) and name != "corrtime" else value
            for name, value in values.items()
        }

    zeros = ("initgyrbias", "initaccbias", "initgyrscale", "initaccscale", "antlever")
    config = tripled(dict.fromkeys(zeros, 0.0) | figures) | {
        "imupath": str(folder / "imu.txt"),
        "gnsspath": str(folder / "gnss.txt"),
        "outputpath": str(folder),
        "imudatalen": 7,
        "imudatarate": rate_hz,
        "starttime": float(start_s),
        "endtime": -1,
        "initpos": start[:3].tolist(),
        "initvel": start[3:6].tolist(),
        "initatt": start[6:].tolist(),
        "imunoise": tripled(figures["imunoise"]),
    }
    (folder / "kf-gins.yaml").write_text(yaml.safe_dump(config))
    return folder / "kf-gins.yaml"


class Inputs:
    """A recording as KF-GINS's files in a folder. It starts from our smoother's first heading."""

    def __init__(self, run: Run, folder: Path) -> None:
        self._run, self._folder = run, folder
        rows = run.smoothed().rows
        self._first = rows[np.isfinite(rows["true_heading"]) & (rows["t"] > run.start_s)][:1]
        self.start_s = self._first["t"].min(initial=np.inf) - run.start_s
        stated = [fix.covariance_enu_m2 or (9.0, 0, 0, 0, 9.0, 0, 0, 0, 36.0) for fix in run.fixes]
        sigmas_m = np.maximum(np.sqrt(np.array(stated)[:, [4, 0, 8]]), run.settings["gnss.min_std"])
        self._fixes = np.hstack([run.places - [run.start_s, 0, 0, 0], sigmas_m])
        np.savetxt(folder / "imu.txt", _increments(run), ["%.6f"] + ["%.12e"] * 6)

    def config(self, tuning: dict[str, float], outages: Outages = ()) -> Path:
        run, row = self._run, self._first[0]
        velocity = NED_TO_ENU @ enu_axes(row["lat"], row["lon"]) @ columns(self._first, VELOCITY)[0]
        start = np.r_[row[["lat", "lon", "alt"]].tolist(), velocity]
        start = np.r_[start, row["roll"], row["pitch"], row["true_heading"]]
        np.savetxt(self._folder / "gnss.txt", self._fixes[~run.is_withheld(outages)], "%.11f")
        figures = _START_STD | {"imunoise": tuning | {"corrtime": 1.0}}
        rate_hz = round(len(run.imu) / run.duration_s)
        return write_config(self._folder, self.start_s, rate_hz, start, figures)


def tuned_errors_m(binary: Path, run: Run, case: Case) -> list[float]:
    """Return its outage error under each tuning."""

    def navigate(tuning: dict[str, float], outages: Outages) -> Track:
        config = inputs.config(tuning, outages)
        subprocess.run([binary, config], capture_output=True, check=True)
        t, lat, lon, alt = np.loadtxt(config.with_name(RESULT), usecols=range(1, 5)).T
        position_m = to_ecef(enu_axes(lat, lon)[:, 2], alt)
        return Track(t + run.start_s, position_m, np.full(len(t), np.nan))

    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(run, Path(scratch))
        if inputs.start_s > case.first_s - _LEAD_S:
            return [np.nan]
        return [drift(run, case, functools.partial(navigate, tuning)).error_m for tuning in TUNINGS]


def _increments(run: Run) -> Array:
    """Return rows of seconds from the first sample, angle and velocity."""
    t, values = run.imu[:, 0] - run.start_s, run.imu[:, 1:]
    mounting = Rotation.from_euler("xyz", run.settings["imu.rpy_deg"], degrees=True).as_matrix()
    values = values @ np.kron(np.eye(2), mounting.T * FLU_TO_FRD)
    is_mean = run.settings["imu.sampling"] == "mean"
    means = values[1:] if is_mean else (values[1:] + values[:-1]) / 2.0
    rows = np.column_stack([t[1:], means * np.diff(t)[:, None]])
    return np.vstack([np.zeros(7), rows[np.diff(t) > 0.0]])
