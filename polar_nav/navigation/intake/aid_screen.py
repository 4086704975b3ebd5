"""Check each aiding reading by itself, and put it in the form that the kernels take."""

import math
from collections import Counter
from collections.abc import Sequence
from copy import copy
from typing import Any

from polar_nav.errors import InputError
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.settings.values import Settings, source_for, sources_of
from polar_nav.navigation.sources.declaration import Source
from polar_nav.navigation.sources.fix import has_place as has_place
from polar_nav.navigation.sources.named import bare

Row = tuple[float, ...]  # in the columns of core.aiding.parts.reading, less any zeros at the end


class AidScreen:
    """Whatever is dropped or repaired is counted in `counts`, by cause."""

    def __init__(self, settings: Settings, counts: Counter[str]) -> None:
        self._settings, self._counts = settings, counts
        sources = sources_of(settings).values()
        self._lags_s = [sum(source.lag_s(settings)) for source in sources]
        self._screens = [source.screen(settings, counts) for source in sources]
        self._last_t = [-math.inf] * len(sources)

    def renew(self, source: Source[Any], settings: Settings) -> None:
        self._screens[source.number] = source.screen(settings, self._counts)

    def row(self, aid: Aid) -> Row | None:
        """Return the reading as the filter should see it, or None if it is dropped."""
        source = source_for(self._settings, aid)
        number = source.number
        try:
            if not math.isfinite(t := aid.t):
                self._counts[f"{source.name}_invalid"] += 1
                return None
            measurement = self._screens[number](bare(aid))
        except (TypeError, ValueError) as error:
            raise InputError(f"{aid!r} must hold numbers. An unknown one is NaN.") from error
        if measurement is None or abs(t - self._last_t[number]) < source.least_step_s:
            return None
        self._last_t[number] = t
        return (t - self._lags_s[number], number, *measurement)

    def rows(self, aids: Sequence[Aid]) -> list[Row | None]:
        """Screen them all, or raise InputError and be as if none had come."""
        if not len(aids):
            return []
        before = self._counts.copy(), list(map(copy, self._screens)), self._last_t.copy()
        try:
            return list(map(self.row, aids))
        except InputError:
            counts, self._screens, self._last_t = before
            self._counts.clear()
            self._counts.update(counts)
            raise
