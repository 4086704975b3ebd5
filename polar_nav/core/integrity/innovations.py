"""The running statistics of one channel's innovations in one filter.

They are kept whether or not the channel is fused (Bar-Shalom, Li and Kirubarajan, section 5.4).
"""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record
from polar_nav.core.ins.earth import SEMI_MAJOR_M
from polar_nav.core.kalman.state import Filter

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


@kernel
def _follow_scatter(f: Filter, channel: int, axis: int, sigmas: float, std: float) -> None:
    """Raise the variance of readings that change from one to the next by more than they claim.

    The filter's own errors change smoothly, so those cannot pass for it.
    """
    scatter = 0.5 * (sigmas - f["last_innovation"][channel, axis] / std) ** 2
    f["last_innovation"][channel, axis] = sigmas * std
    if scatter < _WILD_SCATTER:
        # The claim has the benefit of the doubt, until it is plainly wrong.
        usual = 1.0 if f["variance_scale"][channel] > NOISY else _USUAL_SCATTER
        factor = 1.0 + (min(scatter, _MOST_SCATTER) - usual) / _MEMORY_READINGS
        scale = f["variance_scale"][channel] * factor
        f["variance_scale"][channel] = min(max(scale, 1.0), _MOST_VARIANCE_SCALE)


@kernel
def track(
    f: Filter,
    channel: int,
    count: int,
    sigmas: tuple[float, float],
    stds: tuple[float, float],
    passes: bool,
    is_fused: bool,
) -> None:
    """Take in a whitened innovation of one or two numbers, their sigmas, and how it fared."""
    is_new = f["tested_t"][channel] != f["t"]  # else a refused fix may be being tried again
    nis = sigmas[0] * sigmas[0] + sigmas[1] * sigmas[1]
    square = (sigmas[0] * stds[0]) ** 2 + (sigmas[1] * stds[1]) ** 2
    ratio = nis / _NIS_LIMITS[count - 1]
    share = min((f["t"] - f["tested_t"][channel]) / _WINDOW_S, 1.0 / _FEWEST_READINGS)
    f["test_ratio"][channel] += share * (
        (ratio if ratio < _CLIP else _CLIP) - f["test_ratio"][channel]
    )
    f["mean_square"][channel] += (
        share * (square - f["mean_square"][channel]) if square < math.inf else 0.0
    )
    f["tested_t"][channel] = f["t"]
    f["misses"][channel] = 0 if passes else f["misses"][channel] + 1
    for axis in range(count):
        if is_new and f["misses"][channel] != 1:  # a lone outlier says nothing of the rest
            _follow_scatter(f, channel, axis, sigmas[axis], stds[axis])
        if is_fused:
            for window, readings in enumerate(MEAN_READINGS):
                change = sigmas[axis] - f["mean_innovation"][channel, window, axis]
                f["mean_innovation"][channel, window, axis] += change / readings
    if is_fused:
        f["mean_nis"][channel] += (nis / count - f["mean_nis"][channel]) / _MEMORY_READINGS


@kernel
def window_ratio(f: Filter, channel: int, window: int) -> float:
    """Return how far the fused innovations keep to one side, over the limit."""
    mean = f["mean_innovation"][channel, window]
    limit = _MEAN_SIGMAS / math.sqrt(2.0 * MEAN_READINGS[window] - 1.0)
    return math.hypot(mean[0], mean[1]) / limit


@kernel
def mean_ratio(f: Filter, channel: int) -> float:
    return max(window_ratio(f, channel, 0), window_ratio(f, channel, 1))


@kernel
def curvature_error(innovation: Record) -> float:
    """Return how far off, in m, a fix leaves the filter because its correction runs straight."""
    east, north = float(innovation["residual"][0]), float(innovation["residual"][1])
    return (east * east + north * north) / SEMI_MAJOR_M
