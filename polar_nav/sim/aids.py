"""Simulated fixes, velocities, dual-antenna headings and wheel speeds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from polar_nav.navigation.readings import Aid, Fix, Heading, Velocity, WheelSpeed
from polar_nav.sim.ellipsoid import Array, enu_axes, into, out_of, to_geodetic
from polar_nav.sim.trajectory import Trajectory


class AidSensors:
    """One pass along a trajectory. The noise does not depend on how the pass is cut up."""

    def __init__(self, scenario: Mapping[str, Any], trajectory: Trajectory) -> None:
        self._scenario = scenario
        self._trajectory = trajectory
        self._gnss_noise, self._outliers, self._wheel_noise = (
            np.random.default_rng([scenario["seed"], stream]) for stream in (2, 3, 4)
        )
        self._last_error = np.random.default_rng([scenario["seed"], 5]).standard_normal(3)

    def between(self, after_s: float, until_s: float) -> list[Aid]:
        """Return the next readings in stamp order. Times are from the start of the journey."""
        aids = self._gnss(self._stamps(self._scenario["gnss.rate"], after_s, until_s))
        if self._scenario["wheel.std"] is not None:
            aids += self._wheel(self._stamps(self._scenario["wheel.rate"], after_s, until_s))
        return sorted(aids, key=lambda aid: aid.t)

    def _stamps(self, rate_hz: float, after_s: float, until_s: float) -> Array:
        if rate_hz == 0.0:
            return np.empty(0)
        first, stop = (math.floor(t * rate_hz + 1e-6) + 1 for t in (after_s, until_s))
        return self._scenario["start_time"] + np.arange(max(first, 0), stop) / rate_hz

    def _gnss(self, stamps_s: Array) -> list[Aid]:
        scenario = self._scenario
        t_s = stamps_s - scenario["start_time"]
        noise = self._gnss_noise.standard_normal((len(t_s), 7))
        chance, reach, bearing = self._outliers.random((len(t_s), 3)).T
        thrown = (chance < scenario["gnss.outliers"]) * (50.0 + 450.0 * reach)
        thrown = thrown * np.exp(2j * math.pi * bearing)

        lever_m = np.add(scenario["gnss.xyz"], scenario["untold.gnss_xyz"])
        antenna = self._trajectory.motion(t_s, lever_m)
        enu = enu_axes(*to_geodetic(antenna.position_ecef_m)[:2])
        std_m = np.array(scenario["gnss.std"])[[0, 0, 1]]
        error_m = self._correlated(noise[:, :3]) * std_m
        error_m += np.stack([thrown.real, thrown.imag, 0.0 * t_s], -1)
        lat, lon, alt = to_geodetic(antenna.position_ecef_m + out_of(enu, error_m))
        # A receiver knows north only from its own fix, which matters beside the pole.
        enu = enu_axes(lat, lon)

        heard = np.ones(len(t_s), bool)
        for start_s, length_s in scenario["gnss.outages"]:
            heard &= (t_s < start_s) | (t_s >= start_s + length_s)

        delay_s = scenario["gnss.delay"] + scenario["untold.gnss_delay"]
        delay_s += scenario["untold.gnss_delay_drift"] * t_s / 3600.0

        def table(*values: Array) -> list[list[float]]:
            return np.column_stack([stamps_s + delay_s, *values])[heard].tolist()

        covariance = tuple(np.diag(std_m**2).ravel().tolist())
        aids: list[Aid] = [Fix(t, a, b, c, covariance) for t, a, b, c in table(lat, lon, alt)]
        if (std := scenario["gnss.velocity_std"]) is not None:
            velocity = into(enu, antenna.velocity_ecef_m_s) + std * noise[:, 3:6]
            aids += [Velocity(t, e, n, u, (std * std,) * 3) for t, e, n, u in table(velocity)]
        if (std := scenario["heading.std_deg"]) is not None:
            offset = math.radians(
                scenario["heading.offset_deg"] + scenario["untold.heading_offset_deg"]
            )
            baseline = np.array([math.cos(offset), -math.sin(offset), 0.0]) @ antenna.body_axes
            east, north, _ = into(enu, baseline).T
            heading = (np.degrees(np.arctan2(east, north)) + std * noise[:, 6]) % 360.0
            aids += [Heading(t, angle, std) for t, angle in table(heading)]
        return aids

    def _correlated(self, white: Array) -> Array:
        """Turn white noise into a first-order Gauss-Markov process of the same variance."""
        steps = self._scenario["gnss.correlation_time"] * self._scenario["gnss.rate"]
        if steps == 0.0:
            return white
        kept, errors = math.exp(-1.0 / steps), np.empty_like(white)
        for k, draw in enumerate(white * math.sqrt(1.0 - kept * kept)):
            errors[k] = self._last_error = kept * self._last_error + draw
        return errors

    def _wheel(self, stamps_s: Array) -> list[Aid]:
        std = self._scenario["wheel.std"]
        motion = self._trajectory.motion(stamps_s - self._scenario["start_time"])
        speed = into(motion.body_axes, motion.velocity_ecef_m_s)[:, 0]
        speed = speed * (1.0 + self._scenario["untold.wheel_scale"])
        speed = speed + std * self._wheel_noise.standard_normal(len(speed))
        return [WheelSpeed(t, v, std) for t, v in np.column_stack([stamps_s, speed]).tolist()]
