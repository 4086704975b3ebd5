"""Simulated poses of an estimator whose frame is its first pose, and turns as it travels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav.navigation.sources.pose import Pose
from polar_nav.sim.ellipsoid import Array
from polar_nav.sim.sensors.sensor import Sensor, sensor_to_body
from polar_nav.sim.trajectory import Trajectory


class PoseEstimator(Sensor):
    PREFIX, STREAM = "pose", 11

    def __init__(self, scenario: Mapping[str, Any], trajectory: Trajectory) -> None:
        super().__init__(scenario, trajectory)
        self._mounting = sensor_to_body(scenario["pose.rpy_deg"])
        first = trajectory.motion(np.zeros(1), scenario["pose.xyz"])
        self._from_ecef = self._mounting.T @ first.body_axes[0]
        self._up = self._mounting[2]  # the body's, at first
        self._last_ecef_m, self._place_m = first.position_ecef_m, np.zeros(3)
        self._drift_rad = 0.0

    def _readings(self, stamps_s: Array, t_s: Array) -> list[Pose]:
        if not len(t_s):
            return []
        scenario, noise = self._scenario, self._noise.standard_normal((len(t_s), 7))
        motion = self._trajectory.motion(t_s, scenario["pose.xyz"])
        moves_m = np.diff(motion.position_ecef_m, axis=0, prepend=self._last_ecef_m)
        steps_rad = math.radians(scenario["pose.drift_deg"]) * noise[:, 6]
        drift_rad = self._drift_rad + np.cumsum(steps_rad * np.linalg.norm(moves_m, axis=1) ** 0.5)
        drift = Rotation.from_rotvec(np.outer(drift_rad, self._up))
        place_m = self._place_m + np.cumsum(drift.apply(moves_m @ self._from_ecef.T), axis=0)
        self._last_ecef_m = motion.position_ecef_m[-1:]
        self._place_m, self._drift_rad = place_m[-1], drift_rad[-1]

        # The sigmas are those of a pose against the one before, which has its own error.
        share = math.sqrt(0.5)
        wobble = Rotation.from_rotvec(
            share * math.radians(scenario["pose.std_deg"]) * noise[:, 3:6]
        )
        axes = self._from_ecef @ motion.body_axes.transpose(0, 2, 1) @ self._mounting
        quat = (drift * Rotation.from_matrix(axes) * wobble).as_quat()
        rows = np.column_stack([stamps_s, place_m + share * self._std * noise[:, :3], quat])
        return [Pose(*row) for row in rows.tolist()]
