"""Find which sensor is false: the one without which all the others agree.

A false sensor misleads the filter before any test fails, and the test that then fails may be a
sound sensor's. So the recent past is run again without each in turn. The solution goes on from the
run that clears the rest, which undoes the harm.
"""

import math
from enum import Enum
from functools import partial

from polar_nav.core.integrity.channel_state import (
    CLEAR_RATIO,
    EXCLUDED,
    enter,
    is_admitted,
    is_heard,
)
from polar_nav.core.kalman.blocks import CAR
from polar_nav.core.layouts import FIX, NOTHING, PLACE
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Miss
from polar_nav.navigation.integrity.reopening import reopen_position
from polar_nav.navigation.integrity.reruns import LONGEST_S, Reruns

TUNNEL_S = 90.0  # for which a sensor of speed may bear the IMU out against the fixes
_SUDDEN_S = LONGEST_S / 3.0  # within which a sudden fault has failed its test for long enough


class Verdict(Enum):
    UNKNOWN = 0  # no one sensor explains it, and nothing has changed
    IMU_SOUND = 1  # the others bear the IMU out, but the fixes have not gone far enough to be false
    ISOLATED = 2


def witnesses(banks: Banks, channel: int, holds: int | None = None) -> list[int]:
    """Return the other sensors' channels that are fused, and hold the level motion."""
    integrity, own = banks.engine["integrity"], banks.sources[channel // 2].sensor
    others = [s for s in banks.sources if s.holds != NOTHING and s.sensor != own]
    channels = [2 * s.number for s in others if holds in (None, s.holds)]
    return [k for k in channels if is_heard(integrity, k, banks.t) and is_admitted(integrity, k)]


def _sharing_faults(banks: Banks, source: int) -> list[int]:
    """A receiver's velocity comes from the same signals as its fixes."""
    own = banks.sources[source]
    alike = [s.number for s in banks.sources if s.sensor == own.sensor and s.holds != NOTHING]
    return alike if own.kind == FIX else [source]


def _clears_the_rest(reruns: Reruns, source: int, duration_s: float) -> bool:
    banks, left_out = reruns.banks, _sharing_faults(reruns.banks, source)
    reruns.without(left_out, duration_s)
    rest = [k for k in banks.channel_names if k % 2 == 0 and k // 2 not in left_out]
    worst = banks.engine["integrity"]["peak_ratio"][rest].max()
    return bool(banks.engine["count"] == 1 and worst < CLEAR_RATIO)


def _contradicts_imu(reruns: Reruns, source: int) -> bool:
    """True of fixes that fail their test against the IMU alone."""
    banks = reruns.banks
    for duration_s in (_SUDDEN_S, 2.0 * _SUDDEN_S):
        reruns.without([*range(len(banks.sources)), CAR], duration_s)
        if banks.engine["integrity"]["ratio"][2 * source] > CLEAR_RATIO:
            return True
    return False


def _exclude(reruns: Reruns, source: int) -> Verdict:
    """Go on from the last rerun, with the source's tests as they stood."""
    banks, now = reruns.banks, reruns.now
    reruns.adopt()
    integrity, decisions = banks.engine["integrity"], banks.decisions
    before = now.engines[0]["integrity"]
    for each in _sharing_faults(banks, source):
        channel, channels = 2 * each, slice(2 * each, 2 * each + 2)
        if banks.is_fix(channel):
            last = Miss(banks.t, decisions.runs[channel][-1].offset_m)
            decisions.isolated = {**decisions.isolated, channel: last}
            if not witnesses(
                banks, channel, PLACE
            ):  # they may have been false before the rerun too
                offset_m = math.hypot(*last.offset_m)
                banks.change(partial(reopen_position, distance_m=offset_m))
            continue
        for name in ("state", "since_t", "heard_t", "silent_t", "peak_square", "unmended_t"):
            integrity[name][channels] = before[name][channels]
        for name in ("test_ratio", "mean_square", "tested_t"):
            banks.primary["statistics"][name][channels] = now.filters[0]["statistics"][name][
                channels
            ]
        if is_heard(integrity, channel, banks.t) and EXCLUDED not in integrity["state"][channels]:
            enter(integrity, channel, EXCLUDED, banks.t)
    if EXCLUDED not in before["state"][2 * source : 2 * source + 2]:
        decisions.count(f"{banks.channel_names[2 * source]}_excluded")
    return Verdict.ISOLATED


def _heard(banks: Banks, first: int, are_fixes: bool) -> list[int]:
    integrity = banks.engine["integrity"]
    heard = [s for s in banks.sources if s.holds and is_heard(integrity, 2 * s.number, banks.t)]
    return [first, *(s.number for s in heard if (s.kind == FIX) == are_fixes and s.number != first)]


def isolate_fixes(banks: Banks, channel: int, suits_imu: bool) -> Verdict:
    """Find the false one among the sources of fixes, if one of them has left the solution.

    Where a filter without the speeds could follow them, as `suits_imu` says, a speed may as well
    be the false one. The IMU then has the casting vote.
    """
    if banks.is_rerun:  # else the rerun would blame the IMU where the real run did not
        return Verdict.IMU_SOUND
    is_placed = bool(witnesses(banks, channel, PLACE))
    # A speed says nothing of a heading that went wrong at rest, or by a fault of the IMU.
    has_moved = banks.t - banks.engine["standstill"]["stood_t"] > LONGEST_S
    has_standing = has_moved and banks.t - banks.decisions.blamed_t > TUNNEL_S
    is_possible = is_placed or (has_standing and witnesses(banks, channel))
    if not (banks.checkpoints and is_possible):
        return Verdict.UNKNOWN
    suspects, reruns = _heard(banks, channel // 2, are_fixes=True), Reruns(banks)
    verdict = Verdict.UNKNOWN
    if is_placed or not suits_imu or _contradicts_imu(reruns, channel // 2):
        for source in suspects:
            for duration_s in (LONGEST_S, _SUDDEN_S):
                if _clears_the_rest(reruns, source, duration_s) and witnesses(banks, 2 * source):
                    # Without them the rest can hardly disagree, so they must also have left it.
                    is_refused = banks.decisions.runs.get(2 * source)
                    if is_refused and banks.primary["statistics"]["misses"][2 * source]:
                        return _exclude(reruns, source)
                    verdict = Verdict.IMU_SOUND
    reruns.abandon()
    return verdict


def isolate_source(banks: Banks, channel: int) -> None:
    """With no fixes, undo the harm of a source that has been excluded, or of the one to blame."""
    if banks.is_rerun or not banks.checkpoints:
        return
    suspects, reruns = _heard(banks, channel // 2, are_fixes=False), Reruns(banks)
    for source in suspects:
        for duration_s in (_SUDDEN_S, LONGEST_S):
            if _clears_the_rest(reruns, source, duration_s):
                _exclude(reruns, source)
                return
    reruns.abandon()
