"""The rows at `frequency`, from an engine that gives every sample's for the sake of events."""

import math

import numpy as np

from polar_nav.io.products.track import Track
from polar_nav.navigation.results import Solutions


class Pace:
    def __init__(self, frequency_hz: float) -> None:
        self._frequency_hz = frequency_hz
        self._last_t = self._last_tick = math.nan

    def due(self, solutions: Solutions, first_stamp_s: float) -> Solutions:
        """Keep the row that is nearest to each tick, as the engine would."""
        t = solutions.rows["t"]
        if not self._frequency_hz or not len(t):
            return solutions
        steps_s = np.nan_to_num(np.diff(t, prepend=self._last_t)).clip(
            0.0, 1.0 / self._frequency_hz
        )
        ticks = np.floor((t - first_stamp_s + 0.45 * steps_s) * self._frequency_hz)
        is_due = np.diff(ticks, prepend=self._last_tick) != 0.0
        self._last_t, self._last_tick = t[-1], ticks[-1]
        rows, covariance, _ = Track(solutions.rows, solutions.covariance).part(is_due)
        return solutions._replace(rows=rows, covariance=covariance)
