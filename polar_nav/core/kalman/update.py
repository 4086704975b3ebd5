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
from polar_nav.core.algebra.vectors import Array, Vec, load, vec
from polar_nav.core.engine_state import SUBFILTER, Engine, learns
from polar_nav.core.ins.view import Sensitivity, View, error_row
from polar_nav.core.integrity.innovations import track
from polar_nav.core.integrity.life import ALTITUDE, HORIZONTAL, is_admitted
from polar_nav.core.kalman.blocks import PAPER_STATES, PHI
from polar_nav.core.kalman.calibration import keep_antenna_error, swing_antenna
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.noise import (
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

UNUSED, REJECTED, ACCEPTED = -1, 0, 1  # how a reading fared


class Observation(NamedTuple):
    """One measured number, whose noise is independent of the others'."""

    residual: float  # reading minus prediction
    variance: float
    row: Array  # the prediction's gradient with respect to the error state


class Update(NamedTuple):
    """One filter at one instant, while observations are fused into it."""

    f: Filter
    model: Model
    engine: Engine
    which: int  # of the filter, among the engine's
    covariance: Array
    error: Array  # estimated so far, and not yet fed back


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
    if learns(u.engine, u.which):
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
def _is_admitted(u: Update, channel: int) -> bool:
    is_own = u.which < SUBFILTER or channel <= ALTITUDE
    return is_own and is_admitted(u.engine["integrity"], channel)


@kernel
def forfeit(u: Update, channel: int) -> None:
    """Score a reading that was not tried as a miss, or a hypothesis would gain by skipping it."""
    if _is_admitted(u, channel) and _is_admitted(u, channel - 1):
        u.f["log_weight"] -= 0.5 * u.model["gate"] ** 2


@kernel
def _fuse(u: Update, channel: int, pair: tuple[Observation, Observation], count: int) -> bool:
    """Test the first `count` of a pair together, and absorb them if they pass and are admitted."""
    f, (a, b), limit = u.f, pair, float(u.model["gate"]) ** 2
    variance_scale, volume = float(f["variance_scale"][channel]), predicted_variance(u, channel, a)
    innovation = a.residual + inner(a.row, u.error)
    first, second, stds = innovation / math.sqrt(volume), 0.0, (math.sqrt(volume), 0.0)
    if count == 2:
        slope = inner(a.row, times_vector(u.covariance, b.row)) / volume
        variance = max(predicted_variance(u, channel, b) - slope * slope * volume, b.variance)
        stds, volume = (stds[0], math.sqrt(variance)), volume * variance
        second = (b.residual + inner(b.row, u.error) - slope * innovation) / stds[1]
    nis, is_wanted = first * first + second * second, _is_admitted(u, channel)
    passes = nis <= limit
    track(f, channel, count, (first, second), stds, passes, passes and is_wanted)
    if is_wanted:
        # Only fixes have the same noise for every hypothesis, so only their volumes compare.
        spread = math.log(volume) if channel == HORIZONTAL else 0.0
        f["log_weight"] -= 0.5 * ((nis if passes else limit) + spread)
    if not (passes and is_wanted):
        return False
    for k in range(count):
        o = pair[k]
        if learns(u.engine, u.which):
            innovation, noise = o.residual + inner(o.row, u.error), variance_scale * o.variance
            # Another source's errors are not the IMU's noise, nor is what they do to the fixes.
            teaches = channel == HORIZONTAL and not u.engine["integrity"]["is_strained"]
            update_derivatives(f, u.engine["learning"], o.row, innovation, noise, teaches)
        absorb(u.covariance, u.error, o, variance_scale)
    return True


@kernel
def fuse_one(u: Update, channel: int, o: Observation) -> bool:
    """Test an observation, and return whether it was fused."""
    return _fuse(u, channel, (o, o), 1)


@kernel
def fuse_two(u: Update, channel: int, a: Observation, b: Observation) -> bool:
    """Test two observations together, and return whether they were fused."""
    return _fuse(u, channel, (a, b), 2)


@kernel
def feed_back(u: Update) -> None:
    """Close the loop: take the estimated error out of the state."""
    f, error = u.f, u.error
    velocity, quat_nb = vec(f["velocity"]), quat(f["quat_nb"])
    remove_error(f, f["layout"], error)
    keep_antenna_error(f, u.covariance, velocity, quat_nb)
    swing_antenna(f, u.covariance, quat_nb, load(error, PHI))
    # Outside manoeuvres the force is taken as vertical, so the unseen rotation must stay so too.
    turn = correction_turn(error, float(f["manoeuvre"]))
    turn_attitude_errors(u.covariance, turn)
    if learns(u.engine, u.which):
        for group in range(2):
            derivative = derivatives_of(u.engine["learning"], group, len(error))[1]
            keep_antenna_error(f, derivative, velocity, quat_nb)
            turn_attitude_errors(derivative, turn)
        set_margin(f, u.engine["learning"])
    accumulate(f["correction"], 1.0, error)
    anchor(f)
