"""The order in which the rows of two separate files would have arrived.

Each aiding row arrives just before the first IMU sample at or past its time. A stray stamp in
either file must not release or hold back the rows after it, and where both files start again from
an earlier time, they do so together.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice, pairwise
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_JUMP_S = 5.0  # a larger step against the flow is a stray stamp or a restart
_IMU_NEIGHBOURS = 25  # on each side; as many stray IMU stamps in a row do no harm
_ROW_NEIGHBOURS = 8
_PAUSE_S, _RESUMING_SAMPLES = 1.0, 4
_HELD_S = 0.4  # before a pause's end; it covers the rows of a logger that resumes with the IMU
_RUN_ROWS = 200
_RESTART_ROWS = 2000  # how far ahead to look for the rows' restart

Row = list[float]  # the stamp comes first


class Interleaver:
    """Hands out a sensor's rows, in the order of their file, as the IMU's clock reaches them."""

    def __init__(self, rows: Iterator[Row], delay_s: float) -> None:
        self._rows = rows
        self._delay_s = delay_s
        self._waiting: deque[Row] = deque()
        self._row_t = -math.inf  # of the last row that was in order
        self._imu_t = self._step_s = math.nan
        self._hold = 0, 0.0  # for how many more samples the clock stands, and at what

    def arrivals(self, imu_t: NDArray[np.float64]) -> Iterator[tuple[int, Row]]:
        """Yield the rows that arrive among these samples, each with how many samples precede it."""
        clock = self._steady(imu_t) + self._delay_s
        steps = np.diff(clock, prepend=self._imu_t + self._delay_s)
        restarts = np.flatnonzero(steps < -_JUMP_S).tolist()
        self._imu_t = clock[-1] - self._delay_s
        self._hold_after_pauses(clock, steps)
        for start, end in pairwise(sorted({0, *restarts, len(clock)})):
            if start in restarts:
                yield from ((start, row) for row in self._rows_before_restart())
            reached = np.maximum.accumulate(clock[start:end])
            earliest = -math.inf
            while self._look_ahead(_ROW_NEIGHBOURS + 1):
                due, is_in_order = self._due()
                if due > reached[-1]:
                    break
                if is_in_order and len(run := self._run_up_to(reached[-1])):
                    self._row_t = float(run[-1])
                    places = start + reached.searchsorted(np.maximum(run, earliest))
                    earliest = max(earliest, self._row_t)
                    yield from [(place, self._waiting.popleft()) for place in places.tolist()]
                    continue
                earliest = max(earliest, due)
                row = self._waiting.popleft()
                if is_in_order:
                    self._row_t = row[0]
                yield start + int(reached.searchsorted(earliest)), row

    def rest(self) -> Iterator[Row]:
        """Yield the rows that no sample reached."""
        yield from self._waiting
        yield from self._rows

    def _hold_after_pauses(self, clock: NDArray[np.float64], steps: NDArray[np.float64]) -> None:
        """Keep back the rows from the end of a pause, until the filter believes the jump in time.

        Any sooner, it would drop them and blame their stamps.
        """
        holds = [(0, *self._hold)]
        before_s, self._step_s = np.append(self._step_s, steps[:-1]), steps[-1]
        for first in np.flatnonzero((steps > _PAUSE_S) & (before_s <= _PAUSE_S)).tolist():
            holds.append((first, _RESUMING_SAMPLES, clock[first] - _HELD_S))
        for first, count, held_s in holds:
            clock[first : first + count] = held_s
            self._hold = max(first + count - len(clock), 0), held_s

    def _steady(self, t: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the stamps without their strays."""
        steps = np.diff(t, prepend=t[0] if math.isnan(self._imu_t) else self._imu_t)
        if np.all(np.abs(steps) <= _JUMP_S):
            return t
        t = np.clip(np.nan_to_num(t), -1e300, 1e300)
        padded = np.pad(t, _IMU_NEIGHBOURS, mode="reflect")
        median = np.median(sliding_window_view(padded, 2 * _IMU_NEIGHBOURS + 1), axis=1)
        return np.where(np.abs(t - median) > _JUMP_S, median, t)

    def _look_ahead(self, count: int) -> bool:
        self._waiting.extend(islice(self._rows, max(count - len(self._waiting), 0)))
        return bool(self._waiting)

    def _run_up_to(self, last_t: float) -> NDArray[np.float64]:
        """Return the stamps of the next rows that are due, and in order with all their neighbours.

        That is nearly every row, and they can be handed out together.
        """
        self._look_ahead(_RUN_ROWS)
        t = np.array([self._row_t, *map(itemgetter(0), islice(self._waiting, _RUN_ROWS))])
        in_order = int(np.append(t[1:] >= t[:-1], False).argmin())
        run = t[1 : 1 + max(in_order - _ROW_NEIGHBOURS, 0)]
        return run[np.isfinite(run).cumprod().astype(bool) & (run <= last_t)]

    def _due(self) -> tuple[float, bool]:
        """Return when the next row arrives, and whether the rows go on from its stamp."""
        t, *later = (row[0] for row in islice(self._waiting, _ROW_NEIGHBOURS + 1))
        if not math.isfinite(t) or any(self._row_t < u < t - _JUMP_S for u in later):
            following = sum(u >= t for u in later)
            is_first_of_many = math.isinf(self._row_t) and following > len(later) / 2
            return (t, True) if is_first_of_many else (-math.inf, False)
        if t >= self._row_t - _JUMP_S:
            return t, True
        if _is_restart(self._row_t, [t, *later]):
            return self._row_t + 2.0 * _JUMP_S, True  # unless the IMU starts again before then
        return -math.inf, False

    def _rows_before_restart(self) -> list[Row]:
        self._look_ahead(_RESTART_ROWS)
        stamps = [self._row_t, *(row[0] for row in self._waiting)]
        for k, before in enumerate(stamps):
            if _is_restart(before, stamps[k + 1 : k + 2 + _ROW_NEIGHBOURS]):
                self._row_t = -math.inf
                return [self._waiting.popleft() for _ in range(k)]
        return []


def _is_restart(before: float, stamps: list[float]) -> bool:
    """True if the stamps go back from `before` and run on from there."""
    return (
        len(stamps) > 1
        and stamps[0] < before - _JUMP_S
        and stamps[-1] > stamps[0]
        and all(0.0 <= b - a < before - stamps[0] for a, b in pairwise(stamps))
    )
