"""One error-state Kalman filter: its record, and the removal of an estimated error from it.

Errors are estimate minus truth, and the attitude error φ is defined by C̃ = (I − [φ×]) C.
"""

from typing import Annotated, Any, TypedDict

import numpy as np

from polar_nav.core.algebra.jit import HAVE_NUMBA, inlined, kernel
from polar_nav.core.algebra.matrices import assign
from polar_nav.core.algebra.records import Quaternion, Vector, layout_of
from polar_nav.core.algebra.rotations import (
    Quat,
    about_z,
    compose,
    from_rotation_vector,
    quat,
    rotate,
    store_quat,
)
from polar_nav.core.algebra.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Array,
    Vec,
    combine,
    level,
    load,
    scale,
    store,
    sub,
    vec,
)
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.ins.strapdown import Navigation
from polar_nav.core.kalman.blocks import (
    ACCEL,
    CHANNELS,
    GYRO,
    KINDS,
    MOST_STATES,
    PAPER_STATES,
    PHI,
    POS,
    SLOTS,
    VEL,
    YAW,
)

_PerState = Annotated[Any, "f8", MOST_STATES]
_PerChannel = Annotated[Any, "f8", CHANNELS]


class Estimate(TypedDict):
    """What a row of the solution is made from."""

    frame: int
    t: float
    position: Vector
    velocity: Vector
    quat_nb: Quaternion
    gyro_bias: Vector
    accel_bias: Vector
    # The newest IMU sample, in body axes, with its biases still in it.
    rate: Vector
    force: Vector
    value: Annotated[Any, "f8", SLOTS]  # of each source's parameters, by slot
    # Level and vertical: the part of the fixes' variance that wanders, as of the last one fused.
    wander_m2: Annotated[Any, "f8", 2]
    link: int  # how many links the smoother has been given


class Layout(TypedDict):
    """Which slots are states, and how those behave. All but the first three go by state."""

    size: int
    in_use: Annotated[Any, "i1", KINDS]
    place: Annotated[Any, "i1", SLOTS]  # in the error state, or −1 for a constant
    slot: Annotated[Any, "i8", MOST_STATES]
    mean: _PerState
    prior_variance: _PerState
    density: _PerState
    decay_rate: _PerState  # 1/s
    integral: Annotated[Any, "i1", MOST_STATES]  # the state whose rate this is, or −1
    needs_evidence: Annotated[Any, "i1", MOST_STATES]
    is_stated: Annotated[Any, "i1", MOST_STATES]  # its mean is the user's, and not a default


class Filter(Estimate):
    layout: Layout
    noise_scale: Annotated[Any, "f8", 2]  # on the gyros' and the accelerometers' noise
    # Added to P in outputs and gates, for what a factor that is learnt to be under 1 may hide.
    margin: Annotated[Any, "f8", (PAPER_STATES, PAPER_STATES)]
    position_rate: Vector
    acceleration: Vector
    # The time and state at which P holds, and the specific force and body rate summed since.
    anchor_t: float
    anchor_position: Vector
    anchor_velocity: Vector
    anchor_quat_nb: Quaternion
    push: Vector
    turn: Vector
    slow_force: Vector  # in navigation axes, averaged over about a second
    force_seen: float  # how far its horizontal part has lately counted as real, 0 to 1
    manoeuvre: float  # from 0 at rest or in cruise to 1 where that force clearly leans
    correction: _PerState  # the errors fed back since the last link
    mean_nis: _PerChannel  # running mean of the normalized innovation squared
    variance_scale: _PerChannel  # factor on the variance that a channel's readings claim
    misses: Annotated[Any, "i8", CHANNELS]  # rejections in a row
    test_ratio: _PerChannel  # the windowed NIS over its limit
    mean_square: _PerChannel  # the innovation's, in its own unit, over that window
    tested_t: _PerChannel
    last_innovation: Annotated[Any, "f8", (CHANNELS, 2)]
    mean_innovation: Annotated[Any, "f8", (CHANNELS, 2, 2)]  # in sigmas, by window and axis
    last_residual: Vector  # of a fix, in m east, north and up
    roughness: Annotated[Any, "f8", 2]  # its mean squared change, over the variance it claims
    wander_t: float
    wander_pace: float  # how many times as fast it changes as `gnss.wander_time` says
    fix_noise_m2: float  # the white part of the last fused fix's variance
    doubt_rad2: float  # added to the heading's variance, for a source or a rest that may be false
    log_weight: float  # among the heading hypotheses
    reviewed_t: float
    informed_t: float  # when their bank was last seeded, or knew something of heading
    # The error and covariance that outputs take, worked out once per anchor.
    is_conditioned: int
    conditioned_error: _PerState
    conditioned_covariance: Annotated[Any, "f8", (PAPER_STATES, PAPER_STATES)]
    covariance: Annotated[Any, "f8", MOST_STATES**2]  # read it with `covariance_of`


ESTIMATE, FILTER = layout_of(Estimate), layout_of(Filter)


@inlined
def covariance_of(f: Filter) -> Array:
    """Return P, as a view of the filter's own."""
    size = f["layout"]["size"]
    return f["covariance"][: size * size].reshape((size, size))


@kernel
def copy_estimate(f: Estimate, out: Estimate) -> None:
    out["frame"], out["t"], out["link"] = f["frame"], f["t"], f["link"]
    store(out["position"], vec(f["position"]))
    store(out["velocity"], vec(f["velocity"]))
    store_quat(out["quat_nb"], quat(f["quat_nb"]))
    store(out["gyro_bias"], vec(f["gyro_bias"]))
    store(out["accel_bias"], vec(f["accel_bias"]))
    store(out["rate"], vec(f["rate"]))
    store(out["force"], vec(f["force"]))
    assign(f["value"], out["value"])
    assign(f["wander_m2"], out["wander_m2"])


@inlined
def navigation(f: Filter) -> Navigation:
    return Navigation(
        vec(f["position"]),
        vec(f["velocity"]),
        quat(f["quat_nb"]),
        vec(f["position_rate"]),
        vec(f["acceleration"]),
    )


@inlined
def store_navigation(f: Filter, nav: Navigation) -> None:
    store(f["position"], nav.position)
    store(f["velocity"], nav.velocity)
    store_quat(f["quat_nb"], nav.quat_nb)
    store(f["position_rate"], nav.position_rate)
    store(f["acceleration"], nav.acceleration)


@kernel
def anchor(f: Filter) -> None:
    """Declare that P holds at the present state, after that state was set or corrected."""
    position, velocity = vec(f["position"]), vec(f["velocity"])
    store(f["position_rate"], combine(local_terms(f["frame"], position).steps, velocity))
    f["anchor_t"] = f["t"]
    store(f["anchor_position"], position)
    store(f["anchor_velocity"], velocity)
    store_quat(f["anchor_quat_nb"], quat(f["quat_nb"]))
    store(f["push"], ZERO)
    store(f["turn"], ZERO)
    f["is_conditioned"] = 0


@kernel
def add_variance(covariance: Array, block: int, direction: Vec, variance: float) -> None:
    """Add variance × direction directionᵀ to one diagonal block."""
    for i in range(3):
        factor = variance * direction[i]
        if factor != 0.0:  # often it is, and each element costs plain Python dearly
            for j in range(3):
                covariance[block + i, block + j] += factor * direction[j]


@kernel
def turn_attitude_errors(covariance: Array, turn: Quat) -> None:
    """Turn the attitude errors along with a change of the estimated attitude.

    Tilt is tied to the accelerometer biases, and the unseen rotation to the specific force, which
    both turn with the body. Left behind, the errors would seem observable when they are not.
    """
    axes = (rotate(turn, X_AXIS), rotate(turn, Y_AXIS), rotate(turn, Z_AXIS))
    p = covariance
    if not HAVE_NUMBA:
        rotation = np.array(axes)
        p[:VEL] = rotation.T @ p[:VEL]
        p[:, :VEL] = p[:, :VEL] @ rotation
        return
    for k in range(len(p)):
        column = (float(p[PHI, k]), float(p[PHI + 1, k]), float(p[YAW, k]))
        p[PHI, k], p[PHI + 1, k], p[YAW, k] = combine(axes, column)
    for k in range(len(p)):
        p[k, PHI], p[k, PHI + 1], p[k, YAW] = combine(axes, (p[k, PHI], p[k, PHI + 1], p[k, YAW]))


@kernel
def correction_turn(error: Array, tilt_share: float) -> Quat:
    """Return the rotation that takes out an attitude error, with only a share of its tilt."""
    phi = load(error, PHI)
    return compose(about_z(phi[2]), from_rotation_vector(scale(tilt_share, level(phi))))


@kernel
def remove_error(f: Estimate, layout: Layout, error: Array) -> None:
    """Take an error state out of the estimate. Heading goes last, because it may be large."""
    store_quat(f["quat_nb"], compose(correction_turn(error, 1.0), quat(f["quat_nb"])))
    store(f["velocity"], sub(vec(f["velocity"]), load(error, VEL)))
    store(f["position"], sub(vec(f["position"]), load(error, POS)))
    store(f["gyro_bias"], sub(vec(f["gyro_bias"]), load(error, GYRO)))
    store(f["accel_bias"], sub(vec(f["accel_bias"]), load(error, ACCEL)))
    values, slots = f["value"], layout["slot"]
    if not HAVE_NUMBA:
        values[slots[PAPER_STATES : layout["size"]]] -= error[PAPER_STATES : layout["size"]]
        return
    for state in range(PAPER_STATES, layout["size"]):
        values[slots[state]] -= error[state]
