"""Tell a filter that has left the fixes from fixes that are wild, and say how to bring it back.

A filter leaves the fixes in one of two ways: they fail the gate, or they pass it but keep to one
side. Fixes wander and jump too, so position takes the blame first, and attitude and biases only
once the evidence has mounted.
"""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.aiding.heading import ANTENNA_HEADING
from polar_nav.core.algebra.vectors import Record, Records, vec
from polar_nav.core.engine import Engine
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.update import ALTITUDE, MEAN_LIMIT, MEAN_READINGS
from polar_nav.core.kalman.wander import LEVEL
from polar_nav.navigation.decisions import Decisions, Miss, Strain
from polar_nav.navigation.integrity.inflation import Departure

_FEWEST_MISSES, _MOST_MISSES = 3, 64
# A near miss is the filter's own overconfidence. A far one may be a burst of multipath.
_NEAR_SIGMAS = 12.0
_NEAR_PATIENCE_S, _FAR_PATIENCE_S = 0.4, 3.5
_YOUNG_S = 10.0  # a filter this new has nothing worth keeping if the fixes disown it
_FURTHEST_M = 2000.0
_SEVERE_M_S, _SEVERE_M_S2 = 1.0, 0.5
_SLOWEST_LEAN_S = 10.0
_STRAIN_S = 45.0
_BLAMING_SIGMAS = 6.0  # of departures within that time, past which the IMU is to blame
_MOST_SEVERE = 2.0
_RESUME_TRIAL_S = 120.0
_HEADING_MISSES, _HEADING_PATIENCE_S = 5, 10.0


class Verdict(NamedTuple):
    cause: str
    departure: Departure | None  # None: the filter is past saving


def _with_miss(misses: tuple[Miss, ...], miss: Miss) -> tuple[Miss, ...]:
    """Add a miss to a run, and forget those that no longer bear on it."""
    run = (*misses, miss)
    while len(run) > _FEWEST_MISSES and miss.t - run[1].t >= _FAR_PATIENCE_S:
        run = run[1:]
    return run[::2] if len(run) > _MOST_MISSES else run


def _steady_speed(misses: tuple[Miss, ...]) -> tuple[float, float] | None:
    """Return how fast the misses move, and its noise, if they lie on one line in time."""
    table = np.array(misses)
    times, offsets = table[:, 0] - table[:, 0].mean(), table[:, 1:3] - table[:, 1:3].mean(axis=0)
    slope = times @ offsets / (times @ times)
    scatter_m = np.linalg.norm(offsets - np.outer(times, slope), axis=1).max()
    if scatter_m > 3.0 * table[-1, 3] + 0.1 * np.linalg.norm(table[-1, 1:3]):
        return None
    return float(np.linalg.norm(slope)), float(table[0, 3] / math.sqrt(times @ times))


def _blamed(decisions: Decisions, strain: Strain, departure: Departure) -> Verdict:
    """Weigh a horizontal departure together with the recent ones."""
    recent = (*(past for past in decisions.strains if strain.t - past.t < _STRAIN_S), strain)
    decisions.strains = recent
    if sum(past.sigmas for past in recent) < _BLAMING_SIGMAS:
        return Verdict("fix_wander", departure._replace(acceleration_m_s2=0.0))
    if strain.t - decisions.resumed_t < _RESUME_TRIAL_S and departure.distance_m > 1.0:
        decisions.resumed_t = -math.inf
        return Verdict("saved_state_contradicted", None)
    if sum(past.severity for past in recent) >= _MOST_SEVERE:
        return Verdict("filter_lost", None)
    return Verdict("filter_drifted", departure)


def _in_claimed_sigmas(distance_m: float, std_m: float, f: Filter) -> float:
    """The IMU is not to blame for a departure that the fixes' slow error would explain."""
    return distance_m / math.sqrt(std_m * std_m + f["wander_m2"][LEVEL])


def judge_miss(
    decisions: Decisions, engine: Engine, f: Filter, innovation: Record
) -> Verdict | None:
    """Judge a rejected fix. With a verdict, it should be fused after all."""
    east_m, north_m, _ = vec(innovation["residual"])
    miss = Miss(float(innovation["t"]), east_m, north_m, float(max(innovation["std"][:2])))
    decisions.misses = _with_miss(tuple(m for m in decisions.misses if m.t > engine["fix_t"]), miss)
    distance_m, duration_s = math.hypot(east_m, north_m), miss.t - decisions.misses[0].t
    is_young = miss.t - decisions.started_t < _YOUNG_S
    is_near = distance_m < _NEAR_SIGMAS * miss.std_m
    patience_s = _NEAR_PATIENCE_S if is_near or is_young else _FAR_PATIENCE_S
    if len(decisions.misses) < _FEWEST_MISSES or duration_s < patience_s:
        return None
    if (steady := _steady_speed(decisions.misses)) is None:
        return None

    decisions.misses, (speed_m_s, noise_m_s) = (), steady
    if distance_m > _FURTHEST_M or (is_young and not engine["is_aligned"]):
        return Verdict("fix_jump", None)
    if speed_m_s < 3.0 * noise_m_s and not is_near:
        return Verdict("fix_jump", Departure(False, distance_m, speed_m_s, 0.0, duration_s))
    duration_s = max(duration_s, 2.0)
    departure = Departure(False, distance_m, speed_m_s, speed_m_s / duration_s, duration_s)
    severity = min(max(speed_m_s - 3.0 * noise_m_s, 0.0) / _SEVERE_M_S, 1.0)
    sigmas = _in_claimed_sigmas(distance_m, miss.std_m, f)
    return _blamed(decisions, Strain(miss.t, sigmas, severity), departure)


def _leaning(is_vertical: bool, distance_m: float, engine: Engine, calm_s: float) -> Departure:
    """A lean is taken to have built up since the filter was last loosened."""
    duration_s = max(MEAN_READINGS * engine["fix_step_s"], min(calm_s, _SLOWEST_LEAN_S), 2.0)
    speed_m_s = 2.0 * distance_m / duration_s
    return Departure(is_vertical, 1.5 * distance_m, speed_m_s, speed_m_s / duration_s, duration_s)


def judge_mean(
    decisions: Decisions, engine: Engine, filters: Records, innovation: Record
) -> Verdict | None:
    """Judge an accepted fix by the side to which the recent ones lean, for every hypothesis."""
    sigmas, t = float(np.hypot(*filters["mean_innovation"][:, :2].T).min()), float(innovation["t"])
    if sigmas <= MEAN_LIMIT:
        return None
    calm_s = t - (decisions.strains[-1].t if decisions.strains else decisions.started_t)
    std_m = float(max(innovation["std"][:2]))
    departure = _leaning(False, sigmas * std_m, engine, calm_s)
    sigmas = _in_claimed_sigmas(sigmas * std_m, std_m, filters[0])
    severity = min(departure.acceleration_m_s2 / _SEVERE_M_S2, 1.0)
    return _blamed(decisions, Strain(t, sigmas, severity), departure)


def judge_height(
    decisions: Decisions, engine: Engine, filters: Records, innovation: Record
) -> Verdict | None:
    """Judge a fix's altitude. Following it, right or wrong, keeps it out of the other states."""
    f = filters[0]
    misses, t = f["misses"][ALTITUDE], float(innovation["t"])
    offset_m = float(innovation["residual"][2])
    if math.isnan(offset_m):
        return None
    if misses == 0:
        if abs(f["mean_innovation"][2]) <= MEAN_LIMIT:
            return None
        distance_m = abs(f["mean_innovation"][2]) * innovation["std"][2]
        return Verdict("altitude_wander", _leaning(True, distance_m, engine, 0.0))
    decisions.count("altitude_rejected")
    if misses == 1:
        decisions.height_miss = (t, offset_m)
    if misses < _FEWEST_MISSES:
        return None
    duration_s = max(t - decisions.height_miss[0], 0.1)
    speed_m_s = min(abs(offset_m - decisions.height_miss[1]) / duration_s, 300.0)
    departure = Departure(True, abs(offset_m), speed_m_s, speed_m_s / max(duration_s, 2.0), 2.0)
    return Verdict("altitude_wander", departure)


def doubts_heading(decisions: Decisions, f: Filter, t: float) -> bool:
    """Judge a rejected dual-antenna heading: whether it has contradicted the filter for long."""
    misses = f["misses"][ANTENNA_HEADING]
    if misses == 1:
        decisions.heading_miss_t = t
    return bool(misses >= _HEADING_MISSES and t - decisions.heading_miss_t >= _HEADING_PATIENCE_S)
