"""The covariance step: the transition over an interval, and the noise that enters in it."""

import math

import numpy as np

from polar_nav.core.error_model import error_dynamics
from polar_nav.core.frames import Local, axes_turn, local_terms
from polar_nav.core.jit import kernel
from polar_nav.core.matrices import STATES, congruence, multiply, weighted_sum
from polar_nav.core.rotations import Quat, midway, normalized, quat, rotate, store_quat, unrotate
from polar_nav.core.state import ACCEL, GYRO, PHI, POS, VEL, YAW, add_variance, anchor
from polar_nav.core.vectors import (
    AXES,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Array,
    Record,
    Vec,
    add,
    blend,
    cross,
    dot,
    level,
    scale,
    store,
    vec,
)
from polar_nav.core.view import error_row, turn_about

_SLOW_FORCE_TIME_S = 1.0
# A horizontal force starts to count, and counts fully, at these multiples of its error's variance.
_FORCE_SEEN, _FORCE_CERTAIN = 3.0, 6.0
# How long the errors that linearization leaves out persist, in the force and in the frame's rate.
_FORCE_PERSISTENCE_S = 2.0
_RATE_PERSISTENCE_S = 30.0
_LARGEST_ANGLE_VARIANCE = 0.25


@kernel
def sensor_density(floor: float, gain: float, signal: Record) -> Vec:
    """Return the noise density per body axis: the data sheet's, or the vibration's if larger."""
    x, y, z = scale(gain * gain, vec(signal["vibration"]))
    return max(floor, x), max(floor, y), max(floor, z)


@kernel
def _level_force_variance(covariance: Array, quat_nb: Quat, gravity: float) -> float:
    """Return the variance of the false horizontal force from tilt and accelerometer bias."""
    total = 0.0
    for tilt, lean, axis in ((PHI + 1, gravity, X_AXIS), (PHI, -gravity, Y_AXIS)):
        axis_b = unrotate(quat_nb, axis)
        total += lean * lean * covariance[tilt, tilt]
        for i in range(3):
            total += 2.0 * lean * axis_b[i] * covariance[tilt, ACCEL + i]
            for j in range(3):
                total += axis_b[i] * axis_b[j] * covariance[ACCEL + i, ACCEL + j]
    return max(total, 0.0)


@kernel
def _share_seen(force_n: Vec, variance: float) -> float:
    ratio = (force_n[0] * force_n[0] + force_n[1] * force_n[1]) / variance
    return min(max((ratio - _FORCE_SEEN) / (_FORCE_CERTAIN - _FORCE_SEEN), 0.0), 1.0)


@kernel
def _doubtful_force(
    f: Record, quat_nb: Quat, gravity: float, force_n: Vec, density: float, dt: float
) -> Vec:
    """Return the part of the horizontal force that may be only the filter's own error.

    Horizontal force is what reveals heading. A filter that takes its own noise for such a force
    grows sure of a heading that nothing has shown it, whenever it rests or cruises.
    """
    weight = min(dt / _SLOW_FORCE_TIME_S, 1.0)
    slow = blend(vec(f["slow_force"]), weight, force_n)
    store(f["slow_force"], slow)
    steady = _level_force_variance(f["P"], quat_nb, gravity)
    sudden = _share_seen(force_n, steady + 2.0 * density / dt)
    lasting = _share_seen(slow, steady + density / _SLOW_FORCE_TIME_S)
    return scale(1.0 - max(sudden, lasting), level(force_n))


@kernel
def _add_neglected_turn(
    noise: Array, block: int, a: Vec, yaw_variance: float, persistence_s: float
) -> None:
    """Allow for the second and third-order effects of a heading error on a horizontal vector."""
    second = persistence_s * yaw_variance * yaw_variance
    add_variance(noise, block, a, second)
    add_variance(noise, block, cross(Z_AXIS, a), second * yaw_variance * 0.25)


@kernel
def _linearization_noise(
    covariance: Array, local: Local, velocity: Vec, force_n: Vec, doubtful_force: Vec
) -> Array:
    """Return the density of what the linear model leaves out. It vanishes with the angles."""
    noise = np.zeros((STATES, STATES))
    yaw = min(covariance[YAW, YAW], _LARGEST_ANGLE_VARIANCE)
    tilt = min(covariance[PHI, PHI] + covariance[PHI + 1, PHI + 1], _LARGEST_ANGLE_VARIANCE)
    frame_rate = add(local.earth_rate, axes_turn(local, velocity))
    _add_neglected_turn(noise, PHI, level(frame_rate), yaw, _RATE_PERSISTENCE_S)
    _add_neglected_turn(noise, VEL, level(force_n), yaw, _FORCE_PERSISTENCE_S)
    add_variance(noise, VEL, cross(Z_AXIS, doubtful_force), yaw * _FORCE_PERSISTENCE_S)
    for k in range(3):
        noise[VEL + k, VEL + k] += _FORCE_PERSISTENCE_S * (0.5 * local.gravity * tilt) ** 2
    return noise


@kernel
def transition_over(dynamics: Array, dt: float) -> Array:
    """Return I + F dt + (F dt)²/2."""
    transition = np.empty((STATES, STATES))
    multiply(dynamics, dynamics, transition)
    weighted_sum(dt, dynamics, 0.5 * dt * dt, transition, transition)
    for k in range(STATES):
        transition[k, k] += 1.0
    return transition


@kernel
def predict(f: Record, model: Record, motion: Record) -> Array:
    """Step P from the anchor to the present, linearized midway, and return the transition."""
    dt = float(f["t"] - f["anchor_t"])
    store_quat(f["quat_nb"], normalized(quat(f["quat_nb"])))
    position = blend(vec(f["anchor_position"]), 0.5, vec(f["position"]))
    velocity = blend(vec(f["anchor_velocity"]), 0.5, vec(f["velocity"]))
    quat_nb = midway(quat(f["anchor_quat_nb"]), quat(f["quat_nb"]))
    force_n = scale(1.0 / dt, vec(f["push"]))
    local = local_terms(f["frame"], position)
    gain = float(model["vibration_gain"])
    gyro = sensor_density(float(model["gyro_density"]), gain, motion["rate"])
    accel = sensor_density(float(model["accel_density"]), gain, motion["force"])

    dynamics = error_dynamics(f["frame"], position, local, velocity, quat_nb, force_n)
    mean_density = dot(accel, (1.0, 1.0, 1.0)) / 3.0
    doubtful = _doubtful_force(f, quat_nb, local.gravity, force_n, mean_density, dt)
    heading = error_row(local, velocity, turn_about(Z_AXIS))
    for column in (YAW, POS, POS + 1, POS + 2):
        dynamics[VEL, column] += doubtful[1] * heading[column]
        dynamics[VEL + 1, column] -= doubtful[0] * heading[column]

    covariance = f["P"]
    noise = _linearization_noise(covariance, local, velocity, force_n, doubtful)
    for k in range(3):
        axis = rotate(quat_nb, AXES[k])
        add_variance(noise, PHI, axis, gyro[k] + motion["rate"]["gap_variance"] / dt)
        add_variance(noise, VEL, axis, accel[k] + motion["force"]["gap_variance"] / dt)
        noise[GYRO + k, GYRO + k] = model["gyro_walk_density"]
        noise[ACCEL + k, ACCEL + k] = model["accel_walk_density"]

    transition = transition_over(dynamics, dt)
    weighted_sum(1.0, covariance, 0.5 * dt, noise, covariance)
    congruence(transition, covariance)
    weighted_sum(1.0, covariance, 0.5 * dt, noise, covariance)
    anchor(f)
    return transition


@kernel
def limit_yaw_variance(covariance: Array, limit: float) -> None:
    """Scale the heading error down to a variance, keeping its correlations."""
    if covariance[YAW, YAW] > limit:
        factor = math.sqrt(limit / covariance[YAW, YAW])
        for k in range(STATES):
            covariance[YAW, k] *= factor
            covariance[k, YAW] *= factor
