"""The time update P ← T P Tᵀ + Q, over one covariance step."""

import math

import numpy as np

from polar_nav.core.aiding.dispatch import PROPAGATING_KINDS, propagate
from polar_nav.core.algebra.jit import HAVE_NUMBA, kernel
from polar_nav.core.algebra.matrices import (
    copy,
    mix_state,
    transposed,
    weighted_sum,
)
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
from polar_nav.core.kalman.blocks import ACCEL, GYRO, NAVIGATION_STATES, PAPER_STATES, PHI, VEL, YAW
from polar_nav.core.kalman.calibration import couple_calibration
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.noise import NoiseLearning, predict_derivatives, set_margin
from polar_nav.core.kalman.observability import remove_spurious, spurious_force, spurious_turn
from polar_nav.core.kalman.state import Filter, add_variance, anchor, covariance_of
from polar_nav.core.kalman.step import Step
from polar_nav.core.kalman.transition import step_navigation_states, transition_over
from polar_nav.core.kalman.wander import add_walk

# Scale errors and misalignment of a cheap IMU: an error in proportion to the motion, lasting 1 s.
_SCALE_ERROR = 0.004
# How long the errors that linearization leaves out persist, in force, frame rate and drift.
_FORCE_PERSISTENCE_S = 2.0
_RATE_PERSISTENCE_S = 30.0
_DRIFT_PERSISTENCE_S = 10.0
_LARGEST_ANGLE_VARIANCE = 0.25
_GENTLE_MANOEUVRE = 0.02  # what a force counts for that is seen, however slight
_ONES = (1.0, 1.0, 1.0)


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
    covariance: Array, local: Local, velocity: Vec, force_n: Vec, spurious: Vec
) -> Array:
    """Return the density of what the linear model leaves out. It vanishes with the angles."""
    noise = np.zeros((NAVIGATION_STATES, NAVIGATION_STATES))
    yaw = min(covariance[YAW, YAW], _LARGEST_ANGLE_VARIANCE)
    tilt = min(covariance[PHI, PHI] + covariance[PHI + 1, PHI + 1], _LARGEST_ANGLE_VARIANCE)
    frame_rate = add(local.earth_rate, axes_turn(local, velocity))
    _add_neglected_turn(noise, PHI, level(frame_rate), yaw, _RATE_PERSISTENCE_S)
    _add_neglected_turn(noise, VEL, level(force_n), yaw, _FORCE_PERSISTENCE_S)
    add_variance(noise, VEL, cross(Z_AXIS, spurious), yaw * _FORCE_PERSISTENCE_S)
    for k in range(3):
        noise[VEL + k, VEL + k] += _FORCE_PERSISTENCE_S * (0.5 * local.gravity * tilt) ** 2
    return noise


@kernel
def _add_neglected_drift(noise: Array, covariance: Array, manoeuvre: float) -> None:
    """Allow for the product of attitude and gyro bias errors, both large in a steady turn."""
    bias = covariance[GYRO, GYRO] + covariance[GYRO + 1, GYRO + 1] + covariance[GYRO + 2, GYRO + 2]
    angle = covariance[PHI, PHI] + covariance[PHI + 1, PHI + 1] + covariance[YAW, YAW]
    density = manoeuvre * _DRIFT_PERSISTENCE_S * bias * min(angle, _LARGEST_ANGLE_VARIANCE)
    for k in range(3):
        noise[PHI + k, PHI + k] += density


@kernel
def _step_other_states(f: Filter, covariance: Array, step: Step, transition: Array) -> None:
    """Let appended states integrate and decay. `transition` is filled in unless it is empty."""
    layout, values = f["layout"], f["value"]
    for state in range(PAPER_STATES, len(covariance)):
        at, integral = layout["slot"][state], int(layout["integral"][state])
        if integral >= 0:
            values[layout["slot"][integral]] += step.dt * values[at]
            # Where nothing reveals the integral, its sigma must not outgrow the linear model.
            if covariance[integral, integral] < 2.0 * layout["prior_variance"][integral]:
                mix_state(covariance, integral, 1.0, state, step.dt)
                if len(transition) > 0:
                    transition[integral, state] = step.dt
        if step.decay_rate[state] > 0.0:
            kept = math.exp(-step.dt * step.decay_rate[state])
            values[at] += (1.0 - kept) * (layout["mean"][state] - values[at])
            mix_state(covariance, state, kept, state, 0.0)
            covariance[state, state] += (1.0 - kept * kept) * layout["prior_variance"][state]
            if len(transition) > 0:
                transition[state, state] = kept


@kernel
def _add_noise(covariance: Array, step: Step) -> None:
    """Add half of the step's noise. Half before and half after is the trapezoidal rule."""
    weighted_sum(1.0, covariance, 0.5 * step.dt, step.noise, covariance)
    if not HAVE_NUMBA:
        covariance.flat[:: len(covariance) + 1] += 0.5 * step.dt * step.density
        return
    for state in range(NAVIGATION_STATES, len(covariance)):
        covariance[state, state] += 0.5 * step.dt * step.density[state]


@kernel
def predict(
    f: Filter,
    model: Model,
    motion: Record,
    learning: NoiseLearning,
    learns: bool,
    transition: Array,
) -> None:
    """Step P from the anchor to the present, linearized midway.

    Unless `transition` is empty it must be the identity, and becomes the step's.
    """
    dt, covariance, layout = float(f["t"] - f["anchor_t"]), covariance_of(f), f["layout"]
    store_quat(f["quat_nb"], normalized(quat(f["quat_nb"])))
    position = blend(vec(f["anchor_position"]), 0.5, vec(f["position"]))
    velocity = blend(vec(f["anchor_velocity"]), 0.5, vec(f["velocity"]))
    quat_nb = midway(quat(f["anchor_quat_nb"]), quat(f["quat_nb"]))
    force_n = scale(1.0 / dt, vec(f["push"]))
    local = local_terms(f["frame"], position)
    rate_b = sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"]))
    gain = float(model["vibration_gain"])
    gyro_scale, accel_scale = float(f["noise_scale"][0]), float(f["noise_scale"][1])
    gyro = scale(
        gyro_scale, _sensor_density(float(model["gyro_density"]), gain, motion["rate"], rate_b)
    )
    pushed = sub(force_n, (0.0, 0.0, local.gravity))
    accel = scale(
        accel_scale, _sensor_density(float(model["accel_density"]), gain, motion["force"], pushed)
    )

    size = len(covariance)
    columns = error_dynamics(f["frame"], position, local, velocity, quat_nb, force_n, size)
    gyro_density, accel_density = dot(gyro, _ONES) / 3.0, dot(accel, _ONES) / 3.0
    steering = add_scaled(force_n, -2.0, cross(local.earth_rate, velocity))
    spurious = spurious_force(f, quat_nb, local.gravity, steering, accel_density, dt)
    turn = spurious_turn(f, quat_nb, local, rate_b, gyro_density)
    remove_spurious(columns, local, velocity, spurious, turn)

    noise = _linearization_noise(covariance, local, velocity, force_n, spurious)
    manoeuvre = max(float(f["manoeuvre"]), _GENTLE_MANOEUVRE * float(f["force_seen"]))
    _add_neglected_drift(noise, covariance, manoeuvre)
    density, decay_rate = layout["density"][:size].copy(), layout["decay_rate"][:size].copy()
    for k in range(3):
        axis = rotate(quat_nb, AXES[k])
        add_variance(noise, PHI, axis, gyro[k] + motion["rate"]["gap_variance"][k] / dt)
        add_variance(noise, VEL, axis, accel[k] + motion["force"]["gap_variance"][k] / dt)
        density[GYRO + k] = model["gyro_walk_density"] * gyro_scale
        density[ACCEL + k] = model["accel_walk_density"] * accel_scale
    add_walk(noise, f, model)

    step = Step(
        dt, local, position, velocity, quat_nb, force_n, columns, noise, density, decay_rate
    )
    if size > PAPER_STATES:
        couple_calibration(f, step, spurious, turn, gyro_density, accel_density)
    for kind in PROPAGATING_KINDS:
        if kind >= 0 and layout["in_use"][kind]:
            propagate(kind, f, model, step)

    dense, depth = transition_over(columns, dt)
    _add_noise(covariance, step)
    step_navigation_states(covariance, dense, depth)
    _step_other_states(f, covariance, step, transition)
    _add_noise(covariance, step)
    if learns:
        predict_derivatives(learning, 0, step, dense, depth, gyro)
        predict_derivatives(learning, 1, step, dense, depth, accel)
        set_margin(f, learning)
    if len(transition) > 0:
        copy(transposed(dense), transition)
    anchor(f)
