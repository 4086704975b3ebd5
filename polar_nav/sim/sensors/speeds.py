"""Simulated speeds in the vehicle's own axes: of its wheels, or by a DVL, a log or a pitot tube."""

import math

from polar_nav.navigation.sources.body_velocity import BodyVelocity
from polar_nav.navigation.sources.wheel_speed import WheelSpeed
from polar_nav.sim.ellipsoid import Array, into
from polar_nav.sim.sensors.sensor import Sensor, sensor_to_body


class Odometer(Sensor):
    PREFIX, STREAM = "wheel", 4

    def _readings(self, stamps_s: Array, t_s: Array) -> list[WheelSpeed]:
        motion = self._trajectory.motion(t_s)
        speed_m_s = into(motion.body_axes, motion.velocity_ecef_m_s)[:, 0]
        speed_m_s = speed_m_s * (1.0 + self._scenario["untold.wheel_scale"])
        return [WheelSpeed(t, v, self._std) for t, v in self._noisy(stamps_s, speed_m_s)]


class VelocityLog(Sensor):
    PREFIX, STREAM = "body_velocity", 6

    def _readings(self, stamps_s: Array, t_s: Array) -> list[BodyVelocity]:
        scenario = self._scenario
        motion = self._trajectory.motion(t_s, scenario["body_velocity.xyz"])
        velocity_m_s = motion.velocity_ecef_m_s
        if scenario["body_velocity.reference"] != "ground":
            velocity_m_s = velocity_m_s - self._trajectory.carried(t_s, *scenario["untold.flow"])
        mounting = sensor_to_body(
            scenario["body_velocity.rpy_deg"], scenario["untold.body_velocity_rpy_deg"]
        )
        velocity_m_s = into(motion.body_axes, velocity_m_s) @ mounting
        velocity_m_s *= 1.0 + scenario["untold.body_velocity_scale"]
        velocity_m_s[:, [axis not in scenario["body_velocity.axes"] for axis in "xyz"]] = math.nan
        variance = (self._std**2,) * 3
        rows = self._noisy(stamps_s, velocity_m_s)
        return [BodyVelocity(t, x, y, z, variance) for t, x, y, z in rows]
