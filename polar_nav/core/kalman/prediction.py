"""The covariance step: the transition over an interval, and the noise that enters in it."""

import numpy as np

from polar_nav.core.aiding.wander import add_walk
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import STATES, congruence, multiply, weighted_sum
from polar_nav.core.algebra.rotations import midway, normalized, quat, rotate, store_quat
from polar_nav.core.algebra.vectors import (
    AXES,
    Z_AXIS,
    Array,
    Record,
    Vec,
    add,
    add_scaled,
    blend,
    cross,
    dot,
    level,
    scale,
    sub,
    vec,
)
from polar_nav.core.ins.error_model import error_dynamics
from polar_nav.core.ins.frames import Local, axes_turn, local_terms
from polar_nav.core.kalman.observability import discount, doubtful_force, doubtful_turn
from polar_nav.core.kalman.state import ACCEL, GYRO, PHI, VEL, YAW, add_variance, anchor

# Scale errors and misalignment of a cheap IMU: an error in proportion to the motion, lasting 1 s.
_SCALE_ERROR = 0.004
# How long the errors that linearization leaves out persist, in the force and in the frame's rate.
_FORCE_PERSISTENCE_S = 2.0
_RATE_PERSISTENCE_S = 30.0
_LARGEST_ANGLE_VARIANCE = 0.25


@kernel
def _sensor_density(floor: float, gain: float, signal: Record, motion: Vec) -> Vec:
    """Return the noise density per body axis: the data sheet's, or the vehicle's if larger."""
    scaled = (gain * _SCALE_ERROR) ** 2 * dot(motion, motion)
    x, y, z = scale(gain * gain, add(vec(signal["vibration"]), (scaled, scaled, scaled)))
    return max(floor, x), max(floor, y), max(floor, z)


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
    covariance: Array, local: Local, velocity: Vec, force_n: Vec, doubtful: Vec
) -> Array:
    """Return the density of what the linear model leaves out. It vanishes with the angles."""
    noise = np.zeros((STATES, STATES))
    yaw = min(covariance[YAW, YAW], _LARGEST_ANGLE_VARIANCE)
    tilt = min(covariance[PHI, PHI] + covariance[PHI + 1, PHI + 1], _LARGEST_ANGLE_VARIANCE)
    frame_rate = add(local.earth_rate, axes_turn(local, velocity))
    _add_neglected_turn(noise, PHI, level(frame_rate), yaw, _RATE_PERSISTENCE_S)
    _add_neglected_turn(noise, VEL, level(force_n), yaw, _FORCE_PERSISTENCE_S)
    add_variance(noise, VEL, cross(Z_AXIS, doubtful), yaw * _FORCE_PERSISTENCE_S)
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
    rate_b = sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"]))
    gain = float(model["vibration_gain"])
    gyro = _sensor_density(float(model["gyro_density"]), gain, motion["rate"], rate_b)
    pushed = sub(force_n, (0.0, 0.0, local.gravity))
    accel = _sensor_density(float(model["accel_density"]), gain, motion["force"], pushed)

    dynamics = error_dynamics(f["frame"], position, local, velocity, quat_nb, force_n)
    mean_density = dot(accel, (1.0, 1.0, 1.0)) / 3.0
    steering = add_scaled(force_n, -2.0, cross(local.earth_rate, velocity))
    doubtful = doubtful_force(f, quat_nb, local.gravity, steering, mean_density, dt)
    turn = doubtful_turn(f, quat_nb, local, rate_b, dot(gyro, (1.0, 1.0, 1.0)) / 3.0)
    discount(dynamics, local, velocity, doubtful, turn)

    covariance = f["P"]
    noise = _linearization_noise(covariance, local, velocity, force_n, doubtful)
    for k in range(3):
        axis = rotate(quat_nb, AXES[k])
        add_variance(noise, PHI, axis, gyro[k] + motion["rate"]["gap_variance"][k] / dt)
        add_variance(noise, VEL, axis, accel[k] + motion["force"]["gap_variance"][k] / dt)
        noise[GYRO + k, GYRO + k] = model["gyro_walk_density"]
        noise[ACCEL + k, ACCEL + k] = model["accel_walk_density"]
    add_walk(noise, f, model)

    transition = transition_over(dynamics, dt)
    weighted_sum(1.0, covariance, 0.5 * dt, noise, covariance)
    congruence(transition, covariance)
    weighted_sum(1.0, covariance, 0.5 * dt, noise, covariance)
    anchor(f)
    return transition
