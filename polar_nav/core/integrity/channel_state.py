"""The state of every channel of every source: fused, suspect, excluded or readmitted.

A channel is tested against the solution, and against a subfilter that has fused no sensor but the
fixes, and so cannot have been shaped by it. The fixes themselves are tested against the IMU. Which
of the two is at fault is rarely asked, and is left to navigation/integrity/recovery.py.
"""

import math
from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Records, Vec, level, norm, store, vec
from polar_nav.core.integrity.standstill import speed_std
from polar_nav.core.kalman.blocks import CAR, CHANNELS
from polar_nav.core.kalman.innovations import NOISY, mean_ratio
from polar_nav.core.kalman.state import Filter
from polar_nav.core.layouts import FIX, MOST_SOURCES
from polar_nav.core.model import Model

FUSED, SUSPECT, EXCLUDED, READMITTED = range(4)
STATE_NAMES = ("fused", "suspect", "excluded", "readmitted")
ZERO_VELOCITY = 2 * CAR + 1  # a source's two channels follow from twice its number

# A test that has failed must fall to the first ratio, and its error to a share of its peak; or else
# to the last ratio, at which the error is as small as is to be expected.
CLEAR_RATIO, MENDED, _QUIET_RATIO = 0.4, 1.0 / 6.0, 0.08
_ALARMING_RATIO = 1.5
CONFIRMING_S, _CONFIRMING_READINGS = 3.0, 8.0  # for which a test fails before an exclusion
_SHOWN_S = 30.0
_ROLLING_M = 1.0  # that a vehicle may go on after a receiver's static hold has begun
_IMPLAUSIBLE = -14.0  # in log-likelihood: a thousand to one, after tempering

_PerChannel = Annotated[Any, "f8", CHANNELS]


_PerSource = Annotated[Any, "f8", MOST_SOURCES]


class Integrity(TypedDict):
    state: Annotated[Any, "i8", CHANNELS]
    since_t: _PerChannel
    readings: Annotated[Any, "i8", CHANNELS]  # since then
    heard_t: _PerChannel
    period_s: _PerChannel
    silent_t: _PerChannel  # when it counts as no longer heard
    unmended_t: _PerChannel
    ratio: _PerChannel
    peak_ratio: _PerChannel  # since it was last cleared
    peak_square: _PerChannel  # of its innovations, since it was last fused
    newly_excluded: int  # a channel whose harm is still to be undone, or 0
    # By source: the last reading, and whether it was the very same as the one before.
    last_value: Annotated[Any, "f8", (MOST_SOURCES, 3)]
    repeats: _PerSource
    has_moved: _PerSource
    is_stuck: _PerSource
    stuck_m: _PerSource  # that the vehicle has gone, at least, since a fix stuck
    aided_by: int  # the sources that hold position or velocity, as bits
    is_faulty: int
    shifts_rad2: _PerSource  # by how much each has changed its word on a heading that it gave
    is_disputed: int  # the subfilter's heading is further off than chance allows
    disputed_yaw_rad2: (
        float  # added to the heading's sigma, for a source or a rest that may be false
    )
    is_marginal: int  # a source that is fused comes near to failing


@kernel
def is_admitted(integrity: Integrity, channel: int) -> bool:
    return integrity["state"][channel] == FUSED or integrity["state"][channel] == READMITTED


@kernel
def enter(integrity: Integrity, channel: int, state: int, t: float) -> None:
    integrity["state"][channel], integrity["since_t"][channel] = state, t
    integrity["readings"][channel] = 0


@kernel
def enter_exclusion(integrity: Integrity, channel: int, t: float) -> None:
    """Exclude a channel, and stop the loop so that its harm is undone."""
    enter(integrity, channel, EXCLUDED, t)
    integrity["newly_excluded"] = channel


@kernel
def is_likely(bank: Records, f: Filter) -> bool:
    return f["hypothesis"]["log_weight"] - bank[0]["hypothesis"]["log_weight"] > _IMPLAUSIBLE


@kernel
def bank_ratio(bank: Records, channel: int) -> float:
    """Return a channel's test ratio under the likely hypothesis that suits it best, if tested."""
    ratio = math.inf
    for f in bank:
        if is_likely(bank, f) and f["statistics"]["tested_t"][channel] == f["t"]:
            ratio = min(ratio, f["statistics"]["test_ratio"][channel])
    return ratio if ratio < math.inf else 0.0


@kernel
def hear(integrity: Integrity, channel: int, t: float) -> None:
    """Learn a channel's period, so that a slow sensor is not taken for a silent one."""
    period_s, step_s = integrity["period_s"][channel], t - integrity["heard_t"][channel]
    if 0.0 < step_s < math.inf:  # an outage is no period
        integrity["period_s"][channel] = period_s = min(step_s, 2.0 * period_s or step_s)
    integrity["heard_t"][channel] = t
    integrity["silent_t"][channel] = t + max(CONFIRMING_S, 2.5 * period_s)


@kernel
def judge(
    integrity: Integrity, model: Model, solution: Records, subfilter: Records, channel: int
) -> None:
    """Update a channel's state, if it has just been tested."""
    t = float(solution[0]["t"])
    if solution[0]["statistics"]["tested_t"][channel] != t:
        return
    state, age_s = integrity["state"][channel], t - integrity["since_t"][channel]
    if state == READMITTED and age_s > _SHOWN_S:
        enter(integrity, channel, FUSED, t)
    ratio = bank_ratio(solution, channel)
    if model["kind"][channel // 2] == FIX:
        ratio = max(ratio, mean_ratio(solution[0]["statistics"], channel) ** 2)
    else:
        ratio = max(ratio, bank_ratio(subfilter, channel))
        integrity["readings"][channel] += 1
        lasted = min(age_s / CONFIRMING_S, integrity["readings"][channel] / _CONFIRMING_READINGS)
        square = solution[0]["statistics"]["mean_square"][channel]
        peak = integrity["peak_square"][channel] = max(integrity["peak_square"][channel], square)
        # A test also passes once the filter has grown unsure, so the error itself must have gone.
        clear = 1.0 if state == EXCLUDED else CLEAR_RATIO  # its wait stands in for hysteresis
        has_mended = ratio < _QUIET_RATIO or (ratio < clear and square < MENDED * peak)
        if not has_mended:
            integrity["unmended_t"][channel] = t
        elif state == EXCLUDED:  # and stayed away, which a lull in the fault would not
            has_mended = t - integrity["unmended_t"][channel] > CONFIRMING_S
        if is_admitted(integrity, channel):
            integrity["peak_square"][channel] = square
            if ratio > 1.0:
                enter(integrity, channel, SUSPECT, t)
        elif has_mended and not integrity["repeats"][channel // 2]:
            enter(integrity, channel, FUSED if state == SUSPECT else READMITTED, t)
        elif state == SUSPECT and lasted > (1.0 if ratio > 1.0 else 3.0):
            enter_exclusion(integrity, channel, t)
    integrity["ratio"][channel] = ratio
    integrity["peak_ratio"][channel] = max(integrity["peak_ratio"][channel], ratio)
    hear(integrity, channel, t)


@kernel
def note_value(integrity: Integrity, source: int, value: Vec) -> None:
    """A reading that only repeats the last is no evidence that its source has recovered."""
    last = integrity["last_value"][source]
    is_same = value[0] == last[0] and (value[1] == last[1] or math.isnan(value[1]))
    if not is_same:
        integrity["has_moved"][source] = last[0] != 0.0
        integrity["is_stuck"][source] = integrity["stuck_m"][source] = 0.0
    integrity["repeats"][source] = is_same
    store(last, value)


@kernel
def is_stuck_fix(
    integrity: Integrity, primary: Filter, source: int, stands: bool, step_s: float, std_m: float
) -> bool:
    """A receiver may repeat itself at rest. If it began in motion, the vehicle must stop there."""
    if not (integrity["repeats"][source] and integrity["has_moved"][source]):
        return False
    speed, std = norm(level(vec(primary["velocity"]))), speed_std(primary)
    if integrity["is_stuck"][source]:
        integrity["stuck_m"][source] += max(speed - std, 0.0) * step_s
        return not stands or integrity["stuck_m"][source] > _ROLLING_M + 3.0 * std_m
    integrity["is_stuck"][source] = speed > 3.0 * std
    return speed > 3.0 * std


@kernel
def is_heard(integrity: Integrity, channel: int, t: float) -> bool:
    return t < integrity["silent_t"][channel]


@kernel
def is_failing(integrity: Integrity, channel: int, t: float) -> bool:
    """True of a channel that is still heard, and is excluded or on its way there."""
    state = integrity["state"][channel]
    is_out = state == EXCLUDED or (
        state == SUSPECT and integrity["ratio"][channel] > _ALARMING_RATIO
    )
    return is_out and is_heard(integrity, channel, t)


@kernel
def is_noisy(integrity: Integrity, primary: Filter, channel: int) -> bool:
    return (
        is_heard(integrity, channel, primary["t"])
        and primary["statistics"]["variance_scale"][channel] > NOISY
    )


@kernel
def note_faults(integrity: Integrity, model: Model, primary: Filter) -> None:
    """Work out what aids the solution, and whether any channel calls for a warning."""
    is_faulty, is_marginal, aided_by, t = False, integrity["is_disputed"] > 0, 0, primary["t"]
    for each in range(CHANNELS):
        source, state = each // 2, integrity["state"][each]
        if not primary["layout"]["in_use"][source]:
            continue
        is_fix = model["kind"][source] == FIX
        if not is_heard(integrity, each, t):
            if state == SUSPECT and not is_fix:
                enter(integrity, each, FUSED, t)  # nothing came of it
        elif not (is_fix and each % 2):  # an altitude is followed, right or wrong
            if is_admitted(integrity, each):
                is_marginal |= not is_fix and integrity["ratio"][each] > CLEAR_RATIO
                aided_by |= int(each % 2 == 0 and model["holds"][source] > 0) << source
            if each != ZERO_VELOCITY:  # that a car is not at rest is no fault
                is_faulty |= is_failing(integrity, each, t) or is_noisy(integrity, primary, each)
            is_faulty |= is_fix and primary["statistics"]["mean_nis"][each] > NOISY
    integrity["is_faulty"], integrity["is_marginal"] = is_faulty, is_marginal
    integrity["aided_by"] = aided_by
