"""The IMU's noise figures, by maximum likelihood.

The likelihood is that of the innovations at the ends of made outages, where the IMU's noise
outweighs the fixes', whose stated sigmas are often far off. It is climbed by Fisher scoring in the
figures' logarithms, with slopes from trial runs. The grade's figures are the prior, which holds
those that the recording does not show.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.estimates.outages import OUTAGE_S, OVERLAP
from polar_nav.inspection.estimates.travel import is_under_way
from polar_nav.inspection.estimates.trials import Coasts, Trials
from polar_nav.inspection.finding import Finding, figure, unknown
from polar_nav.navigation.settings.values import PARAMETERS, Settings, imu_figures

Array = NDArray[np.float64]

SUBJECT = "Noise model"
_FIGURES = ("gyro_noise", "accel_noise", "gyro_instability", "accel_instability", "vibration_gain")
_PRIOR_STD = math.log(4.0)
_PROBE = math.log(2.0)
_REACH = math.log(4.0)  # how far the slopes are trusted from where they were measured
_MOST_CLIMBS, _MOST_STEPS, _MOST_PREDICTIONS = 4, 3, 20
_SETTLED = 0.3  # a gain in log-likelihood too small to go on for
_TIE = 1.02
_TAIL = 6.0  # degrees of freedom of Student's t, so that a wild fix does not decide
_LEAST_GAIN = 1.5  # in log posterior, which a grade that is right seldom leaves


class _Point(NamedTuple):
    logs: Array
    coasts: Coasts
    cost: float  # minus the log posterior


class _Slopes(NamedTuple):
    """By each figure's logarithm, of the residuals and of their sigmas' logarithms."""

    shift_m: Array
    widening: Array

    def moved(self, coasts: Coasts, step: Array) -> Coasts:
        shift_m, widening = (np.tensordot(step, slopes, 1) for slopes in self)
        return Coasts(coasts.residual_m + shift_m, coasts.std_m * np.exp(widening))


class _Fit:
    """`unfitted` is what the figures must beat: the filter learning its noise as it goes."""

    def __init__(
        self, navigate: Callable[[Array], Coasts], unfitted: Coasts, prior: Array, bounds: Array
    ) -> None:
        self._navigate, self._prior, self._bounds = navigate, prior, bounds
        self._is_scored = np.isfinite(unfitted.residual_m)
        self.unfitted_cost = self._cost(unfitted)
        self.best = self._point(prior)
        self.information = np.eye(len(prior)) / _PRIOR_STD**2

    def _point(self, logs: Array) -> _Point:
        logs = logs.clip(*self._bounds)
        return self._scored(logs, self._navigate(logs))

    def _scored(self, logs: Array, coasts: Coasts) -> _Point:
        prior_cost = 0.5 * np.sum(((logs - self._prior) / _PRIOR_STD) ** 2)
        return _Point(logs, coasts, self._cost(coasts) + prior_cost)

    def _cost(self, coasts: Coasts) -> float:
        ratio = (coasts.residual_m / coasts.std_m)[self._is_scored]
        misfit = (_TAIL + 1.0) / 2.0 * np.log1p(ratio**2 / (_TAIL - 2.0))
        costs = np.log(coasts.std_m[self._is_scored]) + misfit
        # A run that loses its solution must not gain by having fewer innovations.
        return np.nan_to_num(costs, nan=np.nanmax(costs, initial=0.0)).sum() / OVERLAP

    def widen(self) -> None:
        """Raise all the figures until they cover the outages' errors.

        Short of that the filter keeps reopening its covariance, and the likelihood is too rough
        to climb.
        """
        while self.best.coasts.over_sigma > 1.0:
            wider = self._point(self.best.logs + _PRIOR_STD)
            if wider.cost >= self.best.cost:
                return
            self.best = wider

    def climb(self, probe: float) -> bool:
        """Measure the slopes and follow them. Return whether they should be measured again."""
        start = self.best
        probes = [self._point(start.logs + probe * axis) for axis in np.eye(len(start.logs))]
        probed = np.array([each.coasts for each in probes])
        slopes = _Slopes(
            np.nan_to_num((probed[:, 0] - start.coasts.residual_m) / probe),
            np.nan_to_num(np.log(probed[:, 1] / start.coasts.std_m) / probe),
        )
        self.best = min([start, *probes], key=lambda point: point.cost)
        for _ in range(_MOST_STEPS):
            here, hoped = self.best, self._predicted_best(slopes)
            if here.cost - hoped.cost < _SETTLED:
                break
            reached = self._point(hoped.logs)
            if reached.cost > here.cost:
                reached = self._point(here.logs + 0.4 * (hoped.logs - here.logs))
                self.best = min(here, reached, key=lambda point: point.cost)
                return start.cost - self.best.cost > _SETTLED
            self.best = reached
        return bool(np.abs(self.best.logs - start.logs).max() > _REACH)

    def _predicted_best(self, slopes: _Slopes) -> _Point:
        """Climb from the best point by the slopes alone, which takes no trial run."""
        start = best = self.best
        bounds = np.clip([start.logs - _REACH, start.logs + _REACH], *self._bounds)
        for _ in range(_MOST_PREDICTIONS):
            step = self._scoring_step(best, slopes)
            ends = [(best.logs + share * step).clip(*bounds) for share in (1.0, 0.4)]
            points = [self._scored(x, slopes.moved(start.coasts, x - start.logs)) for x in ends]
            if (point := min(points, key=lambda point: point.cost)).cost >= best.cost:
                break
            best = point
        return best

    def _scoring_step(self, here: _Point, slopes: _Slopes) -> Array:
        (residual_m, std_m), count = here.coasts, len(here.logs)
        shift = np.nan_to_num(slopes.shift_m / std_m).reshape(count, -1)
        widening = slopes.widening.reshape(count, -1)
        ratio = np.nan_to_num(residual_m / std_m).ravel()
        trust = (_TAIL + 1.0) / (_TAIL - 2.0 + ratio**2)
        slope = (widening @ (1.0 - trust * ratio**2) + shift @ (trust * ratio)) / OVERLAP
        slope += (here.logs - self._prior) / _PRIOR_STD**2
        information = 2.0 * _TAIL / (_TAIL + 3.0) * widening @ widening.T + shift * trust @ shift.T
        self.information = information / OVERLAP + np.eye(count) / _PRIOR_STD**2
        return -np.linalg.solve(self.information, slope).astype(float)


def noise_finding(trials: Trials, settings: Settings) -> Finding:
    """Figures that the user gave, or that the grade has at zero, stay as they are."""
    figures = imu_figures(settings)._asdict()
    names = [f"imu.{n}" for n in _FIGURES if figures[n] and settings[f"imu.{n}"] is None]
    if not names:
        return Finding(SUBJECT, "As given.")

    def navigate(logs: Array) -> Coasts:
        values = zip(names, np.exp(logs).tolist(), strict=True)
        return trials.coasts(settings.updated(dict(values)))

    prior = np.log([figures[name.removeprefix("imu.")] for name in names])
    before = trials.coasts(settings)
    # Figures from a vehicle that stands would be too good for one that moves.
    if not (before.is_enough and is_under_way(trials.any_run(settings).rows)):
        return unknown(SUBJECT, "It takes a minute of fixes, on the move and with heading known.")
    ranges = np.array([PARAMETERS[name].ranges[0] for name in names]).T
    fit = _Fit(navigate, before, prior, np.log(ranges.clip(1e-9) * [[1.01], [0.99]]))
    fit.widen()
    probe = _PROBE if fit.best.coasts.over_sigma > 1.0 else -_PROBE
    for _ in range(_MOST_CLIMBS):
        if not fit.climb(probe):
            break
        probe = -probe  # since a figure under the vibration's noise has no slope downward

    after = fit.best.coasts
    if fit.unfitted_cost - fit.best.cost < _LEAST_GAIN:
        text = (
            "No figures fit clearly better than the filter's own, with which an outage of "
            f"{OUTAGE_S:g} s ends {before.over_sigma:.2f} sigmas off."
        )
        return Finding(SUBJECT, text)
    values = {name: float(figure(x)) for name, x in zip(names, np.exp(fit.best.logs), strict=True)}
    factors = np.exp(np.sqrt(np.diag(np.linalg.inv(fit.information))))
    text = (
        f"By maximum likelihood over {len(after.std_m)} outages of {OUTAGE_S:g} s, whose ends go "
        f"from {before.rms_m:.3g} m and {before.over_sigma:.2f} sigmas off to {after.rms_m:.3g} m "
        f"and {after.over_sigma:.2f}. The figures are known to a factor of "
        + ", ".join(f"{x:.1f} for {name}" for name, x in zip(names, factors, strict=True))
        + "."
    )
    # Stated figures stop the filter's own learning, which tighter sigmas alone are not worth.
    if after.rms_m > _TIE * before.rms_m:
        return Finding(SUBJECT, f"{text} They coast no better, and are not set.", hints=values)
    return Finding(SUBJECT, text, values)
