"""The earth's magnetic field and its gravity disturbances, along a path."""

import numpy as np
from pygeomag import GeoMag
from scipy.interpolate import BSpline, make_interp_spline

from polar_nav.sim.ellipsoid import Array, enu_axes, out_of, to_geodetic

_MAGNETIC_STEP_M = 2000.0  # over which the field is linear to well under a nanotesla
_MODEL_YEARS = (2010.0, 2029.99)
_WAVES = 256
_BLOCK = 4096


def magnetic_field(t_s: Array, position_ecef_m: Array, year: float) -> BSpline:
    """Return the World Magnetic Model's field in ECEF and tesla, as a function of time."""
    travelled_m = np.linalg.norm(np.diff(position_ecef_m, axis=0), axis=1).cumsum()
    steps = np.flatnonzero(np.diff(travelled_m // _MAGNETIC_STEP_M, prepend=0.0))
    knots = np.unique(np.r_[0, steps + 1, len(t_s) - 1])
    lat, lon, height_m = to_geodetic(position_ecef_m[knots])
    model = GeoMag(base_year=float(np.clip(year, *_MODEL_YEARS)))
    results = (
        model.calculate(*place, year, allow_date_outside_lifespan=True)
        for place in zip(lat, lon, height_m / 1000.0, strict=True)
    )
    enu_nt = np.array([(each.y, each.x, -each.z) for each in results])
    return make_interp_spline(t_s[knots], 1e-9 * out_of(enu_axes(lat, lon), enu_nt), k=1)


def gravity_disturbance(position_ecef_m: Array, distance_m: float, seed: int) -> Array:
    """Return three independent random fields of unit variance at these places, as (3, N).

    Each is a sum of plane waves with Cauchy-distributed wave vectors, whose correlation between
    two places is exp(-their distance / `distance_m`). So a place that is revisited is as it was.
    """
    rng = np.random.default_rng([seed, 9])
    waves = rng.standard_normal((3, _WAVES, 3)) / rng.standard_normal((3, _WAVES, 1)) / distance_m
    phases = rng.uniform(0.0, 2.0 * np.pi, (3, _WAVES, 1))
    blocks = np.array_split(position_ecef_m, len(position_ecef_m) // _BLOCK + 1)
    sums = [np.cos(waves @ block.T + phases).sum(axis=1) for block in blocks]
    return np.sqrt(2.0 / _WAVES) * np.concatenate(sums, axis=1)
