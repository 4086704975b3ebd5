"""Simulated fixes, velocities and dual-antenna headings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from polar_nav.navigation.readings import Aid
from polar_nav.navigation.sources.fix import Fix
from polar_nav.navigation.sources.heading import Heading
from polar_nav.navigation.sources.velocity import Velocity
from polar_nav.sim.ellipsoid import Array, enu_axes, into, out_of, to_geodetic
from polar_nav.sim.sensors.sensor import Sensor
from polar_nav.sim.trajectory import Trajectory


class Receiver(Sensor):
    PREFIX, STREAM = "gnss", 2

    def __init__(self, scenario: Mapping[str, Any], trajectory: Trajectory) -> None:
        super().__init__(scenario, trajectory)
        self._outliers = np.random.default_rng([scenario["seed"], 3])
        self._last_error = np.random.default_rng([scenario["seed"], 5]).standard_normal(3)

    def _readings(self, stamps_s: Array, t_s: Array) -> list[Aid]:
        scenario = self._scenario
        noise = self._noise.standard_normal((len(t_s), 7))
        chance, reach, bearing = self._outliers.random((len(t_s), 3)).T
        thrown = (chance < scenario["gnss.outliers"]) * (50.0 + 450.0 * reach)
        thrown = thrown * np.exp(2j * math.pi * bearing)

        lever_m = np.add(scenario["gnss.xyz"], scenario["untold.gnss_xyz"])
        antenna = self._trajectory.motion(t_s, lever_m)
        enu = enu_axes(*to_geodetic(antenna.position_ecef_m)[:2])
        std_m = np.array(self._std)[[0, 0, 1]]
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
