"""The running statistics of one channel's innovations in one filter.

They are kept whether or not the channel is fused (Bar-Shalom, Li and Kirubarajan, section 5.4).
"""

import math
from typing import Annotated, Any, TypedDict

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.ins.earth import SEMI_MAJOR_M
from polar_nav.core.kalman.blocks import CHANNELS

# The windowed NIS fails above this: 3.5 sigmas for one number, and as unlikely for two. It assumes
# nothing of how successive innovations are correlated.
_NIS_LIMITS = (12.25, 15.3)
_WINDOW_S, _FEWEST_READINGS = 2.0, 4.0
_CLIP = 3.0  # of the limit, so that one wild reading cannot fail a window

# Those of a fused reading should be white. A short mean finds a fast drift, and a long one a slow.
MEAN_READINGS, _MEAN_SIGMAS = (8.0, 32.0), 5.0

_MEMORY_READINGS = 20.0
_USUAL_SCATTER, _MOST_SCATTER, _WILD_SCATTER = 2.0, 18.0, 225.0
NOISY, _MOST_VARIANCE_SCALE = 4.0, 1e4  # the user hears of a factor past the first


_PerChannel = Annotated[Any, "f8", CHANNELS]


class Statistics(TypedDict):
    mean_nis: _PerChannel  # running mean of the normalized innovation squared
    variance_scale: _PerChannel  # factor on the variance that a channel's readings claim
    misses: Annotated[Any, "i8", CHANNELS]  # rejections in a row
    test_ratio: _PerChannel  # the windowed NIS over its limit
    mean_square: _PerChannel  # the innovation's, in its own unit, over that window
    tested_t: _PerChannel
    last_innovation: Annotated[Any, "f8", (CHANNELS, 2)]
    last_change: _PerChannel  # half its squared change, per axis
    mean_innovation: Annotated[Any, "f8", (CHANNELS, 2, 2)]  # in sigmas, by window and axis


def restart(statistics: Statistics) -> None:
    """Forget all but how the readings scatter, since the sensors are still the same."""
    statistics["variance_scale"] = np.maximum(statistics["variance_scale"], 1.0)
    statistics["misses"] = statistics["last_innovation"] = statistics["mean_innovation"] = 0
    statistics["test_ratio"] = statistics["mean_square"] = statistics["last_change"] = 0.0
    statistics["mean_nis"], statistics["tested_t"] = 1.0, -math.inf


@kernel
def _follow_scatter(
    statistics: Statistics, channel: int, axis: int, sigmas: float, std: float
) -> None:
    """Raise the variance of readings that change from one to the next by more than they claim.

    The filter's own errors change smoothly, so those cannot pass for it.
    """
    scatter = 0.5 * (sigmas - statistics["last_innovation"][channel, axis] / std) ** 2
    statistics["last_innovation"][channel, axis] = sigmas * std
    if scatter < _WILD_SCATTER:
        # The claim has the benefit of the doubt, until it is plainly wrong.
        usual = 1.0 if statistics["variance_scale"][channel] > NOISY else _USUAL_SCATTER
        factor = 1.0 + (min(scatter, _MOST_SCATTER) - usual) / _MEMORY_READINGS
        scale = statistics["variance_scale"][channel] * factor
        statistics["variance_scale"][channel] = min(max(scale, 1.0), _MOST_VARIANCE_SCALE)


@kernel
def track(
    statistics: Statistics,
    t: float,
    channel: int,
    count: int,
    sigmas: tuple[float, float],
    stds: tuple[float, float],
    passes: bool,
    is_fused: bool,
) -> None:
    """Take in a whitened innovation of one or two numbers, their sigmas, and how it fared."""
    is_new = statistics["tested_t"][channel] != t  # else a refused fix may be being tried again
    nis = sigmas[0] * sigmas[0] + sigmas[1] * sigmas[1]
    square = (sigmas[0] * stds[0]) ** 2 + (sigmas[1] * stds[1]) ** 2
    ratio = nis / _NIS_LIMITS[count - 1]
    share = min((t - statistics["tested_t"][channel]) / _WINDOW_S, 1.0 / _FEWEST_READINGS)
    statistics["test_ratio"][channel] += share * (
        (ratio if ratio < _CLIP else _CLIP) - statistics["test_ratio"][channel]
    )
    statistics["mean_square"][channel] += (
        share * (square - statistics["mean_square"][channel]) if square < math.inf else 0.0
    )
    statistics["tested_t"][channel] = t
    statistics["misses"][channel] = 0 if passes else statistics["misses"][channel] + 1
    is_new &= statistics["misses"][channel] != 1  # a lone outlier says nothing of the rest
    statistics["last_change"][channel] *= not is_new
    for axis in range(count):
        if is_new:
            change = sigmas[axis] * stds[axis] - statistics["last_innovation"][channel, axis]
            statistics["last_change"][channel] += 0.5 * change * change / count
            _follow_scatter(statistics, channel, axis, sigmas[axis], stds[axis])
        if is_fused:
            for window, readings in enumerate(MEAN_READINGS):
                change = sigmas[axis] - statistics["mean_innovation"][channel, window, axis]
                statistics["mean_innovation"][channel, window, axis] += change / readings
    if is_fused:
        statistics["mean_nis"][channel] += (
            nis / count - statistics["mean_nis"][channel]
        ) / _MEMORY_READINGS


@kernel
def window_ratio(statistics: Statistics, channel: int, window: int) -> float:
    """Return how far the fused innovations keep to one side, over the limit."""
    mean = statistics["mean_innovation"][channel, window]
    limit = _MEAN_SIGMAS / math.sqrt(2.0 * MEAN_READINGS[window] - 1.0)
    return math.hypot(mean[0], mean[1]) / limit


@kernel
def mean_ratio(statistics: Statistics, channel: int) -> float:
    return max(window_ratio(statistics, channel, 0), window_ratio(statistics, channel, 1))


@kernel
def curvature_error(east_m: float, north_m: float) -> float:
    """Return how far off, in m, a fix leaves the filter because its correction runs straight."""
    return (east_m * east_m + north_m * north_m) / SEMI_MAJOR_M
