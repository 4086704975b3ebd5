"""Open a calibration state only on evidence, so that one which nothing reveals costs nothing.

The filter always carries the state with its wide prior. Its outputs, though, take the stated value
as exact until a test rules that out. Opening a state by chance costs its sigma, which for a delay
at 250 m/s is metres, so the more it would cost, the more evidence it takes.
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    accumulate,
    add_outer,
    add_state,
    assign,
    copy,
    weighted_sum,
)
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.vectors import ZERO, Array, dot, vec
from polar_nav.core.ins.frames import Local, local_terms
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.blocks import PAPER_STATES
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS, add_mounting_error, antenna_tie
from polar_nav.core.kalman.observability import ramp, share_unexplained
from polar_nav.core.kalman.state import Filter, covariance_of

# The evidence is the squared offset in sigmas, less the log of what opening multiplies a variance
# by. Over these spans the outputs' sigmas take the offset in, and then the outputs follow it.
_WIDENING, _OPENING = (2.0, 5.0), (5.0, 10.0)
_USUAL_COST = 20.0
# An offset too small to prove can still be many sigmas of the solution, so a little is taken in.
_SLIGHT_SHARE, _SLIGHT_M2 = 0.15, 0.01


@kernel
def _hold(f: Filter, local: Local, covariance: Array, error: Array, state: int) -> None:
    """Move one state to its stated value, as far as it is held, and with it what it is tied to."""
    layout, variance = f["layout"], float(covariance[state, state])
    at = int(layout["slot"][state])
    offset = float(f["value"][at] - error[state] - layout["mean"][state])
    # The antenna's track is known whatever the delay and lever arm are. They move only the IMU's.
    is_antenna, metres, cost = at in ANTENNA_SLOTS, ZERO, _USUAL_COST
    if is_antenna:
        metres = antenna_tie(at, vec(f["anchor_velocity"]), quat(f["anchor_quat_nb"]))
        cost = 1.0 + dot(metres, metres) * variance / f["fix_noise_m2"]
    evidence = offset * offset / variance - math.log(cost)
    held = 1.0 - ramp(evidence, _OPENING)
    if is_antenna:
        slight = min(_SLIGHT_SHARE * offset * offset, _SLIGHT_M2 / max(dot(metres, metres), 1e-9))
        widened = max(ramp(evidence, _WIDENING) * offset * offset, slight)
    else:
        revealed = float(layout["prior_variance"][state]) - variance
        guessed = 0.0 if layout["is_stated"][state] else variance
        slight = min(_SLIGHT_SHARE * (offset * offset + guessed), revealed)
        widened = max(share_unexplained(offset, variance) * offset * offset, slight)
    spread = held * (held * widened + (1.0 - held) * variance)
    if held == 0.0:
        return
    if is_antenna:
        tie = displacement_error(local, vec(f["anchor_velocity"]), metres)
        add_state(covariance, state, -held, tie)
        add_outer(covariance, spread, tie, tie)
        accumulate(error, held * offset, tie)
        error[state] += held * offset
    else:  # all is conditioned on its value
        column = covariance[state].copy()
        accumulate(error, held * offset / variance, column)
        add_outer(covariance, (spread / variance - held * (2.0 - held)) / variance, column, column)


@kernel
def condition(f: Filter) -> None:
    """Work out the error and covariance that outputs take, unless they are up to date."""
    if f["is_conditioned"]:
        return
    f["is_conditioned"] = 1
    layout, covariance = f["layout"], covariance_of(f).copy()
    error = np.zeros(len(covariance))
    weighted_sum(1.0, covariance, 1.0, f["margin"], covariance)
    add_mounting_error(covariance, layout, quat(f["anchor_quat_nb"]))
    local = local_terms(f["frame"], vec(f["anchor_position"]))
    for state in range(len(covariance) - 1, PAPER_STATES - 1, -1):
        if layout["needs_evidence"][state] and covariance[state, state] > 0.0:
            _hold(f, local, covariance, error, state)
    assign(error, f["conditioned_error"])
    copy(covariance, f["conditioned_covariance"])
