"""An even sample of a stream of rows, for a map."""

import numpy as np

from polar_nav.sim.truth import Rows


class Thinned:
    """Holds every n-th row and the last one, doubling n whenever there are over `limit`."""

    def __init__(self, dtype: np.dtype, limit: int) -> None:
        self.count = 0  # of all the rows given
        self._limit = limit
        self._stride = 1
        self._parts = [np.empty(0, dtype)]
        self._last = self._parts[0]

    def add(self, rows: Rows) -> None:
        kept = rows[-self.count % self._stride :: self._stride]
        if len(kept):
            self._parts.append(kept.copy())
        if len(rows):
            self._last = rows[-1:].copy()
        self.count += len(rows)
        while self.count > self._limit * self._stride:
            self._parts = [np.concatenate(self._parts)[::2].copy()]
            self._stride *= 2

    def rows(self) -> Rows:
        has_last = (self.count - 1) % self._stride == 0
        return np.concatenate(self._parts if has_last else [*self._parts, self._last])
