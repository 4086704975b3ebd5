"""Finds the cause of a raised level that came and went between two looks at the health.

The filter gives the same solution each time, so it is run again, and stopped at those moments.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import Notice
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.review.clock import Lap
from polar_nav.report.review.spans import Span

_SAME_S = 1e-6


def problems_during(
    spans: Sequence[Span], laps: Sequence[Lap], batches: Iterable[Batch], settings: Settings
) -> Iterator[tuple[Span, tuple[Notice, ...]]]:
    """Yield each span with what was wrong as it began. The run ends at the last of them."""
    navigator, waiting = Navigator(settings), list(reversed(spans))
    for imu, aids, arrival in batches:
        if arrival is None:
            arrival = np.searchsorted(imu[:, 0], [aid.t for aid in aids]).tolist()
        start = used = 0
        while waiting and (found := _first_in(waiting[-1], laps, imu[start:, 0])) is not None:
            end = start + found + 1
            stop = bisect_right(arrival, end - 1, used)
            places = [place - start for place in arrival[used:stop]]
            navigator.process(Batch(imu[start:end], aids[used:stop], places))
            yield waiting.pop(), navigator.health().problems
            start, used = end, stop
        if not waiting:
            return
        places = [place - start for place in arrival[used:]]
        navigator.process(Batch(imu[start:], aids[used:], places))


def _first_in(span: Span, laps: Sequence[Lap], stamps_s: Array) -> int | None:
    lap = next(lap for lap in laps if span.start_s <= lap.end_s)
    times_s = stamps_s + lap.offset_s + _SAME_S
    found = np.flatnonzero((span.start_s <= times_s) & (times_s <= span.end_s + 2.0 * _SAME_S))
    return int(found[0]) if len(found) else None
