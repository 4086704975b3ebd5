"""What arriving fixes show: their rate, their clock, and whether they are one receiver's."""

import math

import numpy as np

from polar_nav.core.aiding.parts.reading import STAMP, VALUE, VARIANCE
from polar_nav.core.algebra.vectors import Array
from polar_nav.navigation.intake.aid_screen import Row
from polar_nav.navigation.results import ERROR, OK, WARNING

_RATE_MEMORY = 10.0
_WELL_AHEAD_S = 0.75
_IN_A_ROW = 5

_WINDOW = 32  # fixes that are searched together for a second receiver
_REMEMBERED_WINDOWS = 4  # a turn swings the antennas round, and hides the pattern
_EARTH_RADIUS_M = 6.37e6
_UNEXPLAINED = 0.1  # share of the zigzag that a second track may leave
_JITTER_S = 0.1


def _has_rhythm(t: Array, is_second: np.ndarray) -> bool:
    """Whether the marked fixes come at a steady rate, among as many or more others that do too."""
    steps = np.diff(t[is_second])
    if not 3 <= len(steps) < 0.55 * len(t):
        return False
    return all(each.max() < 1.6 * each.min() for each in (steps, np.diff(t[~is_second])))


def _bends(t: Array, values: Array) -> Array:
    """Return how far each row but the first and last lies from the line between its neighbours."""
    share = ((t[2:] - t[1:-1]) / np.maximum(t[2:] - t[:-2], 1e-9))[:, None]
    return values[1:-1] - share * values[:-2] - (1.0 - share) * values[2:]


def _lie_aside(t: Array, place_m: Array, is_second: np.ndarray, std_m: float) -> bool:
    """Whether the marked fixes lie a steady offset from the track of the rest."""
    pattern, bends_m = _bends(t, is_second[:, None] * 1.0)[:, 0], _bends(t, place_m)
    model = np.column_stack([pattern, pattern * (t[1:-1] - t.mean()), np.ones(len(pattern))])
    fit = np.linalg.lstsq(model, bends_m, rcond=None)[0]
    offset_m, velocity = fit[0], (place_m[-1] - place_m[0]) / (t[-1] - t[0])
    if np.square(bends_m - model @ fit).sum() > _UNEXPLAINED * np.square(bends_m - fit[2]).sum():
        return False
    # Uneven stamps move the fixes along the track, and rounding moves them by less than a sigma.
    lag_s = np.clip(offset_m @ velocity / max(velocity @ velocity, 1e-9), -_JITTER_S, _JITTER_S)
    return math.hypot(*offset_m - lag_s * velocity) > 0.5 * max(std_m, math.hypot(*offset_m))


def _has_two_tracks(t: Array, lat: Array, lon: Array, std_m: float) -> bool:
    place_m = _EARTH_RADIUS_M * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    if not np.diff(place_m, axis=0).any(axis=1).all():  # one receiver, repeating itself
        return False
    bends_m = _bends(t, place_m)
    widest_m = bends_m[np.square(bends_m).sum(axis=1).argmax()]
    if widest_m @ widest_m < (0.25 * std_m) ** 2:  # too straight for an offset that would count
        return False
    aside, limit = bends_m @ widest_m, 0.4 * widest_m @ widest_m
    return any(
        _has_rhythm(t[1:-1], is_second) and _lie_aside(t[1:-1], place_m[1:-1], is_second, std_m)
        for is_second in (aside > limit, aside < -limit)
    )


def is_two_receivers(rows: Array) -> bool:
    """Whether fixes take turns between two tracks, or between two very different sigmas."""
    rows = rows[np.argsort(rows[:, STAMP], kind="stable")]
    t, stds_m = rows[:, STAMP] - rows[0, STAMP], np.sqrt(rows[:, VARIANCE])
    if stds_m.max() > 3.0 * stds_m.min():
        is_poor = stds_m > math.sqrt(stds_m.max() * stds_m.min())
        for is_second in (is_poor, ~is_poor):
            if _has_rhythm(t, is_second) and np.count_nonzero(np.diff(is_second)) >= 6:
                return True
    return _has_two_tracks(t, rows[:, VALUE], rows[:, VALUE + 1], stds_m.min())


class FixStream:
    """Sees every fix that passes its screen. `causes` are the conditions that hold now."""

    def __init__(self) -> None:
        self.count = 0
        self.period_s = math.nan
        self.offset_s = math.nan  # the last fix's stamp, less the IMU's at its arrival
        self.stalled_t = math.nan  # the IMU's stamp, if fixes have run far past it
        self._t = self._imu_t = math.nan
        self._was_in_time = False
        self._out_of_time = self._ahead = 0  # in a row
        self._window: list[Row] = []
        self._two_receivers = 0  # windows for which that is still believed

    @property
    def causes(self) -> list[str]:
        causes = ["two_receivers"] if self._two_receivers else []
        if self._out_of_time >= _IN_A_ROW:
            return ["clock_offset", *causes]
        return ["fixes_ahead", *causes] if self._ahead >= _IN_A_ROW else causes

    @property
    def level(self) -> int:
        if self._out_of_time >= _IN_A_ROW:
            return ERROR
        return WARNING if self._two_receivers or self._ahead >= _IN_A_ROW else OK

    def add(self, row: Row) -> None:
        self.count += 1
        step_s, self._t = row[STAMP] - self._t, row[STAMP]
        if 0.0 < step_s < 60.0:
            period_s = step_s if math.isnan(self.period_s) else self.period_s
            self.period_s = period_s + (step_s - period_s) / _RATE_MEMORY
        self._window.append(row)
        if len(self._window) == _WINDOW:
            is_found = is_two_receivers(np.array(self._window))
            self._two_receivers = (
                _REMEMBERED_WINDOWS if is_found else max(self._two_receivers - 1, 0)
            )
            self._window.clear()

    def compare_clocks(self, t: float, imu_t: float, is_in_time: bool) -> None:
        """Fixes that draw ahead of an IMU that has stopped say nothing about the clocks."""
        if self._was_in_time and imu_t == self._imu_t and t > imu_t:
            self.stalled_t = math.nan if is_in_time else imu_t
        else:
            self._out_of_time = 0 if is_in_time else self._out_of_time + 1
            self._ahead = self._ahead + 1 if t - imu_t > _WELL_AHEAD_S else 0
        self.offset_s, self._imu_t = t - imu_t, imu_t
        self._was_in_time |= is_in_time
