"""The gyro's turns beside those of the track, which shows its unit and any offset in time.

It takes no filter and no mounting, and holds for vehicles that mostly turn as their track does.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.stretch import Stretch

SEARCH_S = 60.0
_GRID_S = 0.25
_CHORDS_S = (2.0, 4.0, 8.0)
_LEAST_CORRELATION = 0.7
_LEAST_CHORDS = 15
_LARGEST_TURN_RAD = math.radians(120.0)  # more is a reversal, which the gyro does not see


class TurnMatch(NamedTuple):
    lag_s: float  # by which the fixes' stamps are late
    gyro_per_rad: float  # 1 for rad/s and 57 for °/s; negative if the gyro turns the other way
    correlation: float

    @property
    def shows_offset(self) -> bool:
        """A loose match gives only a rough lag."""
        return abs(self.lag_s) > (1.0 if self.correlation > 0.9 else 3.0)


def match_turns(stretch: Stretch) -> TurnMatch | None:
    """Return the best match, or None if the track does not turn enough for one."""
    if len(stretch.imu) < 2 or math.isnan(stretch.jitter_m):
        return None
    t = np.arange(stretch.imu[0, 0], stretch.imu[-1, 0], _GRID_S)
    up = np.median(stretch.imu[:, 4:], axis=0)
    if not np.linalg.norm(up) > 0.0:
        return None
    rate = stretch.imu[:, 1:4] @ up / np.linalg.norm(up)
    steps_s = np.minimum(np.diff(stretch.imu[:, 0], prepend=stretch.imu[0, 0]), 1.0)
    angle = np.interp(t, stretch.imu[:, 0], np.cumsum(rate * steps_s))
    track = stretch.track_ecef_m(t)
    shortest_m = max(1.0, 8.0 * stretch.jitter_m)
    matches = []
    for chord_s in _CHORDS_S:
        n = round(chord_s / _GRID_S)
        if len(t) > 4 * n:
            matches.append(_match(_gyro_turns(angle, n), _track_turns(track, n, shortest_m), n))
    return max(filter(None, matches), key=lambda match: match.correlation, default=None)


def _gyro_turns(angle: NDArray[np.float64], n: int) -> NDArray[np.float64]:
    """The change in mean heading from each chord of `n` steps to the next."""
    mean = np.convolve((angle[1:] + angle[:-1]) / 2.0, np.full(n, 1.0 / n), mode="valid")
    return mean[n:] - mean[:-n]


def _track_turns(track: NDArray[np.float64], n: int, shortest_m: float) -> NDArray[np.float64]:
    chords = track[n:] - track[:-n]
    chords[~(np.linalg.norm(chords, axis=1) > shortest_m)] = np.nan
    up = track[n:-n] / np.linalg.norm(track[n:-n], axis=1, keepdims=True)
    first, second = chords[:-n], chords[n:]
    turns = np.arctan2(np.sum(np.cross(first, second) * up, axis=1), np.sum(first * second, axis=1))
    return np.where(np.abs(turns) < _LARGEST_TURN_RAD, turns, np.nan)


def _match(gyro: NDArray[np.float64], track: NDArray[np.float64], n: int) -> TurnMatch | None:
    reach = round(SEARCH_S / _GRID_S)
    padded = np.pad(gyro, reach, constant_values=np.nan)
    matches = []
    for lag in range(-reach, reach + 1):
        shifted = padded[reach - lag : reach - lag + len(gyro)]
        both = np.isfinite(shifted) & np.isfinite(track)
        if np.count_nonzero(both) < _LEAST_CHORDS * n:
            continue
        (gyro_variance, covariance), (_, track_variance) = np.cov(shifted[both], track[both])
        if covariance != 0.0:
            correlation = abs(covariance) / math.sqrt(gyro_variance * track_variance)
            matches.append(TurnMatch(lag * _GRID_S, float(gyro_variance / covariance), correlation))
    matches = [match for match in matches if match.correlation > _LEAST_CORRELATION]
    if not matches:
        return None
    # A track that repeats itself matches at many lags, so a far one must be clearly the better.
    return min(
        matches,
        key=lambda m: (
            (1.02 - m.correlation**2) * (1.0 + (abs(m.lag_s) > 5.0) + (m.gyro_per_rad < 0))
        ),
    )
