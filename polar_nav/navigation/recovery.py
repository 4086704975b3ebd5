"""Tell a filter that has lost the fixes from fixes that are wild, and let it take them again."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.state import ACCEL, GYRO, PHI, POS, VEL, YAW, add_variance
from polar_nav.core.vectors import Record
from polar_nav.core.view import view_of
from polar_nav.navigation.grades import Grade

_FEWEST_MISSES = 3
_MOST_MISSES = 64
# A near miss is the filter's own overconfidence. A far one may be a burst of multipath.
_NEAR_SIGMAS = 12.0
_NEAR_PATIENCE_S, _FAR_PATIENCE_S = 0.4, 3.5
_SLOWEST_DRIFT_M_S = 0.5


class Miss(NamedTuple):
    """A rejected fix."""

    t: float
    east_m: float
    north_m: float
    std_m: float


class Offset(NamedTuple):
    """How far the filter is from a run of fixes that agree with each other."""

    distance_m: float
    speed_m_s: float
    is_drifting: bool  # the filter's motion is wrong, as against the fixes having jumped
    duration_s: float


def with_miss(misses: tuple[Miss, ...], miss: Miss) -> tuple[Miss, ...]:
    """Add a miss to a run, and forget those that no longer bear on it."""
    run = (*misses, miss)
    while len(run) > _FEWEST_MISSES and miss.t - run[1].t >= _FAR_PATIENCE_S:
        run = run[1:]
    return run[::2] if len(run) > _MOST_MISSES else run


def steady_offset(misses: tuple[Miss, ...], is_patient: bool) -> Offset | None:
    """Return the offset if the run has lasted long enough and lies on one line in time."""
    last = misses[-1]
    distance_m, duration_s = math.hypot(last.east_m, last.north_m), last.t - misses[0].t
    is_far = is_patient and distance_m > _NEAR_SIGMAS * last.std_m
    patience_s = _FAR_PATIENCE_S if is_far else _NEAR_PATIENCE_S
    if len(misses) < _FEWEST_MISSES or duration_s < patience_s:
        return None
    table = np.array(misses)
    times, offsets = table[:, 0] - table[:, 0].mean(), table[:, 1:3] - table[:, 1:3].mean(axis=0)
    slope = times @ offsets / (times @ times)
    scatter_m = np.linalg.norm(offsets - np.outer(times, slope), axis=1).max()
    if scatter_m > 3.0 * last.std_m + 0.1 * distance_m:
        return None
    speed_m_s = float(np.linalg.norm(slope))
    noise_m_s = 3.0 * table[0, 3] / math.sqrt(times @ times)
    return Offset(distance_m, speed_m_s, speed_m_s > max(noise_m_s, _SLOWEST_DRIFT_M_S), duration_s)


def loosen(f: Record, offset: Offset, figures: Grade) -> None:
    """Widen a filter's covariance until it could have gone that far wrong."""
    covariance, local = f["P"], view_of(f).local
    for k in range(2):
        add_variance(covariance, POS, local.steps[k], offset.distance_m**2)
        covariance[VEL + k, VEL + k] += offset.speed_m_s**2
    if not offset.is_drifting:
        return
    tilt_rad = min(offset.speed_m_s / (local.gravity * max(offset.duration_s, 2.0)), 0.2)
    covariance[PHI, PHI] += tilt_rad**2
    covariance[PHI + 1, PHI + 1] += tilt_rad**2
    covariance[YAW, YAW] += min(3.0 * tilt_rad, 0.3) ** 2
    for k in range(3):
        covariance[GYRO + k, GYRO + k] += (0.2 * figures.gyro_bias_rad_s) ** 2
        covariance[ACCEL + k, ACCEL + k] += (0.2 * figures.accel_bias_m_s2) ** 2


def loosen_height(f: Record, offset_m: float, climb_m_s: float) -> None:
    add_variance(f["P"], POS, view_of(f).local.steps[2], offset_m**2)
    f["P"][VEL + 2, VEL + 2] += climb_m_s**2
