"""When a sensor gave no readings. Its health tells only how it stood at its last one."""

import math

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.report.review.spans import Span, Spans

_SHORTEST_GAP_S, _GAP_STEPS = 2.0, 3.5


class Presence:
    def __init__(self) -> None:
        self._runs = Spans()  # of readings that follow each other closely
        self._steps, self._steps_s = 0, 0.0  # within those

    def add(self, t_s: Array) -> None:
        steps_s = np.diff(t_s, prepend=self._runs[-1].end_s if self._runs else -math.inf)
        is_close = steps_s <= _SHORTEST_GAP_S
        self._steps += int(is_close.sum())
        self._steps_s += float(steps_s[is_close].sum())
        for k in np.flatnonzero(~is_close).tolist():
            if k:
                self._runs.reach(float(t_s[k - 1]))
            self._runs.begin(float(t_s[k]))
        self._runs.reach(float(t_s[-1]))

    def absences(self, end_s: float) -> list[Span]:
        """Return the gaps since its first reading that are long for this sensor."""
        ends_s = [*(run.start_s for run in self._runs[1:]), end_s]
        gaps = [Span(run.end_s, t_s) for run, t_s in zip(self._runs, ends_s, strict=True)]
        if self._steps >= len(gaps):
            usual_s = self._steps_s / self._steps
        else:
            usual_s = float(np.median([gap.end_s - gap.start_s for gap in gaps]))
        least_s = max(_SHORTEST_GAP_S, _GAP_STEPS * usual_s)
        return [gap for gap in gaps if gap.end_s - gap.start_s > least_s]
