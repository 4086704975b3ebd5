"""Made outages, each a branch from one run of the filter that hears every fix.

The innovations of fast fixes say little of drift. So coasting is judged by the first fix after
each outage.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.aiding.parts.fusion import UNUSED
from polar_nav.core.aiding.parts.reading import READING_COLUMNS, STAMP
from polar_nav.core.imu import sampling
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.estimator import Estimator
from polar_nav.navigation.intake.aid_screen import AidScreen
from polar_nav.navigation.settings.tuning import channels_of, screen_of
from polar_nav.navigation.settings.values import Settings

Array = NDArray[np.float64]

OUTAGE_S, _SPACING_S, _LEAD_S = 12.0, 7.5, 10.0
OVERLAP = OUTAGE_S / _SPACING_S  # how many outages cover each moment


class Outages:
    """`end_t` has the stamp of the fix that ends each."""

    def __init__(self, excerpt: Stretch) -> None:
        self._excerpt, t = excerpt, excerpt.fix_t
        starts_t = np.arange(t[0] + _LEAD_S, t[-1] - OUTAGE_S, _SPACING_S)
        spans = np.unique(t.searchsorted(starts_t[:, None] + [0.0, OUTAGE_S]), axis=0)
        # The first fix that is withheld, and the first that is heard again.
        self._spans = spans[spans[:, 0] < spans[:, 1]]
        self.end_t = t[self._spans[:, 1]]

    def innovations(self, settings: Settings) -> Array:
        """Return the ends' east and north residuals, and their sigmas. NaN where there is none."""
        values = np.full((2, len(self._spans), 2), math.nan)
        readings, fixes = self._readings(settings)
        spans = fixes.searchsorted(self._spans)
        for samples in self._streams(settings):
            trunk, branch = (Estimator(settings, Decisions()) for _ in range(2))
            t = samples[:, sampling.TIME].copy()
            due = t.searchsorted(readings[:, STAMP])  # the sample at which each is fused
            done, heard = 0, int(readings[:, STAMP].searchsorted(t[0]))
            for number, (start, end) in enumerate(spans.tolist()):
                if start < heard or end >= len(readings) or due[end] >= len(t):
                    continue
                trunk.run_block(samples[done : due[start]], readings[heard:start])
                done, heard = due[start], int(due.searchsorted(due[start]))
                branch.restore(trunk.snapshot())
                _, (fix,) = branch.run_block(samples[done : due[end] + 1], readings[end : end + 1])
                if fix["accepted"] != UNUSED:
                    values[:, number] = fix["residual"][:2], fix["std"][:2]
        return values

    def _readings(self, settings: Settings) -> tuple[Array, NDArray[np.intp]]:
        """Return the fixes that pass the screen in time order, and which of the fixes they are."""
        rows = AidScreen(settings, Counter()).rows(self._excerpt.fixes)
        readings = np.zeros((len(rows), READING_COLUMNS))
        for reading, row in zip(readings, rows, strict=True):
            reading[: len(row or ())] = row or ()
        kept = np.flatnonzero([row is not None for row in rows])
        kept = kept[np.unique(readings[kept, STAMP], return_index=True)[1]]
        return readings[kept], kept

    def _streams(self, settings: Settings) -> Iterator[Array]:
        """Yield the clean samples between one long gap and the next."""
        raw, screens, channels = self._excerpt.imu, screen_of(settings), channels_of(settings)
        samples = np.empty((len(raw), sampling.SAMPLE_COLUMNS))
        while len(raw):
            kept = np.empty(len(raw) + 1, np.int64)
            read, count = sampling.clean(screens, channels, raw, samples, kept)
            if count:
                yield samples[:count]
            raw = raw[read:]
