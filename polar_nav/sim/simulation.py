"""A simulated recording: the readings of imperfect sensors, and the truth behind them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import PARAMETERS, Settings
from polar_nav.sim.ellipsoid import Array, enu_axes
from polar_nav.sim.scenario import SHARED_KEYS, checked_scenario, imu_errors
from polar_nav.sim.sensors.named import UNNAMED, NamedSensor, told_parameters
from polar_nav.sim.sensors.sensor import Sensor, sensor_to_body
from polar_nav.sim.trajectory import Trajectory
from polar_nav.sim.truth import VELOCITY, Rows, columns, truth_rows

_BLOCK = 8192  # samples worked on at once, few enough to stay in the cache
_MAX_TRUTH_ROWS = 72_000
_GAUSS_NODES = (0.5 - 0.5 / math.sqrt(3.0), 0.5 + 0.5 / math.sqrt(3.0))


class Simulation:
    """Built from a scenario and any overrides of it: `Simulation(scenario, {"seed": 3})`."""

    def __init__(self, *layers: Mapping[str, Any]) -> None:
        self.scenario = checked_scenario(*layers)
        self.start_s: float = self.scenario["start_time"]
        self.duration_s: float = self.scenario["duration"]
        self.sample_count = math.floor(self.duration_s * self.scenario["imu.rate"] + 1e-6) + 1
        self._trajectory = Trajectory(self.scenario)

        self._errors = grade = imu_errors(self.scenario)
        rng = np.random.default_rng([self.scenario["seed"], 0])
        steps = rng.standard_normal((math.ceil(self.duration_s) + 1, 6))
        steps[0] *= np.repeat([grade.gyro_bias_rad_s, grade.accel_bias_m_s2], 3)
        steps[1:] *= np.repeat([grade.gyro_walk_rad_s_rts, grade.accel_walk_m_s2_rts], 3)
        self._bias_each_second = steps.cumsum(0)

    def batches(self, samples: int = _BLOCK) -> Iterator[Batch]:
        """Stream the readings, with every aid on time. Each call gives the same ones."""
        rate_hz = self.scenario["imu.rate"]
        rng = np.random.default_rng([self.scenario["seed"], 1])
        density = np.repeat([self._errors.gyro_noise_rad_rts, self._errors.accel_noise_m_s_rts], 3)
        mounting = sensor_to_body(self.scenario["imu.rpy_deg"], self.scenario["untold.imu_rpy_deg"])
        body_to_imu = np.kron(np.eye(2), mounting)
        scales = (
            1.0 + np.r_[self.scenario["untold.gyro_scale"], self.scenario["untold.accel_scale"]]
        )
        sensors: list[Sensor | NamedSensor] = [
            *(kind(self.scenario, self._trajectory) for kind in UNNAMED),
            *(
                NamedSensor(n, self.scenario, self._trajectory)
                for n in self.scenario["sensors"] or ()
            ),
        ]
        for first in range(0, self.sample_count, samples):
            edges_s = np.arange(first - 1, min(first + samples, self.sample_count)) / rate_hz
            stamps_s = self.start_s + edges_s
            t_s = stamps_s - self.start_s  # rounded as the stamps are
            values = self._ideal(t_s) + self._biases(t_s[1:])
            if density.any():
                values += rng.standard_normal(values.shape) * density * math.sqrt(rate_hz)
            imu = np.column_stack([stamps_s[1:], values @ body_to_imu * scales])
            aids = (aid for sensor in sensors for aid in sensor.between(edges_s[0], edges_s[-1]))
            yield Batch(imu, sorted(aids, key=lambda aid: aid.t))

    def batch(self) -> Batch:
        """Return all the readings at once."""
        batches = list(self.batches())
        aids = [aid for batch in batches for aid in batch.aids]
        return Batch(np.concatenate([batch.imu for batch in batches]), aids)

    def truth(self, stamps_s: ArrayLike | None = None) -> Rows:
        """Return base_link's true state at any stamps.

        By default that is at 10 Hz, or less for a long journey, on stamps of the IMU.
        """
        if stamps_s is None:
            rate_hz = self.scenario["imu.rate"]
            every = math.ceil(max(rate_hz / 10.0, (self.sample_count - 1) / _MAX_TRUTH_ROWS))
            stamps_s = self.start_s + np.arange(0, self.sample_count, every) / rate_hz
        stamps_s = np.atleast_1d(np.asarray(stamps_s, float))
        t_s = stamps_s - self.start_s
        readings = self._trajectory.readings(t_s, self.scenario["imu.xyz"])
        return truth_rows(stamps_s, self._trajectory.motion(t_s), self._biases(t_s), readings)

    def settings(self, overrides: Mapping[str, Any] | None = None) -> Settings:
        """Return the filter's settings that fit these sensors. They hold no initial state."""
        grade = self.scenario["imu.grade"]
        values = {"imu.grade": "navigation" if grade == "perfect" else grade}
        gravity = ("gravity.std", "gravity.distance") if self.scenario["gravity.std"] else ()
        for name in (*SHARED_KEYS, *gravity):
            if self.scenario[name] != PARAMETERS[name].default:
                values[name] = self.scenario[name]
        if self.scenario["mag.std"] is not None:  # the stamps are seldom a date
            values["mag.year"] = self.scenario["mag.year"]
        return Settings(values | told_parameters(self.scenario) | dict(overrides or {}))

    def initial_state(self) -> dict[str, Any]:
        """Return the `initial.*` parameters that start the filter on the truth."""
        row = self.truth(self.start_s)
        velocity = enu_axes(row["lat"][0], row["lon"][0]) @ columns(row, VELOCITY)[0]
        attitude = columns(row, ("roll", "pitch", "true_heading"))[0]
        return {
            "initial.position": columns(row, ("lat", "lon", "alt"))[0].tolist(),
            "initial.velocity": velocity.tolist(),
            "initial.attitude_deg": attitude.tolist(),
        }

    def _ideal(self, edges_s: Array) -> Array:
        """Return the readings of the samples that end at all edges but the first."""
        lever_m = self.scenario["imu.xyz"]
        if self.scenario["imu.sampling"] == "instant":
            return self._trajectory.readings(edges_s[1:], lever_m)
        early, late = (
            self._trajectory.readings(edges_s[:-1] + node * np.diff(edges_s), lever_m)
            for node in _GAUSS_NODES
        )
        return 0.5 * (early + late)

    def _biases(self, t_s: Array) -> Array:
        second = t_s.astype(int).clip(0, len(self._bias_each_second) - 2)
        before, after = self._bias_each_second[second], self._bias_each_second[second + 1]
        return before + (after - before) * (t_s - second)[:, None]
