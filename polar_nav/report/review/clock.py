"""The run's own time: seconds since the first IMU sample, which go on where the stamps jump."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from polar_nav.core.algebra.vectors import Array

_LONGEST_GAP_S = 86_400.0  # past this the clock was set, and no time has passed
_SLACK_S = 5.0  # a reading may be stamped this far outside the IMU's time


def _is_jump(step_s: Array | float) -> Any:
    return (step_s < 0.0) | (step_s > _LONGEST_GAP_S)


@dataclass
class Lap:
    """A stretch of unbroken stamps, which lies somewhere within `start_s` to `end_s`."""

    offset_s: float  # from a stamp to the run's time
    start_s: float
    end_s: float = math.inf


class RunClock:
    def __init__(self) -> None:
        self.laps: list[Lap] = []
        self.now_s = 0.0
        self._stamp_s = math.nan

    def tick(self, stamp_s: float, step_s: float = 0.0) -> None:
        """Move to the IMU's newest stamp. If that is a jump, `step_s` is the time that passed."""
        if not math.isfinite(stamp_s):
            return
        if not self.laps:
            self.laps.append(Lap(-stamp_s, 0.0))
        elif _is_jump(stamp_s - self._stamp_s):
            self.laps[-1].end_s = self.now_s + step_s
            self.laps.append(Lap(self.now_s + step_s - stamp_s, self.now_s))
        self._stamp_s, self.now_s = stamp_s, stamp_s + self.laps[-1].offset_s


class Follower:
    """Turns one stream of stamps into the run's time, after the clock has passed them."""

    def __init__(self, clock: RunClock) -> None:
        self._laps = clock.laps
        self._lap = -1
        self._stamp_s, self._time_s = math.inf, 0.0

    def __call__(self, stamps_s: Array) -> Array:
        times_s = np.array(stamps_s, float)
        if not len(times_s):
            return times_s
        jumps = np.flatnonzero(_is_jump(np.diff(times_s, prepend=self._stamp_s))).tolist()
        self._stamp_s = times_s[-1]
        for start, end in pairwise([0, *jumps, len(times_s)]):
            if start < end:
                if start in jumps:
                    self._lap = self._next_lap(times_s[start])
                times_s[start:end] += self._laps[self._lap].offset_s
        times_s[0] = max(times_s[0], self._time_s)
        times_s = np.maximum.accumulate(times_s)
        self._time_s = times_s[-1]
        return times_s

    def _next_lap(self, stamp_s: float) -> int:
        for k, lap in enumerate(self._laps[self._lap + 1 :], self._lap + 1):
            if lap.start_s - _SLACK_S <= stamp_s + lap.offset_s <= lap.end_s + _SLACK_S:
                return k
        return max(self._lap, 0)
