"""What the report's map and tiles need of a run, gathered in bounded memory."""

import math
from collections import deque

import numpy as np

from polar_nav.core.layouts import SOLUTION
from polar_nav.navigation.readings import Fix
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.report.thinning import Thinned
from polar_nav.sim.truth import Rows

_MAX_MARKS = 1000  # the newest are kept


class Digest:
    """The counts, marks and closest approach come from every row, and the map from a sample."""

    def __init__(self, settings: Settings) -> None:
        self._fix_kinds = [s.number for s in sources_of(settings).values() if s.reading is Fix]
        self.rows = Thinned(SOLUTION, 20_000)
        self.accepted = self.rejected = 0  # fixes, of every receiver and `position` sensor
        self.switches: deque[np.void] = deque(maxlen=_MAX_MARKS)  # first rows in a new frame
        self.switch_count = 0
        self.pole_distance_m = math.inf  # from the earth's axis
        self._innovation_m2 = 0.0
        self._last = np.empty(0, SOLUTION)

    def add(self, solutions: Solutions) -> None:
        fixes = solutions.innovations[np.isin(solutions.innovations["kind"], self._fix_kinds)]
        accepted = fixes[fixes["accepted"] != 0]
        self.accepted += len(accepted)
        self.rejected += len(fixes) - len(accepted)
        self._innovation_m2 += np.nansum(accepted["residual"][:, :2] ** 2)
        if len(solutions.rows):
            self._add_rows(solutions.rows)

    @property
    def innovation_rms_m(self) -> float:
        """Of the accepted fixes, horizontally."""
        return math.sqrt(self._innovation_m2 / self.accepted) if self.accepted else math.nan

    def _add_rows(self, new: Rows) -> None:
        self.rows.add(new)
        rows = np.concatenate([self._last if len(self._last) else new[:1], new])
        self._last = new[-1:].copy()

        for k in np.flatnonzero(np.diff(rows["frame"])) + 1:
            self.switches.append(rows[k].copy())
            self.switch_count += 1

        place = rows["x"] + 1j * rows["y"]
        step = np.diff(place)
        share = -(place[:-1] * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-18)
        nearest_m = np.abs(place[:-1] + share.clip(0.0, 1.0) * step).min()
        self.pole_distance_m = min(self.pole_distance_m, float(nearest_m))
