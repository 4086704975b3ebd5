"""Runs polar_nav, KF-GINS and python-ins on one simulation, with the same start and noise model.

The peers work in forward-right-down and north-east-down axes, and take increments, not rates.
"""

import argparse
import importlib.util
import json
import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# One core each. BLAS threads would also slow python-ins tenfold on a busy machine.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from kf_gins import FLU_TO_FRD, NED_TO_ENU, RESULT, write_config
from scipy.spatial.transform import Rotation

from polar_nav.core.ins.earth import geodetic_to_ecef
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.parameters.units import MICRO_G_M_S2
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.ellipsoid import enu_axes
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, QUATERNION, errors

RATE_HZ, OUTPUT_HZ, FIX_STD_M = 200, 10, 3.0
SENSORS = {
    "vehicle": "aircraft",
    "imu": {"grade": "navigation", "rate": RATE_HZ, "sampling": "mean"},
    "gnss": {"rate": 1, "std": [FIX_STD_M, FIX_STD_M]},
}
_GRADE = GRADES["navigation"]
_POSITION_STD_M, _VELOCITY_STD_M_S, _TILT_STD_DEG, _HEADING_STD_DEG = 3.0, 0.1, 0.01, 0.1
_STACK_SAMPLES = 2000  # which give a share to 0.01

# A child inherits its parent's peak memory, so commands are started from a small process.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
wall_s, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([code, wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024]))
"""


class Process(NamedTuple):
    exit_code: int
    wall_s: float
    cpu_s: float
    peak_mb: float


class Accuracy(NamedTuple):
    """RMS and worst lengths of the error vectors, at OUTPUT_HZ."""

    position_rms_m: float
    position_max_m: float
    attitude_rms_arcmin: float


def add_peer_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--kf-gins", type=Path, metavar="BINARY", help="KF-GINS, built as Release")
    parser.add_argument("--no-pyins", action="store_true", help="leave out python-ins (slow)")


def wants_pyins(args: argparse.Namespace) -> bool:
    if not args.no_pyins and not importlib.util.find_spec("pyins"):
        print("python-ins is left out: `pip install python-ins` adds it.")
        return False
    return not args.no_pyins


def run_process(*command: object) -> Process:
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, capture_output=True, text=True, check=True)
    process = Process(*json.loads(done.stdout))
    if process.exit_code:
        print(done.stderr, end="", file=sys.stderr)
    return process


def fastest(runs: int, *command: object) -> Process:
    processes = [run_process(*command) for _ in range(runs)]
    if any(process.exit_code for process in processes):
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return min(processes, key=lambda process: process.wall_s)


class Flight:
    """One simulated flight, held in memory."""

    def __init__(self, scenario: dict) -> None:
        self.simulation = Simulation(SENSORS, scenario)
        self.batch = self.simulation.batch()
        start = self.simulation.initial_state()
        self.settings: Settings = self.simulation.settings(
            start
            | {
                "frequency": OUTPUT_HZ,
                "initial.position_std": _POSITION_STD_M,
                "initial.velocity_std": _VELOCITY_STD_M_S,
                "initial.attitude_std_deg": (_TILT_STD_DEG, _HEADING_STD_DEG),
            }
        )
        self._start = np.concatenate(
            [
                start["initial.position"],
                NED_TO_ENU @ start["initial.velocity"],
                start["initial.attitude_deg"],
            ]
        )
        self._increments = self.batch.imu[:, 1:] * np.tile(FLU_TO_FRD, 2) / RATE_HZ
        self._fixes = np.array([fix[:4] for fix in self.batch.aids])

    def run_polar_nav(self, states: str = "auto") -> tuple[float, Accuracy]:
        settings = self.settings.updated({"filter.states": states})
        start = time.process_time()
        rows = Navigator(settings).process(self.batch).rows
        return time.process_time() - start, self._accuracy(rows)

    def run_pyins(self, covariance_step_s: float) -> tuple[float, Accuracy]:
        import pandas as pd
        from pyins import filters, inertial_sensor, measurements, strapdown, util

        t = self.batch.imu[:, 0]
        imu = pd.DataFrame(self._increments, t, util.GYRO_COLS + util.ACCEL_COLS)
        fixes = pd.DataFrame(self._fixes[:, 1:], self._fixes[:, 0], util.LLA_COLS)
        g = _GRADE
        gyro = g.gyro_bias_rad_s, g.gyro_noise_rad_rts, g.gyro_walk_rad_s_rts
        accel = g.accel_bias_m_s2, g.accel_noise_m_s_rts, g.accel_walk_m_s2_rts
        start = time.process_time()
        track = filters.run_feedback_filter(
            pd.Series(self._start, util.TRAJECTORY_COLS, name=t[0]),
            *(_POSITION_STD_M, _VELOCITY_STD_M_S, _TILT_STD_DEG, _HEADING_STD_DEG),
            strapdown.compute_increments_from_imu(imu, "increment"),
            inertial_sensor.EstimationModel(*gyro),
            inertial_sensor.EstimationModel(*accel),
            [measurements.Position(fixes, FIX_STD_M)],
            time_step=covariance_step_s,
        ).trajectory
        elapsed_s = time.process_time() - start
        return elapsed_s, self._peer_accuracy(np.column_stack([track.index, track.values]))

    def write_kf_gins(self, folder: Path) -> Path:
        """Write KF-GINS's input files, and return the path of its configuration."""
        t = self.batch.imu[:, 0]
        imu = np.column_stack([t, self._increments])
        np.savetxt(folder / "imu.txt", imu, ["%.3f"] + ["%.12e"] * 6)
        sigmas = np.full((len(self._fixes), 3), FIX_STD_M)
        np.savetxt(folder / "gnss.txt", np.hstack([self._fixes, sigmas]), "%.11f")

        # Its biases are Gauss-Markov. With a long correlation time they are our random walks.
        g, correlation_h, mgal = _GRADE, 1e4, MICRO_G_M_S2 / 1e-5
        spread = math.sqrt(correlation_h * 3600.0 / (2.0 * g.bias_time))
        noise = {
            "arw": g.gyro_noise,
            "vrw": g.accel_noise_m_s_rts * 60.0,
            "gbstd": g.gyro_instability * spread,
            "abstd": g.accel_instability * mgal * spread,
            "gsstd": 1e-3,  # ppm: the simulated IMU has no scale errors
            "asstd": 1e-3,
        }
        figures = {
            "initposstd": _POSITION_STD_M,
            "initvelstd": _VELOCITY_STD_M_S,
            "initattstd": [_TILT_STD_DEG, _TILT_STD_DEG, _HEADING_STD_DEG],
            "initbgstd": g.gyro_bias,
            "initbastd": g.accel_bias * mgal,
            "imunoise": noise | {"corrtime": correlation_h},
        }
        return write_config(folder, t[0], RATE_HZ, self._start, figures)

    def kf_gins_accuracy(self, folder: Path) -> Accuracy:
        with (folder / RESULT).open() as file:
            # The last line is cut short if it gave up.
            track = np.loadtxt(line for line in file if line.endswith("\n"))
        return self._peer_accuracy(track[:, 1:])

    def _peer_accuracy(self, track: np.ndarray) -> Accuracy:
        """`track` has time, latitude, longitude, height, velocity, roll, pitch and heading."""
        ticks = (track[:, 0] - self.simulation.start_s) * OUTPUT_HZ
        track = track[np.abs(ticks - ticks.round()) < 1e-6]
        if not np.isfinite(track).all():
            return Accuracy(math.inf, math.inf, math.inf)
        rows = self.simulation.truth(track[:, 0])
        places = [geodetic_to_ecef(*np.radians(row[1:3]), row[3]) for row in track]
        frd_to_ned = Rotation.from_euler("xyz", track[:, 7:], degrees=True).as_matrix()
        enu_to_ecef = enu_axes(track[:, 1], track[:, 2]).transpose(0, 2, 1)
        quats = Rotation.from_matrix(enu_to_ecef @ NED_TO_ENU @ frd_to_ned * FLU_TO_FRD).as_quat()
        for name, column in zip(POSITION + QUATERNION, np.hstack([places, quats]).T, strict=True):
            rows[name] = column
        return self._accuracy(rows)

    def _accuracy(self, rows: np.ndarray) -> Accuracy:
        error = errors(rows, self.simulation.truth(rows["t"]))
        position_m = np.linalg.norm(error.position_m, axis=1)
        attitude_arcmin = 60.0 * np.degrees(np.linalg.norm(error.attitude_rad, axis=1))
        return Accuracy(_rms(position_m), position_m.max(), _rms(attitude_arcmin))


def _rms(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2))


def kf_gins_engine_share(binary: Path, config: Path, cpu_s: float) -> float | None:
    """Return the share of KF-GINS's processor time, `cpu_s`, that is not spent on its files.

    That is the share of perf's stack samples inside GIEngine::newImuProcess, or None without perf.
    """
    if not shutil.which("perf"):
        return None
    data = config.with_name("perf.data")
    rate_hz = str(min(math.ceil(_STACK_SAMPLES / cpu_s), 5000))
    record = ["perf", "record", "-e", "cpu-clock", "-F", rate_hz, "--call-graph", "dwarf,16384"]
    if subprocess.run([*record, "-o", data, binary, config], capture_output=True).returncode:
        return None
    script = ["perf", "script", "-i", data, "-F", "ip,sym", "--no-inline"]
    stacks = subprocess.run(script, capture_output=True, text=True).stdout.strip().split("\n\n")
    return sum("GIEngine::newImuProcess" in stack for stack in stacks) / len(stacks) or None
