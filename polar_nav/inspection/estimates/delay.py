"""The delay of the GNSS stamps: the one with which the filter predicts the fixes best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.estimates.trials import Trials, resampled, typical_miss_m
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.settings.values import PARAMETERS, Settings

SUBJECT = "GNSS delay"
_COARSE_S = (-0.6, -0.2, 0.0, 0.2, 0.6)
_STRIDE_S, _MOST_STRIDES = 0.5, 6  # onwards, while the best delay is the outermost
_FINE_S = (-0.08, -0.03, 0.0, 0.03, 0.08)
_WIDEST_INTERVAL_S = 0.6
_WIDENING = 1.4  # resampling a few blocks understates the spread, as simulated drives show
_LEAST_HALF_WIDTH_S = 0.005
_LEAST_GAIN = 0.1  # less may come from an unstated lever arm, or from the receiver's own filter


class Delay(NamedTuple):
    best_s: float
    low_s: float  # the interval that holds the truth nine times in ten
    high_s: float


def estimate_delay(trials: Trials, settings: Settings, around_s: float) -> Delay | None:
    """Return None if the motion does not show the delay."""
    # A receiver's velocity is often the mean over an epoch, and so later than its position.
    settings = settings.updated({"gnss.use_velocity": False})
    delays_s, added_s = np.zeros(0), around_s + np.array(_COARSE_S)
    is_fine = False
    for _ in range(_MOST_STRIDES + 2):
        delays_s = np.unique(np.append(delays_s, added_s).round(2))
        costs = trials.costs([trials.run(settings, delay_s) for delay_s in delays_s])
        if costs is None:
            return None
        best = costs.sum(axis=1).argmin()
        best_s = float(_minima(delays_s, costs.sum(axis=1, keepdims=True))[0])
        if best in (0, len(delays_s) - 1):
            added_s = delays_s[[best]] + (_STRIDE_S if best else -_STRIDE_S)
        elif is_fine:
            break
        else:
            added_s, is_fine = best_s + np.array(_FINE_S), True
    else:
        return None
    low_s, high_s = np.percentile(_minima(delays_s, resampled(costs)), [2.5, 97.5])
    if high_s - low_s > _WIDEST_INTERVAL_S:
        return None
    half_s = max(_WIDENING * (high_s - low_s) / 2.0, _LEAST_HALF_WIDTH_S)
    return Delay(best_s, min(low_s, best_s - half_s), max(high_s, best_s + half_s))


def _minima(delays_s: NDArray[np.float64], totals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the vertex of the parabola through each column's least cost and its neighbours."""
    middle = totals.argmin(axis=0).clip(1, len(delays_s) - 2)
    x0, x1, x2 = (delays_s[middle + k] for k in (-1, 0, 1))
    y0, y1, y2 = (totals[middle + k, np.arange(len(middle))] for k in (-1, 0, 1))
    falling, rising = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    share = np.clip(-falling / np.maximum(rising - falling, 1e-12), 0.0, 1.0)
    return (x0 + x1 + share * (x2 - x0)) / 2.0


def delay_finding(delay: Delay | None, trials: Trials, settings: Settings) -> Finding:
    if delay is None:
        return unknown(
            SUBJECT,
            "No delay predicts the fixes clearly best. It shows only while the vehicle turns or "
            "changes speed by much more than the fixes' noise.",
        )
    best_s, present_s = round(delay.best_s, 3), settings["gnss.delay"]
    text = f"{best_s:.3f} s (90%: {delay.low_s:.3f} to {delay.high_s:.3f} s)."
    if delay.low_s <= present_s <= delay.high_s:
        return Finding(SUBJECT, f"{text} That agrees with {present_s:g} s.")
    before_m, after_m = (typical_miss_m(trials.run(settings, d)) for d in (present_s, best_s))
    text += f" It takes the typical horizontal innovation from {before_m:.3g} to {after_m:.3g} m."
    if after_m > (1.0 + _LEAST_GAIN / 2.0) * before_m:
        return unknown(SUBJECT, f"The best fit is {text} So no one delay explains the fixes.")
    lowest_s, highest_s = PARAMETERS["gnss.delay"].ranges[0]
    if not lowest_s <= best_s <= highest_s:
        return Finding(
            SUBJECT,
            f"{text} That is an offset between two clocks, beyond the range of gnss.delay. "
            f"Add {-best_s:.3f} s to the GNSS stamps.",
        )
    if after_m > (1.0 - _LEAST_GAIN) * before_m:
        text += " So small a gain may have other causes, and the delay is not set."
        return Finding(SUBJECT, text, hints={"gnss.delay": best_s})
    return Finding(SUBJECT, text, {"gnss.delay": best_s})
