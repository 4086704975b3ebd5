"""The calibration states that act on more than one source."""

import numpy as np

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.matrices import add_state
from polar_nav.core.algebra.rotations import (
    Quat,
    compose,
    from_rotation_vector,
    quat,
    rotate,
    store_quat,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    AXES,
    ZERO,
    Array,
    Record,
    Vec,
    add,
    load,
    scale,
    store,
    sub,
    times,
    vec,
)
from polar_nav.core.imu.excitation import Excitation
from polar_nav.core.ins.error_model import add_effect
from polar_nav.core.ins.error_state import PHI, VEL
from polar_nav.core.ins.strapdown import Interval
from polar_nav.core.kalman.blocks import ANY_FORCE, ANY_RATE, CAR, IMU, slot
from polar_nav.core.kalman.state import Estimate, Filter, Layout
from polar_nav.core.kalman.transition import Step

# Each receiver has these. The first's slots start at 0, and its antenna is kept in place.

STATED_DELAY = slot("stated_delay", 0)  # s, already taken from the stamps
DELAY = slot("delay", 1)  # s, beyond that
DELAY_DRIFT = slot("delay_drift", 2)
LEVER = slot("antenna_lever", 3)  # m from the IMU, in body axes
ANTENNA_SLOTS = (DELAY, LEVER, LEVER + 1, LEVER + 2)
GYRO_SCALE = slot("gyro_scale", 0, IMU)  # the share by which each axis reads high
ACCEL_SCALE = slot("accel_scale", 3, IMU)
MOUNTING = slot("mounting", 0, CAR)  # rad by which base_link's axes are turned from the body's


@inlined
def sensor_errors(f: Filter, interval: Interval) -> tuple[Vec, Vec]:
    """Return what bias and scale add to the gyros' and the accelerometers' readings."""
    gyro, accel = vec(f["gyro_bias"]), vec(f["accel_bias"])
    return (
        add(gyro, times(load(f["value"], GYRO_SCALE), sub(interval.rate, gyro))),
        add(accel, times(load(f["value"], ACCEL_SCALE), sub(interval.force, accel))),
    )


@kernel
def mean_rate(f: Filter, motion: Record) -> Vec:
    """Return the rate over about the last second, less the bias."""
    return sub(vec(motion["rate"]["mean"]), vec(f["gyro_bias"]))


@kernel
def add_scale_effects(f: Filter, step: Step) -> None:
    """Add the scale factors' columns to F."""
    place, force_b = f["layout"]["place"], unrotate(step.quat_nb, step.force_n)
    for k in range(3):
        axis, rate = rotate(step.quat_nb, AXES[k]), float(f["epoch"]["delta_angle"][k]) / step.dt
        if place[GYRO_SCALE + k] >= 0:
            add_effect(step.columns, PHI, int(place[GYRO_SCALE + k]), scale(rate, axis))
        if place[ACCEL_SCALE + k] >= 0:
            add_effect(step.columns, VEL, int(place[ACCEL_SCALE + k]), scale(-force_b[k], axis))


@kernel
def antenna_tie(at: int, velocity: Vec, quat_nb: Quat) -> Vec:
    """Return the position error that hides a unit error in the delay, or in the lever arm."""
    return velocity if at == DELAY else scale(-1.0, rotate(quat_nb, AXES[at - LEVER]))


@kernel
def turn_to_base_link(f: Estimate) -> None:
    """Restate an estimate in base_link's axes, as far as the mounting is learnt."""
    mounting = load(f["value"], MOUNTING)
    if mounting != ZERO:
        turn = from_rotation_vector(mounting)
        store_quat(f["quat_nb"], compose(quat(f["quat_nb"]), turn))
        for array in (f["gyro_bias"], f["accel_bias"], f["rate"], f["force"]):
            store(array, unrotate(turn, vec(array)))


@kernel
def add_mounting_error(covariance: Array, layout: Layout, quat_nb: Quat) -> None:
    """Make the attitude error of an output's covariance that of base_link's axes."""
    for k in range(3):
        state = int(layout["place"][MOUNTING + k])
        if state >= 0:
            add_state(covariance, state, -1.0, np.array(rotate(quat_nb, AXES[k])))


@kernel
def steady_rate(f: Filter, excitation: Excitation, rate_b: Vec) -> Vec:
    """Return a rate, or while the rates are steady their slow mean, which has less noise."""
    if excitation["changing"] & ANY_RATE:
        return rate_b
    steady = sub(load(excitation["baseline"], 0), vec(f["gyro_bias"]))
    return sub(steady, times(load(f["value"], GYRO_SCALE), steady))


@kernel
def steady_force(f: Filter, excitation: Excitation, step: Step) -> Vec:
    """Return the same of a step's force, in navigation axes."""
    if excitation["changing"] & ANY_FORCE:
        return step.force_n
    steady = sub(load(excitation["baseline"], 3), vec(f["accel_bias"]))
    return rotate(step.quat_nb, sub(steady, times(load(f["value"], ACCEL_SCALE), steady)))
