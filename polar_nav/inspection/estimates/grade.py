"""The IMU grade: the lowest that coasts as well as any, and that the gyro's bias allows."""

import math

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.estimates.noise import Bias
from polar_nav.inspection.estimates.outages import OUTAGE_S
from polar_nav.inspection.estimates.trials import Coasts, Trials, resampled
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.settings.values import PARAMETERS, Settings

SUBJECT = "IMU grade"
_LOWEST_FIRST = PARAMETERS["imu.grade"].choices
_BIAS_SIGMAS = 4.0
_CONFIDENCE = 0.95
_HONEST = 1.3  # sigmas, in RMS
_SMALLEST_MISS_M = 0.005
_BLOCK_S = 15.0  # long enough for the innovations of one block to say little of the next
_GYROCOMPASSING = ("tactical", "navigation")
_RARE = 5.0  # two axes are both within a fifth of their sigma one time in fifty


def grade_finding(trials: Trials, settings: Settings, bias: Bias | None) -> Finding:
    names = [name for name in _LOWEST_FIRST if name == _LOWEST_FIRST[0] or _allows(bias, name)]
    runs = [trials.coasts(settings.updated({"imu.grade": name})) for name in names]
    if not runs[0].is_enough:
        return unknown(SUBJECT, "It takes a minute of fixes to compare the grades.")
    misses_m = np.array([run.rms_m for run in runs])
    choice = names[_lowest_as_good(trials, runs)]
    text = f"{choice}: no higher grade coasts clearly better and within its sigma."
    hints = {}
    if bias is not None and bias.senses_earth_rate and choice not in _GYROCOMPASSING:
        by_bias = next((name for name in names if _is_likely(bias, name)), names[-1])
        # Fixes far steadier than they claim are smoothed or held, and favour the loosest filter.
        miss_m = trials.run(settings.updated({"imu.grade": by_bias})).miss_m
        if miss_m < trials.excerpt.negligible_m:
            choice = by_bias
            text = f"{choice}, by its gyro bias. It predicts the fixes far within their sigma."
        else:
            text += " The gyro senses the earth's rate, so its data sheet may well say more."
            hints = {"imu.grade": by_bias}
    misses = (f"{name} {miss_m:.3g} m" for name, miss_m in zip(names, misses_m, strict=True))
    text += f" Typical misses after {OUTAGE_S:g} s without fixes: {', '.join(misses)}."
    if excluded := [name for name in _LOWEST_FIRST if name not in names]:
        text += f" The gyro bias rules out {', '.join(excluded)}."
    return Finding(SUBJECT, text, {"imu.grade": choice}, hints)


def _lowest_as_good(trials: Trials, runs: list[Coasts]) -> int:
    """Too low a grade costs some accuracy, but too high a one rejects good fixes."""
    limit = max(_HONEST, runs[0].over_sigma)
    honest = [k for k, run in enumerate(runs) if run.is_enough and run.over_sigma <= limit]
    costs = _costs(trials, [runs[k] for k in honest])
    totals = resampled(costs)
    is_worse = np.mean(totals > totals[costs.sum(axis=1).argmin()], axis=1) > _CONFIDENCE
    # The same readings feed every run, so even a trifling difference can be a steady one. It must
    # also pass the standard error of an RMS of that many misses.
    tie = 1.0 + 0.5 / math.sqrt(len(runs[0].std_m))
    misses_m = np.array([runs[k].rms_m for k in honest])
    is_worse &= misses_m > max(tie * misses_m.min(), _SMALLEST_MISS_M)
    return honest[int(np.argmin(is_worse))]


def _costs(trials: Trials, runs: list[Coasts]) -> NDArray[np.float64]:
    """Return each run's cost in each block of time.

    The cost is that of Student's t, so wild fixes and a rough start do not decide. It leaves out
    the filter's own sigmas, because receivers' stated sigmas are often far off.
    """
    miss_m = np.array([np.hypot(*run.residual_m.T) for run in runs])
    is_scored = np.isfinite(miss_m[0])
    miss_m = np.nan_to_num(miss_m[:, is_scored], nan=np.nanmax(miss_m))
    _, blocks = np.unique(trials.outages.end_t[is_scored] // _BLOCK_S, return_inverse=True)
    scale_m = max(3.0 * np.median(miss_m, axis=1).min(), _SMALLEST_MISS_M)
    return np.array([np.bincount(blocks, np.log1p((miss / scale_m) ** 2)) for miss in miss_m])


def _is_likely(bias: Bias, name: str) -> bool:
    """False of a grade that would have so small a bias only by rare chance."""
    largest_rad_s = bias.least_rad_s + 2.0 * bias.std_rad_s
    return GRADES[name].gyro_bias_rad_s < _RARE * largest_rad_s


def _allows(bias: Bias | None, name: str) -> bool:
    if bias is None:
        return True
    sigma_rad_s = math.hypot(GRADES[name].gyro_bias_rad_s, bias.std_rad_s)
    return bias.least_rad_s < _BIAS_SIGMAS * sigma_rad_s
