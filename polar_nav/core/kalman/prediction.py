"""The time update, over one covariance step. Sources may add to it between its two halves."""

import math

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_block_outer, copy
from polar_nav.core.algebra.rotations import (
    compose,
    from_rotation_vector,
    inverse,
    midway,
    normalized,
    quat,
    rotate,
    store_quat,
)
from polar_nav.core.algebra.vectors import (
    AXES,
    Z_AXIS,
    ZERO,
    Array,
    Record,
    Vec,
    add_scaled,
    blend,
    scale,
    sub,
    vec,
)
from polar_nav.core.imu.excitation import Excitation
from polar_nav.core.ins.error_model import error_dynamics
from polar_nav.core.ins.error_state import ACCEL, GYRO, NAVIGATION_STATES, PAPER_STATES, PHI, VEL
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.kalman.calibration import (
    add_scale_effects,
    mean_rate,
    steady_force,
    steady_rate,
)
from polar_nav.core.kalman.covariance import covariance_of, predict, shear
from polar_nav.core.kalman.observability.carry import Pose, add_carry, pose_of
from polar_nav.core.kalman.observability.consider import integrate_remembered
from polar_nav.core.kalman.observability.linearization import (
    remove_force,
    spurious_force,
    spurious_turn,
)
from polar_nav.core.kalman.observability.second_order import (
    add_second_order_noise,
    add_turned_tilt_noise,
)
from polar_nav.core.kalman.state import Filter, mark_epoch
from polar_nav.core.kalman.transition import Step, transition_over
from polar_nav.core.model import Model


@kernel
def _sensor_density(floor: float, gain: float, signal: Record) -> Vec:
    """Return the noise density per body axis: the data sheet's, or the vehicle's if larger."""
    x, y, z = scale(gain, vec(signal["vibration"]))
    return max(floor, x), max(floor, y), max(floor, z)


@kernel
def begin_step(
    f: Filter, model: Model, motion: Record, noise_scale: tuple[float, float], least_gain: float
) -> Step:
    """Return the error dynamics and the IMU's noise from the epoch to now, linearized midway.

    At least the share `least_gain` of the gyros' vibration counts as noise, whatever their grade.
    """
    epoch, layout, size = f["epoch"], f["layout"], int(f["layout"]["size"])
    dt = float(f["t"] - epoch["t"])
    store_quat(f["quat_nb"], normalized(quat(f["quat_nb"])))
    position = blend(vec(epoch["position"]), 0.5, vec(f["position"]))
    velocity = blend(vec(epoch["velocity"]), 0.5, vec(f["velocity"]))
    quat_nb = midway(quat(epoch["quat_nb"]), quat(f["quat_nb"]))
    force_n = scale(1.0 / dt, vec(epoch["delta_v"]))
    local = local_terms(f["frame"], position)
    columns = error_dynamics(f["frame"], position, local, velocity, quat_nb, force_n, size)

    gain, (gyro_scale, accel_scale) = float(model["vibration_gain"]) ** 2, noise_scale
    gyro_gain, accel_gain = max(gyro_scale * gain, least_gain), accel_scale * gain
    gyro = _sensor_density(gyro_scale * model["gyro_density"], gyro_gain, motion["rate"])
    accel = _sensor_density(accel_scale * model["accel_density"], accel_gain, motion["force"])
    noise = np.zeros((NAVIGATION_STATES, NAVIGATION_STATES))
    density, decay_rate = layout["density"][:size].copy(), layout["decay_rate"][:size].copy()
    for k in range(3):
        axis = rotate(quat_nb, AXES[k])
        add_block_outer(noise, PHI, gyro[k] + motion["rate"]["gap_variance"][k] / dt, axis)
        add_block_outer(noise, VEL, accel[k] + motion["force"]["gap_variance"][k] / dt, axis)
        density[GYRO + k] = model["gyro_walk_density"] * gyro_scale
        density[ACCEL + k] = model["accel_walk_density"] * accel_scale
    step = Step(
        dt, local, position, velocity, quat_nb, force_n, gyro, accel, columns, noise, density,
        decay_rate,
    )  # fmt: skip
    add_scale_effects(f, step)
    return step


@kernel
def linearize(
    f: Filter, step: Step, motion: Record, excitation: Excitation, reckons: bool
) -> Array:
    """Return the first nine rows of a step's transition, by column, for the motion that is real."""
    covariance, seen, dt = covariance_of(f), f["level_force"], step.dt
    rate_b = scale(1.0 / dt, vec(f["epoch"]["delta_angle"]))
    real_b = steady_rate(f, excitation, rate_b)
    force_n = spurious_force(seen, covariance, step, steady_force(f, excitation, step))
    turn = spurious_turn(seen, covariance, step, steady_rate(f, excitation, mean_rate(f, motion)))
    add_second_order_noise(step, covariance, force_n, reckons)
    add_turned_tilt_noise(step, covariance, float(seen["significance"]))

    # The rest moved the estimate as a correction would, and is carried like one.
    angle = scale(dt, add_scaled(rotate(step.quat_nb, sub(rate_b, real_b)), turn, Z_AXIS))
    velocity, quat_nb, lever = pose_of(f)
    if not reckons:  # else T needs the force as it was integrated
        remove_force(step, force_n)
        velocity = add_scaled(velocity, -dt, force_n)
    before = Pose(velocity, compose(inverse(from_rotation_vector(angle)), quat_nb), lever)
    columns = transition_over(step.columns, dt)
    add_carry(columns, f, step.local, before, angle, ZERO, reckons)
    return columns


@kernel
def finish_step(f: Filter, step: Step, columns: Array, transition: Array) -> Array:
    """Step P and the appended states, and return the share of each state that is kept.

    Unless `transition` is empty it must be the identity, and becomes the step's.
    """
    layout, values, size = f["layout"], f["value"], len(step.density)
    kept = np.ones(size)
    for state in range(PAPER_STATES, size):
        if step.decay_rate[state] > 0.0:
            at, kept[state] = layout["slot"][state], math.exp(-step.dt * step.decay_rate[state])
            values[at] += (1.0 - kept[state]) * (layout["mean"][state] - values[at])
    predict(f, step, columns, kept)
    if len(transition) > 0:
        copy(columns.T, transition)
    for state in range(PAPER_STATES, size):
        if len(transition) > 0:
            transition[state, state] = kept[state]
        integral = int(layout["integral"][state])
        if integral >= 0:
            values[layout["slot"][integral]] += step.dt * values[layout["slot"][state]]
            # Where nothing reveals the integral, its sigma must not outgrow the linear model.
            spreads = (
                covariance_of(f)[integral, integral] < 2.0 * layout["prior_variance"][integral]
            )
            integrate_remembered(f, integral, state, step.dt, spreads)
            if spreads:
                shear(f, integral, state, step.dt)
                if len(transition) > 0:
                    transition[integral, state] = step.dt
    mark_epoch(f)
    return kept
