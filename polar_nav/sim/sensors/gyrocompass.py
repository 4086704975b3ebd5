"""A simulated sensor of true heading."""

import math

import numpy as np

from polar_nav.navigation.sources.heading import Heading
from polar_nav.sim.ellipsoid import Array, enu_axes, into, to_geodetic
from polar_nav.sim.sensors.sensor import Sensor


class Gyrocompass(Sensor):
    PREFIX, STREAM, STD = "heading", 9, "std_deg"

    def _readings(self, stamps_s: Array, t_s: Array) -> list[Heading]:
        motion = self._trajectory.motion(t_s)
        offset = math.radians(self._scenario["heading.offset_deg"])
        line = np.array([math.cos(offset), -math.sin(offset), 0.0]) @ motion.body_axes
        east, north, _ = into(enu_axes(*to_geodetic(motion.position_ecef_m)[:2]), line).T
        rows = self._noisy(stamps_s, np.degrees(np.arctan2(east, north)))
        return [Heading(t, true_deg % 360.0, self._std) for t, true_deg in rows]
