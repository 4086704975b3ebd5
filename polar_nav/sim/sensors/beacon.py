"""Simulated slant ranges to a beacon that stays put."""

import numpy as np

from polar_nav.navigation.sources.slant_range import Range
from polar_nav.sim.ellipsoid import Array, enu_axes, to_ecef
from polar_nav.sim.sensors.sensor import Sensor


class Transducer(Sensor):
    PREFIX, STREAM = "range", 10

    def _readings(self, stamps_s: Array, t_s: Array) -> list[Range]:
        lat_deg, lon_deg, height_m = np.array(self._scenario["range.beacon"])[:, None]
        beacon_m = to_ecef(enu_axes(lat_deg, lon_deg)[:, 2], height_m)
        own_m = self._trajectory.motion(t_s, self._scenario["range.xyz"]).position_ecef_m
        rows = self._noisy(stamps_s, np.linalg.norm(own_m - beacon_m, axis=1))
        return [Range(t, range_m, std_m=self._std) for t, range_m in rows]
