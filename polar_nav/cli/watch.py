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

# The step between two looks is a share of the time since the stamps last jumped, within limits.
_SUMMARY_PACE = (0.5, 1.0, 30.0)
_SUMMARY_PACE_WHEN_CALM, _CALM_S = (0.5, 1.0, 300.0), 300.0
_REPORT_PACE = (0.001, 0.25, 5.0)
_REPORT_PACE_IN_TROUBLE = (0.001, 0.25, 1.0)
_MOST_SAMPLES = 4096  # in a step, while their rate is not known
_JUMP_S = 1.0
_MOST_JUMPS = 8  # that get a look of their own in one batch


class Engine(Protocol):
    def process(self, batch: Batch) -> Solutions | None: ...

    def health(self) -> Health: ...

    def take_notices(self) -> list[Notice]: ...


class Watch:
    """A look costs as much as some hundreds of samples, so only a report gets many."""

    def __init__(self, engine: Engine, review: Review) -> None:
        self._engine, self._review = engine, review
        self._step = 1  # samples; the first look finds the first stamp
        self._jump_s = self._trouble_s = 0.0
        self.notices: list[Notice] = []

    def process(self, batch: Batch) -> Solutions | None:
        """Do as the engine's `process` does."""
        imu, aids, arrival = batch
        if arrival is None or not len(imu):
            return self._feed(batch)
        with np.errstate(invalid="ignore", over="ignore"):
            jumps = (np.flatnonzero(np.abs(np.diff(imu[:, 0])) > _JUMP_S) + 1)[:_MOST_JUMPS]
        parts, start, used = [], 0, 0
        for edge in [*jumps.tolist(), len(imu)]:
            while start < edge:
                end = min(start + self._step, edge)
                stop = bisect_right(arrival, end, used)
                places = [place - start for place in arrival[used:stop]]
                parts.append(
                    self._feed(
                        Batch(imu[start:end], aids[used:stop], places), end == edge < len(imu)
                    )
                )
                start, used = end, stop
        return _joined(parts)

    def _feed(self, batch: Batch, is_before_jump: bool = False) -> Solutions | None:
        solutions = self._engine.process(batch)
        health = self._engine.health()
        self.notices += self._engine.take_notices()
        self._review.look(health, len(batch.imu))

        now_s = self._review.clock.now_s
        self._jump_s = now_s if is_before_jump else self._jump_s
        self._trouble_s = now_s if health.level > OK else self._trouble_s
        share, shortest_s, longest_s = self._pace(now_s - self._trouble_s)
        step_s = min(max(share * (now_s - self._jump_s), shortest_s), longest_s)
        samples = step_s * health.imu_rate_hz
        self._step = max(round(samples), 1) if samples > 0.0 else min(2 * self._step, _MOST_SAMPLES)
        return solutions

    def _pace(self, calm_s: float) -> tuple[float, float, float]:
        if self._review.recorder:
            return _REPORT_PACE if calm_s else _REPORT_PACE_IN_TROUBLE
        return _SUMMARY_PACE_WHEN_CALM if calm_s > _CALM_S else _SUMMARY_PACE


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
