"""Keep a source out, and undo its harm by going on from the subfilter."""

import math

import numpy as np

from polar_nav.core.aiding import heading
from polar_nav.core.integrity.channel_state import (
    CLEAR_RATIO,
    CONFIRMING_S,
    EXCLUDED,
    FUSED,
    READMITTED,
    SUSPECT,
    ZERO_VELOCITY,
    bank_ratio,
    enter,
    hear,
    is_admitted,
)
from polar_nav.core.kalman.blocks import CAR
from polar_nav.core.kalman.innovations import NOISY, mean_ratio
from polar_nav.core.layouts import BODY_VELOCITY, PLACE
from polar_nav.navigation.banks import TROUBLE_S, Banks
from polar_nav.navigation.integrity import isolation
from polar_nav.navigation.integrity.isolation import Verdict
from polar_nav.navigation.integrity.reopening import reopen_position

SUSPECT_S = 2.0 * CONFIRMING_S  # for which fixes are refused before they count as excluded


def _heard(banks: Banks) -> list[int]:
    return np.flatnonzero(banks.engine["integrity"]["silent_t"] > banks.t).tolist()


def _others(banks: Banks, channel: int) -> list[int]:
    """Return the channels that are heard, and hold the level motion without this one's sensor."""
    sensor, holds = banks.model["sensor"], banks.model["holds"]
    firsts = [each // 2 for each in _heard(banks) if each % 2 == 0]
    return [2 * k for k in firsts if (holds[k] or k == CAR) and sensor[k] != sensor[channel // 2]]


def is_placed_otherwise(banks: Banks, channel: int) -> bool:
    """True if another sensor bears the solution's place out."""
    others = isolation.witnesses(banks, channel, PLACE)
    return any(banks.engine["integrity"]["ratio"][others] < 1.0)


def exclude(banks: Banks, channel: int) -> None:
    banks.decisions.count(f"{banks.channel_names[channel]}_excluded")
    has_fixes = banks.t - banks.engine["fix_t"] < banks.model["fix_timeout"]
    is_given = not banks.decisions.heading_is_proven and len(banks.subfilter) == 1
    if banks.model["kind"][channel // 2] == heading.KIND and is_given:
        banks.lose_heading()  # a measurement outranks that
    elif has_fixes and len(banks.subfilter):
        is_speed = banks.model["holds"][channel // 2] == BODY_VELOCITY or channel == 2 * CAR
        fixes = [k for k in _heard(banks) if banks.is_fix(k) and k % 2 == 0]
        if not (is_speed and fixes and isolate_fixes(banks, fixes[0]) is Verdict.ISOLATED):
            banks.fall_back()
    elif channel // 2 < len(banks.sources):
        isolation.isolate_source(banks, channel)


def isolate_fixes(banks: Banks, channel: int) -> Verdict:
    return isolation.isolate_fixes(banks, channel, suits_subfilter(banks, channel))


def _other_sources(banks: Banks) -> list[int]:
    """One that is already suspect is no longer fused, but its harm has yet to be undone."""
    states = banks.engine["integrity"]["state"]
    return [each for each in _heard(banks) if not banks.is_fix(each) and states[each] != EXCLUDED]


def suits_subfilter(banks: Banks, channel: int) -> bool:
    """True of fixes that agree with the IMU, once the other sources are left out."""
    if not (len(banks.subfilter) and _other_sources(banks)):
        return False
    # Squared, the mean's ratio is on the same scale as the NIS's.
    mean = mean_ratio(banks.subfilter[0]["statistics"], channel) ** 2
    return max(bank_ratio(banks.subfilter, channel), mean) < CLEAR_RATIO


def blame_sources(banks: Banks, channel: int, must_mend: bool) -> bool:
    """If the fixes have left the solution but not the subfilter, go on from that, and say so.

    Each other source must then clear itself.
    """
    if not suits_subfilter(banks, channel):
        return False
    integrity, suspects = banks.engine["integrity"], _other_sources(banks)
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
    suspects = np.flatnonzero(integrity["state"] == SUSPECT)
    is_held_back = not all(map(banks.is_fix, suspects.tolist()))
    return bool(is_held_back or integrity["is_disputed"] or banks.engine["standstill"]["stands"])


def is_imu_outvoted(banks: Banks, channel: int, since_t: float) -> bool:
    """True if another sensor failed when this one did. They have only the IMU in common."""
    integrity = banks.engine["integrity"]
    return any(
        integrity["state"][each] == EXCLUDED
        and abs(integrity["since_t"][each] - since_t) < TROUBLE_S
        for each in _others(banks, channel)
    )


def refuse_fixes(banks: Banks, channel: int) -> None:
    decisions, integrity = banks.decisions, banks.engine["integrity"]
    hear(integrity, channel, banks.t)
    age_s = banks.t - integrity["since_t"][channel]
    if is_admitted(integrity, channel):
        enter(integrity, channel, SUSPECT, banks.t)
        decisions.refused_t = {**decisions.refused_t, channel: banks.t}
        if banks.primary["statistics"]["variance_scale"][channel] > NOISY:  # that was no agreement
            decisions.trusted_t = max(decisions.trusted_t, banks.t - CONFIRMING_S)
    elif (
        integrity["state"][channel] == SUSPECT
        and age_s > SUSPECT_S
        and integrity["readings"][channel] > 3
    ):
        enter(integrity, channel, EXCLUDED, banks.t)
        cause = "fix_stuck" if integrity["is_stuck"][channel // 2] else "fix_excluded"
        decisions.count(banks.sources[channel // 2].own_name(cause))
    integrity["readings"][channel] += 1


def admit_fixes(banks: Banks, channel: int) -> None:
    integrity, source = banks.engine["integrity"], channel // 2
    banks.decisions.runs = {**banks.decisions.runs, channel: (), channel + 1: ()}
    if rolled_m := float(
        integrity["stuck_m"][source]
    ):  # a held fix must not pass it off as a drift
        banks.change(lambda f: reopen_position(f, 2.0 * rolled_m))
    integrity["is_stuck"][source] = integrity["stuck_m"][source] = 0
    if not is_admitted(integrity, channel):
        was_excluded = integrity["state"][channel] == EXCLUDED
        enter(integrity, channel, READMITTED if was_excluded else FUSED, banks.t)
