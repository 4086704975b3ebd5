"""A solution against the truth, whose rows lie at other stamps."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from polar_nav.sim.ellipsoid import Array, enu_axes, into, to_geodetic
from polar_nav.sim.truth import BIASES, POSITION, QUATERNION, Rows, columns


class Comparison(NamedTuple):
    """At the solution's rows. NaN where the truth does not say."""

    position_error_m: Array  # east, north, up
    heading_error_deg: Array  # about the vertical, clockwise
    true_biases: Array


def compare(rows: Rows, truth: Rows | None) -> Comparison | None:
    """Return None unless the truth covers some of the rows."""
    if truth is None:
        return None
    truth = truth[np.unique(truth["t"], return_index=True)[1]]
    position_m = _resampled(truth["t"], columns(truth, POSITION), rows["t"])
    if np.isnan(position_m).all():
        return None
    enu = enu_axes(*to_geodetic(position_m)[:2])

    true_quat = columns(truth, QUATERNION)
    flips = (true_quat[1:] * true_quat[:-1]).sum(1) < 0.0
    true_quat[1:][np.cumsum(flips) % 2 == 1] *= -1.0
    p, q = columns(rows, QUATERNION), _resampled(truth["t"], true_quat, rows["t"])
    axis = q[:, 3:] * p[:, :3] - p[:, 3:] * q[:, :3] - np.cross(p[:, :3], q[:, :3])  # of p q⁻¹
    sine, cosine = (axis * enu[:, 2]).sum(1), (p * q).sum(1)
    twist_deg = np.degrees(2.0 * np.arctan2(sine * np.copysign(1.0, cosine), np.abs(cosine)))
    return Comparison(
        into(enu, columns(rows, POSITION) - position_m),
        -twist_deg,  # heading runs clockwise
        _resampled(truth["t"], columns(truth, BIASES), rows["t"]),
    )


def _resampled(t_s: Array, values: Array, at_s: Array) -> Array:
    """Interpolate, but neither beyond the ends nor across a gap."""
    known = np.isfinite(values).all(1) & np.isfinite(t_s)
    if known.sum() < 2:
        return np.full((len(at_s), values.shape[1]), np.nan)
    t_s = t_s[known]
    result = CubicSpline(t_s, values[known], extrapolate=False)(at_s)
    steps_s = np.diff(t_s)
    interval = (np.searchsorted(t_s, at_s) - 1).clip(0, len(steps_s) - 1)
    result[steps_s[interval] > 3.0 * np.median(steps_s)] = np.nan
    return result
