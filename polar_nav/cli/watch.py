"""Feeds the engine in slices, and looks at its health between them.

How the readings are split makes no difference to the solution.
"""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import OK, Health, Notice, Solutions
from polar_nav.report.review.review import Review

_SUMMARY_STEP_S = 30.0
_REPORT_STEPS_S = (0.25, 5.0)  # a thousandth of the time so far, within these
_TROUBLE_STEP_S = 1.0


class Engine(Protocol):
    def process(self, batch: Batch) -> Solutions | None: ...

    def health(self) -> Health: ...

    def take_notices(self) -> list[Notice]: ...


class Watch:
    """A look costs as much as some hundred samples, so only a report gets many."""

    def __init__(self, engine: Engine, review: Review) -> None:
        self._engine, self._review = engine, review
        self._step = 1  # samples; the first look finds the first stamp
        self._unseen = 0
        self.notices: list[Notice] = []

    def process(self, batch: Batch) -> Solutions | None:
        """Do as the engine's `process` does."""
        imu, aids, arrival = batch
        parts, start, used = [], 0, 0
        while arrival is not None and (end := start + self._step) < len(imu):
            stop = bisect_right(arrival, end, used)
            places = [place - start for place in arrival[used:stop]]
            parts.append(self._feed(Batch(imu[start:end], aids[used:stop], places), False))
            start, used = end, stop
        rest = None if arrival is None else [place - start for place in arrival[used:]]
        parts.append(self._feed(Batch(imu[start:], aids[used:], rest), True))
        return _joined(parts)

    def _feed(self, batch: Batch, is_last: bool) -> Solutions | None:
        solutions = self._engine.process(batch)
        self._unseen += len(batch.imu)
        self.notices += (notices := self._engine.take_notices())
        is_calm = solutions and len(solutions.rows) and not solutions.rows["level"].any()
        if is_last or notices or not is_calm or self._review.recorder:
            health = self._engine.health()
            self._review.look(health, self._unseen)
            self._unseen = 0
            samples = self._step_s(health) * health.imu_rate_hz
            self._step = max(round(samples), 1) if samples > 0.0 else 2 * self._step
        return solutions

    def _step_s(self, health: Health) -> float:
        if not self._review.recorder:
            return _SUMMARY_STEP_S
        shortest_s, longest_s = _REPORT_STEPS_S
        longest_s = longest_s if health.level == OK else _TROUBLE_STEP_S
        return min(max(self._review.clock.now_s / 1000.0, shortest_s), longest_s)


def _joined(parts: list[Solutions | None]) -> Solutions | None:
    """A smoother gives nothing until the end."""
    given = [part for part in parts if part is not None]
    return Solutions(*map(_stacked, zip(*given, strict=True))) if len(given) > 1 else parts[0]


def _stacked(arrays: Sequence[Any]) -> Any:
    if arrays[0] is None:
        return None
    # As plain bytes, since numpy would copy records one field at a time.
    kind = arrays[0].dtype
    return np.concatenate([array.view(f"V{kind.itemsize}") for array in arrays]).view(kind)
