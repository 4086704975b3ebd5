"""Find the heading with a Gaussian sum: a bank of filters, one for each of eight directions.

Nothing is assumed about how the vehicle moves. Whatever reveals heading (acceleration, the earth's
rate, another sensor) draws the nearest filters to it and takes the weight from the rest.
"""

import math

import numpy as np

from polar_nav.core.algebra.rotations import about_z, compose, quat, rotate, unrotate, yaw_between
from polar_nav.core.algebra.vectors import Z_AXIS, Records, add, combine, load, sub, vec
from polar_nav.core.alignment.gaussian_sum import HYPOTHESES, HYPOTHESIS_STD_RAD, present_covariance
from polar_nav.core.ins.view import view_of
from polar_nav.core.kalman.blocks import ACCEL, GYRO, PAPER_STATES, PHI, POS, VEL, YAW
from polar_nav.core.kalman.calibration import LEVER
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.state import (
    Filter,
    add_variance,
    anchor,
    covariance_of,
    turn_attitude_errors,
)
from polar_nav.core.kalman.update import HORIZONTAL
from polar_nav.navigation.alignment.prior import earth_fixed_errors
from polar_nav.navigation.decisions import Decisions

ALIGNED_STD_RAD = math.radians(6.0)
_ALIGNED_TILT_STD_RAD = math.radians(4.0)
_SPACING_RAD = math.tau / HYPOTHESES
# A leader this unsure of its own heading has learnt nothing yet, and its lead is only luck.
_UNINFORMED_STD_RAD = 0.75 * HYPOTHESIS_STD_RAD
_FORGETTING_S = 60.0
_LEAD_MARGIN = 2.0  # in log-likelihood; without it the published heading would flicker
_STRAYED_MISSES = 5


def turn_heading(f: Filter, angle_rad: float, std_rad: float, model: Model) -> None:
    """Turn a filter about its antenna, and give it a heading sigma free of the past."""
    before, antenna_lever = quat(f["quat_nb"]), load(f["value"], LEVER)
    f["quat_nb"] = after = compose(about_z(angle_rad), before)
    shift = sub(rotate(before, antenna_lever), rotate(after, antenna_lever))
    f["position"] = add(vec(f["position"]), combine(view_of(f).local.steps, shift))
    f["slow_force"] = rotate(about_z(angle_rad), vec(f["slow_force"]))

    to_earth = earth_fixed_errors(f)
    covariance = to_earth @ covariance_of(f) @ to_earth.T
    turn_attitude_errors(covariance, about_z(angle_rad))
    if angle_rad:  # what tilt and biases did to the velocity, they did in the old direction
        for errors in (covariance, covariance.T):
            errors[VEL:GYRO, :VEL] = errors[VEL:GYRO, GYRO:PAPER_STATES] = 0.0
        # The gyro biases took up the earth's rate at the old heading.
        earth_rate = math.hypot(*view_of(f).local.earth_rate[:2]) * min(abs(angle_rad), 2.0)
        gyros = np.arange(GYRO, ACCEL)
        learnt = model["gyro_bias_variance"] - covariance[gyros, gyros]
        covariance[gyros, gyros] += np.clip(learnt, 0.0, earth_rate**2)
    covariance[YAW] = covariance[:, YAW] = 0.0
    covariance[YAW, YAW] = std_rad**2
    # The antenna's place is known, so the IMU swings round it with the heading error.
    swing = np.eye(len(covariance))
    swing[POS:GYRO, YAW] = np.cross(Z_AXIS, rotate(after, antenna_lever))
    back = np.linalg.inv(to_earth) @ swing
    covariance_of(f)[:] = back @ covariance @ back.T
    anchor(f)


def seed(filters: Records, decisions: Decisions, model: Model) -> None:
    """Spread the first filter round the circle."""
    decisions.reviewed_t = decisions.informed_t = float(filters[0]["t"])
    # A wrong gyro bias about the vertical is the usual way to lose heading, so that is forgotten.
    covariance, up_b = covariance_of(filters[0]), unrotate(quat(filters[0]["quat_nb"]), Z_AXIS)
    learnt = model["gyro_bias_variance"] - np.dot(up_b, covariance[GYRO:ACCEL, GYRO:ACCEL] @ up_b)
    add_variance(covariance, GYRO, up_b, max(learnt, 0.0))
    filters[1:] = filters[0]
    filters["log_weight"] = 0.0
    for k in range(HYPOTHESES):
        turn_heading(filters[k], k * _SPACING_RAD, HYPOTHESIS_STD_RAD, model)


def _offsets_rad(filters: Records) -> list[float]:
    leader = quat(filters[0]["quat_nb"])
    return [yaw_between(leader, quat(other)) for other in filters["quat_nb"]]


def _widest_gap_rad(filters: Records) -> float:
    offsets = sorted(_offsets_rad(filters))
    return float(np.diff(offsets, append=offsets[0] + math.tau).max())


def review(filters: Records, decisions: Decisions, model: Model) -> bool:
    """Reweigh the bank, and return whether its leader has now found the heading."""
    weights = filters["log_weight"]
    best = int(weights.argmax())
    weights -= weights[best]
    if weights[0] < -_LEAD_MARGIN:
        filters[[0, best]] = filters[[best, 0]]
    leader, t = filters[0], float(filters[0]["t"])

    if covariance_of(leader)[YAW, YAW] > _UNINFORMED_STD_RAD**2:
        weights *= math.exp((decisions.reviewed_t - t) / _FORGETTING_S)
        if (
            t - decisions.informed_t > _FORGETTING_S
            and _widest_gap_rad(filters) > 2.0 * _SPACING_RAD
        ):
            seed(filters, decisions, model)
    else:
        decisions.informed_t = t
    decisions.reviewed_t = t
    if leader["misses"][HORIZONTAL] == 0:
        for k in np.flatnonzero(filters["misses"][:, HORIZONTAL] >= _STRAYED_MISSES):
            offset_rad, weight = _offsets_rad(filters)[k], weights[k]
            filters[k] = leader
            turn_heading(filters[k], offset_rad, HYPOTHESIS_STD_RAD, model)
            weights[k] = weight

    if covariance_of(leader)[YAW, YAW] > ALIGNED_STD_RAD**2:
        return False
    covariance = present_covariance(filters, HYPOTHESES)
    tilt_variance = max(covariance[PHI, PHI], covariance[PHI + 1, PHI + 1])
    if covariance[YAW, YAW] > ALIGNED_STD_RAD**2 or tilt_variance > _ALIGNED_TILT_STD_RAD**2:
        return False
    covariance_of(leader)[YAW, YAW] = covariance[YAW, YAW]
    return True
