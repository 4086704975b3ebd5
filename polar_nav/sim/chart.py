"""Coordinates with no singularity near the route, wherever on Earth that lies.

A chart is a latitude and longitude for the ellipsoid's normal, turned so that its equator runs
through a chosen point in a chosen direction: `along` that great circle, and `across` to its left.
The level axes of a point are along, across and up.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from polar_nav.errors import InputError
from polar_nav.sim.ellipsoid import E2, RADIUS_M, Array, enu_axes

Level = NDArray[np.complex128]  # level vectors, as along + i·across

_MAX_ACROSS_RAD = math.radians(75.0)


class Chart:
    """On a pole, `course_deg` counts from the direction that north has on meridian `lon_deg`."""

    def __init__(self, lat_deg: float, lon_deg: float, course_deg: float) -> None:
        east, north, up = enu_axes(lat_deg, lon_deg)
        course = math.radians(course_deg)
        ahead = east * math.sin(course) + north * math.cos(course)
        self._origin_axes = np.stack([ahead, np.cross(up, ahead), up])

    def level_axes(self, along_rad: Array, across_rad: Array) -> Array:
        """Return (N, 3, 3) matrices whose rows are the level axes in ECEF."""
        columns = [_resolved(axis, along_rad, across_rad).T for axis in self._origin_axes.T]
        return np.stack(columns, -1)

    def polar_axis(self, along_rad: Array, across_rad: Array) -> Array:
        """Return the earth's axis in level axes, as (3, N)."""
        return _resolved(self._origin_axes[:, 2], along_rad, across_rad)

    def coordinates(self, up: Array) -> tuple[Array, Array]:
        """Return `along`, unwrapped, and `across` for a path of normals."""
        ahead, left, above = self._origin_axes @ up.T
        return np.unwrap(np.arctan2(ahead, above)), np.arctan2(left, np.hypot(ahead, above))

    def steer(
        self, t_s: Array, velocity_m_s: Level, height_m: Array, origin_s: float
    ) -> tuple[Array, Array, Array]:
        """Follow a level velocity, given in wander axes, that passes the origin at `origin_s`.

        Wander axes never turn about the vertical, and match the level axes at the origin. The
        velocity is along + i·across. Returns the rates of `along` and `across` in rad/s, and the
        angle from the level axes to the wander axes. The whole path is refined at once.
        """
        along, across, wander = np.zeros((3, len(t_s)))
        for _ in range(100):
            velocity = velocity_m_s * np.exp(1j * wander)
            tilt = normal_rate(velocity, self.polar_axis(along, across), height_m)
            along_rate = tilt.real / np.cos(across)
            before = along, across
            along = integral(t_s, along_rate, origin_s)
            across = integral(t_s, tilt.imag, origin_s).clip(-_MAX_ACROSS_RAD, _MAX_ACROSS_RAD)
            wander = integral(t_s, -along_rate * np.sin(across), origin_s)
            if np.abs(np.subtract((along, across), before)).max() < 1e-11:
                if np.abs(across).max() < _MAX_ACROSS_RAD:
                    return along_rate, tilt.imag, wander
                break
        raise InputError(
            "The route strays over 8,000 km to one side of the great circle that its position "
            "and course define. Shorten it, or give the position and course of its longest leg."
        )


def normal_rate(velocity_m_s: Level, polar_axis: Array, height_m: Array) -> Level:
    """Return how fast the normal tips over, in the same level axes as the velocity."""
    w = 1.0 - E2 * polar_axis[2] ** 2
    prime_m = RADIUS_M / np.sqrt(w)
    meridian_m = prime_m * (1.0 - E2) / w
    north = polar_axis[0] + 1j * polar_axis[1]  # of length cos(latitude)
    excess = north * (north.conj() * velocity_m_s).real * prime_m * E2 / w
    return (velocity_m_s + excess / (meridian_m + height_m)) / (prime_m + height_m)


def integral(t_s: Array, rate: Array, zero_s: float) -> Array:
    """Return the running integral that is zero at `zero_s`."""
    total = cumulative_trapezoid(rate, t_s, initial=0.0)
    return total - np.interp(zero_s, t_s, total)


def _resolved(at_origin: Array, along_rad: Array, across_rad: Array) -> Array:
    """Resolve an earth-fixed vector, given in the origin's level axes, at other points."""
    ahead, left, above = at_origin
    sin_a, cos_a = np.sin(along_rad), np.cos(along_rad)
    sin_b, cos_b = np.sin(across_rad), np.cos(across_rad)
    radial = above * cos_a + ahead * sin_a
    return np.stack(
        [
            ahead * cos_a - above * sin_a,
            left * cos_b - radial * sin_b,
            left * sin_b + radial * cos_b,
        ]
    )
