"""Reweigh the bank of heading hypotheses after a reading, and say what it calls for."""

import math

import numpy as np

from polar_nav.core.algebra.jit import IS_PLAIN, kernel
from polar_nav.core.algebra.rotations import quat, yaw_between
from polar_nav.core.algebra.vectors import Records
from polar_nav.core.alignment.gaussian_sum import present_covariance
from polar_nav.core.ins.error_state import PHI, YAW
from polar_nav.core.kalman.blocks import MOST_STATES
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import HYPOTHESES, HYPOTHESIS_STD_RAD

ALIGNED, UNEVEN, STRAYED = 1, 2, 3  # or 0 for nothing

# Past this, the heading's error is too large for one linear filter.
HEADING_LOST_RAD = math.radians(30.0)
ALIGNED_STD_RAD = math.radians(6.0)
SPACING_RAD = math.tau / HYPOTHESES
STRAYED_MISSES = 5
_ALIGNED_TILT_STD_RAD = math.radians(4.0)
# A primary this unsure of its own heading has learnt nothing yet, and its lead is only luck.
UNINFORMED_STD_RAD = 0.75 * HYPOTHESIS_STD_RAD
_ALONE = 0.25  # the others' spread, over the primary's own variance
_FORGETTING_S = 60.0
_HYSTERESIS = 2.0  # in log-likelihood; without it the published heading would flicker


@kernel
def _has_gap(filters: Records) -> bool:
    """True if some hypothesis has no neighbour within two spacings anticlockwise of it."""
    for f in filters[:HYPOTHESES]:
        gap_rad = math.tau
        for other in filters[:HYPOTHESES]:
            turn_rad = yaw_between(quat(f["quat_nb"]), quat(other["quat_nb"])) % math.tau
            if turn_rad > 1e-9:
                gap_rad = min(gap_rad, turn_rad)
        if gap_rad > 2.0 * SPACING_RAD:
            return True
    return False


@kernel
def _has_aligned(filters: Records) -> bool:
    """Heading is found once it is known well, or the rest are unlikely or much like the primary."""
    primary = filters[0]
    covariance = covariance_of(primary)
    if max(covariance[PHI, PHI], covariance[PHI + 1, PHI + 1]) > _ALIGNED_TILT_STD_RAD**2:
        return False
    joint = present_covariance(filters, HYPOTHESES)[YAW, YAW]
    own = primary["conditioned"]["covariance"][YAW, YAW]
    return joint < max(ALIGNED_STD_RAD**2, (1.0 + _ALONE) * own)


@kernel
def _swap(filters: Records, other: int) -> None:
    """Byte by byte: numba frees a copy of a record once its array is last named, and not read."""
    used = filters.itemsize - 8 * (MOST_STATES**2 - filters[0]["layout"]["size"] ** 2)
    first = filters[:1].view(np.uint8)[:used]
    second = filters[other : other + 1].view(np.uint8)[:used]
    if IS_PLAIN:
        first[:], second[:] = second.copy(), first.copy()
        return
    for k in range(len(first)):
        first[k], second[k] = second[k], first[k]


@kernel
def review(filters: Records) -> int:
    primary, best = filters[0], 0
    for k in range(HYPOTHESES):
        if filters[k]["hypothesis"]["log_weight"] > filters[best]["hypothesis"]["log_weight"]:
            best = k
    if (
        primary["hypothesis"]["log_weight"]
        < filters[best]["hypothesis"]["log_weight"] - _HYSTERESIS
    ):
        _swap(filters, best)
    is_informed = covariance_of(primary)[YAW, YAW] <= UNINFORMED_STD_RAD**2
    kept = (
        1.0
        if is_informed
        else math.exp((primary["hypothesis"]["reviewed_t"] - primary["t"]) / _FORGETTING_S)
    )
    top, has_strayed = float(primary["hypothesis"]["log_weight"]), False
    for f in filters[:HYPOTHESES]:
        f["hypothesis"]["log_weight"], f["hypothesis"]["reviewed_t"] = (
            kept * (f["hypothesis"]["log_weight"] - top),
            f["t"],
        )
        if is_informed:
            f["hypothesis"]["informed_t"] = f["t"]
        has_strayed |= f["hypothesis"]["misses"] >= STRAYED_MISSES

    if is_informed and _has_aligned(filters):
        return ALIGNED
    if primary["t"] - primary["hypothesis"]["informed_t"] > _FORGETTING_S and _has_gap(filters):
        return UNEVEN
    return STRAYED if has_strayed and primary["hypothesis"]["misses"] == 0 else 0
