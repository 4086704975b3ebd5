"""A simulated magnetometer."""

from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from polar_nav.navigation.sources.mag import MagneticField
from polar_nav.sim.ellipsoid import Array, into
from polar_nav.sim.fields import magnetic_field
from polar_nav.sim.sensors.sensor import Sensor, sensor_to_body


class Magnetometer(Sensor):
    PREFIX, STREAM = "mag", 8

    @cached_property
    def _field_ecef_t(self) -> BSpline:
        t_s = np.linspace(0.0, self._scenario["duration"], 2000)
        position_m = self._trajectory.motion(t_s).position_ecef_m
        return magnetic_field(t_s, position_m, self._scenario["mag.year"])

    def _readings(self, stamps_s: Array, t_s: Array) -> list[MagneticField]:
        scenario = self._scenario
        mounting = sensor_to_body(scenario["mag.rpy_deg"] or scenario["imu.rpy_deg"])
        field_t = into(self._trajectory.motion(t_s).body_axes, self._field_ecef_t(t_s)) @ mounting
        rows = self._noisy(stamps_s, field_t + scenario["untold.mag_hard_iron"])
        return [MagneticField(t, x, y, z, (self._std**2,) * 3) for t, x, y, z in rows]
