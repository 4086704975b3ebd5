"""Doubt a fix that claims to be far better than the last, as a false RTK fix does.

It may move the position alone. Unless another confirms it, the position is as unsure as before.
"""

import math

from polar_nav.core.integrity.life import CONFIRMING_S
from polar_nav.core.kalman.blocks import POS
from polar_nav.core.kalman.reopening import reopen_position
from polar_nav.core.kalman.state import covariance_of
from polar_nav.core.kalman.wander import expose, is_far_better
from polar_nav.navigation.alignment.prior import earth_fixed_errors
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Claim


def expect_better_fix(banks: Banks, claimed_m2: float) -> None:
    engine, east = banks.engine, earth_fixed_errors(banks.leader)[POS]
    usual_m2, engine["fix_variance_m2"] = float(engine["fix_variance_m2"]), claimed_m2
    banks.change(expose)
    if is_far_better(claimed_m2, min(usual_m2, east @ covariance_of(banks.leader) @ east)):
        banks.change(lambda f: reopen_position(f, math.sqrt(usual_m2)))
        banks.decisions.claim, engine["fix_is_doubted"] = Claim(banks.t, usual_m2), 1


def review_claim(banks: Banks, claimed_m2: float, is_fused: bool) -> None:
    """Two such fixes confirm each other if they are fused with no refusal between them."""
    t, usual_m2, was_fused = banks.decisions.claim
    if is_far_better(claimed_m2, usual_m2):
        banks.decisions.claim = Claim(banks.t, usual_m2, is_fused)
        banks.engine["fix_is_doubted"] = not (was_fused and is_fused)
        is_discredited = was_fused and not is_fused
    else:
        is_discredited = banks.t > t + CONFIRMING_S
        banks.engine["fix_is_doubted"] = not is_discredited
    if is_discredited:
        banks.change(lambda f: reopen_position(f, math.sqrt(usual_m2)))
