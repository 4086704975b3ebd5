"""What the report needs of a run, gathered in bounded memory."""

import math
from collections import deque

import numpy as np

from polar_nav.core.output.layouts import FIX, INNOVATION, SOLUTION, STATUS_NAMES
from polar_nav.navigation.results import Solutions
from polar_nav.report.thinning import Thinned
from polar_nav.sim.truth import Rows

_MAX_MARKS = 1000  # of each kind; the newest are kept


class Digest:
    """The counts, marks and closest approach come from every row, and the curves from a sample."""

    def __init__(self) -> None:
        self.rows = Thinned(SOLUTION, 20_000)
        self.accepted = Thinned(INNOVATION, 4000)
        self.rejected = Thinned(INNOVATION, 1000)
        self.switches: deque[np.void] = deque(maxlen=_MAX_MARKS)  # first rows in a new frame
        self.switch_count = 0
        self.spans: list[deque[list[float]]] = [deque(maxlen=_MAX_MARKS) for _ in STATUS_NAMES]
        self.pole_distance_m = math.inf  # from the earth's axis
        self._innovation_m2 = 0.0
        self._last = np.empty(0, SOLUTION)

    def add(self, solutions: Solutions) -> None:
        fixes = solutions.innovations[solutions.innovations["kind"] == FIX]
        accepted = fixes[fixes["accepted"] != 0]
        self.accepted.add(accepted)
        self.rejected.add(fixes[fixes["accepted"] == 0])
        self._innovation_m2 += np.nansum(accepted["residual"][:, :2] ** 2)
        if len(solutions.rows):
            self._add_rows(solutions.rows)

    @property
    def innovation_rms_m(self) -> float:
        """Of the accepted fixes, horizontally."""
        count = self.accepted.count
        return math.sqrt(self._innovation_m2 / count) if count else math.nan

    def _add_rows(self, new: Rows) -> None:
        self.rows.add(new)
        if not len(self._last):
            self._last = new[:1]
            self.spans[new["status"][0]].append([new["t"][0]] * 2)
        rows = np.concatenate([self._last, new])
        self._last = new[-1:].copy()

        for k in np.flatnonzero(np.diff(rows["frame"])) + 1:
            self.switches.append(rows[k].copy())
            self.switch_count += 1
        t_s, status = rows["t"], rows["status"]
        for k in np.flatnonzero(np.diff(status)) + 1:
            self.spans[status[k - 1]][-1][1] = t_s[k]
            self.spans[status[k]].append([t_s[k]] * 2)
        self.spans[status[-1]][-1][1] = t_s[-1]

        place = rows["x"] + 1j * rows["y"]
        step = np.diff(place)
        share = -(place[:-1] * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-18)
        nearest_m = np.abs(place[:-1] + share.clip(0.0, 1.0) * step).min()
        self.pole_distance_m = min(self.pole_distance_m, float(nearest_m))
