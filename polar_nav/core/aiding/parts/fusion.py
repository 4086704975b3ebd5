"""The measurement update: gated, and one number at a time."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, assign, inner, times_vector
from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.core.engine_state import SUBFILTER, Engine, learns
from polar_nav.core.ins.error_state import YAW
from polar_nav.core.ins.view import Sensitivity, View, error_row
from polar_nav.core.integrity.channel_state import is_admitted
from polar_nav.core.kalman.covariance import update, update_with_gain
from polar_nav.core.kalman.innovations import track
from polar_nav.core.kalman.noise import update_derivatives
from polar_nav.core.kalman.state import HYPOTHESIS_STD_RAD, Filter
from polar_nav.core.layouts import FIX
from polar_nav.core.model import Model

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
    source: int
    at: int  # a sensor's first slot
    reckons: bool  # its velocity is held in body axes alone
    covariance: Array
    corrected: tuple[int, int]  # the range of states that it corrects; the rest are Schmidt's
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
def own_values(u: Update) -> Array:
    """Return the source's slots."""
    return u.f["value"][u.at :]


@kernel
def is_state(u: Update, offset: int) -> bool:
    return u.f["layout"]["place"][u.at + offset] >= 0


@kernel
def predicted_variance(u: Update, part: int, o: Observation) -> float:
    own = max(inner(o.row, times_vector(u.covariance, o.row)), 0.0)
    if not _is_fused_here(u) and u.engine["subfilter_count"] > 1:
        # Each hypothesis tests for its whole sector, however sure of its own heading it is.
        own += o.row[YAW] ** 2 * max(HYPOTHESIS_STD_RAD**2 - u.covariance[YAW, YAW], 0.0)
    return own + float(u.f["statistics"]["variance_scale"][2 * u.source + part]) * o.variance


@kernel
def absorb(u: Update, o: Observation, variance_scale: float, teaches: bool) -> None:
    """Update the covariance and the estimated error with one observation.

    If it `teaches`, the IMU's noise is learnt from it too.
    """
    noise, spread = o.variance * variance_scale, times_vector(u.covariance, o.row)
    variance = max(inner(o.row, spread), 0.0) + noise
    innovation, (first, end) = o.residual + inner(o.row, u.error), u.corrected
    if first > 0:
        gain = np.zeros(len(spread))
        accumulate(gain[first:], 1.0 / variance, spread[first:end])
        accumulate(u.error, -innovation, gain)
        update_with_gain(u.f, o.row, noise, spread, gain)
        return
    if learns(u.engine, u.which):
        update_derivatives(u.engine["learning"], o.row, spread, innovation, variance, teaches)
    accumulate(u.error, -innovation / variance, spread)
    update(u.f, o.row, noise, spread, variance)


@kernel
def _is_fused_here(u: Update) -> bool:
    return u.which < SUBFILTER or u.model["kind"][u.source] == FIX


@kernel
def _is_admitted(u: Update, part: int) -> bool:
    return _is_fused_here(u) and is_admitted(u.engine["integrity"], 2 * u.source + part)


@kernel
def score_as_miss(u: Update) -> None:
    """Do so for a second channel that was not tried, or a hypothesis would gain by skipping it."""
    if _is_admitted(u, 0) and _is_admitted(u, 1):
        u.f["hypothesis"]["log_weight"] -= 0.5 * u.model["gate"] ** 2


@kernel
def _fuse(u: Update, part: int, pair: tuple[Observation, Observation], count: int) -> bool:
    """Test the first `count` of a pair together, and absorb them if they pass and are admitted."""
    statistics, (a, b), limit = u.f["statistics"], pair, float(u.model["gate"]) ** 2
    channel, is_fix = 2 * u.source + part, part == 0 and u.model["kind"][u.source] == FIX
    variance_scale = float(statistics["variance_scale"][channel])
    volume, innovation = predicted_variance(u, part, a), a.residual + inner(a.row, u.error)
    first, second, stds = innovation / math.sqrt(volume), 0.0, (math.sqrt(volume), 0.0)
    if count == 2:
        slope = inner(a.row, times_vector(u.covariance, b.row)) / volume
        variance = max(predicted_variance(u, part, b) - slope * slope * volume, b.variance)
        stds, volume = (stds[0], math.sqrt(variance)), volume * variance
        second = (b.residual + inner(b.row, u.error) - slope * innovation) / stds[1]
    nis, is_wanted = first * first + second * second, _is_admitted(u, part)
    passes = nis <= limit
    if is_fix:
        u.f["hypothesis"]["misses"] = 0 if passes else u.f["hypothesis"]["misses"] + 1
    track(statistics, u.f["t"], channel, count, (first, second), stds, passes, passes and is_wanted)
    if is_wanted:
        # Only fixes have the same noise for every hypothesis, so only their volumes compare.
        spread = math.log(volume) if is_fix else 0.0
        u.f["hypothesis"]["log_weight"] -= 0.5 * ((nis if passes else limit) + spread)
    if not (passes and is_wanted):
        return False
    # Another source's errors are not the IMU's noise, nor is what they do to the fixes.
    teaches = is_fix and not u.engine["integrity"]["is_marginal"]
    for k in range(count):
        absorb(u, pair[k], variance_scale, teaches)
    return True


@kernel
def fuse_one(u: Update, part: int, o: Observation) -> bool:
    """Test an observation in one of the source's two channels, and return whether it was fused."""
    return _fuse(u, part, (o, o), 1)


@kernel
def fuse_two(u: Update, part: int, a: Observation, b: Observation) -> bool:
    """Test two observations together, and return whether they were fused."""
    return _fuse(u, part, (a, b), 2)
