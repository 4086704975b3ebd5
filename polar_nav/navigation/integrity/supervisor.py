"""Act on what the inner loop's tests find: exclude and undo, refuse or believe, align or lose."""

import math

import numpy as np

from polar_nav.core.aiding.heading import ANTENNA_HEADING
from polar_nav.core.algebra.vectors import Record
from polar_nav.core.alignment.review import ALIGNED, UNEVEN
from polar_nav.core.engine import HEADING_LOST_RAD
from polar_nav.core.integrity.innovations import NOISY, curvature_error, mean_ratio
from polar_nav.core.integrity.life import (
    ALTITUDE,
    CLEAR_RATIO,
    CONFIRMING_S,
    EXCLUDED,
    FUSED,
    HORIZONTAL,
    READMITTED,
    SUSPECT,
    bank_ratio,
    enter,
    is_admitted,
)
from polar_nav.core.kalman.blocks import YAW
from polar_nav.core.kalman.state import covariance_of
from polar_nav.core.kalman.update import ACCEPTED, REJECTED
from polar_nav.core.output.layouts import FIX
from polar_nav.navigation.alignment import bank
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import NO_DRIFT
from polar_nav.navigation.integrity import recovery
from polar_nav.navigation.integrity.channels import CHANNEL_NAMES
from polar_nav.navigation.integrity.inflation import inflate, reopen_position

_RETRY_S = 10.0  # after which a fork that had to wait is tried again


def attend(banks: Banks) -> None:
    """Do what the reviews of the two banks, an exclusion or the subfilter's age call for."""
    engine, integrity = banks.engine, banks.engine["integrity"]
    (own, other), excluded = engine["verdicts"].tolist(), int(integrity["newly_excluded"])
    engine["verdicts"] = integrity["newly_excluded"] = 0
    if not engine["count"]:
        return
    if other and engine["subfilter_count"] > 1:
        bank.attend(banks.subfilter, banks.model, other)
        if other == ALIGNED:
            engine["subfilter_count"], banks.decisions.heading_is_proven = 1, True
    if own == UNEVEN:
        banks.seed_bank()
    elif own and engine["count"] > 1:
        bank.attend(banks.solution, banks.model, own)
        if own == ALIGNED:
            engine["count"] = engine["is_aligned"] = 1
            banks.decisions.heading_is_proven |= not engine["subfilter_count"]
            banks.break_links()
    if excluded:
        _exclude(banks, excluded)
    if banks.t >= engine["fork_t"]:
        is_calm = not integrity["is_strained"]
        # A subfilter that is still aligning has yet to check the solution's heading.
        if not engine["subfilter_count"] or (engine["subfilter_count"] == 1 and is_calm):
            banks.fork()
        else:
            engine["fork_t"] = banks.t + _RETRY_S


def _fused_channels(banks: Banks) -> list[int]:
    integrity = banks.engine["integrity"]
    heard = np.flatnonzero(integrity["heard_t"] > banks.t - CONFIRMING_S).tolist()
    return [each for each in heard if each > ALTITUDE and is_admitted(integrity, each)]


def _exclude(banks: Banks, channel: int) -> None:
    banks.decisions.count(f"{CHANNEL_NAMES[channel]}_excluded")
    has_fixes = banks.t - banks.engine["fix_t"] < banks.model["fix_timeout"]
    if (
        channel == ANTENNA_HEADING
        and not banks.decisions.heading_is_proven
        and banks.engine["subfilter_count"] == 1
    ):
        banks.lose_heading()  # it was only given, and a measurement outranks that
    elif has_fixes and banks.engine["subfilter_count"]:
        banks.fall_back()


def _subfilter_explains(banks: Banks) -> bool:
    """True if the fixes have parted from the solution but not from the subfilter."""
    subfilter = banks.subfilter
    return bool(len(subfilter) and _fused_channels(banks)) and (
        max(bank_ratio(subfilter, HORIZONTAL), mean_ratio(subfilter[0], HORIZONTAL)) < CLEAR_RATIO
    )


def _suspect_all(banks: Banks, is_proven: bool) -> None:
    """Go on from the subfilter. Each source must clear itself, and after proof by mending too."""
    integrity, suspects = banks.engine["integrity"], _fused_channels(banks)
    banks.fall_back()
    banks.decisions.count("sources_suspected")
    banks.decisions.drift, banks.decisions.misses = NO_DRIFT, ()
    banks.filters["test_ratio"][:, suspects] = 1.0
    integrity["peak_square"][suspects] = 0.0 if is_proven else math.inf
    for each in suspects:
        enter(integrity, each, SUSPECT, banks.t)


def _recover(banks: Banks, verdict: recovery.Verdict) -> None:
    # Fixes that merely wander suit the subfilter better too, because it is less sure of itself.
    is_disputed = verdict.cause == "fix_wander" and banks.leader["separation_rad2"] > 0.0
    is_blamed = is_disputed or verdict.cause in ("filter_drifted", "filter_lost")
    if verdict.cause == recovery.RULED_OUT:
        if _subfilter_explains(banks):  # it was not the IMU that ruled them out
            _suspect_all(banks, is_proven=True)
        else:
            _refuse_fixes(banks, banks.t)
    elif is_blamed and _subfilter_explains(banks):
        _suspect_all(banks, is_proven=False)
    elif verdict.departure is None:
        banks.give_up(verdict.cause)
    else:
        banks.report(verdict.cause)
        banks.filters["mean_innovation"][
            :, ALTITUDE if verdict.departure.is_vertical else HORIZONTAL
        ] = 0.0
        with banks.linked():
            for f in banks.running():
                inflate(f, verdict.departure, banks.figures)


def _refuse_fixes(banks: Banks, t: float) -> None:
    integrity = banks.engine["integrity"]
    if is_admitted(integrity, HORIZONTAL):
        enter(integrity, HORIZONTAL, SUSPECT, banks.t)
        banks.decisions.refused_t = t
        if banks.leader["variance_scale"][HORIZONTAL] > NOISY:  # that was no agreement
            banks.decisions.trusted_t = max(banks.decisions.trusted_t, t - CONFIRMING_S)
    elif (
        integrity["state"][HORIZONTAL] == SUSPECT
        and t - banks.decisions.refused_t > 2.0 * CONFIRMING_S
    ):
        enter(integrity, HORIZONTAL, EXCLUDED, banks.t)
        banks.decisions.count("fix_stuck" if integrity["fix_is_stuck"] else "fix_excluded")


def admit_fixes(banks: Banks) -> None:
    integrity, banks.decisions.misses = banks.engine["integrity"], ()
    integrity["fix_is_stuck"] = 0
    if not is_admitted(integrity, HORIZONTAL):
        was_excluded = integrity["state"][HORIZONTAL] == EXCLUDED
        enter(integrity, HORIZONTAL, READMITTED if was_excluded else FUSED, banks.t)


def review_fix(banks: Banks, innovation: Record) -> bool:
    """Act on how a fix fared. Return whether it should be fused again."""
    decisions, engine, integrity = banks.decisions, banks.engine, banks.engine["integrity"]
    t, outcome, solution = float(innovation["t"]), innovation["accepted"], banks.solution
    if outcome == ACCEPTED:
        if banks.leader["misses"][HORIZONTAL] == 0:
            _review_fused_fix(banks, innovation)
        return False
    if outcome == REJECTED and decisions.retried_t != t:
        best = min(solution, key=lambda f: f["misses"][HORIZONTAL])
        is_back = not is_admitted(integrity, HORIZONTAL) and recovery.has_returned(
            decisions, best, innovation
        )
        verdict = None
        if not is_back:
            # A receiver that has stopped following the vehicle is never believed over the IMU.
            integrity["fix_is_stuck"] = integrity["repeats"][FIX] and integrity["fix_has_moved"]
            _refuse_fixes(banks, t)
            if not integrity["fix_is_stuck"]:
                verdict = recovery.judge_refused(
                    decisions, engine, banks.model, banks.leader, innovation
                )
        if verdict and verdict.cause == recovery.RULED_OUT and not _subfilter_explains(banks):
            verdict = None
        if verdict:
            _recover(banks, verdict)
        if is_back or verdict:
            admit_fixes(banks)
            decisions.retried_t = t
            return True
    _refuse_fixes(banks, t)
    integrity["heard_t"][HORIZONTAL] = banks.t
    decisions.count("fix_repeated" if integrity["fix_is_stuck"] else "fix_rejected")
    return False


def _review_fused_fix(banks: Banks, innovation: Record) -> None:
    decisions, engine = banks.decisions, banks.engine
    if (error_m := curvature_error(innovation)) ** 2 > engine["fix_variance_m2"]:
        with banks.linked():
            for f in banks.running():
                reopen_position(f, error_m, range(3))
    if verdict := recovery.judge_height(decisions, engine, banks.leader, innovation):
        _recover(banks, verdict)
    if verdict := recovery.judge_fused(decisions, engine, banks.solution, innovation):
        _recover(banks, verdict)
    if engine["count"] == 1 and covariance_of(banks.leader)[YAW, YAW] > HEADING_LOST_RAD**2:
        banks.lose_heading()
