"""Act on a fix that claims a very different sigma from the last, as the first with RTK does.

Its slow error starts afresh. One that claims to be far better may move the position alone, and
unless another confirms it, the position is as unsure as before.
"""

import math

import numpy as np

from polar_nav.core.aiding.gnss_position import EXTRA_RATE, SLOW_ERROR
from polar_nav.core.aiding.parts.reading import SOURCE, VARIANCE
from polar_nav.core.algebra.matrices import block_variance
from polar_nav.core.algebra.vectors import Array, load
from polar_nav.core.ins.error_state import POS
from polar_nav.core.integrity.channel_state import CONFIRMING_S
from polar_nav.core.kalman.blocks import SLOTS_PER_SOURCE
from polar_nav.core.kalman.covariance import add_block_noise, covariance_of, transform_all
from polar_nav.core.kalman.state import view_of
from polar_nav.navigation.alignment.prior import earth_fixed_errors
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Claim
from polar_nav.navigation.integrity.reopening import reopen_position


def is_far_better(claimed_m2: float, usual_m2: float) -> bool:
    return usual_m2 > 16.0 * claimed_m2  # a quarter of the sigma


def _renew_slow_error(banks: Banks, reading: Array, usual_m2: float) -> None:
    """Give it all of the new claim. Of the old error, as much stays as fits into that."""
    east_m2, north_m2, up_m2 = load(reading, VARIANCE)
    at = int(reading[SOURCE]) * SLOTS_PER_SOURCE
    variances_m2 = np.array([0.5 * (east_m2 + north_m2)] * 2 + [up_m2])
    state, axes = (
        int(banks.primary["layout"]["place"][at + SLOW_ERROR]),
        view_of(banks.primary).axes_ecef,
    )
    kept = min(east_m2 / usual_m2, 1.0) if usual_m2 else 0.0
    with banks.linked() as transition:
        matrix = np.eye(len(transition))
        matrix[state : state + 3] *= kept
        transition[:] = matrix
        for f in banks.running():
            transform_all(f, matrix)
            for axis, variance_m2 in zip(axes, variances_m2, strict=True):
                missing_m2 = variance_m2 - block_variance(covariance_of(f), state, axis)
                add_block_noise(f, state, max(missing_m2, 0.0), axis)
            f["value"][at:][SLOW_ERROR : SLOW_ERROR + 3] *= kept
            if is_far_better(*sorted((east_m2, usual_m2))):  # how rough these are is yet to be seen
                f["value"][at:][SLOW_ERROR + 3 : EXTRA_RATE] = 0.0


def expect_claim(banks: Banks, reading: Array) -> None:
    engine, east = banks.engine, earth_fixed_errors(banks.primary)[POS]
    source, claimed_m2, claims_m2 = (
        int(reading[SOURCE]),
        reading[VARIANCE],
        engine["fix_variance_m2"],
    )
    usual_m2, claims_m2[source] = float(claims_m2[source]), claimed_m2
    if banks.primary["layout"]["place"][source * SLOTS_PER_SOURCE + SLOW_ERROR] >= 0:
        _renew_slow_error(banks, reading, usual_m2)
    if is_far_better(claimed_m2, min(usual_m2, east @ covariance_of(banks.primary) @ east)):
        banks.change(lambda f: reopen_position(f, math.sqrt(usual_m2)))
        banks.decisions.claims = {**banks.decisions.claims, source: Claim(banks.t, usual_m2)}
        engine["needs_review"][source] = 1


def review_claim(banks: Banks, reading: Array, is_fused: bool) -> None:
    """Two such fixes confirm each other if they are fused with no refusal between them."""
    source, decisions = int(reading[SOURCE]), banks.decisions
    t, usual_m2, was_fused = decisions.claims[source]
    if is_far_better(reading[VARIANCE], usual_m2):
        decisions.claims = {**decisions.claims, source: Claim(banks.t, usual_m2, is_fused)}
        banks.engine["needs_review"][source] = not (was_fused and is_fused)
        is_discredited = was_fused and not is_fused
    else:
        is_discredited = banks.t > t + CONFIRMING_S
        banks.engine["needs_review"][source] = not is_discredited
    if is_discredited:
        banks.change(lambda f: reopen_position(f, math.sqrt(usual_m2)))
