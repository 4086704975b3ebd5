"""Check each aiding reading by itself, and put it in the form that the kernels take."""

import math
from collections import Counter

from polar_nav.errors import InputError
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.settings.values import Settings, gnss_lag_s
from polar_nav.navigation.sources import SOURCES, source_of
from polar_nav.navigation.sources.fix import has_place as has_place

Row = tuple[float, ...]  # in the columns of core.aiding.parts.reading


class AidScreen:
    """Whatever is dropped or repaired is counted in `counts`, by cause."""

    def __init__(self, settings: Settings, counts: Counter[str]) -> None:
        self._counts = counts
        self._lag_s = gnss_lag_s(settings)
        self._screens = {name: s.screen(settings, counts) for name, s in SOURCES.items()}
        self._last_t = dict.fromkeys(SOURCES, -math.inf)

    def renew(self, name: str, settings: Settings) -> None:
        self._screens[name] = SOURCES[name].screen(settings, self._counts)

    def row(self, aid: Aid) -> Row | None:
        """Return the reading as the filter should see it, or None if it is dropped."""
        source = source_of(aid)
        try:
            if not math.isfinite(aid.t):
                self._counts[f"{source.name}_invalid"] += 1
                return None
            measurement = self._screens[source.name](aid)
        except (TypeError, ValueError) as error:
            raise InputError(f"{aid!r} must hold numbers. An unknown one is NaN.") from error
        if measurement is None:
            return None
        if abs(aid.t - self._last_t[source.name]) < source.least_step_s:
            return None
        self._last_t[source.name] = aid.t
        return (aid.t - self._lag_s if source.is_gnss else aid.t, source.kind, *measurement)
