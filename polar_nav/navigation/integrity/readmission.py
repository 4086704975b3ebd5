"""Take a source back where passing its test is not enough, since that test has grown wide."""

import math

import numpy as np

from polar_nav.core.aiding.gnss_position import EXTRA_VARIANCE
from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import Record
from polar_nav.core.engine_state import has_fixes
from polar_nav.core.integrity.channel_state import (
    CLEAR_RATIO,
    CONFIRMING_S,
    EXCLUDED,
    MENDED,
    READMITTED,
    enter,
)
from polar_nav.core.integrity.standstill import speed_std
from polar_nav.core.layouts import BODY_VELOCITY
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Miss
from polar_nav.navigation.integrity.exclusion import SUSPECT_S, is_placed_otherwise
from polar_nav.navigation.integrity.inflation import expect_more, inflate_coasting
from polar_nav.navigation.integrity.isolation import TUNNEL_S, witnesses
from polar_nav.navigation.integrity.reopening import reopen_position


def has_returned(banks: Banks, innovation: Record, channel: int) -> bool:
    """The gate alone would not do, because it widens until it lets a jump in as a drift."""
    offset_m, run = innovation["residual"][:2], banks.decisions.runs.get(channel)
    is_nearer = not run or math.hypot(*offset_m) < math.dist(offset_m, run[-1].offset_m)
    return is_nearer and not banks.solution["statistics"]["misses"][:, channel].all()


def _rejoin(banks: Banks, innovation: Record, source: int) -> None:
    """Whatever offset is left is the position's to take up, and no error of the heading."""
    offset_m = np.nan_to_num(innovation["residual"])
    banks.change(lambda f: reopen_position(f, math.hypot(*offset_m)))
    expect_more(banks.filters, source, EXTRA_VARIANCE)
    if significance(np.nansum((offset_m / innovation["std"]) ** 2), 1.0):
        banks.report(banks.sources[source].own_name("fix_jump"))


def is_still_isolated(banks: Banks, innovation: Record, channel: int) -> bool:
    """Isolated fixes stay out until their offset is steady. Then they have returned, or jumped."""
    decisions, now = banks.decisions, Miss(banks.t, innovation["residual"][:2].copy())
    if not (last := decisions.isolated.get(channel)):
        return False
    decisions.runs, dt = {**decisions.runs, channel: (now,)}, now.t - last.t
    if dt < SUSPECT_S:
        return True
    claimed_m2, coast_s = banks.engine["fix_variance_m2"], banks.settings["gnss.max_coast"]
    chance_m2 = (speed_std(banks.primary) * dt) ** 2 + 2.0 * claimed_m2[channel // 2]
    drifts = significance(math.dist(now.offset_m, last.offset_m) ** 2, chance_m2) > 0.0
    drifts &= now.t - decisions.refused_t[channel] < (TUNNEL_S if coast_s is None else coast_s)
    if drifts and witnesses(banks, channel):
        decisions.isolated = {**decisions.isolated, channel: now}
        return True
    decisions.isolated = {k: miss for k, miss in decisions.isolated.items() if k != channel}
    decisions.runs = {**decisions.runs, channel: ()}
    if not is_placed_otherwise(banks, channel):
        _rejoin(banks, innovation, channel // 2)
    return False


def review_speed(banks: Banks, innovation: Record) -> None:
    """Readmit a lone sensor of speed, which only the IMU can judge, and ever less well."""
    integrity, source, t = banks.engine["integrity"], int(innovation["kind"]), banks.t
    channel, decisions = 2 * source, banks.decisions
    if banks.model["holds"][source] != BODY_VELOCITY or integrity["state"][channel] != EXCLUDED:
        return
    offset_m_s, std_m_s = np.nan_to_num([innovation["residual"][:2], innovation["std"][:2]])
    speed_m_s, fault_m_s = math.hypot(*offset_m_s), math.sqrt(integrity["peak_square"][channel])
    # Past three gates it is still at fault, however much worse it was.
    has_gone = speed_m_s < min(
        math.sqrt(MENDED) * fault_m_s, 3.0 * banks.model["gate"] * std_m_s.max()
    )
    ratio = integrity["ratio"][channel]
    is_alone = not (has_fixes(banks.engine, banks.model) or witnesses(banks, channel))
    is_fit = is_alone and (has_gone or ratio < 1.0) and not integrity["repeats"][source]
    run = decisions.runs.get(channel) or (Miss(t, offset_m_s),)
    is_due = is_fit and t - run[0].t > 0.9 * CONFIRMING_S  # ahead of the usual readmission
    decisions.runs = {**decisions.runs, channel: run if is_fit and not is_due else ()}
    if not is_due:
        return
    coasted_s = t - integrity["since_t"][channel] + SUSPECT_S
    if not has_gone:  # the test has only grown too wide to show the fault
        banks.change(lambda f: reopen_position(f, fault_m_s * coasted_s, (0, 1)))
    elif ratio > CLEAR_RATIO:  # the IMU has drifted by more than it should
        banks.change(lambda f: inflate_coasting(f, speed_m_s, coasted_s))
    banks.filters["statistics"]["test_ratio"][:, channel] = 0.0
    enter(integrity, channel, READMITTED, t)
