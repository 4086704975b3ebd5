"""Compare the solution with the subfilter, for faults too slight for their own source's test.

Without a fault, the two differ by no more than the subfilter's own sigma.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import quat, yaw_between
from polar_nav.core.algebra.vectors import Records
from polar_nav.core.integrity.life import ZERO_VELOCITY, Integrity, enter_exclusion, is_admitted
from polar_nav.core.kalman.blocks import YAW
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS
from polar_nav.core.kalman.observability import share_unexplained
from polar_nav.core.kalman.state import Filter, covariance_of

_DISPUTED_SIGMAS, _PARTED_SIGMAS = 2.0, 3.0


@kernel
def _has_antenna_parted(leader: Filter, other: Filter) -> bool:
    for at in ANTENNA_SLOTS:
        state, apart = other["layout"]["place"][at], leader["value"][at] - other["value"][at]
        if state >= 0 and apart * apart > _PARTED_SIGMAS**2 * covariance_of(other)[state, state]:
            return True
    return False


@kernel
def note_separation(integrity: Integrity, leader: Filter, subfilter: Records) -> None:
    """Let the heading sigma cover what the subfilter disputes, whichever source is to blame."""
    integrity["is_disputed"] = 0
    if len(subfilter) != 1:
        return
    apart_rad = yaw_between(quat(leader["quat_nb"]), quat(subfilter[0]["quat_nb"]))
    chance_rad2 = float(covariance_of(subfilter[0])[YAW, YAW])
    leader["doubt_rad2"] += apart_rad * apart_rad * share_unexplained(apart_rad, chance_rad2)
    integrity["is_disputed"] = apart_rad * apart_rad > _DISPUTED_SIGMAS**2 * chance_rad2

    # A creep can pass the ZUPT's test. The delay and lever arm then run off to explain the fixes.
    t = float(leader["t"])
    is_held = integrity["heard_t"][ZERO_VELOCITY] == t and is_admitted(integrity, ZERO_VELOCITY)
    if is_held and _has_antenna_parted(leader, subfilter[0]):
        enter_exclusion(integrity, ZERO_VELOCITY, t)
