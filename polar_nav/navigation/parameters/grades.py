"""IMU error figures by grade, in data-sheet units, and their SI equivalents."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from polar_nav.navigation.parameters.units import DEG_H_RAD_S, MICRO_G_M_S2


class Grade(NamedTuple):
    """One sigma per axis. Each field is also a parameter, named `imu.<field>`.

    A bias starts at a random turn-on value and then walks, by its instability in `bias_time`.
    """

    gyro_noise: float  # °/√h
    accel_noise: float  # µg/√Hz
    gyro_bias: float  # °/h
    accel_bias: float  # µg
    gyro_instability: float  # °/h
    accel_instability: float  # µg
    bias_time: float  # s
    vibration_gain: float  # share of the measured vibration that the filter takes as noise

    def overridden(self, values: Mapping[str, Any]) -> "Grade":
        """Return these figures, with those replaced whose parameter is set."""
        figures = {field: values.get(f"imu.{field}") for field in self._fields}
        return self._replace(**{field: x for field, x in figures.items() if x is not None})

    @property
    def gyro_noise_rad_rts(self) -> float:
        return math.radians(self.gyro_noise) / 60.0

    @property
    def accel_noise_m_s_rts(self) -> float:
        return self.accel_noise * MICRO_G_M_S2

    @property
    def gyro_bias_rad_s(self) -> float:
        return self.gyro_bias * DEG_H_RAD_S

    @property
    def accel_bias_m_s2(self) -> float:
        return self.accel_bias * MICRO_G_M_S2

    @property
    def gyro_walk_rad_s_rts(self) -> float:
        return self.gyro_instability * DEG_H_RAD_S / math.sqrt(self.bias_time)

    @property
    def accel_walk_m_s2_rts(self) -> float:
        return self.accel_instability * MICRO_G_M_S2 / math.sqrt(self.bias_time)


GRADES = {
    "navigation": Grade(0.002, 10.0, 0.01, 50.0, 0.003, 10.0, 3600.0, 0.0),
    "tactical": Grade(0.05, 50.0, 1.0, 1000.0, 0.3, 50.0, 1000.0, 0.5),
    "industrial": Grade(0.3, 100.0, 360.0, 5000.0, 8.0, 100.0, 300.0, 1.0),
    "consumer": Grade(0.6, 300.0, 3600.0, 30000.0, 50.0, 500.0, 100.0, 1.0),
}
