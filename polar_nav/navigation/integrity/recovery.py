"""Bring the filter and the fixes together again when they part.

Fixes fail the gate, or they pass it but keep to one side. Either is a departure, which is refused
while the IMU rules it out, and then believed.
"""

import math

from polar_nav.core.aiding.gnss_position import EXTRA_RATE, EXTRA_VARIANCE, SLOW_ERROR
from polar_nav.core.aiding.parts.fusion import ACCEPTED, REJECTED
from polar_nav.core.aiding.parts.slow_error import LEVEL, SLOW
from polar_nav.core.algebra.vectors import Record
from polar_nav.core.integrity.channel_state import CONFIRMING_S, is_admitted
from polar_nav.core.integrity.standstill import speed_std
from polar_nav.core.kalman.blocks import SLOTS_PER_SOURCE
from polar_nav.core.kalman.innovations import MEAN_READINGS, mean_ratio, window_ratio
from polar_nav.navigation.banks import TROUBLE_S, Banks
from polar_nav.navigation.decisions import Miss
from polar_nav.navigation.integrity import exclusion
from polar_nav.navigation.integrity.inflation import MANOEUVRE_M_S2, Departure, expect_more, inflate
from polar_nav.navigation.integrity.isolation import Verdict
from polar_nav.navigation.integrity.readmission import has_returned, is_still_isolated

_BEND = 0.1  # of their distance, by which refused fixes may leave a line
_SHORTEST_RUN_S = 0.3
_FURTHEST_M = 2000.0  # that a linear correction can go
_AXES = (slice(2), slice(2, 3))  # of a fix's two channels


def _refused(banks: Banks, innovation: Record, channel: int) -> Departure | None:
    """Add a refused fix to its run. Three on one line in time are no outliers, but a departure."""
    offset_m, run = (
        innovation["residual"][_AXES[channel % 2]].copy(),
        banks.decisions.runs.get(channel, ()),
    )
    t, distance_m = float(innovation["t"]), math.hypot(*offset_m)
    gate_m = banks.model["gate"] * innovation["std"][_AXES[channel % 2]].max()
    if len(run) > 1:
        a, b = run[-2:]
        line_m = b.offset_m + (b.offset_m - a.offset_m) * (t - b.t) / (b.t - a.t)
        run = (run[0], b) if math.dist(line_m, offset_m) < gate_m + _BEND * distance_m else (b,)
    banks.decisions.runs = {**banks.decisions.runs, channel: (*run, Miss(t, offset_m))}
    if len(run) < 2 or t - run[0].t < _SHORTEST_RUN_S:
        return None
    drift_m = math.dist(offset_m, run[0].offset_m)
    is_step = drift_m < min(gate_m, 0.5 * distance_m)
    return Departure(channel, distance_m, drift_m, t - run[0].t, is_step)


def _one_sided(banks: Banks, innovation: Record, channel: int) -> Departure | None:
    """Return the departure of fused fixes that keep to one side under every hypothesis."""
    f = min(banks.solution, key=lambda each: mean_ratio(each["statistics"], channel))
    std_m = innovation["std"][_AXES[channel % 2]].max()
    for window, readings in enumerate(MEAN_READINGS):
        if window_ratio(f["statistics"], channel, window) > 1.0:
            mean_m = math.hypot(*f["statistics"]["mean_innovation"][channel, window]) * std_m
            return Departure(
                channel,
                mean_m,
                mean_m,
                readings * min(banks.engine["integrity"]["period_s"][channel], CONFIRMING_S),
            )
    return None


def _may_wander(banks: Banks, departure: Departure) -> bool:
    """True within two sigmas of the change between two draws of the fixes' slow error."""
    at = departure.channel // 2 * SLOTS_PER_SOURCE
    return departure.distance_m**2 < 8.0 * banks.primary["value"][at + SLOW_ERROR + LEVEL + SLOW]


def _is_ruled_out(banks: Banks, departure: Departure) -> bool:
    engine, decisions, t, channel = banks.engine, banks.decisions, banks.t, departure.channel
    since_t = t if is_admitted(engine["integrity"], channel) else decisions.refused_t[channel]
    if exclusion.is_placed_otherwise(banks, channel):
        return not _may_wander(banks, departure)
    # The IMU has no standing to refuse fixes for longer than it had agreed with them.
    standing_s = since_t - max(decisions.trusted_t, engine["motion"]["faulty_t"])
    reach_m = speed_std(banks.primary) * max(t - engine["fix_t"], departure.duration_s / 2.0)
    has_lingered = t - since_t > exclusion.SUSPECT_S and _may_wander(banks, departure)
    is_trusted = t - since_t < min(banks.model["max_coast"], standing_s) and not has_lingered
    is_trusted &= not exclusion.is_imu_outvoted(banks, channel, since_t)
    return is_trusted and departure.distance_m > banks.model["gate"] * reach_m


def _reopen(banks: Banks, cause: str, departure: Departure, blame: int) -> None:
    (banks.decisions.count if departure.is_vertical else banks.report)(cause)
    banks.filters["statistics"]["mean_innovation"][:, departure.channel] = 0.0
    banks.decisions.runs = {**banks.decisions.runs, departure.channel: ()}
    banks.change(lambda f: inflate(f, departure, blame, banks.figures))


def _is_believed(banks: Banks, departure: Departure, verdict: Verdict) -> bool:
    """Find what is at fault: the fixes, another source, or the filter. Put that right."""
    decisions, t, channel = banks.decisions, banks.t, departure.channel
    own_name = banks.sources[channel // 2].own_name
    is_ruled_out = _is_ruled_out(banks, departure)
    if verdict is Verdict.IMU_SOUND:
        if not is_ruled_out:
            banks.fork()  # the subfilter has had nothing but these fixes to go by
            _reopen(banks, own_name("fix_wander"), departure._replace(is_step=True, drift_m=0.0), 0)
            expect_more(banks.filters, channel // 2, EXTRA_VARIANCE)
        return not is_ruled_out
    if is_ruled_out:  # perhaps by another source, rather than by the IMU
        return exclusion.blame_sources(banks, channel, must_mend=not _may_wander(banks, departure))
    earlier = decisions.departures if t < decisions.departed_t + TROUBLE_S else 0
    decisions.departures = 1 if departure.is_step else earlier + 1
    decisions.departed_t = decisions.trusted_t = t
    blame = 0 if departure.is_step else decisions.departures - int(_may_wander(banks, departure))
    # Fixes that merely wander suit the subfilter better too, because it is less sure of itself.
    is_suspect = blame or exclusion.is_any_source_suspect(banks)
    if (
        not departure.is_step
        and is_suspect
        and exclusion.blame_sources(banks, channel, must_mend=False)
    ):
        return True
    if departure.distance_m > _FURTHEST_M and not blame:
        banks.give_up(own_name("fix_jump"))
    elif blame and t < decisions.on_trial_until_t:
        banks.give_up("saved_state_contradicted")
    elif earlier and blame * departure.force_m_s2 > MANOEUVRE_M_S2:
        banks.give_up("filter_lost")
    elif departure.is_step:
        _reopen(banks, own_name("fix_jump"), departure, 0)
    else:
        _reopen(banks, "filter_drifted" if blame else own_name("fix_wander"), departure, blame)
        expect_more(banks.filters, channel // 2, EXTRA_RATE)
        if blame:
            decisions.blamed_t = t
    return True


def _verdict(banks: Banks, departure: Departure) -> Verdict:
    """Ask the other sensors about a drift. They say nothing of a step, which has done no harm."""
    channel = departure.channel
    is_new = is_admitted(banks.engine["integrity"], channel)
    if departure.is_step or (not is_new and _is_ruled_out(banks, departure)):
        return Verdict.UNKNOWN
    return exclusion.isolate_fixes(banks, channel)


def _follow_altitude(banks: Banks, innovation: Record, channel: int) -> None:
    """Following it, right or wrong, keeps it out of the other states."""
    own_name = banks.sources[channel // 2].own_name
    if misses := banks.primary["statistics"]["misses"][channel]:
        banks.decisions.count(own_name("altitude_rejected"))
    if misses == 1:
        banks.decisions.runs = {**banks.decisions.runs, channel: ()}
    departure = (_refused if misses else _one_sided)(banks, innovation, channel)
    if departure and not exclusion.is_placed_otherwise(banks, channel):
        _reopen(banks, own_name("altitude_wander"), departure, 1)


def review_fix(banks: Banks, innovation: Record) -> bool:
    """Act on how a fix fared. Return whether it should be fused again."""
    decisions, integrity, source = (
        banks.decisions,
        banks.engine["integrity"],
        int(innovation["kind"]),
    )
    channel, key = 2 * source, (float(innovation["t"]), source)
    if innovation["accepted"] == ACCEPTED:
        if not (
            banks.primary["statistics"]["misses"][channel] or math.isnan(innovation["residual"][2])
        ):
            _follow_altitude(banks, innovation, channel + 1)
        departure = _one_sided(banks, innovation, channel)
        if not departure or (verdict := _verdict(banks, departure)) is Verdict.ISOLATED:
            return False
        if not _is_believed(banks, departure, verdict):
            exclusion.refuse_fixes(banks, channel)
            _refused(banks, innovation, channel)
        return False
    is_open = innovation["accepted"] == REJECTED and decisions.retried != key
    if is_open and not is_still_isolated(banks, innovation, channel):
        is_wanted = not is_admitted(integrity, channel) and has_returned(banks, innovation, channel)
        # A receiver that has stopped following the vehicle is never believed over the IMU.
        integrity["is_stuck"][source] = (
            integrity["repeats"][source] * integrity["has_moved"][source]
        )
        if not (is_wanted or integrity["is_stuck"][source]):
            departure = _refused(banks, innovation, channel)
            if departure and (verdict := _verdict(banks, departure)) is Verdict.ISOLATED:
                return False
            is_wanted = departure is not None and _is_believed(banks, departure, verdict)
        if is_wanted:
            exclusion.admit_fixes(banks, channel)
            decisions.retried = key
            return True
    exclusion.refuse_fixes(banks, channel)
    cause = "fix_repeated" if integrity["is_stuck"][source] else "fix_rejected"
    decisions.count(banks.sources[source].own_name(cause))
    return False
