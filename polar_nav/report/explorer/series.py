"""Curves that wait on disk until the run ends, when it is known where their detail matters."""

import math
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.algebra.vectors import Array
from polar_nav.report.review.spans import Span

_ROWS_AT_ONCE = 20_000


class Detail(NamedTuple):
    """How finely the run's time is divided: into `fine_s` within the `windows`."""

    coarse_s: float
    fine_s: float = math.inf
    windows: Sequence[Span] = ()  # in order, and apart

    def bin_starts(self, t_s: Array) -> NDArray[np.intp]:
        region = np.searchsorted([edge for w in self.windows for edge in w[:2]], t_s)
        bins = np.floor(t_s / np.where(region % 2, self.fine_s, self.coarse_s))
        return np.flatnonzero(np.r_[True, (np.diff(bins) != 0) | (np.diff(region) != 0)])


class Series:
    """Rows of numbers against time. The values of a `path` belong together, as a place's do."""

    def __init__(self, file: IO[bytes], width: int, is_path: bool = False) -> None:
        self._file, self.is_path = file, is_path
        self._row = np.dtype([("t", "f8"), ("values", "f8" if is_path else "f4", (width,))])
        self.count = 0
        self.longest_step_s: float | None = None  # that is no gap, where the steps are uneven
        self.cuts_deg: dict[int, float] = {}  # for columns of angles, where their circle is cut
        self.blanks: Sequence[Span] = ()  # in order and apart; the values within them are unknown

    def add(self, t_s: Array | Sequence[float], values: Array | Sequence[Sequence[float]]) -> None:
        rows = np.empty(len(t_s), self._row)
        with np.errstate(over="ignore"):
            rows["t"], rows["values"] = t_s, values
        self._file.write(rows.tobytes())
        self.count += len(rows)

    def thinned(self, detail: Detail) -> tuple[Array, Array]:
        """Return each bin as two points that hold its extremes, unless it has no more rows."""
        parts = [self._thinned(t_s, values, detail) for t_s, values in self._blocks()]
        t_s, values = map(np.concatenate, zip(*parts, strict=True))
        return t_s, values

    def _blocks(self) -> Iterator[tuple[Array, Array]]:
        self._file.seek(0)
        while block := self._file.read(_ROWS_AT_ONCE * self._row.itemsize):
            rows = np.frombuffer(block, self._row)
            values = np.where(np.isfinite(rows["values"]), rows["values"], np.nan)
            edges_s = [t_s for span in self.blanks for t_s in span[:2]]
            values[np.searchsorted(edges_s, rows["t"]) % 2 == 1] = np.nan
            for column, cut_deg in self.cuts_deg.items():
                values[:, column] = (values[:, column] - cut_deg) % 360.0 + cut_deg
            yield rows["t"], values

    def _thinned(self, t_s: Array, values: Array, detail: Detail) -> tuple[Array, Array]:
        first = detail.bin_starts(t_s)
        last = np.r_[first[1:], len(t_s)] - 1
        ends = np.column_stack([first, last])
        points = values[ends]
        if not self.is_path:
            low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
            falls = points[:, 1] < points[:, 0]
            extremes = np.stack([np.where(falls, high, low), np.where(falls, low, high)], 1)
            points = np.where((last - first > 1)[:, None, None], extremes, points)
        is_kept = np.column_stack([np.ones(len(first), bool), last > first])
        return t_s[ends][is_kept], points[is_kept]
