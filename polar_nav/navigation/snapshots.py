"""Copies of an estimator's state, and the recent past from which it can be run again."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polar_nav.core.aiding.parts.reading import STAMP
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.imu.sampling import TIME
from polar_nav.navigation.decisions import Decisions


class Inputs(NamedTuple):
    """Samples and readings, linked to those before so that adding some costs nothing."""

    samples: Array
    readings: Array
    before: "Inputs | None" = None

    def since(self, t: float) -> "Inputs":
        """Return in one piece all from the sample at `t`."""
        parts = [self]
        while before := parts[-1].before:
            parts.append(before)
        samples = np.concatenate([part.samples for part in reversed(parts)])
        readings = np.concatenate([part.readings for part in reversed(parts)])
        return Inputs(samples[samples[:, TIME] >= t], readings[readings[:, STAMP] > t])


class Snapshot(NamedTuple):
    t: float
    engines: Records
    filters: Records  # those that are running
    decisions: Decisions
    checkpoints: tuple["Snapshot", ...] = ()
    inputs: Inputs | None = None  # since the first of those


def as_bytes(records: Records) -> np.ndarray:
    return records.view(np.uint8).reshape(len(records), -1)


@lru_cache
def _shortened(layout: np.dtype, unused: int) -> np.dtype:
    """Return a record's layout, with fewer numbers in the array that it ends with."""
    if layout.names is None:
        return np.dtype((layout.base, layout.shape[0] - unused))
    formats = [layout[name] for name in layout.names]
    formats[-1] = _shortened(formats[-1], unused)
    return np.dtype(list(zip(layout.names, formats, strict=True)), align=True)


def used_part(records: Records, unused: int, indices: list[int]) -> Records:
    """Copy some records without the room for states that are not there, which is most of them."""
    layout = _shortened(records.dtype, unused)
    return as_bytes(records)[indices, : layout.itemsize].view(layout)[:, 0]
