"""Hold a calibration at its stated value in the outputs, until the data rule that value out.

Most stated values are right, and a few are far off, so their prior is a spike on a wide slab. The
filter carries the slab. Conditioning its estimate on the stated value gives what the spike would
have. So a delay that nothing reveals costs nothing, where at 250 m/s the slab would cost 37 m.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, add_outer, add_state, assign, copy
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.significance import ramp
from polar_nav.core.algebra.vectors import ZERO, Array, dot, vec
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS, add_mounting_error, antenna_tie
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter, Layout

# In squared sigmas of the offset: the outputs' sigmas take it in, and then the outputs follow it.
_WIDENING, _OPENING = (2.0, 8.0), (8.0, 13.0)
_STATED = 8.0  # further, for a value that the user has given
# An offset too small to prove can still be many sigmas of the solution, so a little is taken in.
_SLIGHT_SHARE, _SLIGHT_M2 = 0.15, 0.01


@kernel
def held_share(layout: Layout, state: int, offset: float, variance: float) -> float:
    """Return 1 while the data allow a state's stated value, and 0 once they have ruled it out."""
    evidence = offset * offset / variance - _STATED * layout["is_stated"][state]
    return 1.0 - ramp(evidence, _OPENING)


@kernel
def _hold(f: Filter, covariance: Array, error: Array, state: int) -> None:
    layout, epoch, variance = f["layout"], f["epoch"], float(covariance[state, state])
    at, velocity = int(layout["slot"][state]), vec(epoch["velocity"])
    offset = float(f["value"][at] - error[state] - layout["mean"][state])
    held, is_antenna = held_share(layout, state, offset, variance), at in ANTENNA_SLOTS
    if held == 0.0:
        return
    metres = antenna_tie(at, velocity, quat(epoch["quat_nb"])) if is_antenna else ZERO
    unproven = offset * offset + (
        0.0 if layout["is_stated"][state] and not is_antenna else variance
    )
    revealed = max(float(layout["prior_variance"][state]) - variance, 0.0)
    slight = min(_SLIGHT_SHARE * unproven, revealed, _SLIGHT_M2 / (dot(metres, metres) + 1e-9))
    widened = max(ramp(offset * offset / variance, _WIDENING) * offset * offset, slight)
    left = held * (held * widened + (1.0 - held) * variance)
    if is_antenna:  # its track is known whatever these are, so they move only the IMU's position
        local = local_terms(f["frame"], vec(epoch["position"]))
        tie = displacement_error(local, velocity, metres)
        add_state(covariance, state, -held, tie)
        add_outer(covariance, left, tie, tie)
        accumulate(error, held * offset, tie)
        error[state] += held * offset
    else:
        column = covariance[state].copy()
        accumulate(error, held * offset / variance, column)
        add_outer(covariance, (left / variance - held * (2.0 - held)) / variance, column, column)


@kernel
def condition(f: Filter) -> None:
    """Work out the error and covariance that outputs take, unless they are up to date."""
    out, layout = f["conditioned"], f["layout"]
    if out["is_current"]:
        return
    out["is_current"], conditioned = 1, covariance_of(f).copy()
    error = np.zeros(len(conditioned))
    for state in range(len(conditioned) - 1, PAPER_STATES - 1, -1):
        if layout["needs_evidence"][state] and conditioned[state, state] > 0.0:
            _hold(f, conditioned, error, state)
    add_mounting_error(conditioned, layout, quat(f["epoch"]["quat_nb"]))
    assign(error, out["error"])
    copy(conditioned, out["covariance"])
