"""The Gaussian sum of heading hypotheses (Alspach and Sorenson, 1972), seen as one estimate.

That is the first hypothesis, with the spread of the rest added to its covariance.
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_outer, copy, inner, times_vector
from polar_nav.core.algebra.rotations import quat, unrotate, yaw_between
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    Array,
    Record,
    Records,
    Vec,
    add_scaled,
    dot,
    load,
    store,
    sub,
    vec,
)
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.kalman.blocks import GYRO, PAPER_STATES, POS, VEL, YAW
from polar_nav.core.kalman.evidence import condition
from polar_nav.core.kalman.state import Filter, add_variance, covariance_of
from polar_nav.core.kalman.wander import add_wander

HYPOTHESES = 8
HYPOTHESIS_STD_RAD = math.pi / HYPOTHESES  # half their spacing

# Real errors are correlated from one reading to the next, so each says less than the model thinks.
_TEMPERING = 0.5
GUESSED_BIAS_RAD_S = math.radians(0.15)  # with less, a sector is not crossed in a manoeuvre
_GUESSING = 0.01  # per covariance step


@kernel
def present_covariance(filters: Records, count: int) -> Array:
    """Return the 15×15 covariance of the output's error, if any of them may be the right one."""
    leader = filters[0]
    condition(leader)
    covariance = np.empty((PAPER_STATES, PAPER_STATES))
    copy(leader["conditioned_covariance"], covariance)

    # P is up to one covariance step old, which matters only while the velocity is unknown.
    age = float(leader["t"] - leader["anchor_t"])
    if age > 0.0:
        steps = local_terms(leader["frame"], vec(leader["position"])).steps
        for k in range(3):
            add_variance(covariance, POS, steps[k], age * age * float(covariance[VEL + k, VEL + k]))
    add_wander(covariance, leader, 1.0)
    if count == 1:
        covariance[YAW, YAW] += leader["doubt_rad2"]
        return covariance

    best, total = -math.inf, 0.0
    for k in range(count):
        best = max(best, float(filters[k]["log_weight"]))
    for k in range(count):
        total += math.exp(_TEMPERING * (filters[k]["log_weight"] - best))
    # The others wait at the anchor, so that is where they are compared.
    attitude, velocity = quat(leader["anchor_quat_nb"]), vec(leader["anchor_velocity"])
    position = vec(leader["anchor_position"])
    for k in range(1, count):
        other = filters[k]
        turn = (0.0, 0.0, yaw_between(attitude, quat(other["quat_nb"])))
        apart = sub(velocity, vec(other["velocity"])) + sub(position, vec(other["position"]))
        error = np.array(turn + apart)
        weight = math.exp(_TEMPERING * (other["log_weight"] - best)) / total
        add_outer(covariance, weight, error, error)
    return covariance


@kernel
def _guess_bias(f: Filter, motion: Record, up_b: Vec, bias_std: float) -> None:
    """Take a slow turn that makes no force for gyro bias, without growing any surer of that bias.

    The guess is usually right, and then the first manoeuvre finds the heading holding still.
    """
    turn = dot(up_b, sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"])))
    if bias_std > GUESSED_BIAS_RAD_S and abs(turn) < 3.0 * bias_std:
        pace = _GUESSING * (1.0 - f["force_seen"])
        store(f["gyro_bias"], add_scaled(vec(f["gyro_bias"]), pace * turn, up_b))


@kernel
def keep_to_sector(f: Filter, motion: Record) -> None:
    """Stop a hypothesis's heading sigma from growing past its share of the circle.

    What makes it grow is the gyro bias about the vertical. But the bank as a whole is even round
    the circle, whatever that bias is, so the first sight of heading must say nothing about it.
    """
    covariance = covariance_of(f)
    if covariance[YAW, YAW] <= HYPOTHESIS_STD_RAD**2:
        return
    drift = np.zeros(len(covariance))
    drift[GYRO], drift[GYRO + 1], drift[GYRO + 2] = unrotate(quat(f["quat_nb"]), Z_AXIS)
    with_drift = times_vector(covariance, drift)
    _guess_bias(f, motion, load(drift, GYRO), math.sqrt(inner(drift, with_drift)))
    slope = with_drift[YAW] / inner(drift, with_drift)
    variance = covariance[YAW, YAW] - slope * with_drift[YAW]
    factor = HYPOTHESIS_STD_RAD / math.sqrt(max(variance, HYPOTHESIS_STD_RAD**2))
    for k in range(len(covariance)):
        covariance[YAW, k] = covariance[k, YAW] = factor * (
            covariance[YAW, k] - slope * with_drift[k]
        )
    covariance[YAW, YAW] = HYPOTHESIS_STD_RAD**2
