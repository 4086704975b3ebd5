"""A reading's error that lasts: a first-order Gauss-Markov vector in ECEF axes.

A receiver may claim metres and yet move by centimetres from one fix to the next. Taken as white
noise, such fixes would be averaged to a sigma far too small, and their fine detail wasted. So the
claim is split by how rough the readings are: the white part stays noise, and the rest is the
variance of three states. A block is those, and then three slots for the level and three for the
vertical, which hold that variance, a count of readings, and their smoothness.
"""

import math

import numpy as np

from polar_nav.core.aiding.parts.fusion import Observation, Update, absorb, depends_on_vector
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import block_trace
from polar_nav.core.algebra.vectors import Array, Vec, dot, load
from polar_nav.core.ins.frames import place_in_ecef
from polar_nav.core.kalman.covariance import add_block_noise, covariance_of
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step

LEVEL, VERTICAL = 3, 6
SLOW, READINGS, SMOOTHNESS = 0, 1, 2

_MEMORY_READINGS = 20.0
# White noise as claimed has a roughness of at least 1, and by chance hardly ever a quarter of that.
_CHANCE = 4.0
_LEAST_WHITE = 1.0 / 16.0  # smooth readings still jump at times, as when a satellite is lost
_TRIAL_READINGS = _MEMORY_READINGS + _CHANCE  # after which a new receiver's roughness is known


@kernel
def observe_slow_error(u: Update, o: Observation, first: int, axis_ecef: Vec) -> Observation:
    """Add the slow error along an axis to an observation's prediction."""
    depends_on_vector(u, o, first, axis_ecef)
    return Observation(o.residual - dot(axis_ecef, load(u.f["value"], first)), o.variance, o.row)


@kernel
def white_share(u: Update, first: int, part: int, claim: float, floor: float) -> float:
    """Split a claimed variance, and return the share of it that is white noise."""
    values, at = u.f["value"], first + part
    if u.f["layout"]["place"][first] < 0:
        return 1.0
    statistics, channel = u.f["statistics"], 2 * u.source + (part == VERTICAL)
    change = float(statistics["last_change"][channel]) / claim
    has_pair = values[at + READINGS] >= 2.0 and statistics["misses"][channel] == 0
    if has_pair and change < _CHANCE:  # else it is an outlier's
        # The claim counts as the first few readings.
        weight = 1.0 / min(values[at + READINGS] + _CHANCE + 1.0, _MEMORY_READINGS)
        values[at + SMOOTHNESS] += weight * (1.0 - change - values[at + SMOOTHNESS])
    values[at + READINGS] += 1.0
    share = min(max(_CHANCE * (1.0 - values[at + SMOOTHNESS]), _LEAST_WHITE, floor / claim), 1.0)
    values[at + SLOW] = (1.0 - share) * claim
    return share


@kernel
def _is_undecided(values: Array, at: int) -> bool:
    return values[at + SLOW] == 0.0 and 0.0 < values[at + READINGS] <= _TRIAL_READINGS


@kernel
def rule_out_if_white(u: Update, first: int, part: int, axis_ecef: Vec) -> None:
    """Once a new receiver has proved rough, observe that it never had a slow error."""
    values, at = u.f["value"], first + part
    if values[at + READINGS] == _TRIAL_READINGS and values[at + SMOOTHNESS] < 0.5:
        o = observe_slow_error(u, Observation(0.0, 1e-12, np.zeros(len(u.error))), first, axis_ecef)
        absorb(u, o, 1.0, False)


@kernel
def drive_slow_error(f: Filter, step: Step, first: int, time_s: float, gain: float) -> None:
    """Let it decay in its correlation time, and add the noise that keeps up its variance."""
    state, values = int(f["layout"]["place"][first]), f["value"]
    level, vertical = float(values[first + LEVEL + SLOW]), float(values[first + VERTICAL + SLOW])
    if state < 0 or (level + vertical == 0.0 and block_trace(covariance_of(f), state, 3) < 1e-10):
        return
    if _is_undecided(values, first + LEVEL) and vertical == 0.0:
        return
    axes, fresh = place_in_ecef(f["frame"], step.position)[1], -math.expm1(-2.0 * step.dt / time_s)
    for k in range(3):
        step.decay_rate[state + k] = 1.0 / time_s
        add_block_noise(f, state, gain * fresh * (level if k < 2 else vertical), axes[k])
