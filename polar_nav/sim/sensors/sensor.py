"""What the simulated aiding sensors share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav.navigation.readings import Aid
from polar_nav.sim.ellipsoid import Array
from polar_nav.sim.trajectory import Trajectory


class Sensor(ABC):
    """One pass along a trajectory. The noise does not depend on how the pass is cut up."""

    PREFIX: ClassVar[str]  # of its scenario keys; without a `std` there, the sensor is absent
    STREAM: ClassVar[int]  # of its noise, apart from every other's
    STD: ClassVar[str] = "std"

    def __init__(self, scenario: Mapping[str, Any], trajectory: Trajectory) -> None:
        self._scenario, self._trajectory = scenario, trajectory
        self._noise = np.random.default_rng([scenario["seed"], self.STREAM])
        self._std = scenario[f"{self.PREFIX}.{self.STD}"]

    def between(self, after_s: float, until_s: float) -> Sequence[Aid]:
        """Return the next readings. Times are from the start of the journey."""
        rate_hz, start_s = self._scenario[f"{self.PREFIX}.rate"], self._scenario["start_time"]
        if self._std is None or rate_hz == 0.0:
            return []
        first, stop = (math.floor(t * rate_hz + 1e-6) + 1 for t in (after_s, until_s))
        stamps_s = start_s + np.arange(max(first, 0), stop) / rate_hz
        return self._readings(stamps_s, stamps_s - start_s)

    @abstractmethod
    def _readings(self, stamps_s: Array, t_s: Array) -> Sequence[Aid]: ...

    def _noisy(self, stamps_s: Array, values: Array) -> list[list[float]]:
        """Return rows of the stamp and the values, with white noise added to those."""
        values = values + self._std * self._noise.standard_normal(values.shape)
        return np.column_stack([stamps_s, values]).tolist()


def sensor_to_body(*turns_rpy_deg: Sequence[float]) -> Array:
    """Return the matrix of turns about base_link's axes, made one after another."""
    matrix = np.eye(3)
    for rpy_deg in turns_rpy_deg:
        matrix = Rotation.from_euler("xyz", rpy_deg, degrees=True).as_matrix() @ matrix
    return matrix
