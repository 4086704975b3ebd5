"""Open a calibration state only on evidence, so that one which nothing reveals costs nothing.

The filter always carries the state with its wide prior. Its outputs, though, take the stated value
as exact, and let go as the data rule that out. The evidence is the Bayes factor of "free" against
"as stated", which is the ratio of the prior's density to the posterior's there (Savage and Dickey).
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
from polar_nav.core.algebra.vectors import Array, vec
from polar_nav.core.ins.frames import Local, local_terms
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.blocks import PAPER_STATES
from polar_nav.core.kalman.calibration import DELAY, LEVER, add_mounting_error, antenna_tie
from polar_nav.core.kalman.observability import ramp
from polar_nav.core.kalman.state import Filter, covariance_of

# The log of the Bayes factor at which a state starts to open, and at which it is fully open.
_EVIDENCE = (5.0, 9.0)


@kernel
def _hold(f: Filter, local: Local, covariance: Array, error: Array, state: int) -> None:
    """Move one state to its stated value, as far as it is held, and with it what it is tied to."""
    layout, variance = f["layout"], float(covariance[state, state])
    at = int(layout["slot"][state])
    offset = float(f["value"][at] - error[state] - layout["mean"][state])
    evidence = offset * offset / variance + math.log(variance / layout["prior_variance"][state])
    held = 1.0 - ramp(0.5 * evidence, _EVIDENCE)
    # Between held and open, the covariance is that of their mixture.
    spread = held * (1.0 - held) * offset * offset
    if at == DELAY or LEVER <= at < LEVER + 3:
        # The antenna's track is known whatever these are, so they move only the IMU's position.
        velocity = vec(f["anchor_velocity"])
        tie = displacement_error(
            local, velocity, antenna_tie(at, velocity, quat(f["anchor_quat_nb"]))
        )
        add_state(covariance, state, -held, tie)
        add_outer(covariance, spread + held * (1.0 - held) * variance, tie, tie)
        accumulate(error, held * offset, tie)
        error[state] += held * offset
    else:
        column = covariance[state].copy()
        accumulate(error, held * offset / variance, column)
        add_outer(covariance, (spread / variance - held) / variance, column, column)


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
