"""The calibration states that act on more than one source: how they enter the filter's steps.

The GNSS delay and the antenna's lever arm cannot be told from position until the vehicle
accelerates or turns. A change of the *estimated* velocity or attitude that is no real motion must
not seem to reveal them, so the position error is moved along with it.
"""

import numpy as np

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.matrices import accumulate, add_state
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
    Z_AXIS,
    ZERO,
    Array,
    Vec,
    add,
    combine,
    cross,
    dot,
    load,
    scale,
    store,
    sub,
    times,
    vec,
)
from polar_nav.core.ins.error_model import add_effect
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.ins.strapdown import Interval
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.blocks import (
    ACCEL,
    FIRST_ASSUMPTION,
    GYRO,
    KINDS,
    PHI,
    VEL,
    slot,
)
from polar_nav.core.kalman.observability import SUDDEN, share_seen
from polar_nav.core.kalman.state import Estimate, Filter, Layout, covariance_of
from polar_nav.core.kalman.step import Step
from polar_nav.core.output.layouts import FIX

IMU_KIND, CAR_KIND = KINDS - 1, FIRST_ASSUMPTION

STATED_DELAY = slot("stated_delay", FIX, 0)  # s, already taken from the stamps
DELAY = slot("delay", FIX, 1)  # s, beyond that
DELAY_DRIFT = slot("delay_drift", FIX, 2)
LEVER = slot("antenna_lever", FIX, 3)  # m from the IMU, in body axes
ANTENNA_SLOTS = (DELAY, LEVER, LEVER + 1, LEVER + 2)
GYRO_SCALE = slot("gyro_scale", IMU_KIND, 0)  # the share by which each axis reads high
ACCEL_SCALE = slot("accel_scale", IMU_KIND, 3)
MOUNTING = slot("mounting", CAR_KIND, 0)  # rad by which base_link's axes are turned from the body's

_LONG_LEVER_M = 2.0
_STEADY_M_S2 = 0.02  # a vertical acceleration this small may be bias


@inlined
def sensor_errors(f: Filter, interval: Interval) -> tuple[Vec, Vec]:
    """Return what bias and scale add to the gyros' and the accelerometers' readings."""
    gyro, accel = vec(f["gyro_bias"]), vec(f["accel_bias"])
    return (
        add(gyro, times(load(f["value"], GYRO_SCALE), sub(interval.rate, gyro))),
        add(accel, times(load(f["value"], ACCEL_SCALE), sub(interval.force, accel))),
    )


@kernel
def couple_calibration(
    f: Filter,
    step: Step,
    spurious_n: Vec,
    spurious_turn: float,
    gyro_density: float,
    accel_density: float,
) -> None:
    """Add these states' columns to F, given the force and the turn that may be no real motion."""
    place, covariance, dt = f["layout"]["place"], covariance_of(f), step.dt
    climb = float(f["velocity"][2] - f["anchor_velocity"][2]) / dt
    variance = accel_density / dt + _STEADY_M_S2**2
    climb *= 1.0 - share_seen((0.0, 0.0, climb), variance, SUDDEN)
    spurious_n = (spurious_n[0], spurious_n[1], climb)
    if place[DELAY] >= 0:
        accumulate(
            step.columns[place[DELAY]],
            1.0,
            displacement_error(step.local, step.velocity, spurious_n),
        )

    force_b = unrotate(step.quat_nb, sub(step.force_n, spurious_n))
    for k in range(3):
        axis = rotate(step.quat_nb, AXES[k])
        if place[LEVER + k] >= 0:
            swing = displacement_error(step.local, step.velocity, cross(axis, Z_AXIS))
            accumulate(step.columns[place[LEVER + k]], spurious_turn, swing)
        if place[GYRO_SCALE + k] >= 0:
            rate = float(f["turn"][k]) / dt
            variance = gyro_density / dt + covariance[GYRO + k, GYRO + k]
            rate *= share_seen((rate, 0.0, 0.0), variance, SUDDEN)
            add_effect(step.columns, PHI, int(place[GYRO_SCALE + k]), scale(rate, axis))
        if place[ACCEL_SCALE + k] >= 0:
            variance = accel_density / dt + covariance[ACCEL + k, ACCEL + k]
            force = force_b[k] * share_seen((force_b[k], 0.0, 0.0), variance, SUDDEN)
            add_effect(step.columns, VEL, int(place[ACCEL_SCALE + k]), scale(-force, axis))


@kernel
def antenna_tie(at: int, velocity: Vec, quat_nb: Quat) -> Vec:
    """Return the position error that hides a unit error in the delay, or in the lever arm."""
    return velocity if at == DELAY else scale(-1.0, rotate(quat_nb, AXES[at - LEVER]))


@kernel
def keep_antenna_error(
    f: Filter, covariance: Array, velocity_before: Vec, quat_before: Quat
) -> None:
    """After a change of the estimate, leave the error of the predicted fix as it was."""
    place, velocity, quat_nb = f["layout"]["place"], vec(f["velocity"]), quat(f["quat_nb"])
    local = local_terms(f["frame"], vec(f["position"]))
    for at in ANTENNA_SLOTS:
        if place[at] >= 0:
            change = sub(
                antenna_tie(at, velocity, quat_nb), antenna_tie(at, velocity_before, quat_before)
            )
            add_state(covariance, int(place[at]), 1.0, displacement_error(local, velocity, change))


@kernel
def swing_antenna(f: Filter, covariance: Array, quat_before: Quat, phi: Vec) -> None:
    """Leave a distant antenna, and its error, where a linear correction of the attitude put it."""
    lever = load(f["value"], LEVER)
    if dot(lever, lever) < _LONG_LEVER_M**2:
        return
    before, after = rotate(quat_before, lever), rotate(quat(f["quat_nb"]), lever)
    local, velocity = local_terms(f["frame"], vec(f["position"])), vec(f["velocity"])
    missed = sub(add(before, cross(phi, before)), after)
    store(f["position"], add(vec(f["position"]), combine(local.steps, missed)))
    for k in range(3):
        change = displacement_error(local, velocity, cross(AXES[k], sub(after, before)))
        change[:VEL] = 0.0
        add_state(covariance, PHI + k, 1.0, change)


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
    """Make a covariance's attitude error that of base_link's axes."""
    for k in range(3):
        state = int(layout["place"][MOUNTING + k])
        if state >= 0:
            add_state(covariance, state, -1.0, np.array(rotate(quat_nb, AXES[k])))
