"""Open a calibration state only on evidence, so that one which nothing reveals costs nothing.

The filter always carries the state with its wide prior. The outputs, though, are conditioned on the
stated value being exact, which gives the solution of a filter without that state. They let go as
the data rule the stated value out. The evidence is the Bayes factor of "free" against "as stated",
which is the ratio of the prior's density to the posterior's there (Savage and Dickey).
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, add_outer, assign, copy
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.kalman.blocks import PAPER_STATES
from polar_nav.core.kalman.calibration import add_mounting_error
from polar_nav.core.kalman.observability import ramp
from polar_nav.core.kalman.state import Filter, covariance_of

# The log of the Bayes factor at which a state starts to open, and at which it is fully open.
_EVIDENCE = (1.0, 4.0)


@kernel
def openness(offset: float, variance: float, prior_variance: float) -> float:
    """Return from 0 to 1 how far a state is open, given its estimate's offset from the mean."""
    return ramp(0.5 * (offset * offset / variance + math.log(variance / prior_variance)), _EVIDENCE)


@kernel
def condition(f: Filter) -> None:
    """Work out the filter's conditioned error and covariance, unless they are up to date."""
    if f["is_conditioned"]:
        return
    f["is_conditioned"] = 1
    layout, covariance = f["layout"], covariance_of(f).copy()
    error = np.zeros(len(covariance))
    add_mounting_error(covariance, layout, quat(f["anchor_quat_nb"]))
    # Last first. Where the data show only a sum of states, the earliest is left to explain it.
    for state in range(len(covariance) - 1, PAPER_STATES - 1, -1):
        variance = float(covariance[state, state])
        if layout["needs_evidence"][state] and variance > 0.0:
            offset = f["value"][layout["slot"][state]] - error[state] - layout["mean"][state]
            held = 1.0 - openness(offset, variance, layout["prior_variance"][state])
            column = covariance[state, : state + 1].copy()
            accumulate(error, held * offset / variance, column)
            # Between the two, the covariance is that of their mixture.
            share = held * (1.0 - (1.0 - held) * offset * offset / variance)
            add_outer(covariance, -share / variance, column, column)
    assign(error, f["conditioned_error"])
    copy(covariance, f["conditioned_covariance"])
