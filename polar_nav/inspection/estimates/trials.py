"""Trial runs of the filter over the excerpt."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.layouts import FIX
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.results import Calibration
from polar_nav.navigation.settings.values import Settings, source_for, sources_of
from polar_nav.navigation.sources.fix import Fix
from polar_nav.navigation.sources.velocity import Velocity

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_TRACK = (Fix, Velocity)  # the readings that rest on no mounting

# The innovations of fast fixes say little of drift. So coasting is judged by the first fix after
# each of many made outages, in several runs whose outages fall at different times.
OUTAGE_S, _CYCLE_S, _SCHEDULES = 12.0, 30.0, 4
_LEAD_S, _LEAST_OUTAGES = 10.0, 6
_RESAMPLES = 1000


class Trial(NamedTuple):
    rows: NDArray[np.void]  # the solution, at 2 Hz
    miss_m: float  # the fixes' typical horizontal innovation
    calibration: dict[str, Calibration]  # at the end, by name


class Coasts(NamedTuple):
    """The east and north innovations at the outages' ends, as (N, 2). NaN where a run gave none."""

    residual_m: Array
    std_m: Array

    @property
    def is_enough(self) -> bool:
        return int(np.isfinite(self.residual_m[:, 0]).sum()) >= _LEAST_OUTAGES

    @property
    def rms_m(self) -> float:
        return _typical(np.hypot(*self.residual_m.T))

    @property
    def over_sigma(self) -> float:
        return math.sqrt(np.nanmean(np.minimum((self.residual_m / self.std_m) ** 2, 25.0)))


class Trials:
    """Each distinct trial is run once."""

    OVERLAP = _SCHEDULES * OUTAGE_S / _CYCLE_S  # how many outages cover each moment

    def __init__(self, excerpt: Stretch, on_trial: Callable[[], object]) -> None:
        self.excerpt = excerpt
        self._on_trial = on_trial
        self._trials: dict[tuple, Trial] = {}
        self._coasts: dict[tuple, Coasts] = {}

    def run(self, settings: Settings, every_source: bool = False) -> Trial:
        """Navigate by the fixes and GNSS velocities, or by all the sensors."""
        key = every_source, *settings.values()
        if key not in self._trials:
            aids = [aid for aid in self.excerpt.aids if every_source or isinstance(aid, _TRACK)]
            navigator, rows, innovations = self._navigate(settings, aids, 2.0)
            miss_m = _typical(np.hypot(*innovations["residual"][:, :2].T))
            calibration = {each.name: each for each in navigator.health().calibration}
            self._trials[key] = Trial(rows, miss_m, calibration)
        return self._trials[key]

    def coasts(self, settings: Settings) -> Coasts:
        """Navigate by the fixes alone, with outages. The rows belong to `outage_end_t`."""
        settings = settings.updated({"vehicle": "any"})  # its constraints would hide the IMU
        key = tuple(settings.values())
        if key not in self._coasts:
            parts = [self._coast(settings, *schedule) for schedule in self._schedules]
            self._coasts[key] = Coasts(*np.concatenate(parts, axis=1))
        return self._coasts[key]

    @cached_property
    def outage_end_t(self) -> Array:
        return self.excerpt.fix_t[np.concatenate([heard[ends] for heard, ends in self._schedules])]

    @cached_property
    def _schedules(self) -> list[tuple[Indices, Indices]]:
        """Return which fixes each run hears, and which of those end an outage."""
        seconds, schedules = self.excerpt.fix_t - self.excerpt.fix_t[0], []
        for shift_s in np.arange(_SCHEDULES) * _CYCLE_S / _SCHEDULES:
            is_out = (seconds >= _LEAD_S + shift_s) & (
                (seconds - _LEAD_S - shift_s) % _CYCLE_S < OUTAGE_S
            )
            heard = np.flatnonzero(~is_out)
            schedules.append((heard, 1 + np.flatnonzero(np.diff(heard) > 1)))
        return schedules

    def _coast(self, settings: Settings, heard: Indices, ends: Indices) -> Array:
        _, _, innovations = self._navigate(settings, [self.excerpt.fixes[k] for k in heard], 0.01)
        t = self.excerpt.fix_t[heard] - stamp_lag_s(settings)
        first = innovations["t"].searchsorted((t[ends - 1] + t[ends]) / 2.0)
        values = np.full((2, len(ends), 2), math.nan)
        found = np.flatnonzero(first < len(innovations))
        found = found[innovations["t"][first[found]] < t[ends[found]] + 1.0]
        values[:, found] = [innovations[name][first[found], :2] for name in ("residual", "std")]
        return values

    def _navigate(
        self, settings: Settings, aids: Sequence[Aid], frequency_hz: float
    ) -> tuple[Navigator, NDArray[np.void], NDArray[np.void]]:
        """Return the navigator, its rows, and the fixes' innovations."""
        values = {
            name: value
            for name, value in settings.given.items()
            if not name.startswith(("initial.", "frame."))  # the excerpt may start anywhere
        }
        imu = self.excerpt.imu
        lags_s = [sum(source.lag_s(settings)) for source in sources_of(settings).values()]
        first_t, last_t = imu[[0, -1], 0].tolist()
        aids = [
            aid
            for aid in aids
            if first_t <= aid.t - lags_s[source_for(settings, aid).number] <= last_t
        ]
        navigator = Navigator(values | {"frequency": frequency_hz})
        solutions = navigator.process(Batch(imu, aids))
        innovations = np.concatenate([solutions.innovations, navigator.finish().innovations])
        self._on_trial()
        return navigator, solutions.rows.copy(), innovations[innovations["kind"] == FIX]


def stamp_lag_s(settings: Settings) -> float:
    """Return all that the settings take from a GNSS stamp."""
    return settings["gnss.delay"] + settings["gnss.clock_offset"]


def resampled(costs: Array) -> Array:
    """Return each trial's total cost in each of many seeded draws of the blocks."""
    blocks = costs.shape[1]
    draws = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1.0 / blocks), _RESAMPLES)
    return costs @ draws.T


def _typical(miss_m: Array) -> float:
    """Return the RMS without the largest 5%, or infinity if there are none."""
    miss_m = np.sort(miss_m[np.isfinite(miss_m)])
    kept = miss_m[: math.ceil(0.95 * len(miss_m))]
    return math.sqrt(np.mean(kept**2)) if len(kept) else math.inf
