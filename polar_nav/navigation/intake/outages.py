"""Withhold GNSS from a recording, to see how the solution coasts."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from polar_nav.navigation.readings import Aid, Batch, WheelSpeed


def withhold(batches: Iterable[Batch], outages: Sequence[tuple[float, float]]) -> Iterator[Batch]:
    """Drop GNSS readings in each (start, length), in seconds after the first IMU sample."""
    first_t = math.nan

    def is_kept(aid: Aid) -> bool:
        return isinstance(aid, WheelSpeed) or not any(
            start_s <= aid.t - first_t < start_s + length_s for start_s, length_s in outages
        )

    for batch in batches:
        if math.isnan(first_t):
            stamps = batch.imu[np.isfinite(batch.imu[:, 0]), 0]
            first_t = float(stamps[0]) if len(stamps) else math.nan
        kept = [k for k, aid in enumerate(batch.aids) if is_kept(aid)]
        arrival = None if batch.arrival is None else [batch.arrival[k] for k in kept]
        yield Batch(batch.imu, [batch.aids[k] for k in kept], arrival)
