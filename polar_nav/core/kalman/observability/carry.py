"""Carry the covariance across a change of the estimate that is no real motion.

Some errors change no reading, and which those are depends on the estimate. If the estimate moves
and P stays, they seem to have become visible. So P ← T P Tᵀ, where T leaves the error of what the
sensors measure as it was. That is the antenna's place, or in dead reckoning the velocity in body
axes. T's first nine rows are held by column, and on the other states it is the identity.
"""

from typing import NamedTuple

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, add_outer, inner
from polar_nav.core.algebra.rotations import Quat, compose, inverse, quat, rotate, unrotate
from polar_nav.core.algebra.vectors import (
    AXES,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Array,
    Vec,
    add,
    combine,
    cross,
    load,
    resolve,
    scale,
    store,
    sub,
    vec,
)
from polar_nav.core.ins.error_model import add_displacement, add_effect
from polar_nav.core.ins.error_state import ACCEL, GYRO, PAPER_STATES, PHI, POS, VEL, YAW
from polar_nav.core.ins.frames import (
    Local,
    axes_turn,
    local_terms,
    metres_per_coordinate,
    place_in_ecef,
)
from polar_nav.core.ins.view import attitude_row, displacement_error
from polar_nav.core.kalman.calibration import DELAY, LEVER
from polar_nav.core.kalman.covariance import shear, transform
from polar_nav.core.kalman.state import Filter, correction_turn, mark_epoch, remove_error
from polar_nav.core.kalman.transition import identity_columns


class Pose(NamedTuple):
    """What of an estimate the unobservable errors depend on."""

    velocity: Vec
    quat_nb: Quat
    lever: Vec  # of the antenna


@kernel
def pose_of(f: Filter) -> Pose:
    return Pose(vec(f["velocity"]), quat(f["quat_nb"]), load(f["value"], LEVER))


@kernel
def _keep_at_antenna(
    columns: Array, f: Filter, local: Local, before: Pose, after: Pose, turn: Quat
) -> None:
    """Leave the error of the predicted fix as it was: δp + (C l) × ψ + C δl − v δτ."""
    place, velocity = f["layout"]["place"], after.velocity
    arm_before, arm = rotate(before.quat_nb, before.lever), rotate(after.quat_nb, after.lever)
    for k in range(3):
        moved = sub(cross(arm_before, AXES[k]), cross(arm, rotate(turn, AXES[k])))
        add_displacement(columns, PHI + k, local, velocity, moved)
        if place[LEVER + k] >= 0:
            moved = sub(rotate(before.quat_nb, AXES[k]), rotate(after.quat_nb, AXES[k]))
            add_displacement(columns, int(place[LEVER + k]), local, velocity, moved)
    if place[DELAY] >= 0:
        moved = sub(velocity, before.velocity)
        add_displacement(columns, int(place[DELAY]), local, velocity, moved)


@kernel
def _keep_in_body_axes(
    columns: Array, local: Local, before: Pose, after: Pose, turn: Quat, shift: Vec
) -> None:
    """Leave the error of the velocity in body axes as it was: Cᵀ (δv + ψ × v).

    With δp ← δp + Δp × ψ, a turn of the whole world then stays unseen, as in the right-invariant
    EKF of Barrau and Bonnabel.
    """
    rotation = compose(after.quat_nb, inverse(before.quat_nb))
    for k in range(3):
        add_effect(columns, VEL, VEL + k, sub(rotate(rotation, AXES[k]), AXES[k]))
        effect = displacement_error(local, after.velocity, cross(shift, AXES[k]))
        was = rotate(rotation, cross(AXES[k], before.velocity))
        change = sub(was, cross(rotate(turn, AXES[k]), after.velocity))
        for j in range(3):
            effect[VEL + j] += change[j]
        add_outer(columns, 1.0, attitude_row(local, after.velocity, AXES[k])[:GYRO], effect)


@kernel
def add_carry(
    columns: Array, f: Filter, local: Local, before: Pose, angle: Vec, shift: Vec, reckons: bool
) -> None:
    """Add T − I for a change that ends at the filter's estimate, and turns it by an angle."""
    # Tilt hides behind biases that turn with the body, so its errors turn too. But where the force
    # is taken as vertical, the turn that nothing sees must stay vertical.
    turn = correction_turn(angle, 0.0 if reckons else float(f["level_force"]["significance"]))
    for k in range(3):
        add_effect(columns, PHI, PHI + k, sub(rotate(turn, AXES[k]), AXES[k]))
    # What turns is the earth-fixed error, and so not the turn of north that comes with δp.
    heading = attitude_row(local, vec(f["velocity"]), Z_AXIS)
    leaning = sub(rotate(turn, Z_AXIS), Z_AXIS)
    for state in range(POS, GYRO):
        add_effect(columns, PHI, state, scale(heading[state], leaning))
    if reckons:
        _keep_in_body_axes(columns, local, before, pose_of(f), turn, shift)
    else:
        _keep_at_antenna(columns, f, local, before, pose_of(f), turn)


@kernel
def _turn_vector(
    f: Filter, first: int, change: Vec, axes: tuple[Vec, Vec, Vec], heading: Array
) -> None:
    """δa ← δa + Δa × φ for three states, given the navigation axes in theirs and φ_z's row."""
    for state in range(GYRO):
        weight = 1.0 if state < YAW else float(heading[state])
        if weight != 0.0:
            shares = cross(change, axes[min(state, YAW)])
            for j in range(3):
                shear(f, first + j, state, weight * shares[j])


@kernel
def _keep_displacement(columns: Array, was: Local, local: Local, shift: Vec, faster: Vec) -> None:
    """Leave a position error the same in earth-fixed terms, or the two frames would part."""
    turn = axes_turn(local, shift)
    for k in range(3):
        metres = resolve(metres_per_coordinate(was), AXES[k])
        coordinates = combine(local.steps, sub(metres, cross(turn, metres)))
        add_effect(columns, POS, POS + k, sub(coordinates, AXES[k]))
        add_effect(columns, VEL, POS + k, cross(faster, axes_turn(local, metres)))


@kernel
def feed_back(f: Filter, error: Array, reckons: bool) -> None:
    """Take the estimated error out of the state, and carry the covariance across.

    What the sensors measure ends up where the linear update put it, however large the turn is.
    """
    before, phi, layout = pose_of(f), load(error, PHI), f["layout"]
    position = vec(f["position"])
    remove_error(f, layout, error)
    accumulate(f["correction"], 1.0, error)
    if inner(error[:GYRO], error[:GYRO]) > 0.0:
        local, after = local_terms(f["frame"], vec(f["position"])), pose_of(f)
        heading = attitude_row(local, after.velocity, Z_AXIS)
        if reckons:
            linear = sub(after.velocity, cross(phi, before.velocity))
            store(f["velocity"], rotate(correction_turn(phi, 1.0), linear))
            for state in range(PAPER_STATES, layout["size"]):
                if layout["starts_earth_fixed"][state]:
                    axes = place_in_ecef(f["frame"], vec(f["position"]))[1]
                    _turn_vector(f, state, scale(-1.0, load(error, state)), axes, heading)
        else:
            arm = rotate(before.quat_nb, after.lever)
            missed = sub(add(arm, cross(phi, arm)), rotate(after.quat_nb, after.lever))
            store(f["position"], add(vec(f["position"]), combine(local.steps, missed)))
            share, q = float(f["level_force"]["significance"]), after.quat_nb
            if share > 0.0:  # in a steady turn, a heading error hides behind the biases too
                axes = (unrotate(q, X_AXIS), unrotate(q, Y_AXIS), unrotate(q, Z_AXIS))
                _turn_vector(f, GYRO, scale(share, load(error, GYRO)), axes, heading)
                _turn_vector(f, ACCEL, scale(share, load(error, ACCEL)), axes, heading)
        columns = identity_columns(layout["size"])
        shift = resolve(metres_per_coordinate(local), scale(-1.0, load(error, POS)))
        add_carry(columns, f, local, before, phi, shift, reckons)
        faster = sub(vec(f["velocity"]), before.velocity)
        _keep_displacement(columns, local_terms(f["frame"], position), local, shift, faster)
        transform(f, columns)
    mark_epoch(f)
