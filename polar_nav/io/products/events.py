"""The solution at the times of events, which may come in any order."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.layouts import ALIGNING
from polar_nav.io.products import geometry
from polar_nav.io.products.geometry import POSITION, QUATERNION, RATE, VELOCITY
from polar_nav.io.products.track import Track, joined
from polar_nav.navigation.settings.values import Settings

_SAME_S = 1e-6  # a Unix time holds no finer step


class Sampler:
    """Give it a track at the IMU's full rate. An event within a gap that is not bridged is left."""

    def __init__(self, times_s: Array, settings: Settings) -> None:
        self._order = np.argsort(times_s, kind="stable")
        self._times_s = times_s[self._order]
        self._is_open = np.ones(len(times_s), bool)
        self._max_gap_s = settings["imu.max_gap"]
        self._is_chart = settings["frame.grid_heading"] == "chart"
        self._last: Track | None = None

    def samples(self, track: Track) -> Iterator[tuple[np.ndarray, Track]]:
        """Yield the numbers of the events that these rows reach, and the track at their times."""
        seam = [joined([self._last, track.part(slice(1))])] if self._last else []
        self._last = track.part([-1])
        for each in (*seam, track):
            jumps = np.flatnonzero(np.diff(each.rows["t"]) <= 0.0) + 1
            for start, end in pairwise([0, *jumps.tolist(), len(each.rows)]):
                yield from self._within(each.part(slice(start, end)))

    def _within(self, track: Track) -> Iterator[tuple[np.ndarray, Track]]:
        t = np.ascontiguousarray(track.rows["t"])
        events = np.arange(*self._times_s.searchsorted([t[0] - _SAME_S, t[-1] + _SAME_S]))
        times_s = self._times_s[events]
        before = (t.searchsorted(times_s + _SAME_S, "right") - 1).clip(0)
        after = np.where(times_s - t[before] > _SAME_S, before + 1, before).clip(max=len(t) - 1)
        is_found = self._is_open[events] & (t[after] - t[before] <= self._max_gap_s)
        if is_found.any():
            self._is_open[events[is_found]] = False
            ends = (
                track.part(before[is_found]),
                track._replace(covariance=None).part(after[is_found]),
            )
            yield self._order[events[is_found]], self._between(*ends, times_s[is_found])

    def _between(self, before: Track, after: Track, times_s: Array) -> Track:
        """Move `before` on to these times. What changes slowly, such as the sigmas, is kept."""
        rows, later = before.rows, after.rows
        step_s = (later["t"] - rows["t"])[:, None]
        share = (times_s - rows["t"])[:, None] / np.where(step_s > 0.0, step_s, np.inf)
        start, end = (
            {
                names: geometry.vectors(each, names)
                for names in (POSITION, VELOCITY, QUATERNION, RATE)
            }
            for each in (rows, later)
        )
        end[QUATERNION] *= np.copysign(1.0, (start[QUATERNION] * end[QUATERNION]).sum(1))[:, None]
        now = {names: start[names] + share * (end[names] - start[names]) for names in start}
        now[POSITION] -= 0.5 * share * (1.0 - share) * step_s * (end[VELOCITY] - start[VELOCITY])
        now[QUATERNION] /= np.linalg.norm(now[QUATERNION], axis=1, keepdims=True)
        for names, values in now.items():
            geometry.put(rows, names, values)
        rows["t"] = times_s
        rows["status"][later["status"] == ALIGNING] = ALIGNING
        geometry.describe(rows, self._is_chart)
        if before.heave_m is None or after.heave_m is None:
            return before
        heave_m = before.heave_m + share[:, 0] * (after.heave_m - before.heave_m)
        return before._replace(heave_m=heave_m)
