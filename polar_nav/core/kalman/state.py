"""One 15-state filter: its record, and the feedback of an estimated error into it.

Errors are estimate minus truth, and the attitude error φ is defined by C̃ = (I − [φ×]) C.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import STATES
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
    Array,
    Record,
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

# Where each block of the error state starts, in the order of the paper's equations 24 and 25.
PHI, VEL, POS, GYRO, ACCEL = 0, 3, 6, 9, 12
YAW = PHI + 2

# Measurements are gated, and their consistency is tracked, by channel.
CHANNELS = 8
HORIZONTAL, ALTITUDE, GNSS_VELOCITY, CLIMB, ANTENNA_HEADING, WHEEL, SLIP, REST = range(CHANNELS)

FILTER = np.dtype(
    [
        ("P", "f8", (STATES, STATES)),
        ("frame", "i8"),
        ("t", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("quat_nb", "f8", 4),
        ("position_rate", "f8", 3),
        ("acceleration", "f8", 3),
        ("gyro_bias", "f8", 3),
        ("accel_bias", "f8", 3),
        # The newest IMU sample, in body axes, with its biases still in it.
        ("rate", "f8", 3),
        ("force", "f8", 3),
        # The time and state at which P holds, and the specific force summed since.
        ("anchor_t", "f8"),
        ("anchor_position", "f8", 3),
        ("anchor_velocity", "f8", 3),
        ("anchor_quat_nb", "f8", 4),
        ("push", "f8", 3),
        ("slow_force", "f8", 3),  # in navigation axes, averaged over about a second
        ("force_seen", "f8"),  # how far its horizontal part has lately counted as real, 0 to 1
        ("manoeuvre", "f8"),  # from 0 at rest or in cruise to 1 where that force clearly leans
        ("rest_shake", "f8"),  # the spread of the specific force when a car last stood, or 0
        ("correction", "f8", STATES),  # the errors fed back since the last link of the journal
        ("link", "i8"),  # how many links the journal holds
        ("misfit", "f8", CHANNELS),  # running mean of the squared normalized innovation
        ("distrust", "f8", CHANNELS),  # factor on the variance that a channel's readings claim
        ("last_innovation", "f8", 3),  # of a fix, in sigmas east, north and up
        ("lean", "f8", 3),  # and the running mean of those accepted
        ("last_residual", "f8", 3),  # of a fix, in m east, north and up
        # Level and vertical: its mean squared change, as a share of the variance that it claims,
        # and the part of that variance that wanders, as of the last accepted fix.
        ("roughness", "f8", 2),
        ("wander_m2", "f8", 2),
        ("wander_t", "f8"),
        ("misses", "i8", CHANNELS),  # rejections in a row
        ("log_weight", "f8"),  # among the heading hypotheses
    ]
)


@kernel
def navigation(f: Record) -> Navigation:
    return Navigation(
        vec(f["position"]),
        vec(f["velocity"]),
        quat(f["quat_nb"]),
        vec(f["position_rate"]),
        vec(f["acceleration"]),
    )


@kernel
def store_navigation(f: Record, nav: Navigation) -> None:
    store(f["position"], nav.position)
    store(f["velocity"], nav.velocity)
    store_quat(f["quat_nb"], nav.quat_nb)
    store(f["position_rate"], nav.position_rate)
    store(f["acceleration"], nav.acceleration)


@kernel
def anchor(f: Record) -> None:
    """Declare that P holds at the present state, after that state was set or corrected."""
    position, velocity = vec(f["position"]), vec(f["velocity"])
    store(f["position_rate"], combine(local_terms(f["frame"], position).steps, velocity))
    f["anchor_t"] = f["t"]
    store(f["anchor_position"], position)
    store(f["anchor_velocity"], velocity)
    store_quat(f["anchor_quat_nb"], quat(f["quat_nb"]))
    store(f["push"], (0.0, 0.0, 0.0))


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
    for k in range(STATES):
        column = (float(p[PHI, k]), float(p[PHI + 1, k]), float(p[YAW, k]))
        p[PHI, k], p[PHI + 1, k], p[YAW, k] = combine(axes, column)
    for k in range(STATES):
        p[k, PHI], p[k, PHI + 1], p[k, YAW] = combine(axes, load(p[k], PHI))


@kernel
def correction_turn(f: Record, error: Array, tilt_share: float) -> Quat:
    """Return the rotation that takes out an attitude error, with only a share of its tilt."""
    phi = load(error, PHI)
    return compose(about_z(phi[2]), from_rotation_vector(scale(tilt_share, level(phi))))


@kernel
def remove_error(f: Record, error: Array) -> None:
    """Take an error state out of the estimate. Heading goes last, because it may be large."""
    store_quat(f["quat_nb"], compose(correction_turn(f, error, 1.0), quat(f["quat_nb"])))
    store(f["velocity"], sub(vec(f["velocity"]), load(error, VEL)))
    store(f["position"], sub(vec(f["position"]), load(error, POS)))
    store(f["gyro_bias"], sub(vec(f["gyro_bias"]), load(error, GYRO)))
    store(f["accel_bias"], sub(vec(f["accel_bias"]), load(error, ACCEL)))
