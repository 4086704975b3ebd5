"""The forward solution less the smoothed one: a check of both that needs no reference.

Where the filter's model holds, the variance of that difference is the forward variance less the
smoothed one, since the smoothed error is uncorrelated with it.
"""

from typing import IO

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import ALIGNING, SOLUTION
from polar_nav.report.review.clock import Follower, RunClock
from polar_nav.report.review.comparison import (
    Difference,
    Errors,
    heading_error_deg,
    position_error_m,
)

_SIGMAS = {"position": ("std_e", "std_n", "std_u"), "heading": ("std_heading",)}
_POSE = ("status", "x", "y", "z", "alt", "qw", "qx", "qy", "qz", "true_heading")
_FIELDS = [*_POSE, *(name for names in _SIGMAS.values() for name in names)]
_ROW = np.dtype([("t_s", "f8"), *((name, SOLUTION[name]) for name in _FIELDS)])
_ROWS_AT_ONCE = 4096
_SAME_S = 1e-5
# The smoother runs a filter of its own from a better start, so the two never quite meet.
_LEAST_SHARE = 0.3


class Separation:
    """Give it all forward rows, which wait in `file`, and then the smoothed ones."""

    def __init__(self, file: IO[bytes], clock: RunClock) -> None:
        self._file, self._times_s = file, Follower(clock)
        self._next = 0  # the first forward row that no smoothed one has passed

    def add_forward(self, rows: Records) -> None:
        kept = np.empty(len(rows), _ROW)
        kept["t_s"] = self._times_s(rows["t"])
        for name in _FIELDS:
            kept[name] = rows[name]
        self._file.write(kept.tobytes())

    def of_smoothed(self, t_s: Array, rows: Records) -> list[Errors]:
        found = []
        while len(forward := self._read_until(t_s[-1] + _SAME_S)):
            k = t_s.searchsorted(forward["t_s"] - _SAME_S).clip(max=len(t_s) - 1)
            is_paired = np.abs(t_s[k] - forward["t_s"]) <= _SAME_S
            forward, smoothed = forward[is_paired], rows[k[is_paired]]
            found.append(_difference("position", position_error_m, forward, smoothed))
            is_known = (forward["status"] != ALIGNING) & (smoothed["status"] != ALIGNING)
            pair = forward[is_known], smoothed[is_known]
            found.append(_difference("heading", heading_error_deg, *pair))
        return found

    def _read_until(self, end_s: float) -> Records:
        self._file.seek(self._next * _ROW.itemsize)
        rows = np.frombuffer(self._file.read(_ROWS_AT_ONCE * _ROW.itemsize), _ROW)
        rows = rows[: rows["t_s"].searchsorted(end_s)]
        self._next += len(rows)
        return rows


def _difference(quantity: str, less: Difference, forward: Records, smoothed: Records) -> Errors:
    wide, narrow = (
        np.column_stack([rows[name] for name in _SIGMAS[quantity]]) for rows in (forward, smoothed)
    )
    sigmas = np.sqrt(np.maximum(wide**2 - narrow**2, (_LEAST_SHARE * wide) ** 2))
    return Errors(quantity, forward["t_s"], less(forward, smoothed), sigmas)
