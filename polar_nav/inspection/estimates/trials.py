"""Trial runs of the filter over the excerpt."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.layouts import FIX
from polar_nav.inspection.estimates.outages import Outages
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.results import Calibration
from polar_nav.navigation.settings.values import Settings, source_for, sources_of
from polar_nav.navigation.sources.fix import Fix
from polar_nav.navigation.sources.velocity import Velocity

Array = NDArray[np.float64]

_TRACK = (Fix, Velocity)  # the readings that rest on no mounting

_LEAST_OUTAGES = 6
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

    def __init__(self, excerpt: Stretch, on_trial: Callable[[], object]) -> None:
        self.excerpt, self.outages = excerpt, Outages(excerpt)
        self._on_trial = on_trial
        self._track = [aid for aid in excerpt.aids if isinstance(aid, _TRACK)]
        self._trials: dict[tuple, Trial] = {}
        self._coasts: dict[tuple, Coasts] = {}

    def run(self, settings: Settings, every_source: bool = False) -> Trial:
        """Navigate by the fixes and GNSS velocities, or by all the sensors."""
        aids = self.excerpt.aids if every_source else self._track
        key = len(aids), *settings.values()
        if key not in self._trials:
            self._trials[key] = self._navigate(_from_anywhere(settings), aids)
            self._on_trial()
        return self._trials[key]

    def any_run(self, settings: Settings) -> Trial:
        """For what does not depend on the parameters: the latest run, or else a new one."""
        return next(reversed(self._trials.values()), None) or self.run(settings)

    def coasts(self, settings: Settings) -> Coasts:
        """Navigate by the fixes alone, with outages."""
        settings = settings.updated({"vehicle": "any"})  # its constraints would hide the IMU
        key = tuple(settings.values())
        if key not in self._coasts:
            self._coasts[key] = Coasts(*self.outages.innovations(_from_anywhere(settings)))
            self._on_trial()
        return self._coasts[key]

    def _navigate(self, settings: Settings, aids: Sequence[Aid]) -> Trial:
        imu = self.excerpt.imu
        lags_s = [sum(source.lag_s(settings)) for source in sources_of(settings).values()]
        first_t, last_t = imu[[0, -1], 0].tolist()
        aids = [
            aid
            for aid in aids
            if first_t <= aid.t - lags_s[source_for(settings, aid).number] <= last_t
        ]
        navigator = Navigator(settings.updated({"frequency": 2.0}))
        solutions = navigator.process(Batch(imu, aids))
        innovations = np.concatenate([solutions.innovations, navigator.finish().innovations])
        miss_m = _typical(np.hypot(*innovations["residual"][innovations["kind"] == FIX, :2].T))
        calibration = {each.name: each for each in navigator.health().calibration}
        return Trial(solutions.rows.copy(), miss_m, calibration)


def _from_anywhere(settings: Settings) -> Settings:
    """Drop what is said of the start, since the excerpt may begin anywhere."""
    given = settings.given.items()
    return Settings({name: x for name, x in given if not name.startswith(("initial.", "frame."))})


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
