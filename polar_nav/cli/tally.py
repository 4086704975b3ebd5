"""Totals over a whole replay, where the Navigator's health tells only how it stands now."""

import math
from collections import Counter

import numpy as np

from polar_nav.core.layouts import STATUS_NAMES
from polar_nav.navigation.readings import Batch, Fix
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings, source_for, sources_of


class Tally:
    def __init__(self, settings: Settings) -> None:
        self._settings, self.aid_names = settings, settings.aid_names
        sources = sources_of(settings).values()
        self.fix_kinds = [each.number for each in sources if each.is_gnss and each.reading is Fix]
        self.samples = 0
        self.fixes = 0  # of all receivers
        self.fixes_passed = 0  # those that no outage withheld
        self.by_status = np.zeros(len(STATUS_NAMES), int)
        self.switches = 0
        self.accepted: Counter[int] = Counter()
        self.offered: Counter[int] = Counter()
        self.horizontal_m2 = 0.0  # summed over the accepted fixes
        self._frame: int | None = None
        self._first_t = self._imu_t = self._row_t = math.nan

    @property
    def rows(self) -> int:
        return int(self.by_status.sum())

    @property
    def share_done(self) -> float:
        """How far the solutions have come through the samples."""
        span_s = self._imu_t - self._first_t
        return max((self._row_t - self._first_t) / span_s, 0.0) if span_s > 0.0 else 0.0

    def add_batch(self, batch: Batch) -> Batch:
        self.samples += len(batch.imu)
        self.fixes += self._fixes_in(batch)
        if len(batch.imu):
            self._imu_t = batch.imu[-1, 0]
        return batch

    def add_passed(self, batch: Batch) -> Batch:
        self.fixes_passed += self._fixes_in(batch)
        return batch

    def add_solutions(self, solutions: Solutions) -> None:
        rows, innovations = solutions.rows, solutions.innovations
        if len(rows):
            if self._frame is None:
                self._frame, self._first_t = rows["frame"][0], rows["t"][0]
            self.by_status += np.bincount(rows["status"], minlength=len(STATUS_NAMES))
            self.switches += int(np.count_nonzero(np.diff(rows["frame"], prepend=self._frame)))
            self._frame, self._row_t = rows["frame"][-1], rows["t"][-1]
        accepted = innovations[innovations["accepted"] != 0]
        self.offered.update(innovations["kind"].tolist())
        self.accepted.update(accepted["kind"].tolist())
        is_fix = np.isin(accepted["kind"], self.fix_kinds)
        self.horizontal_m2 += np.nansum(accepted["residual"][is_fix, :2] ** 2)

    def _fixes_in(self, batch: Batch) -> int:
        return sum(source_for(self._settings, aid).number in self.fix_kinds for aid in batch.aids)
