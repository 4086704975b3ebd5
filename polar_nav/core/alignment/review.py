"""Reweigh the bank of heading hypotheses after a reading, and say what it calls for."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import quat, yaw_between
from polar_nav.core.algebra.vectors import Records
from polar_nav.core.alignment.gaussian_sum import HYPOTHESES, HYPOTHESIS_STD_RAD, present_covariance
from polar_nav.core.integrity.life import HORIZONTAL
from polar_nav.core.kalman.blocks import PHI, YAW
from polar_nav.core.kalman.state import covariance_of

ALIGNED, UNEVEN, STRAYED = 1, 2, 3  # or 0 for nothing

ALIGNED_STD_RAD = math.radians(6.0)
SPACING_RAD = math.tau / HYPOTHESES
STRAYED_MISSES = 5
_ALIGNED_TILT_STD_RAD = math.radians(4.0)
# A leader this unsure of its own heading has learnt nothing yet, and its lead is only luck.
_UNINFORMED_STD_RAD = 0.75 * HYPOTHESIS_STD_RAD
_ALONE = 0.25  # the others' spread, over the leader's own variance
_FORGETTING_S = 60.0
_LEAD_MARGIN = 2.0  # in log-likelihood; without it the published heading would flicker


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
    """Heading is found once it is known well, or the rest are unlikely or much like the leader."""
    leader = filters[0]
    covariance = present_covariance(filters, HYPOTHESES)
    if max(covariance[PHI, PHI], covariance[PHI + 1, PHI + 1]) > _ALIGNED_TILT_STD_RAD**2:
        return False
    own = leader["conditioned_covariance"][YAW, YAW]
    return covariance[YAW, YAW] < max(ALIGNED_STD_RAD**2, (1.0 + _ALONE) * own)


@kernel
def review(filters: Records) -> int:
    leader, best = filters[0], 0
    for k in range(HYPOTHESES):
        if filters[k]["log_weight"] > filters[best]["log_weight"]:
            best = k
    if leader["log_weight"] < filters[best]["log_weight"] - _LEAD_MARGIN:
        former = filters[:1].copy()
        filters[0], filters[best] = filters[best], former[0]
    is_informed = covariance_of(leader)[YAW, YAW] <= _UNINFORMED_STD_RAD**2
    kept = 1.0 if is_informed else math.exp((leader["reviewed_t"] - leader["t"]) / _FORGETTING_S)
    top, has_strayed = float(leader["log_weight"]), False
    for f in filters[:HYPOTHESES]:
        f["log_weight"], f["reviewed_t"] = kept * (f["log_weight"] - top), f["t"]
        if is_informed:
            f["informed_t"] = f["t"]
        has_strayed |= f["misses"][HORIZONTAL] >= STRAYED_MISSES

    if is_informed and _has_aligned(filters):
        return ALIGNED
    if leader["t"] - leader["informed_t"] > _FORGETTING_S and _has_gap(filters):
        return UNEVEN
    return STRAYED if has_strayed and leader["misses"][HORIZONTAL] == 0 else 0
