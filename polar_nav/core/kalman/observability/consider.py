"""Let a calibration state learn only while the motion excites it.

Its sensitivity is worked out from noisy rates and velocities. While the true one is constant, that
noise is all that varies, and what the filter learns from it is false. Such states θ then go back to
the mean and covariance that they had, and the others go back with them by V = P_xθ P_θθ⁻¹:

    x ← x + V (θ_before − θ)        P ← P + V (P_θθ,before − P_θθ) Vᵀ

All that is known of the others *given* θ is kept. This is Friedland's two-stage filter with its
bias stage paused. Like Schmidt's consider states, θ widen the sigmas and are not corrected. But
Schmidt's zero gain would still move the position that a lever arm hides behind.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, assign, mix_state
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.kalman.covariance import add_noises, covariance_of
from polar_nav.core.kalman.state import Filter

CONSIDER_STEP_S = 0.987  # too short to learn much, and not in step with round stamps


@kernel
def _regression(covariance: Array, states: np.ndarray, count: int) -> Array:
    """Return Vᵀ, by Gauss-Jordan elimination of those states' rows."""
    rows = np.empty((count, len(covariance)))
    for i in range(count):
        assign(covariance[states[i]], rows[i])
    for i in range(count):
        accumulate(rows[i], 1.0 / rows[i, states[i]] - 1.0, rows[i])
        for j in range(count):
            if j != i:
                accumulate(rows[j], -rows[j, states[i]], rows[i])
    return rows


@kernel
def unlearn(f: Filter, excited: int) -> Array:
    """Take back what unexcited states have learnt since `mark_considered`, as an error."""
    layout, before, covariance = f["layout"], f["considered"], covariance_of(f)
    error, states, count = np.zeros(len(covariance)), np.zeros(len(covariance), np.int64), 0
    for state in range(PAPER_STATES, before["size"]):
        if layout["excited_by"][state] and not layout["excited_by"][state] & excited:
            at = layout["consider_place"][state]
            if covariance[state, state] > 1.001 * before["covariance"][at, at]:
                return error  # it has been reopened since
            states[count], count = state, count + 1
    rows = _regression(covariance, states, count)
    restored = np.zeros((count, len(covariance)))
    for i in range(count):
        at = layout["consider_place"][states[i]]
        accumulate(error, f["value"][layout["slot"][states[i]]] - before["value"][at], rows[i])
        for j in range(count):
            was = before["covariance"][at, layout["consider_place"][states[j]]]
            accumulate(restored[i], was - covariance[states[i], states[j]], rows[j])
    add_noises(f, rows, restored)
    return error


@kernel
def mark_considered(f: Filter) -> None:
    layout, before, covariance = f["layout"], f["considered"], covariance_of(f)
    before["size"], place = len(covariance), layout["consider_place"]
    for state in range(PAPER_STATES, len(covariance)):
        if layout["excited_by"][state]:
            before["value"][place[state]] = f["value"][layout["slot"][state]]
            for other in range(PAPER_STATES, len(covariance)):
                if layout["excited_by"][other]:
                    before["covariance"][place[state], place[other]] = covariance[state, other]


@kernel
def integrate_remembered(f: Filter, integral: int, rate: int, dt: float, has_spread: bool) -> None:
    """Let what is remembered of one state follow another, its rate, as the state itself has."""
    before, place = f["considered"], f["layout"]["consider_place"]
    before["value"][place[integral]] += dt * before["value"][place[rate]]
    if has_spread:
        mix_state(before["covariance"], int(place[integral]), int(place[rate]), dt)
