"""Trial runs of the filter over the excerpt, compared by how well they predict its fixes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.output.layouts import FIX
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources.fix import Fix
from polar_nav.navigation.sources.velocity import Velocity

_TRACK = (Fix, Velocity)  # the readings that rest on no mounting
_BLOCK_S = 15.0  # long enough for the innovations of one block to say little of the next
_LEAST_BLOCKS = 4
_RESAMPLES = 1000
_SMALLEST_MISS_M = 1e-4


class Trial(NamedTuple):
    rows: NDArray[np.void]  # the solution, at 2 Hz
    miss_m: NDArray[np.float64]  # each fix's horizontal innovation, or NaN


class Trials:
    def __init__(self, excerpt: Stretch, on_trial: Callable[[], object]) -> None:
        self.excerpt = excerpt
        self._on_trial = on_trial
        self._done: dict[tuple, Trial] = {}

    def run(self, settings: Settings, delay_s: float) -> Trial:
        """Moving the stamps, in place of `gnss.delay`, allows a delay of any size."""
        values = {
            name: value
            for name, value in settings.given.items()
            if not name.startswith(("initial.", "frame."))  # the excerpt may start anywhere
        }
        settings = Settings(values | {"gnss.delay": 0.0, "frequency": 2.0})
        key = (round(delay_s, 6), *settings.values())
        if key not in self._done:
            self._done[key] = self._navigate(settings, delay_s)
            self._on_trial()
        return self._done[key]

    def _navigate(self, settings: Settings, delay_s: float) -> Trial:
        imu, fix_t = self.excerpt.imu, self.excerpt.fix_t - delay_s
        aids = [a._replace(t=a.t - delay_s) for a in self.excerpt.aids if isinstance(a, _TRACK)]
        navigator = Navigator(settings)
        solutions = navigator.process(
            Batch(imu, [a for a in aids if imu[0, 0] <= a.t <= imu[-1, 0]])
        )
        innovations = np.concatenate([solutions.innovations, navigator.finish().innovations])
        innovations = innovations[innovations["kind"] == FIX]
        miss_m = np.full(len(fix_t), math.nan)
        places = np.searchsorted(fix_t, innovations["t"] - 1e-5).clip(0, len(fix_t) - 1)
        miss_m[places] = np.hypot(*innovations["residual"][:, :2].T)
        return Trial(solutions.rows, miss_m)

    def costs(self, trials: Sequence[Trial]) -> NDArray[np.float64] | None:
        """Return each trial's cost in each block of time, or None if there are too few fixes.

        The cost is that of Student's t, so wild fixes and a rough start do not decide. It leaves
        out the filter's own sigmas, because receivers' stated sigmas are often far off.
        """
        miss_m = np.array([trial.miss_m for trial in trials])
        counts = np.isfinite(miss_m).sum(axis=1)
        has_run = counts >= max(0.7 * counts.max(), 1)
        shared = np.isfinite(miss_m[has_run]).all(axis=0) & has_run.any()
        _, blocks = np.unique(self.excerpt.fix_t[shared] // _BLOCK_S, return_inverse=True)
        if blocks.max(initial=0) + 1 < _LEAST_BLOCKS:
            return None
        miss_m = np.where(has_run[:, None], miss_m[:, shared], 1e6)
        scale_m = max(3.0 * np.median(miss_m, axis=1).min(), _SMALLEST_MISS_M)
        return np.array([np.bincount(blocks, np.log1p((miss / scale_m) ** 2)) for miss in miss_m])


def resampled(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each trial's total cost in each of many seeded draws of the blocks."""
    blocks = costs.shape[1]
    draws = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1.0 / blocks), _RESAMPLES)
    return costs @ draws.T


def typical_miss_m(trial: Trial) -> float:
    """Return the RMS of the horizontal innovations, without the largest 5%."""
    miss_m = np.sort(trial.miss_m[np.isfinite(trial.miss_m)])
    kept = miss_m[: math.ceil(0.95 * len(miss_m))]
    return math.sqrt(np.mean(kept**2)) if len(kept) else math.inf
