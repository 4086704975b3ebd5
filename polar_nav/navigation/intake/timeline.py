"""Keep samples and readings in time order, and go back when a reading comes late."""

import math

import numpy as np

from polar_nav.core.aiding.parts.fusion import UNUSED
from polar_nav.core.aiding.parts.reading import READING_COLUMNS, SOURCE, STAMP
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.engine_state import CURSOR
from polar_nav.core.imu.sampling import SAMPLE_COLUMNS, TIME
from polar_nav.core.layouts import INNOVATION
from polar_nav.navigation.estimator import SILENT, Estimator, Outputs
from polar_nav.navigation.intake.aid_screen import Row
from polar_nav.navigation.intake.spool import Spool

_SNAPSHOT_PERIOD_S = 0.25
_ZEROS = (0.0,) * READING_COLUMNS


def _with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    larger = np.empty((2 * (used + more), *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


class Timeline:
    """One unbroken stream of samples, and the estimator that works through it.

    Snapshots cover the last `window_s`. A late reading sends the estimator back to the one before
    it, and the samples since are replayed without being published again. What
    leaves the window is final, and goes to the archive if there is one.
    """

    def __init__(self, estimator: Estimator, window_s: float, archive: Spool | None) -> None:
        self.estimator = estimator
        self._window_s = window_s
        self._archive = archive
        self._samples = np.empty((1024, SAMPLE_COLUMNS))
        self._readings = np.empty((64, READING_COLUMNS))
        self._innovations = np.empty(64, INNOVATION)
        self.sample_count = self._reading_count = 0
        self._last_key = (-math.inf, 0.0)
        self._cursors = np.zeros(1, CURSOR)
        self.cursor = self._cursors[0]
        self._snapshots = [estimator.snapshot()]
        self._snapshot_t = self._tidied_t = self._late_t = -math.inf
        self._expected_t = math.inf
        self.settled: list[Records] = []  # innovations that can no longer change

    @property
    def earliest_t(self) -> float:
        """Readings must be later than this."""
        return self._snapshots[0].t

    def room_for(self, count: int) -> Array:
        """Return where the next samples go. Add those written to `sample_count`."""
        self._samples = _with_room(self._samples, self.sample_count, count)
        return self._samples[self.sample_count :]

    def sample_t(self, index: int) -> float:
        return float(self._samples[index, TIME])

    def insert(self, row: Row, arrived: int, out: Outputs) -> bool:
        """Queue a reading that came after `arrived` samples. Return False for a duplicate."""
        key, at = (row[STAMP], row[SOURCE]), self._reading_count
        if key > self._last_key:
            self._last_key = key
        else:
            while at and (self._readings[at - 1, STAMP], self._readings[at - 1, SOURCE]) >= key:
                at -= 1
            if (self._readings[at, STAMP], self._readings[at, SOURCE]) == key:
                return False
        if arrived and row[STAMP] <= self._samples[arrived - 1, TIME]:
            self._go_back(row[STAMP], arrived, out)

        count = self._reading_count
        if count == len(self._readings):
            self._readings = _with_room(self._readings, count, 1)
            self._innovations = _with_room(self._innovations, count, 1)
        if at < count:
            self._readings[at + 1 : count + 1] = self._readings[at:count].copy()
        self._readings[at] = row + _ZEROS[len(row) :]
        self._reading_count += 1
        return True

    def advance(self, out: Outputs) -> None:
        """Work through every sample, and let go of what has left the window."""
        t = self._samples[self.sample_count - 1, TIME]
        if self.estimator.t < self._expected_t <= t:
            self._run_until(self._expected_t, out)
        if t <= self._tidied_t + _SNAPSHOT_PERIOD_S:
            self._run(self.sample_count, out)
            return
        self._tidied_t, edge_t = t, t - self._window_s
        if self.estimator.t < edge_t:  # a long batch needs a snapshot where its window begins
            self._run_until(edge_t, out)
        self._run(self.sample_count, out)
        self._take_snapshot()
        snapshots = self._snapshots
        while len(snapshots) > 1 and snapshots[1].t < edge_t:
            del snapshots[0]
        if snapshots[0].t > self._samples[0, TIME]:
            self._release(snapshots[0].t)

    def catch_up(self) -> None:
        """Bring the estimator back to the present after a late reading."""
        if self.cursor["sample"] < self.sample_count:
            self._run(self.sample_count, SILENT)

    def seal(self) -> None:
        """Make the past final, at its end or because the state was changed by hand."""
        self.catch_up()
        self._snapshots = []
        self._take_snapshot()
        self._release(self._snapshot_t)

    def _run(self, end: int, out: Outputs) -> None:
        count = self._reading_count
        self.estimator.run(
            self._cursors, self._samples[:end], self._readings[:count], self._innovations, out
        )
        if end > self.cursor["first_unpublished"]:
            self.cursor["first_unpublished"] = end

    def _run_until(self, t: float, out: Outputs) -> None:
        """Work through the samples before `t`, and take a snapshot there."""
        self._run(int(self._samples[: self.sample_count, TIME].searchsorted(t, "left")), out)
        if self.estimator.t > self._snapshot_t:
            self._take_snapshot()

    def _take_snapshot(self) -> None:
        self._snapshots.append(self.estimator.snapshot())
        self._snapshot_t = self._snapshots[-1].t

    def _counts_until(self, t: float) -> tuple[int, int]:
        return (
            int(self._samples[: self.sample_count, TIME].searchsorted(t, "right")),
            int(self._readings[: self._reading_count, STAMP].searchsorted(t, "right")),
        )

    def _restore_before(self, t: float) -> None:
        while self._snapshots[-1].t >= t:
            self._snapshots.pop()
        snapshot = self._snapshots[-1]
        self.estimator.restore(snapshot)
        self._snapshot_t = snapshot.t
        self.cursor["sample"], self.cursor["reading"] = self._counts_until(snapshot.t)

    def _go_back(self, t: float, arrived: int, out: Outputs) -> None:
        """Leave the estimator just before `t`, once all that was due before the reading is out."""
        if t > self._late_t:
            # Late readings keep a rhythm. A snapshot just before the next saves working up to it.
            self._expected_t, self._late_t = t + 0.9 * (t - self._late_t), t
        if self.estimator.t >= t:
            self._restore_before(t)
        self._run_until(t, out)
        if self.cursor["first_unpublished"] < arrived:
            self._run(arrived, out)
            self._restore_before(t)

    def _release(self, t: float) -> None:
        samples, readings = self._counts_until(t)
        if self._archive is not None:
            self._archive.append(self._samples[:samples], self._readings[:readings])
        self.sample_count -= samples
        self._samples[: self.sample_count] = self._samples[samples : samples + self.sample_count]
        self.cursor["sample"] -= samples
        self.cursor["first_unpublished"] -= samples
        if readings:
            innovations = self._innovations[:readings]
            self.settled.append(innovations[innovations["accepted"] != UNUSED])
            self._reading_count -= readings
            kept = slice(readings, readings + self._reading_count)
            self._readings[: self._reading_count] = self._readings[kept]
            self._innovations[: self._reading_count] = self._innovations[kept]
            self.cursor["reading"] -= readings
