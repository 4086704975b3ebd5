"""The IMU grade: the lowest that predicts the fixes as well as any, and that the bias allows."""

import math

import numpy as np

from polar_nav.inspection.estimates.noise import Bias
from polar_nav.inspection.estimates.trials import Trials, resampled, typical_miss_m
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.settings.grades import GRADES
from polar_nav.navigation.settings.values import PARAMETERS, Settings

SUBJECT = "IMU grade"
_LOWEST_FIRST = PARAMETERS["imu.grade"].choices
_BIAS_SIGMAS = 4.0
_CONFIDENCE = 0.95
_TIE, _SMALLEST_MISS_M = 1.01, 0.005
_GYROCOMPASSING = ("tactical", "navigation")
_RARE = 5.0  # two axes are both within a fifth of their sigma one time in fifty


def grade_finding(trials: Trials, settings: Settings, delay_s: float, bias: Bias | None) -> Finding:
    names = [name for name in _LOWEST_FIRST if name == _LOWEST_FIRST[0] or _allows(bias, name)]
    runs = [trials.run(settings.updated({"imu.grade": name}), delay_s) for name in names]
    costs = trials.costs(runs)
    if costs is None:
        return unknown(SUBJECT, "It takes a minute of fixes to compare the grades.")
    totals = resampled(costs)
    is_worse = np.mean(totals > totals[costs.sum(axis=1).argmin()], axis=1) > _CONFIDENCE
    # The same readings feed every run, so even a trifling difference can be a steady one.
    misses_m = np.array([typical_miss_m(run) for run in runs])
    is_worse &= misses_m > max(_TIE * misses_m.min(), _SMALLEST_MISS_M)
    # Too low a grade costs some accuracy, but too high a one makes the filter reject good fixes.
    choice = names[int(np.argmin(is_worse))]
    text = f"{choice}: no higher grade predicts the fixes better, at 95% confidence."
    hints = {}
    if bias is not None and bias.senses_earth_rate and choice not in _GYROCOMPASSING:
        by_bias = next((name for name in names if _is_likely(bias, name)), names[-1])
        # Fixes far steadier than they claim are smoothed or held, and favour the loosest filter.
        if typical_miss_m(runs[names.index(by_bias)]) < trials.excerpt.negligible_m:
            choice = by_bias
            text = f"{choice}, by its gyro bias. It predicts the fixes far within their sigma."
        else:
            text += " The gyro senses the earth's rate, so its data sheet may well say more."
            hints = {"imu.grade": by_bias}
    misses = (f"{n} {typical_miss_m(run):.3g} m" for n, run in zip(names, runs, strict=True))
    text += f" Typical innovations: {', '.join(misses)}."
    if excluded := [name for name in _LOWEST_FIRST if name not in names]:
        text += f" The gyro bias rules out {', '.join(excluded)}."
    return Finding(SUBJECT, text, {"imu.grade": choice}, hints)


def _is_likely(bias: Bias, name: str) -> bool:
    """False of a grade that would have so small a bias only by rare chance."""
    largest_rad_s = bias.least_rad_s + 2.0 * bias.std_rad_s
    return GRADES[name].gyro_bias_rad_s < _RARE * largest_rad_s


def _allows(bias: Bias | None, name: str) -> bool:
    if bias is None:
        return True
    sigma_rad_s = math.hypot(GRADES[name].gyro_bias_rad_s, bias.std_rad_s)
    return bias.least_rad_s < _BIAS_SIGMAS * sigma_rad_s
