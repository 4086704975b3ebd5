"""The measurement update: gated, in Joseph's form, one number at a time, and fed back at once."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    STATES,
    accumulate,
    add_outer,
    inner,
    symmetrize,
    times_vector,
)
from polar_nav.core.algebra.vectors import Array, Record
from polar_nav.core.ins.view import Sensitivity, View, error_row
from polar_nav.core.kalman.state import (
    ALTITUDE,
    HORIZONTAL,
    anchor,
    correction_turn,
    remove_error,
    turn_attitude_errors,
)

_MEMORY_READINGS = 20.0
_MOST_DISTRUST = 1e4
_MOST_SLACK = 4.0
_USUAL_SURPRISE, _MOST_SURPRISE = 2.0, 12.0
_WILD_SIGMAS = 15.0

# By chance, the lean of each axis has a sigma of 0.26.
LEAN_READINGS = 8.0
LEAN_LIMIT = 1.3


class Observation(NamedTuple):
    """One measured number, whose noise is independent of the others'."""

    residual: float  # reading minus prediction
    variance: float
    row: Array  # the prediction's gradient with respect to the error state


@kernel
def observe(view: View, residual: float, variance: float, s: Sensitivity) -> Observation:
    return Observation(residual, variance, error_row(view.local, view.velocity, s))


@kernel
def predicted_variance(f: Record, channel: int, o: Observation) -> float:
    own = max(inner(o.row, times_vector(f["P"], o.row)), 0.0)
    return own + float(f["distrust"][channel]) * o.variance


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
def _limit(f: Record, channel: int, gate: float) -> float:
    # A filter that is steadily surprised would otherwise reject the readings that it needs most.
    return gate * gate * min(max(1.0, float(f["misfit"][channel])), _MOST_SLACK)


@kernel
def forfeit(f: Record, channel: int, gate: float) -> None:
    """Score a reading that was not tried as a miss, or a hypothesis would gain by skipping it."""
    f["log_weight"] -= 0.5 * _limit(f, channel, gate)


@kernel
def _passes(f: Record, channel: int, gate: float, count: int, square: float, volume: float) -> bool:
    """Gate a squared normalized innovation, and keep the channel's and hypothesis's score."""
    limit = _limit(f, channel, gate)
    # Only fixes have the same noise for every hypothesis, so only their volumes compare.
    spread = math.log(volume) if channel == HORIZONTAL else 0.0
    f["log_weight"] -= 0.5 * (min(square, limit) + spread)
    if not square <= limit:
        f["misses"][channel] += 1
        return False
    f["misses"][channel] = 0
    f["misfit"][channel] += (square / count - f["misfit"][channel]) / _MEMORY_READINGS
    if channel > ALTITUDE:  # fixes are the reference: other sources lose weight if they differ
        _reweigh(f, channel, square / count)
    return True


@kernel
def _reweigh(f: Record, channel: int, surprise: float) -> None:
    """Move a channel's variance toward that at which its surprise is unremarkable."""
    factor = 1.0 + (min(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE) / _MEMORY_READINGS
    f["distrust"][channel] = min(max(f["distrust"][channel] * factor, 1.0), _MOST_DISTRUST)


@kernel
def _watch_fix(f: Record, channel: int, axis: int, sigmas: float, passes: bool) -> None:
    """Follow one axis of the fixes' normalized innovation.

    The filter's own errors change smoothly, and show as a lean to one side. The change from one
    innovation to the next is the fixes' noise, and they lose weight if it is more than they claim.
    """
    if f["misses"][channel] == 1:  # a lone outlier says nothing of the rest
        return
    jitter = 0.5 * (sigmas - f["last_innovation"][axis]) ** 2
    f["last_innovation"][axis] = sigmas
    if jitter < _WILD_SIGMAS**2:
        _reweigh(f, channel, jitter)
    if passes:
        f["lean"][axis] += (sigmas - f["lean"][axis]) / LEAN_READINGS


@kernel
def fuse_one(f: Record, error: Array, channel: int, gate: float, o: Observation) -> bool:
    """Absorb an observation if it passes the gate, and return whether it did."""
    distrust = float(f["distrust"][channel])
    variance = predicted_variance(f, channel, o)
    innovation = o.residual + inner(o.row, error)
    passes = _passes(f, channel, gate, 1, innovation * innovation / variance, variance)
    if channel == ALTITUDE:
        _watch_fix(f, channel, 2, innovation / math.sqrt(variance), passes)
    if passes:
        absorb(f["P"], error, o, distrust)
    return passes


@kernel
def fuse_two(
    f: Record, error: Array, channel: int, gate: float, a: Observation, b: Observation
) -> bool:
    """Absorb two observations if they pass the gate together, and return whether they did."""
    distrust = float(f["distrust"][channel])
    variance_a = predicted_variance(f, channel, a)
    variance_b = predicted_variance(f, channel, b)
    slope = inner(a.row, times_vector(f["P"], b.row)) / variance_a
    first = a.residual + inner(a.row, error)
    second = b.residual + inner(b.row, error) - slope * first
    variance_b = max(variance_b - slope * slope * variance_a, b.variance)
    square = first * first / variance_a + second * second / variance_b
    passes = _passes(f, channel, gate, 2, square, variance_a * variance_b)
    if channel == HORIZONTAL:
        _watch_fix(f, channel, 0, first / math.sqrt(variance_a), passes)
        _watch_fix(f, channel, 1, second / math.sqrt(variance_b), passes)
    if passes:
        absorb(f["P"], error, a, distrust)
        absorb(f["P"], error, b, distrust)
    return passes


@kernel
def no_error() -> Array:
    return np.zeros(STATES)


@kernel
def feed_back(f: Record, error: Array) -> None:
    """Close the loop: take the estimated error out of the state."""
    remove_error(f, error)
    # Outside manoeuvres the force is taken as vertical, so the unseen rotation must stay so too.
    turn_attitude_errors(f["P"], correction_turn(f, error, float(f["manoeuvre"])))
    accumulate(f["correction"], 1.0, error)
    anchor(f)
