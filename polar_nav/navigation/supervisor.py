"""Act on what the inner loop's reviews find: align, exclude, or fork the subfilter afresh."""

from polar_nav.core.algebra.vectors import Record
from polar_nav.core.alignment.review import ALIGNED, HEADING_LOST_RAD, UNEVEN
from polar_nav.core.ins.error_state import YAW
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.innovations import curvature_error
from polar_nav.navigation.alignment import bank
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.integrity.exclusion import exclude
from polar_nav.navigation.integrity.reopening import reopen_position

_RETRY_S = 10.0  # after which a fork that had to wait is tried again
# The subfilter learns nothing of the sources' calibration. Until a fork hands that over, going on
# from it would forget the calibration, and learn a fault in its place.
_CALIBRATING_S = 30.0


def act_on_reviews(banks: Banks) -> None:
    """Do what the reviews of the two banks, an exclusion or the subfilter's age call for."""
    engine, integrity = banks.engine, banks.engine["integrity"]
    (own, other), excluded = engine["verdicts"].tolist(), int(integrity["newly_excluded"])
    engine["verdicts"] = integrity["newly_excluded"] = 0
    if not engine["count"]:
        return
    if other and engine["subfilter_count"] > 1:
        bank.apply_verdict(banks.subfilter, banks.model, other)
        if other == ALIGNED:
            engine["subfilter_count"], banks.decisions.heading_is_proven = 1, True
            engine["fork_t"] = min(engine["fork_t"], banks.t + _CALIBRATING_S)
    if own == UNEVEN:
        banks.seed_bank()
    elif own and engine["count"] > 1:
        bank.apply_verdict(banks.solution, banks.model, own)
        if own == ALIGNED:
            engine["count"] = engine["is_aligned"] = 1
            banks.decisions.heading_is_proven |= not engine["subfilter_count"]
            banks.break_links()
    if excluded:
        exclude(banks, excluded)
    if banks.t >= engine["fork_t"]:
        is_calm = not integrity["is_marginal"]
        # A subfilter that is still aligning has yet to check the solution's heading.
        if not engine["subfilter_count"] or (engine["subfilter_count"] == 1 and is_calm):
            banks.fork()
        else:
            engine["fork_t"] = banks.t + _RETRY_S


def allow_for_curvature(banks: Banks, innovation: Record) -> None:
    error_m = curvature_error(*innovation["residual"][:2])
    if error_m**2 > banks.engine["fix_variance_m2"][innovation["kind"]]:
        banks.change(lambda f: reopen_position(f, error_m))


def check_heading(banks: Banks) -> None:
    """Seed the bank again once the heading is too unsure for one filter."""
    if len(banks.solution) == 1 and covariance_of(banks.primary)[YAW, YAW] > HEADING_LOST_RAD**2:
        banks.lose_heading()
