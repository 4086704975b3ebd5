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
from polar_nav.core.ins.error_state import PAPER_STATES, YAW
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.calibration import DELAY
from polar_nav.core.kalman.covariance import add_noise, add_noises, covariance_of
from polar_nav.core.kalman.innovations import NOISY
from polar_nav.core.kalman.state import Filter, view_of
from polar_nav.core.layouts import FIX

_WIDEST_DELAY_S = 0.4  # real fixes are stamped from 0.4 s early to 0.8 s late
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
def widen_delay(f: Filter, excited: int, heading_std_rad: float) -> None:
    """Give an unstated delay its whole range at the first manoeuvre, which can show it.

    In a steady turn so wide a sigma is past the linear model, and passes for tilt. An unknown
    heading, or fixes that are noisier than they claim, would pass for a delay in their turn.
    """
    layout, state = f["layout"], int(f["layout"]["place"][DELAY])
    if state < 0 or not (layout["needs_evidence"][state] and layout["excited_by"][state] & excited):
        return
    statistics = f["statistics"]
    surprise = statistics["variance_scale"][2 * FIX] * statistics["mean_nis"][2 * FIX]
    if covariance_of(f)[YAW, YAW] > heading_std_rad**2 or surprise > NOISY:
        return
    prior = float(layout["prior_variance"][state])
    if 0.5 * prior < covariance_of(f)[state, state] and prior < _WIDEST_DELAY_S**2:
        view, error = view_of(f), np.zeros(state + 1)
        assign(displacement_error(view.local, view.velocity, view.velocity), error)
        error[state], layout["prior_variance"][state] = 1.0, _WIDEST_DELAY_S**2
        add_noise(f, _WIDEST_DELAY_S**2 - prior, error)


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
