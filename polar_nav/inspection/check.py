"""The check of the proposed parameters against a replay of the whole recording."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.output.layouts import FIX
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings

_BIN_EDGES_M = np.logspace(-5, 7, 1201)
_SHARE_KEPT = 0.99


def innovation_rms_m(batches: Iterable[Batch], settings: Settings) -> float:
    """Return the fixes' horizontal RMS innovation, or infinity if none was fused.

    Rejected fixes count, or a filter that rejects much would look good. The largest 1% do not.
    """
    counts, squares_m2 = np.zeros((2, len(_BIN_EDGES_M) + 1))
    for innovations in _innovations(batches, settings):
        miss_m = np.hypot(*innovations["residual"][innovations["kind"] == FIX, :2].T)
        bins = np.searchsorted(_BIN_EDGES_M, miss_m)
        counts += np.bincount(bins, minlength=len(counts))
        squares_m2 += np.bincount(bins, miss_m**2, len(counts))
    if not counts.any():
        return math.inf
    end = np.searchsorted(np.cumsum(counts), _SHARE_KEPT * counts.sum()) + 1
    return math.sqrt(squares_m2[:end].sum() / counts[:end].sum())


def _innovations(batches: Iterable[Batch], settings: Settings) -> Iterator[NDArray[np.void]]:
    navigator = Navigator(settings.updated({"frequency": 1.0}))
    for batch in batches:
        yield navigator.process(batch).innovations
    yield navigator.finish().innovations
