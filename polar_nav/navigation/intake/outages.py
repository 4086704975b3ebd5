"""Withhold readings from a recording: GNSS to see how it coasts, or a sensor to see its worth."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from polar_nav.errors import SettingsError
from polar_nav.navigation.parameters.parameter import suggestion
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.settings.values import Settings, source_for, sources_of


def withhold(
    batches: Iterable[Batch],
    outages: Sequence[tuple[float, float]],
    settings: Settings | None = None,
) -> Iterator[Batch]:
    """Drop GNSS readings in each (start, length), in seconds after the first IMU sample."""
    first_t, settings = math.nan, settings or Settings()

    def is_kept(aid: Aid) -> bool:
        source = source_for(settings, aid)
        t = aid.t - source.lag_s(settings)[1] - first_t
        return not (
            source.is_gnss and any(0.0 <= t - start_s < length_s for start_s, length_s in outages)
        )

    for batch in batches:
        if math.isnan(first_t):
            stamps = batch.imu[np.isfinite(batch.imu[:, 0]), 0]
            first_t = float(stamps[0]) if len(stamps) else math.nan
        yield _keeping(batch, is_kept)


def sources_named(words: Iterable[str], settings: Settings | None = None) -> set[str]:
    """Return the sources meant by their names, their titles, or their CSV files' names."""
    meanings: dict[str, set[str]] = {}
    sources = sources_of(settings or Settings())
    for name, source in sources.items():
        for word in map(_plain, (name, source.table.stem, source.title)):
            meanings.setdefault(word, set()).add(name)
    named: set[str] = set()
    for word in words:
        if _plain(word) not in meanings:
            raise SettingsError(
                f"There is no source '{word}'. {suggestion(word, meanings)} "
                f"The sources are {', '.join(sources)}."
            )
        named |= meanings[_plain(word)]
    return named


def without(
    batches: Iterable[Batch], words: Iterable[str], settings: Settings | None = None
) -> Iterator[Batch]:
    """Drop all readings of these sources. An unknown one raises SettingsError at once."""
    settings = settings or Settings()
    names = sources_named(words, settings)
    return (
        _keeping(batch, lambda aid: source_for(settings, aid).name not in names)
        for batch in batches
    )


def _plain(word: str) -> str:
    return word.lower().replace("-", "_").replace(" ", "_")


def _keeping(batch: Batch, is_kept: Callable[[Aid], bool]) -> Batch:
    kept = [k for k, aid in enumerate(batch.aids) if is_kept(aid)]
    arrival = None if batch.arrival is None else [batch.arrival[k] for k in kept]
    return Batch(batch.imu, [batch.aids[k] for k in kept], arrival)
