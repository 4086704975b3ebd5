"""Keep a source out, and undo its harm by going on from the subfilter."""

import math

import numpy as np

from polar_nav.core.aiding.heading import ANTENNA_HEADING
from polar_nav.core.integrity.channel_state import (
    ALTITUDE,
    CLEAR_RATIO,
    CONFIRMING_S,
    EXCLUDED,
    FUSED,
    HORIZONTAL,
    READMITTED,
    SUSPECT,
    ZERO_VELOCITY,
    bank_ratio,
    enter,
    is_admitted,
    is_heard,
)
from polar_nav.core.kalman.innovations import NOISY, mean_ratio
from polar_nav.navigation.banks import TROUBLE_S, Banks
from polar_nav.navigation.channels import CHANNEL_NAMES, SPEED_CHANNELS
from polar_nav.navigation.decisions import NO_RUNS
from polar_nav.navigation.integrity.reopening import reopen_position

SUSPECT_S = 2.0 * CONFIRMING_S  # for which fixes are refused before they count as excluded


def exclude(banks: Banks, channel: int) -> None:
    banks.decisions.count(f"{CHANNEL_NAMES[channel]}_excluded")
    has_fixes = banks.t - banks.engine["fix_t"] < banks.model["fix_timeout"]
    is_given = not banks.decisions.heading_is_proven and len(banks.subfilter) == 1
    if channel == ANTENNA_HEADING and is_given:
        banks.lose_heading()  # a measurement outranks that
    elif has_fixes and len(banks.subfilter):
        banks.fall_back()


def blame_sources(banks: Banks, must_mend: bool) -> bool:
    """If the fixes have left the solution but not the subfilter, go on from that, and say so.

    Each other source must then clear itself.
    """
    integrity, subfilter = banks.engine["integrity"], banks.subfilter
    heard = np.flatnonzero(integrity["heard_t"] > banks.t - CONFIRMING_S).tolist()
    # One that is already suspect is no longer fused, but its harm has yet to be undone.
    suspects = [each for each in heard if each > ALTITUDE and integrity["state"][each] != EXCLUDED]
    if not (len(subfilter) and suspects):
        return False
    # Squared, the mean's ratio is on the same scale as the NIS's.
    ratios = (
        bank_ratio(subfilter, HORIZONTAL),
        mean_ratio(subfilter[0]["statistics"], HORIZONTAL) ** 2,
    )
    if max(ratios) >= CLEAR_RATIO:
        return False
    banks.fall_back()
    banks.decisions.count("sources_suspected")
    banks.decisions.departures = 0
    banks.filters["statistics"]["test_ratio"][:, suspects] = 1.0
    integrity["peak_square"][suspects] = 0.0 if must_mend else math.inf
    integrity["peak_square"][ZERO_VELOCITY] = 0.0  # a creep is slight, but it lasts
    for each in suspects:
        enter(integrity, each, SUSPECT, banks.t)
    return True


def is_any_source_suspect(banks: Banks) -> bool:
    integrity = banks.engine["integrity"]
    is_held_back = (integrity["state"][ALTITUDE + 1 :] == SUSPECT).any()
    return bool(is_held_back or integrity["is_disputed"] or banks.engine["standstill"]["stands"])


def is_imu_outvoted(banks: Banks, since_t: float) -> bool:
    """True if a source of speed failed when the fixes did. They have only the IMU in common."""
    integrity = banks.engine["integrity"]
    return any(
        integrity["state"][each] == EXCLUDED
        and abs(integrity["since_t"][each] - since_t) < TROUBLE_S
        and is_heard(integrity, each, banks.t)
        for each in SPEED_CHANNELS
    )


def refuse_fixes(banks: Banks) -> None:
    decisions, integrity = banks.decisions, banks.engine["integrity"]
    integrity["heard_t"][HORIZONTAL] = banks.t
    age_s = banks.t - integrity["since_t"][HORIZONTAL]
    if is_admitted(integrity, HORIZONTAL):
        enter(integrity, HORIZONTAL, SUSPECT, banks.t)
        decisions.refused_t = banks.t
        if (
            banks.primary["statistics"]["variance_scale"][HORIZONTAL] > NOISY
        ):  # that was no agreement
            decisions.trusted_t = max(decisions.trusted_t, banks.t - CONFIRMING_S)
    elif integrity["state"][HORIZONTAL] == SUSPECT and age_s > SUSPECT_S:
        enter(integrity, HORIZONTAL, EXCLUDED, banks.t)
        banks.decisions.count("fix_stuck" if integrity["fix_is_stuck"] else "fix_excluded")


def admit_fixes(banks: Banks) -> None:
    integrity, banks.decisions.runs = banks.engine["integrity"], NO_RUNS
    if rolled_m := float(integrity["stuck_m"]):  # which a held fix must not pass off as a drift
        banks.change(lambda f: reopen_position(f, 2.0 * rolled_m))
    integrity["fix_is_stuck"] = integrity["stuck_m"] = 0
    if not is_admitted(integrity, HORIZONTAL):
        was_excluded = integrity["state"][HORIZONTAL] == EXCLUDED
        enter(integrity, HORIZONTAL, READMITTED if was_excluded else FUSED, banks.t)
