"""The check of the proposed parameters against a replay of the whole recording."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.layouts import FIX
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings, sources_of

_BIN_EDGES_M = np.logspace(-5, 7, 1201)
_SHARE_KEPT = 0.99


class Replay:
    """Totals of the innovations of one pass."""

    def __init__(self, batches: Iterable[Batch], settings: Settings) -> None:
        self._counts, self._squares_m2 = np.zeros((2, len(_BIN_EDGES_M) + 1))
        self._sources = sources_of(settings)
        # By source: readings tested, readings fused, and the values and summed NIS of those fused.
        self._totals = {name: np.zeros(4) for name in self._sources}
        navigator = Navigator(settings.updated({"frequency": 1.0}))
        for batch in batches:
            self._add(navigator.process(batch).innovations)
        self._add(navigator.finish().innovations)

    def _add(self, innovations: NDArray[np.void]) -> None:
        miss_m = np.hypot(*innovations["residual"][innovations["kind"] == FIX, :2].T)
        bins = np.searchsorted(_BIN_EDGES_M, miss_m)
        self._counts += np.bincount(bins, minlength=len(self._counts))
        self._squares_m2 += np.bincount(bins, miss_m**2, len(self._counts))
        for name, source in self._sources.items():
            tested = innovations[innovations["kind"] == source.number]
            fused = tested[tested["accepted"] != 0]
            nis = (fused["residual"] / fused["std"]) ** 2
            self._totals[name] += len(tested), len(fused), np.isfinite(nis).sum(), np.nansum(nis)

    @property
    def fix_rms_m(self) -> float:
        """The fixes' horizontal RMS innovation, or infinity if none was fused.

        Rejected fixes count, or a filter that rejects much would look good. The largest 1% do not.
        """
        counts = self._counts
        if not counts.any():
            return math.inf
        end = np.searchsorted(np.cumsum(counts), _SHARE_KEPT * counts.sum()) + 1
        return math.sqrt(self._squares_m2[:end].sum() / counts[:end].sum())

    def fit(self, source: str) -> str:
        """Say how a source's readings agree with the solution."""
        tested, fused, values, nis = self._totals[source]
        if not values:
            return "A replay with these parameters fuses none."
        return (
            f"A replay with these parameters fuses {fused:.0f} of the {tested:.0f} that it tests, "
            f"with innovations of {math.sqrt(nis / values):.2g} times their sigma."
        )
