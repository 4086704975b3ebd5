"""The calibration states that act on more than one source: how they enter the filter's steps.

The GNSS delay and the antenna's lever arm cannot be told from position until the vehicle
accelerates or turns. A change of the *estimated* velocity or attitude that is no real motion must
not seem to reveal them, so the position error is moved along with it.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import mix_state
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
from polar_nav.core.kalman.blocks import (
    FIRST_ASSUMPTION,
    GYRO,
    KINDS,
    PAPER_STATES,
    PHI,
    POS,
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
GYRO_SCALE = slot("gyro_scale", IMU_KIND, 0)  # the share by which each axis reads high
ACCEL_SCALE = slot("accel_scale", IMU_KIND, 3)
MOUNTING = slot("mounting", CAR_KIND, 0)  # rad by which base_link's axes are turned from the body's

_STEADY_M_S2 = 0.02  # a vertical acceleration this small may be bias


@kernel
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
        add_effect(step.columns, POS, int(place[DELAY]), combine(step.local.steps, spurious_n))

    force_b = unrotate(step.quat_nb, sub(step.force_n, spurious_n))
    for k in range(3):
        axis = rotate(step.quat_nb, AXES[k])
        if place[LEVER + k] >= 0:
            swing = combine(step.local.steps, scale(-spurious_turn, cross(Z_AXIS, axis)))
            add_effect(step.columns, POS, int(place[LEVER + k]), swing)
        if place[GYRO_SCALE + k] >= 0:
            rate = float(f["turn"][k]) / dt
            variance = gyro_density / dt + covariance[GYRO + k, GYRO + k]
            rate *= share_seen((rate, 0.0, 0.0), variance, SUDDEN)
            add_effect(step.columns, PHI, int(place[GYRO_SCALE + k]), scale(rate, axis))
        if place[ACCEL_SCALE + k] >= 0:
            add_effect(step.columns, VEL, int(place[ACCEL_SCALE + k]), scale(-force_b[k], axis))


@kernel
def _move_position_error(covariance: Array, state: int, per_coordinate: Vec) -> None:
    for k in range(3):
        mix_state(covariance, POS + k, 1.0, state, per_coordinate[k])


@kernel
def keep_antenna_error(f: Filter, velocity_before: Vec, quat_before: Quat) -> None:
    """After a change of the estimate, leave the error of the predicted fix as it was."""
    place, covariance = f["layout"]["place"], covariance_of(f)
    if len(covariance) == PAPER_STATES:
        return
    steps = local_terms(f["frame"], vec(f["position"])).steps
    if place[DELAY] >= 0:
        change = sub(vec(f["velocity"]), velocity_before)
        _move_position_error(covariance, int(place[DELAY]), combine(steps, change))
    for k in range(3):
        if place[LEVER + k] >= 0:
            change = sub(rotate(quat_before, AXES[k]), rotate(quat(f["quat_nb"]), AXES[k]))
            _move_position_error(covariance, int(place[LEVER + k]), combine(steps, change))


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
            axis = rotate(quat_nb, AXES[k])
            for j in range(3):
                mix_state(covariance, PHI + j, 1.0, state, -axis[j])
