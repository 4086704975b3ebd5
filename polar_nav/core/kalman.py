"""The measurement update: gated, in Joseph's form, one number at a time, and fed back at once."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.jit import kernel
from polar_nav.core.matrices import STATES, accumulate, add_outer, inner, symmetrize, times_vector
from polar_nav.core.state import HORIZONTAL, YAW, anchor, remove_error, turn_tilt
from polar_nav.core.vectors import Array, Record
from polar_nav.core.view import Sensitivity, View, error_row

_MEMORY_READINGS = 20.0
_MOST_DISTRUST = 1e4


class Observation(NamedTuple):
    """One measured number, whose noise is independent of the others'."""

    residual: float  # reading minus prediction
    variance: float
    row: Array  # the prediction's gradient with respect to the error state


@kernel
def observe(view: View, residual: float, variance: float, s: Sensitivity) -> Observation:
    return Observation(residual, variance, error_row(view.local, view.velocity, s))


@kernel
def predicted_variance(f: Record, o: Observation) -> float:
    return max(inner(o.row, times_vector(f["P"], o.row)), 0.0) + o.variance


@kernel
def absorb(covariance: Array, error: Array, o: Observation, distrust: float) -> None:
    """Update the covariance and the estimated error with one observation."""
    variance = o.variance * distrust
    spread = times_vector(covariance, o.row)
    k = 1.0 / (max(inner(o.row, spread), 0.0) + variance)  # the gain is k × spread
    accumulate(error, -k * (o.residual + inner(o.row, error)), spread)
    # (I − KH) P (I − KH)ᵀ + K R Kᵀ, one factor at a time, so that rounding cannot turn it negative.
    add_outer(covariance, -k, spread, spread)
    add_outer(covariance, -k, times_vector(covariance, o.row), spread)
    add_outer(covariance, k * k * variance, spread, spread)
    symmetrize(covariance)


@kernel
def _passes(f: Record, channel: int, gate: float, count: int, square: float, volume: float) -> bool:
    """Gate a squared normalized innovation, and keep the channel's and hypothesis's score."""
    # A filter that is steadily surprised would otherwise reject the readings that it needs most.
    slack = max(1.0, float(f["misfit"][channel]))
    limit = gate * gate * slack
    passes = square <= limit
    if passes:
        f["misses"][channel] = 0
        f["misfit"][channel] += (square / count - f["misfit"][channel]) / _MEMORY_READINGS
        f["log_weight"] -= 0.5 * (square + math.log(volume))
    else:
        f["misses"][channel] += 1
        f["log_weight"] -= 0.5 * (limit + math.log(volume))
    if passes and channel != HORIZONTAL:
        # Horizontal position is the reference: other sources lose weight while they disagree.
        factor = 1.0 + (min(square / count, 25.0) - 1.5) / _MEMORY_READINGS
        f["distrust"][channel] = min(max(f["distrust"][channel] * factor, 1.0), _MOST_DISTRUST)
    return passes


@kernel
def fuse_one(f: Record, error: Array, channel: int, gate: float, o: Observation) -> bool:
    """Absorb an observation if it passes the gate, and return whether it did."""
    distrust = float(f["distrust"][channel])
    variance = predicted_variance(f, o) + (distrust - 1.0) * o.variance
    innovation = o.residual + inner(o.row, error)
    if not _passes(f, channel, gate, 1, innovation * innovation / variance, variance):
        return False
    absorb(f["P"], error, o, distrust)
    return True


@kernel
def fuse_two(
    f: Record, error: Array, channel: int, gate: float, a: Observation, b: Observation
) -> bool:
    """Absorb two observations if they pass the gate together, and return whether they did."""
    distrust = float(f["distrust"][channel])
    variance_a = predicted_variance(f, a) + (distrust - 1.0) * a.variance
    variance_b = predicted_variance(f, b) + (distrust - 1.0) * b.variance
    slope = inner(a.row, times_vector(f["P"], b.row)) / variance_a
    first = a.residual + inner(a.row, error)
    second = b.residual + inner(b.row, error) - slope * first
    variance_b = max(variance_b - slope * slope * variance_a, b.variance)
    square = first * first / variance_a + second * second / variance_b
    if not _passes(f, channel, gate, 2, square, variance_a * variance_b):
        return False
    absorb(f["P"], error, a, distrust)
    absorb(f["P"], error, b, distrust)
    return True


@kernel
def no_error() -> Array:
    return np.zeros(STATES)


@kernel
def feed_back(f: Record, error: Array) -> None:
    """Close the loop: take the estimated error out of the state."""
    remove_error(f, error)
    turn_tilt(f["P"], float(error[YAW]))
    accumulate(f["correction"], 1.0, error)
    anchor(f)
