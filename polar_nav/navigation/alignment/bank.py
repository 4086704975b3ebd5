"""Find the heading with a Gaussian sum: a bank of filters, one for each of eight directions.

Nothing is assumed about how the vehicle moves. Whatever reveals heading (acceleration, the earth's
rate, another sensor) draws the nearest filters to it and takes the weight from the rest.
"""

import math

import numpy as np

from polar_nav.core.algebra.matrices import block_variance
from polar_nav.core.algebra.rotations import (
    Quat,
    about_z,
    compose,
    quat,
    rotate,
    unrotate,
    yaw_between,
)
from polar_nav.core.algebra.vectors import (
    AXES,
    Z_AXIS,
    Array,
    Records,
    add,
    combine,
    load,
    sub,
    vec,
)
from polar_nav.core.alignment.gaussian_sum import present_covariance
from polar_nav.core.alignment.review import ALIGNED, SPACING_RAD, STRAYED_MISSES, UNEVEN
from polar_nav.core.ins.error_state import ACCEL, GYRO, PHI, POS, VEL, YAW
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS, LEVER, antenna_tie
from polar_nav.core.kalman.covariance import add_block_noise, covariance_of, reset
from polar_nav.core.kalman.state import HYPOTHESES, HYPOTHESIS_STD_RAD, Filter, mark_epoch, view_of
from polar_nav.core.model import Model
from polar_nav.navigation.alignment.prior import earth_fixed_errors


def _antenna_errors(f: Filter, quat_nb: Quat) -> Array:
    """Return the matrix to earth-fixed errors, less the position error that calibration hides."""
    matrix = earth_fixed_errors(f)
    for at in ANTENNA_SLOTS:
        if (state := f["layout"]["place"][at]) >= 0:
            matrix[POS:GYRO, state] -= antenna_tie(at, vec(f["velocity"]), quat_nb)
    return matrix


def turn_heading(f: Filter, angle_rad: float, std_rad: float, model: Model) -> None:
    """Turn a filter about its antenna, and give it a heading sigma free of the past."""
    before, antenna_lever = quat(f["quat_nb"]), load(f["value"], LEVER)
    f["quat_nb"] = after = compose(about_z(angle_rad), before)
    shift = sub(rotate(before, antenna_lever), rotate(after, antenna_lever))
    f["position"] = add(vec(f["position"]), combine(view_of(f).local.steps, shift))
    f["level_force"]["mean"] = rotate(about_z(angle_rad), vec(f["level_force"]["mean"]))

    to_earth = _antenna_errors(f, before)
    to_earth[:VEL] = (
        np.transpose([rotate(about_z(angle_rad), axis) for axis in AXES]) @ to_earth[:VEL]
    )
    covariance = to_earth @ covariance_of(f) @ to_earth.T
    if angle_rad:  # what tilt and biases did to the velocity, they did in the old direction
        for errors in (covariance, covariance.T):
            errors[VEL:GYRO, :VEL] = errors[VEL:GYRO, GYRO:] = 0.0
        # The gyro biases took up the earth's rate at the old heading.
        earth_rate = math.hypot(*view_of(f).local.earth_rate[:2]) * min(abs(angle_rad), 2.0)
        gyros = np.arange(GYRO, ACCEL)
        learnt = model["gyro_bias_variance"] - covariance[gyros, gyros]
        covariance[gyros, gyros] += np.clip(learnt, 0.0, earth_rate**2)
    layout = f["layout"]
    for first in np.flatnonzero(layout["starts_earth_fixed"][: len(covariance)]):
        states = np.arange(first, first + 3)  # these were learnt against the old heading
        covariance[states] = covariance[:, states] = 0.0
        covariance[states, states] = layout["prior_variance"][states]
    covariance[YAW] = covariance[:, YAW] = 0.0
    covariance[YAW, YAW] = std_rad**2
    # The antenna's place is known, so the IMU swings round it with the heading error.
    swing = np.eye(len(covariance))
    swing[POS:GYRO, YAW] = np.cross(Z_AXIS, rotate(after, antenna_lever))
    back = np.linalg.inv(_antenna_errors(f, after)) @ swing
    reset(f, PHI, back @ covariance @ back.T)
    mark_epoch(f)


def seed(filters: Records, model: Model) -> None:
    """Spread the first filter round the circle."""
    first = filters[0]["hypothesis"]
    first["reviewed_t"] = first["informed_t"] = filters[0]["t"]
    # A wrong gyro bias about the vertical is the usual way to lose heading, so that is forgotten.
    up_b = unrotate(quat(filters[0]["quat_nb"]), Z_AXIS)
    learnt = model["gyro_bias_variance"] - block_variance(covariance_of(filters[0]), GYRO, up_b)
    add_block_noise(filters[0], GYRO, max(learnt, 0.0), up_b)
    filters[1:] = filters[0]
    filters["hypothesis"]["log_weight"] = 0.0
    for k in range(HYPOTHESES):
        turn_heading(filters[k], k * SPACING_RAD, HYPOTHESIS_STD_RAD, model)


def apply_verdict(filters: Records, model: Model, verdict: int) -> None:
    """Do what a review of the bank has called for."""
    primary, weights = filters[0], filters["hypothesis"]["log_weight"]
    if verdict == ALIGNED:
        variance = present_covariance(filters, HYPOTHESES)[YAW, YAW]
        add_block_noise(
            primary, PHI, variance - primary["conditioned"]["covariance"][YAW, YAW], Z_AXIS
        )
    elif verdict == UNEVEN:
        seed(filters, model)
    else:
        for k in np.flatnonzero(filters["hypothesis"]["misses"] >= STRAYED_MISSES):
            offset_rad = yaw_between(quat(primary["quat_nb"]), quat(filters[k]["quat_nb"]))
            weight, filters[k] = weights[k], primary
            turn_heading(filters[k], offset_rad, HYPOTHESIS_STD_RAD, model)
            weights[k] = weight
