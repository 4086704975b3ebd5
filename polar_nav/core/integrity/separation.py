"""Compare the solution with the subfilter, for faults too slight for their own source's test.

Without a fault, the two differ by no more than the subfilter's own sigma.
"""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import quat, yaw_between
from polar_nav.core.algebra.significance import share_unexplained
from polar_nav.core.algebra.vectors import Records, dot, level, resolve, sub
from polar_nav.core.ins.error_state import YAW
from polar_nav.core.ins.view import level_position_variance
from polar_nav.core.integrity.channel_state import (
    ZERO_VELOCITY,
    Integrity,
    enter_exclusion,
    is_admitted,
    is_likely,
)
from polar_nav.core.integrity.standstill import UNSEEN_CREEP_M_S, speed_std
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import HYPOTHESIS_STD_RAD, Filter, view_of

_DISPUTED_SIGMAS, _PARTED_SIGMAS = 2.0, 3.0


@kernel
def _has_parted(primary: Filter, other: Filter) -> bool:
    """True if their places have, or the delay or lever arm have run off to explain the fixes."""
    view = view_of(other)
    apart_m = level(
        resolve(view.axes_ecef, sub(view_of(primary).position_ecef, view.position_ecef))
    )
    chance_m2 = _DISPUTED_SIGMAS**2 * level_position_variance(view, covariance_of(other))
    if speed_std(other) > UNSEEN_CREEP_M_S and dot(apart_m, apart_m) > chance_m2:
        return True
    for at in ANTENNA_SLOTS:
        state, apart = other["layout"]["place"][at], primary["value"][at] - other["value"][at]
        if state >= 0 and apart * apart > _PARTED_SIGMAS**2 * covariance_of(other)[state, state]:
            return True
    return False


@kernel
def note_separation(
    integrity: Integrity, primary: Filter, subfilter: Records, has_fixes: bool
) -> None:
    """Let the heading sigma cover what the subfilter disputes, whichever source is to blame."""
    integrity["is_disputed"], integrity["disputed_yaw_rad2"] = 0, 0.0
    if len(subfilter) == 0:
        return
    apart_rad, chance_rad2, shift_rad2 = math.inf, HYPOTHESIS_STD_RAD**2, 0.0
    for f in subfilter:  # the nearest that is likely
        if is_likely(subfilter, f):
            apart_rad = min(
                apart_rad, abs(yaw_between(quat(primary["quat_nb"]), quat(f["quat_nb"])))
            )
    if len(subfilter) == 1:
        chance_rad2 = float(covariance_of(subfilter[0])[YAW, YAW])
    else:  # nothing else has borne out the heading
        shift_rad2 = integrity["shifts_rad2"].max()
    integrity["disputed_yaw_rad2"] = (
        shift_rad2 + share_unexplained(apart_rad, chance_rad2) * apart_rad**2
    )
    integrity["is_disputed"] = apart_rad * apart_rad > _DISPUTED_SIGMAS**2 * chance_rad2

    # A creep can pass the ZUPT's test.
    t = float(primary["t"])
    is_held = integrity["heard_t"][ZERO_VELOCITY] == t and is_admitted(integrity, ZERO_VELOCITY)
    if is_held and has_fixes and len(subfilter) == 1 and _has_parted(primary, subfilter[0]):
        enter_exclusion(integrity, ZERO_VELOCITY, t)
