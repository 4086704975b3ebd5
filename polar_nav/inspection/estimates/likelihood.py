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

from polar_nav.inspection.estimates.travel import is_under_way
from polar_nav.inspection.estimates.trials import OUTAGE_S, Coasts, Trials
from polar_nav.inspection.finding import Finding, figure, unknown
from polar_nav.navigation.settings.values import PARAMETERS, Settings, imu_figures

Array = NDArray[np.float64]

SUBJECT = "Noise model"
_FIGURES = ("gyro_noise", "accel_noise", "gyro_instability", "accel_instability", "vibration_gain")
_PRIOR_STD = math.log(4.0)
_PROBE, _LONGEST_STEP = math.log(2.0), math.log(5.0)
_MOST_STEPS = 6
_SETTLED = 0.3  # a gain in log-likelihood too small to go on for
_TIE = 1.02
_TAIL = 6.0  # degrees of freedom of Student's t, so that a wild fix does not decide
_LEAST_GAIN = 1.5  # in log posterior, which a grade that is right seldom leaves


class _Point(NamedTuple):
    logs: Array
    coasts: Coasts
    cost: float  # minus the log posterior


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
        coasts = self._navigate(logs)
        prior_cost = 0.5 * np.sum(((logs - self._prior) / _PRIOR_STD) ** 2)
        return _Point(logs, coasts, self._cost(coasts) + prior_cost)

    def _cost(self, coasts: Coasts) -> float:
        ratio = (coasts.residual_m / coasts.std_m)[self._is_scored]
        misfit = (_TAIL + 1.0) / 2.0 * np.log1p(ratio**2 / (_TAIL - 2.0))
        costs = np.log(coasts.std_m[self._is_scored]) + misfit
        # A run that loses its solution must not gain by having fewer innovations.
        return np.nan_to_num(costs, nan=np.nanmax(costs, initial=0.0)).sum() / Trials.OVERLAP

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

    def step(self, probe: float) -> float:
        """Move to the best of the probes and of two lengths of the step, and return the gain."""
        here = self.best
        probes = [self._point(here.logs + probe * axis) for axis in np.eye(len(here.logs))]
        (residual_m, std_m), weight = np.reshape(here.coasts, (2, -1)), 1.0 / Trials.OVERLAP
        probed = np.reshape([each.coasts for each in probes], (len(probes), 2, -1))
        shift = np.nan_to_num((probed[:, 0] - residual_m) / std_m / probe)
        widening = np.nan_to_num(np.log(probed[:, 1] / std_m) / probe)
        ratio = np.nan_to_num(residual_m / std_m)
        trust = (_TAIL + 1.0) / (_TAIL - 2.0 + ratio**2)
        slope = weight * (widening @ (1.0 - trust * ratio**2) + shift @ (trust * ratio))
        slope += (here.logs - self._prior) / _PRIOR_STD**2
        information = 2.0 * _TAIL / (_TAIL + 3.0) * widening @ widening.T + shift * trust @ shift.T
        self.information = weight * information + np.eye(len(slope)) / _PRIOR_STD**2
        step = -np.linalg.solve(self.information, slope)
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        steps = [self._point(here.logs + share * step) for share in (1.0, 0.4)]
        self.best = min([here, *probes, *steps], key=lambda point: point.cost)
        return here.cost - self.best.cost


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
    if not (before.is_enough and is_under_way(trials.run(settings).rows)):
        return unknown(SUBJECT, "It takes a minute of fixes, on the move and with heading known.")
    ranges = np.array([PARAMETERS[name].ranges[0] for name in names]).T
    fit = _Fit(navigate, before, prior, np.log(ranges.clip(1e-9) * [[1.01], [0.99]]))
    fit.widen()
    for number in range(_MOST_STEPS):
        # Probes go both ways in turn, since a figure under the vibration's noise has no slope.
        gain = fit.step(_PROBE if number % 2 else -_PROBE)
        if not number and fit.best.coasts.over_sigma > 1.0:
            continue  # the figures are too small, and no probe has gone upward yet
        if gain < (_SETTLED if number else _LEAST_GAIN / 3.0):
            break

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
