"""The measurement update: gated, in Joseph's form, one number at a time, and fed back at once."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    accumulate,
    add_outer,
    assign,
    inner,
    symmetrize,
    times_vector,
)
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.vectors import Array, Vec, vec
from polar_nav.core.ins.view import Sensitivity, View, error_row
from polar_nav.core.kalman.blocks import PAPER_STATES, channel
from polar_nav.core.kalman.calibration import keep_antenna_error
from polar_nav.core.kalman.history import History
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.noise import (
    NoiseLearning,
    derivatives_of,
    set_margin,
    update_derivatives,
)
from polar_nav.core.kalman.state import (
    Filter,
    anchor,
    correction_turn,
    remove_error,
    turn_attitude_errors,
)
from polar_nav.core.output.layouts import FIX

HORIZONTAL, ALTITUDE = channel(FIX), channel(FIX, 1)
UNUSED, REJECTED, ACCEPTED = -1, 0, 1  # how a reading fared

_MEMORY_READINGS = 20.0
_MOST_VARIANCE_SCALE = 1e4
_MOST_SLACK = 4.0
_USUAL_SURPRISE, _MOST_SURPRISE = 2.0, 12.0
_WILD_SIGMAS = 15.0

# By chance, the mean innovation of each axis has a sigma of 0.26.
MEAN_READINGS = 8.0
MEAN_LIMIT = 1.3


class Observation(NamedTuple):
    """One measured number, whose noise is independent of the others'."""

    residual: float  # reading minus prediction
    variance: float
    row: Array  # the prediction's gradient with respect to the error state


class Update(NamedTuple):
    """One filter at one instant, while observations are fused into it."""

    f: Filter
    model: Model
    history: History
    learning: NoiseLearning
    learns: bool  # whether this filter is the one that learns the noise
    covariance: Array
    error: Array  # estimated so far, and not yet fed back
    fix_variance_m2: float  # that the last fix claimed


@kernel
def observe(u: Update, view: View, residual: float, variance: float, s: Sensitivity) -> Observation:
    row = np.zeros(len(u.error))
    assign(error_row(view.local, view.velocity, s), row)
    return Observation(residual, variance, row)


@kernel
def depends_on(u: Update, o: Observation, slot: int, gradient: float) -> None:
    """Add the prediction's gradient with respect to a slot, if that is a state."""
    state = u.f["layout"]["place"][slot]
    if state >= 0:
        o.row[state] += gradient


@kernel
def depends_on_vector(u: Update, o: Observation, first_slot: int, gradient: Vec) -> None:
    for k in range(3):
        depends_on(u, o, first_slot + k, gradient[k])


@kernel
def predicted_variance(u: Update, channel: int, o: Observation) -> float:
    own, row = inner(o.row, times_vector(u.covariance, o.row)), o.row[:PAPER_STATES]
    if u.learns:
        own += max(inner(row, times_vector(u.f["margin"], row)), 0.0)
    return max(own, 0.0) + float(u.f["variance_scale"][channel]) * o.variance


@kernel
def absorb(covariance: Array, error: Array, o: Observation, variance_scale: float) -> None:
    """Update the covariance and the estimated error with one observation."""
    variance = o.variance * variance_scale
    spread = times_vector(covariance, o.row)
    k = 1.0 / (max(inner(o.row, spread), 0.0) + variance)  # the gain is k × spread
    accumulate(error, -k * (o.residual + inner(o.row, error)), spread)
    # (I − KH) P (I − KH)ᵀ + K R Kᵀ, one factor at a time, so that rounding cannot turn it negative.
    add_outer(covariance, -k, spread, spread)
    left = times_vector(covariance, o.row)
    accumulate(left, -k * variance, spread)
    add_outer(covariance, -k, spread, left)
    symmetrize(covariance)


@kernel
def _absorb_and_learn(u: Update, channel: int, o: Observation, variance_scale: float) -> None:
    if u.learns:
        innovation, noise = o.residual + inner(o.row, u.error), variance_scale * o.variance
        # Only the fixes teach, since an assumption's errors are not the IMU's noise.
        update_derivatives(u.f, u.learning, o.row, innovation, noise, channel == HORIZONTAL)
    absorb(u.covariance, u.error, o, variance_scale)


@kernel
def _limit(f: Filter, channel: int, gate: float) -> float:
    # A filter that is steadily surprised would otherwise reject the readings that it needs most.
    return gate * gate * min(max(1.0, float(f["mean_nis"][channel])), _MOST_SLACK)


@kernel
def forfeit(u: Update, channel: int) -> None:
    """Score a reading that was not tried as a miss, or a hypothesis would gain by skipping it."""
    u.f["log_weight"] -= 0.5 * _limit(u.f, channel, float(u.model["gate"]))


@kernel
def _passes(f: Filter, channel: int, gate: float, count: int, square: float, volume: float) -> bool:
    """Gate a NIS, and keep the channel's and hypothesis's score."""
    limit = _limit(f, channel, gate)
    # Only fixes have the same noise for every hypothesis, so only their volumes compare.
    spread = math.log(volume) if channel == HORIZONTAL else 0.0
    f["log_weight"] -= 0.5 * (min(square, limit) + spread)
    if not square <= limit:
        f["misses"][channel] += 1
        return False
    f["misses"][channel] = 0
    f["mean_nis"][channel] += (square / count - f["mean_nis"][channel]) / _MEMORY_READINGS
    if channel > ALTITUDE:  # fixes are the reference: other sources lose weight if they differ
        _reweigh(f, channel, square / count)
    return True


@kernel
def _reweigh(f: Filter, channel: int, surprise: float) -> None:
    """Move a channel's variance toward that at which its surprise is unremarkable."""
    factor = 1.0 + (min(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE) / _MEMORY_READINGS
    f["variance_scale"][channel] = min(
        max(f["variance_scale"][channel] * factor, 1.0), _MOST_VARIANCE_SCALE
    )


@kernel
def _watch_fix(f: Filter, channel: int, axis: int, sigmas: float, passes: bool) -> None:
    """Follow one axis of the fixes' normalized innovation.

    The filter's own errors change smoothly, and keep it to one side. The change from one
    innovation to the next is the fixes' noise, and they lose weight if it is more than they claim.
    """
    if f["misses"][channel] == 1:  # a lone outlier says nothing of the rest
        return
    jitter = 0.5 * (sigmas - f["last_innovation"][axis]) ** 2
    f["last_innovation"][axis] = sigmas
    if jitter < _WILD_SIGMAS**2:
        _reweigh(f, channel, jitter)
    if passes:
        f["mean_innovation"][axis] += (sigmas - f["mean_innovation"][axis]) / MEAN_READINGS


@kernel
def fuse_one(u: Update, channel: int, o: Observation) -> bool:
    """Absorb an observation if it passes the gate, and return whether it did."""
    f, error, gate = u.f, u.error, float(u.model["gate"])
    variance_scale = float(f["variance_scale"][channel])
    variance = predicted_variance(u, channel, o)
    innovation = o.residual + inner(o.row, error)
    passes = _passes(f, channel, gate, 1, innovation * innovation / variance, variance)
    if channel == ALTITUDE:
        _watch_fix(f, channel, 2, innovation / math.sqrt(variance), passes)
    if passes:
        _absorb_and_learn(u, channel, o, variance_scale)
    return passes


@kernel
def fuse_two(u: Update, channel: int, a: Observation, b: Observation) -> bool:
    """Absorb two observations if they pass the gate together, and return whether they did."""
    f, error, gate = u.f, u.error, float(u.model["gate"])
    variance_scale = float(f["variance_scale"][channel])
    variance_a = predicted_variance(u, channel, a)
    variance_b = predicted_variance(u, channel, b)
    slope = inner(a.row, times_vector(u.covariance, b.row)) / variance_a
    first = a.residual + inner(a.row, error)
    second = b.residual + inner(b.row, error) - slope * first
    variance_b = max(variance_b - slope * slope * variance_a, b.variance)
    square = first * first / variance_a + second * second / variance_b
    passes = _passes(f, channel, gate, 2, square, variance_a * variance_b)
    if channel == HORIZONTAL:
        _watch_fix(f, channel, 0, first / math.sqrt(variance_a), passes)
        _watch_fix(f, channel, 1, second / math.sqrt(variance_b), passes)
    if passes:
        _absorb_and_learn(u, channel, a, variance_scale)
        _absorb_and_learn(u, channel, b, variance_scale)
    return passes


@kernel
def feed_back(u: Update) -> None:
    """Close the loop: take the estimated error out of the state."""
    f, error = u.f, u.error
    velocity, quat_nb = vec(f["velocity"]), quat(f["quat_nb"])
    remove_error(f, f["layout"], error)
    keep_antenna_error(f, u.covariance, velocity, quat_nb)
    # Outside manoeuvres the force is taken as vertical, so the unseen rotation must stay so too.
    turn = correction_turn(error, float(f["manoeuvre"]))
    turn_attitude_errors(u.covariance, turn)
    if u.learns:
        for group in range(2):
            derivative = derivatives_of(u.learning, group, len(error))[1]
            keep_antenna_error(f, derivative, velocity, quat_nb)
            turn_attitude_errors(derivative, turn)
        set_margin(f, u.learning)
    accumulate(f["correction"], 1.0, error)
    anchor(f)
