"""Several heading hypotheses, seen as one estimate: the first, with the spread of the rest."""

import math

import numpy as np

from polar_nav.core.frames import local_terms
from polar_nav.core.jit import kernel
from polar_nav.core.matrices import STATES, add_outer, copy
from polar_nav.core.rotations import quat, yaw_between
from polar_nav.core.state import POS, VEL, YAW, add_variance
from polar_nav.core.vectors import Array, Records, vec

HYPOTHESES = 8
HYPOTHESIS_STD_RAD = math.pi / HYPOTHESES  # half their spacing

# Real errors are correlated from one reading to the next, so each says less than the model thinks.
_TEMPERING = 0.5


@kernel
def present_covariance(filters: Records, count: int) -> Array:
    """Return the covariance of the first filter's error, if any of them may be the right one."""
    leader = filters[0]
    covariance = np.empty((STATES, STATES))
    copy(leader["P"], covariance)

    # P is up to one covariance step old, which matters only while the velocity is unknown.
    age = float(leader["t"] - leader["anchor_t"])
    if age > 0.0:
        steps = local_terms(leader["frame"], vec(leader["position"])).steps
        for k in range(3):
            add_variance(covariance, POS, steps[k], age * age * covariance[VEL + k, VEL + k])
    if count == 1:
        return covariance

    best, total = -math.inf, 0.0
    for k in range(count):
        best = max(best, filters[k]["log_weight"])
    for k in range(count):
        total += math.exp(_TEMPERING * (filters[k]["log_weight"] - best))
    error = np.zeros(STATES)
    for k in range(1, count):
        other = filters[k]
        error[YAW] = yaw_between(quat(leader["quat_nb"]), quat(other["quat_nb"]))
        for i in range(3):
            error[VEL + i] = leader["velocity"][i] - other["velocity"][i]
            error[POS + i] = leader["position"][i] - other["position"][i]
        weight = math.exp(_TEMPERING * (other["log_weight"] - best)) / total
        add_outer(covariance, weight, error, error)
    return covariance
