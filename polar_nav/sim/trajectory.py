"""A journey as a smooth function of time, and what an ideal IMU reads along it.

Splines define the position and attitude. The readings are their exact derivatives, so nothing
here integrates an IMU, and the truth does not rest on any mechanization.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, make_interp_spline

from polar_nav.errors import InputError
from polar_nav.navigation.parameters.parameter import GEODETIC_RANGES
from polar_nav.navigation.parameters.units import MICRO_G_M_S2
from polar_nav.sim.chart import Chart, integral
from polar_nav.sim.ellipsoid import (
    E2,
    RADIUS_M,
    SPIN_RAD_S,
    Array,
    gravity_m_s2,
    out_of,
    to_ecef,
)
from polar_nav.sim.fields import gravity_disturbance
from polar_nav.sim.legs import profile

_DISTURBANCE_KNOTS = 10  # of the profile, between the places at which gravity is worked out


class Motion(NamedTuple):
    """The state of a point on the vehicle at N times."""

    position_ecef_m: Array
    velocity_ecef_m_s: Array
    body_axes: Array  # (N, 3, 3); the rows are forward, left and up in ECEF


class _Kinematics(NamedTuple):
    """Vectors are (3, N)."""

    place: Array  # along, across, height
    angles: tuple[Array, Array]  # sines and cosines of the turns about body x, y and z
    polar_axis: Array  # in level axes, as are the next two
    velocity_m_s: Array
    force_m_s2: Array
    turn_rad_s: Array  # against the earth, in body axes


class Trajectory:
    """Times are in seconds from the start of the journey."""

    def __init__(self, scenario: Mapping[str, Any]) -> None:
        lat_deg, lon_deg, height_m = scenario["position"]
        at_s = scenario["at"]
        plan = profile(scenario)
        heights_m = height_m + integral(plan.t_s, plan.climb_m_s, at_s)
        low_m, high_m = GEODETIC_RANGES[2]
        if heights_m.min() < low_m or heights_m.max() > high_m:
            raise InputError(
                f"The legs' climbs take the height outside {low_m:g} to {high_m:g} m. "
                "`climb` is the change over a leg, in metres."
            )
        self._chart = Chart(lat_deg, lon_deg, scenario["course"])
        velocity = plan.speed_m_s * np.exp(-1j * plan.course_rad)
        along_rate, across_rate, wander = self._chart.steer(plan.t_s, velocity, heights_m, at_s)

        self._rates = CubicSpline(plan.t_s, [along_rate, across_rate, plan.climb_m_s], axis=1)
        self._place = self._rates.antiderivative()
        radius_m = RADIUS_M / np.sqrt(1.0 - E2 * np.sin(np.radians(lat_deg)) ** 2) + height_m
        self._place.c[-1] += [0.0, -scenario["miss"] / radius_m, height_m] - self._place(at_s)
        turns = [plan.roll_rad, -plan.pitch_rad, wander - plan.heading_rad]
        self._angles = CubicSpline(plan.t_s, turns, axis=1)
        self._steered_point_m = np.array([scenario["untold.axle_x"], 0.0, 0.0])
        self._course_rad = np.radians(scenario["course"])

        self._disturbance_m_s2 = None  # in level axes
        if std_m_s2 := scenario["gravity.std"] * MICRO_G_M_S2:
            t_s = plan.t_s[::_DISTURBANCE_KNOTS]
            along, across, height_m = self._place(t_s)
            places_m = to_ecef(self._chart.level_axes(along, across)[:, 2], height_m)
            field = gravity_disturbance(places_m, scenario["gravity.distance"], scenario["seed"])
            self._disturbance_m_s2 = make_interp_spline(t_s, std_m_s2 * field, k=1, axis=1)

    def carried(self, t_s: Array, east: float, north: float) -> Array:
        """Return in ECEF a level vector, given at `position`, as it is carried along the route."""
        level = (north - 1j * east) * np.exp(1j * self._course_rad)
        return [level.real, level.imag, 0.0] @ self._chart.level_axes(*self._place(t_s)[:2])

    def motion(self, t_s: Array, xyz_m: ArrayLike = (0.0, 0.0, 0.0)) -> Motion:
        """Return the state of the point at `xyz_m` in base_link."""
        k, lever_m = self._kinematics(t_s), np.asarray(xyz_m) - self._steered_point_m
        level_axes = self._chart.level_axes(k.place[0], k.place[1])
        columns = [_to_body(level_axes[:, :, j].T, k.angles).T for j in range(3)]
        body_axes = np.stack(columns, -1)
        swing_m_s = out_of(body_axes, np.cross(k.turn_rad_s.T, lever_m))
        return Motion(
            to_ecef(level_axes[:, 2], k.place[2]) + lever_m @ body_axes,
            out_of(level_axes, k.velocity_m_s.T) + swing_m_s,
            body_axes,
        )

    def readings(self, t_s: Array, xyz_m: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
        """Return (N, 6): angular rate and specific force in body axes, at `xyz_m`."""
        k, lever_m = self._kinematics(t_s), np.asarray(xyz_m) - self._steered_point_m
        spin = _to_body(SPIN_RAD_S * k.polar_axis, k.angles)
        force = _to_body(k.force_m_s2, k.angles)
        if lever_m.any():
            force += self._lever_force(t_s, k, spin, lever_m[:, None])
        return np.concatenate([k.turn_rad_s + spin, force]).T

    def _lever_force(self, t_s: Array, k: _Kinematics, spin: Array, lever_m: Array) -> Array:
        step_s = 1e-4
        after, before = (self._kinematics(t_s + dt).turn_rad_s for dt in (step_s, -step_s))
        swing = _cross(k.turn_rad_s, lever_m)
        up = _to_body(np.array([[0.0], [0.0], [1.0]]), k.angles)
        gradient = gravity_m_s2(k.polar_axis[2], k.place[2]) / RADIUS_M
        return (
            _cross((after - before) / (2.0 * step_s), lever_m)
            + _cross(k.turn_rad_s + 2.0 * spin, swing)
            + gradient * (lever_m - 3.0 * up * (up * lever_m).sum(0))
        )

    def _kinematics(self, t_s: Array) -> _Kinematics:
        place, rate, change = self._place(t_s), self._rates(t_s), self._rates(t_s, 1)
        z = self._chart.polar_axis(place[0], place[1])

        # The normal u = (0, 0, 1) has derivatives (p, q, 0) and ddu, and the axes twist about it.
        cos_across, twist = np.cos(place[1]), rate[0] * np.sin(place[1])
        p, q = rate[0] * cos_across, rate[1]
        ddu = np.stack(
            [change[0] * cos_across - 2.0 * twist * q, change[1] + twist * p, -p * p - q * q]
        )

        # The position is (N + h) u − e² N s z, with s = u·z and N = a / √(1 − e² s²).
        s, ds, dds = z[2], z[0] * p + z[1] * q, (z * ddu).sum(0)
        w = 1.0 - E2 * s * s
        prime_m = RADIUS_M / np.sqrt(w)
        scale = E2 * prime_m / w
        radial = prime_m + place[2]
        d_radial = scale * s * ds + rate[2]
        dd_radial = scale * (s * dds + (3.0 - 2.0 * w) / w * ds * ds) + change[2]
        velocity = np.stack([radial * p, radial * q, d_radial]) - scale * ds * z
        force = (
            radial * ddu
            + np.stack([2.0 * d_radial * p, 2.0 * d_radial * q, dd_radial])
            - scale * (dds + 3.0 * E2 * s / w * ds * ds) * z
            + 2.0 * SPIN_RAD_S * _cross(z, velocity)
        )
        force[2] += gravity_m_s2(s, place[2])
        if self._disturbance_m_s2 is not None:
            force -= self._disturbance_m_s2(t_s)

        turns = self._angles(t_s)
        angles = np.sin(turns), np.cos(turns)
        turn = _to_body(np.stack([-q, p, twist]), angles, self._angles(t_s, 1))
        return _Kinematics(place, angles, z, velocity, force, turn)


def _to_body(
    level: Array, angles: tuple[Array, Array], rates: Array | tuple[float, ...] = (0.0, 0.0, 0.0)
) -> Array:
    """Turn a vector about z, y and x. With the angles' rates, this composes angular velocity."""
    (x, y, z), (sin, cos) = level, angles
    x, y, z = cos[2] * x + sin[2] * y, cos[2] * y - sin[2] * x, z + rates[2]
    x, y, z = cos[1] * x - sin[1] * z, y + rates[1], cos[1] * z + sin[1] * x
    return np.stack([x + rates[0], cos[0] * y + sin[0] * z, cos[0] * z - sin[0] * y])


def _cross(a: Array, b: Array) -> Array:
    return np.cross(a, b, axis=0)
