"""The Gaussian sum of heading hypotheses (Alspach and Sorenson, 1972), seen as one estimate.

That is the first hypothesis, with the spread of the rest added to its covariance.
"""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_block_outer, add_outer, block_variance, copy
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
from polar_nav.core.engine_state import Engine
from polar_nav.core.ins.error_state import ACCEL, GYRO, PAPER_STATES, PHI, POS, VEL, YAW
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.kalman.conditioning import condition
from polar_nav.core.kalman.covariance import add_block_noise, covariance_of, transform
from polar_nav.core.kalman.state import HYPOTHESIS_STD_RAD, Filter
from polar_nav.core.kalman.transition import identity_columns

# Real errors are correlated from one reading to the next, so each says less than the model thinks.
_TEMPERING = 0.5
GUESSED_BIAS_RAD_S = math.radians(0.15)  # with less, a sector is not crossed in a manoeuvre
_GUESSING_S = 10.0


@kernel
def present_covariance(filters: Records, count: int) -> Array:
    """Return the 15×15 covariance of the output's error, if any of them may be the right one."""
    primary = filters[0]
    condition(primary)
    covariance = np.empty((PAPER_STATES, PAPER_STATES))
    copy(primary["conditioned"]["covariance"], covariance)

    # P is up to one covariance step old, which matters only while the velocity is unknown.
    age = float(primary["t"] - primary["epoch"]["t"])
    if age > 0.0:
        steps = local_terms(primary["frame"], vec(primary["position"])).steps
        for k in range(3):
            add_block_outer(covariance, POS, age * age * covariance[VEL + k, VEL + k], steps[k])
    if count == 1:
        return covariance

    best, total = -math.inf, 0.0
    for k in range(count):
        best = max(best, float(filters[k]["hypothesis"]["log_weight"]))
    for k in range(count):
        total += math.exp(_TEMPERING * (filters[k]["hypothesis"]["log_weight"] - best))
    # The others wait at the epoch, so that is where they are compared.
    attitude, velocity = quat(primary["epoch"]["quat_nb"]), vec(primary["epoch"]["velocity"])
    position = vec(primary["epoch"]["position"])
    for k in range(1, count):
        other = filters[k]
        turn = (0.0, 0.0, yaw_between(attitude, quat(other["quat_nb"])))
        apart = sub(velocity, vec(other["velocity"])) + sub(position, vec(other["position"]))
        error = np.array(turn + apart)
        weight = math.exp(_TEMPERING * (other["hypothesis"]["log_weight"] - best)) / total
        add_outer(covariance, weight, error, error)
    return covariance


@kernel
def _guess_bias(f: Filter, motion: Record, up_b: Vec, bias_std: float, dt: float) -> None:
    """Take a slow turn that makes no force for gyro bias, without growing any surer of that bias.

    The guess is usually right, and then the first manoeuvre finds the heading holding still.
    """
    turn = dot(up_b, sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"])))
    if bias_std > GUESSED_BIAS_RAD_S and abs(turn) < 3.0 * bias_std:
        pace = dt / _GUESSING_S * (1.0 - f["level_force"]["significance"])
        store(f["gyro_bias"], add_scaled(vec(f["gyro_bias"]), pace * turn, up_b))


@kernel
def keep_to_sector(f: Filter, motion: Record, dt: float) -> None:
    """Stop a hypothesis's heading sigma from growing past its share of the circle.

    What makes it grow is the gyro bias about the vertical. But the bank as a whole is even round
    the circle, whatever that bias is, so the first sight of heading must say nothing about it.
    """
    covariance = covariance_of(f)
    if covariance[YAW, YAW] <= HYPOTHESIS_STD_RAD**2:
        return
    up_b = unrotate(quat(f["quat_nb"]), Z_AXIS)
    bias_variance = block_variance(covariance, GYRO, up_b)
    _guess_bias(f, motion, up_b, math.sqrt(bias_variance), dt)
    slope = dot(up_b, load(covariance[YAW], GYRO)) / bias_variance
    variance = covariance[YAW, YAW] - slope * slope * bias_variance
    factor = HYPOTHESIS_STD_RAD / math.sqrt(max(variance, HYPOTHESIS_STD_RAD**2))
    columns = identity_columns(ACCEL)
    columns[YAW, YAW] = factor
    for k in range(3):
        columns[GYRO + k, YAW] = -factor * slope * up_b[k]
    transform(f, columns)
    add_block_noise(f, PHI, HYPOTHESIS_STD_RAD**2 - covariance[YAW, YAW], Z_AXIS)


@kernel
def output_covariance(engine: Engine, filters: Records) -> Array:
    """Return the solution's `present_covariance`, with any heading that is in dispute."""
    covariance = present_covariance(filters, engine["count"])
    covariance[YAW, YAW] += engine["integrity"]["disputed_yaw_rad2"]
    return covariance
