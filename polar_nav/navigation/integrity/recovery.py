"""Decide whether the fixes or the filter are at fault when they part, and how far to reopen it.

They part in one of two ways: fixes fail the gate, or they pass it but keep to one side. Position
takes the blame first, and attitude and biases only once a drift has mounted.
"""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.vectors import Record, Records
from polar_nav.core.engine_state import Engine
from polar_nav.core.integrity.innovations import MEAN_LIMIT, MEAN_READINGS, mean_ratio
from polar_nav.core.integrity.life import ALTITUDE, HORIZONTAL
from polar_nav.core.integrity.standstill import speed_std
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.wander import LEVEL
from polar_nav.navigation.decisions import Decisions, Miss
from polar_nav.navigation.integrity.inflation import Departure
from polar_nav.navigation.settings.units import STANDARD_GRAVITY_M_S2

RULED_OUT = "fix_excluded"  # the one verdict that goes against the fixes

_FEWEST_MISSES, _SHORTEST_RUN_S = 3, 0.4
_KEPT_MISSES, _KEPT_S = 64, 3.5
_RULED_OUT_SIGMAS = 6.0  # of the velocity: a real IMU is not that much worse than its model
_YOUNG_S, _FURTHEST_M = 10.0, 2000.0  # within which a bank, and past which any filter, starts again
# Drifts add up, and fade over this time. So many sigmas blame the IMU, and so much force loses it.
_FADING_S, _BLAMING_SIGMAS, _LOSING_M_S2 = 45.0, 5.0, 0.9
_RESUME_TRIAL_S = 120.0


class Verdict(NamedTuple):
    cause: str
    departure: Departure | None  # None: the filter is past saving


def _with_miss(misses: tuple[Miss, ...], innovation: Record, axes: slice) -> tuple[Miss, ...]:
    """Add a refused fix to a run, and forget those that no longer bear on it."""
    offset_m, std_m = innovation["residual"][axes].copy(), float(innovation["std"][axes].max())
    run = (*misses, Miss(float(innovation["t"]), offset_m, std_m))
    while len(run) > _FEWEST_MISSES and run[-1].t - run[1].t >= _KEPT_S:
        run = run[1:]
    return run[::2] if len(run) > _KEPT_MISSES else run


def _line(misses: tuple[Miss, ...]) -> tuple[Departure, float, bool]:
    """Fit a line to the misses. Return its departure, its speed's sigma, and whether it fits."""
    times, offsets = np.array([m.t for m in misses]), np.array([m.offset_m for m in misses])
    distance_m, duration_s = math.hypot(*offsets[-1]), max(times[-1] - times[0], 2.0)
    times, offsets = times - times.mean(), offsets - offsets.mean(axis=0)
    slope = times @ offsets / (times @ times)
    scatter_m = np.linalg.norm(offsets - np.outer(times, slope), axis=1).max()
    speed_m_s = math.hypot(*slope)
    departure = Departure(
        len(slope) == 1, distance_m, speed_m_s, speed_m_s / duration_s, duration_s
    )
    fits = scatter_m < 3.0 * misses[-1].std_m + 0.1 * distance_m
    return departure, misses[0].std_m / math.sqrt(times @ times), fits


def _one_sided(f: Filter, channel: int, std_m: float, engine: Engine) -> Departure:
    """Return the departure that fused fixes show by keeping to one side."""
    distance_m, duration_s = (
        mean_ratio(f, channel) * MEAN_LIMIT * std_m,
        MEAN_READINGS * engine["fix_step_s"],
    )
    duration_s = max(duration_s, 2.0)
    speed_m_s = 2.0 * distance_m / duration_s
    return Departure(
        channel == ALTITUDE, 1.5 * distance_m, speed_m_s, speed_m_s / duration_s, duration_s
    )


def _is_ruled_out(f: Filter, distance_m: float, duration_s: float) -> bool:
    return distance_m > _RULED_OUT_SIGMAS * speed_std(f) * duration_s


def _blamed(decisions: Decisions, f: Filter, departure: Departure, std_m: float) -> Verdict:
    """Weigh a drift together with the recent ones, against all that the fixes claim to be off."""
    t, (then, sigmas, force_m_s2) = float(f["t"]), decisions.drift
    decisions.trusted_t, kept = t, math.exp((then - t) / _FADING_S)
    sigmas = kept * sigmas + departure.distance_m / math.sqrt(std_m**2 + f["wander_m2"][LEVEL])
    if sigmas < _BLAMING_SIGMAS:
        decisions.drift = (t, sigmas, kept * force_m_s2)
        return Verdict("fix_wander", departure._replace(acceleration_m_s2=0.0))
    force_m_s2 = kept * force_m_s2 + min(departure.acceleration_m_s2, 0.7 * _LOSING_M_S2)
    decisions.drift = (t, sigmas, force_m_s2)
    if t - decisions.resumed_t < _RESUME_TRIAL_S and departure.distance_m > 1.0:
        decisions.resumed_t = -math.inf
        return Verdict("saved_state_contradicted", None)
    # To part faster than a body falls takes a tilt that no linear filter comes back from.
    if force_m_s2 > _LOSING_M_S2 or departure.acceleration_m_s2 > STANDARD_GRAVITY_M_S2:
        return Verdict("filter_lost", None)
    return Verdict("filter_drifted", departure)


def has_returned(decisions: Decisions, f: Filter, innovation: Record) -> bool:
    """True of a fix that passes the gate, and lies nearer the prediction than the refused ones do.

    The gate alone would not do, because it widens until it lets a jump in as a drift.
    """
    offset_m = innovation["residual"][:2]
    return f["misses"][HORIZONTAL] == 0 and all(
        math.hypot(*offset_m) < math.dist(offset_m, miss.offset_m) for miss in decisions.misses[-1:]
    )


def judge_refused(
    decisions: Decisions, engine: Engine, model: Model, f: Filter, innovation: Record
) -> Verdict | None:
    """Judge a refused fix."""
    decisions.misses = misses = _with_miss(decisions.misses, innovation, slice(2))
    t, since_t = misses[-1].t, decisions.refused_t
    if len(misses) < _FEWEST_MISSES or t - since_t < _SHORTEST_RUN_S:
        return None
    departure, noise_m_s, fits = _line(misses)
    # The IMU has no standing to refuse fixes for longer than it had agreed with them.
    is_patient = t - since_t < min(model["max_coast"], since_t - decisions.trusted_t)
    if not fits:
        return None
    if is_patient and _is_ruled_out(f, departure.distance_m, t - engine["fix_t"]):
        return Verdict(RULED_OUT, departure)
    is_young = t - decisions.started_t < _YOUNG_S and not engine["is_aligned"]
    if is_young or departure.distance_m > _FURTHEST_M:
        return Verdict("fix_jump", None)
    if departure.speed_m_s < 3.0 * math.hypot(noise_m_s, speed_std(f)):
        decisions.trusted_t = t
        return Verdict("fix_jump", departure._replace(acceleration_m_s2=0.0, is_step=True))
    return _blamed(decisions, f, departure, misses[-1].std_m)


def judge_fused(
    decisions: Decisions, engine: Engine, filters: Records, innovation: Record
) -> Verdict | None:
    """Judge a fused fix by the side to which the recent ones keep, under every hypothesis."""
    f = min(filters, key=lambda each: mean_ratio(each, HORIZONTAL))
    if mean_ratio(f, HORIZONTAL) <= 1.0:
        return None
    std_m = float(innovation["std"][:2].max())
    departure = _one_sided(f, HORIZONTAL, std_m, engine)
    if f["t"] - decisions.trusted_t > _YOUNG_S and _is_ruled_out(
        f, departure.distance_m, departure.duration_s
    ):
        decisions.misses = _with_miss((), innovation, slice(2))
        return Verdict(RULED_OUT, departure)
    return _blamed(decisions, f, departure, 1.5 * std_m)


def judge_height(
    decisions: Decisions, engine: Engine, f: Filter, innovation: Record
) -> Verdict | None:
    """Judge a fix's altitude. Following it, right or wrong, keeps it out of the other states."""
    count = f["misses"][ALTITUDE]
    if math.isnan(innovation["residual"][2]):
        return None
    if count == 0:
        departure = _one_sided(f, ALTITUDE, innovation["std"][2], engine)
        return Verdict("altitude_wander", departure) if mean_ratio(f, ALTITUDE) > 1.0 else None
    decisions.count("altitude_rejected")
    misses = _with_miss(decisions.height_misses if count > 1 else (), innovation, slice(2, 3))
    decisions.height_misses = misses
    return Verdict("altitude_wander", _line(misses)[0]) if len(misses) >= _FEWEST_MISSES else None
