"""A solution against a reference, which has other stamps and may give only some quantities.

Whichever of the two has more rows is interpolated to the stamps of the other.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import ALIGNING, SOLUTION
from polar_nav.report.review.clock import Follower, RunClock
from polar_nav.sim.ellipsoid import enu_axes, into, to_geodetic

_POSITION, _VELOCITY, _QUATERNION = ("x", "y", "z"), ("vx", "vy", "vz"), ("qx", "qy", "qz", "qw")
_GAP_STEPS = 3.0  # nothing is interpolated across a step this much longer than the usual one
_SIZES = np.geomspace(1e-7, 1e7, 7000)  # the bins from which a median is found

Difference = Callable[[Records, Records], Array]


class Errors(NamedTuple):
    """Solution less reference, and the solution's sigmas, with a column for each axis."""

    quantity: str
    t_s: Array  # in the run's time
    errors: Array
    sigmas: Array


@dataclass
class Score:
    """The totals of one error. `ratio` is the error over the solution's own sigma."""

    name: str
    unit: str
    count: int = 0
    worst: float = 0.0
    worst_s: float = 0.0
    _sum: float = 0.0
    _squares: float = 0.0
    _ratio_squares: float = 0.0
    _ratios: int = 0
    _within: int = 0
    _sizes: Array = field(default_factory=lambda: np.zeros(len(_SIZES)))  # how many of each

    def add(self, t_s: Array, errors: Array, sigmas: Array) -> None:
        is_known = np.isfinite(errors)
        t_s, errors, sigmas = t_s[is_known], errors[is_known], sigmas[is_known]
        if len(errors) and abs(errors[k := np.abs(errors).argmax()]) > self.worst:
            self.worst, self.worst_s = abs(float(errors[k])), float(t_s[k])
        ratios = errors[sigmas > 0.0] / sigmas[sigmas > 0.0]
        self.count += len(errors)
        bins = _SIZES[:-1].searchsorted(np.abs(errors))
        self._sizes += np.bincount(bins, minlength=len(_SIZES))
        self._sum += float(errors.sum())
        self._squares += float(errors @ errors)
        self._ratios += len(ratios)
        self._ratio_squares += float(ratios @ ratios)
        self._within += int((np.abs(ratios) <= 3.0).sum())

    @property
    def mean(self) -> float:
        return self._sum / self.count

    @property
    def median(self) -> float:
        """Of the error's size, to a part in 200."""
        k = self._sizes.cumsum().searchsorted(self.count / 2.0)
        return min(float(_SIZES[k]), self.worst)

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / self.count)

    @property
    def ratio_rms(self) -> float:
        return math.sqrt(self._ratio_squares / self._ratios) if self._ratios else math.nan

    @property
    def share_within_3_sigma(self) -> float:
        return self._within / self._ratios if self._ratios else math.nan


def _stacked(rows: Records, names: tuple[str, ...]) -> Array:
    return np.column_stack([rows[name] for name in names])


def _wrapped_deg(angle_deg: Array) -> Array:
    return angle_deg - 360.0 * np.round(angle_deg / 360.0)


def _enu_at(rows: Records) -> Array:
    return enu_axes(*to_geodetic(_stacked(rows, _POSITION))[:2])


def position_error_m(ours: Records, theirs: Records) -> Array:
    error_m = into(_enu_at(ours), _stacked(ours, _POSITION) - _stacked(theirs, _POSITION))
    error_m[np.isnan(theirs["alt"]), 2] = np.nan
    return error_m


def heading_error_deg(ours: Records, theirs: Records) -> Array:
    """The turn about the vertical, where it is known, since true north swings beside a pole."""
    p, q = _stacked(ours, _QUATERNION), _stacked(theirs, _QUATERNION)
    axis = q[:, 3:] * p[:, :3] - p[:, 3:] * q[:, :3] - np.cross(p[:, :3], q[:, :3])  # of p q⁻¹
    sine, cosine = (axis * _enu_at(ours)[:, 2]).sum(1), (p * q).sum(1)
    clockwise_deg = -np.degrees(2.0 * np.arctan2(sine, cosine))
    plain_deg = ours["true_heading"] - theirs["true_heading"]
    return _wrapped_deg(np.where(np.isnan(clockwise_deg), plain_deg, clockwise_deg))[:, None]


class _Quantity(NamedTuple):
    given_by: tuple[str, ...]  # the reference's row has it if any of these is a number
    fields: tuple[str, ...]
    sigmas: tuple[str, ...]
    error: Difference


def _angle(name: str) -> _Quantity:
    def error_deg(ours: Records, theirs: Records) -> Array:
        return _wrapped_deg(ours[name] - theirs[name])[:, None]

    return _Quantity((name,), (name,), (f"std_{name}",), error_deg)


_QUANTITIES = {
    "position": _Quantity(
        ("x",), (*_POSITION, *_VELOCITY, "alt"), ("std_e", "std_n", "std_u"), position_error_m
    ),
    "heading": _Quantity(
        ("true_heading", "qw"),
        ("true_heading", *_QUATERNION, *_POSITION),
        ("std_heading",),
        heading_error_deg,
    ),
    "roll": _angle("roll"),
    "pitch": _angle("pitch"),
}


def _usual_step_s(t_s: Array) -> float:
    return float(np.median(np.diff(t_s))) if len(t_s) > 1 else math.inf


def _interpolated(rows: Records, t_s: Array, usual_step_s: float) -> Records:
    """Return rows at stamps within theirs, or NaN in a gap. All their fields are floats."""
    k = rows["t"].searchsorted(t_s).clip(1, len(rows) - 1)
    before, after = rows[k - 1], rows[k]
    step_s = after["t"] - before["t"]
    share = (t_s - before["t"]) / step_s
    share[(step_s > _GAP_STEPS * usual_step_s) & (share > 0.0) & (share < 1.0)] = np.nan
    # At a row's own stamp, what its neighbour lacks does not matter.
    before[share == 1.0], after[share == 0.0] = after[share == 1.0], before[share == 0.0]
    names = rows.dtype.names or ()
    if "qw" in names:
        sign = np.sign(sum(before[name] * after[name] for name in _QUATERNION))
        for name in _QUATERNION:
            after[name] *= sign
    result = np.empty(len(t_s), rows.dtype)
    for name in names:
        change = after[name] - before[name]
        change = _wrapped_deg(change) if name in ("roll", "true_heading") else change
        result[name] = before[name] + share * change
        if f"v{name}" in names:  # the cubic that has the velocities at both ends
            first, last = (end[f"v{name}"] * step_s - change for end in (before, after))
            result[name] += np.nan_to_num(share * (1.0 - share) * (first - share * (first + last)))
    return result


class _Pairing:
    """Brings the solution's rows and the reference's to the same stamps, for one quantity."""

    def __init__(self, quantity: _Quantity, reference: Records, clock: RunClock) -> None:
        is_given = np.isfinite(_stacked(reference, quantity.given_by)).any(1)
        given = repack_fields(reference[["t", *quantity.fields]])
        given = given[is_given & np.isfinite(given["t"])]
        self.reference = given[np.unique(given["t"], return_index=True)[1]]
        self.times_s = Follower(clock)
        self._step_s = _usual_step_s(self.reference["t"])

    def pairs(self, rows: Records, is_continued: bool) -> tuple[Records, Records]:
        """The stamps of `rows` rise. If `is_continued`, the first has been given before."""
        t_s, step_s = self.reference["t"], _usual_step_s(rows["t"])
        if step_s < 1.1 * self._step_s:
            first = t_s.searchsorted(rows["t"][0], "right" if is_continued else "left")
            theirs = self.reference[first : t_s.searchsorted(rows["t"][-1], "right")]
            return _interpolated(rows, theirs["t"], step_s), theirs
        ours = rows[int(is_continued) :]
        ours = ours[(t_s[0] <= ours["t"]) & (ours["t"] <= t_s[-1])]
        return ours, _interpolated(self.reference, ours["t"], self._step_s)


class Comparison:
    def __init__(self, name: str, reference: Records, clock: RunClock) -> None:
        self.name = name
        stamps_s = reference["t"][np.isfinite(reference["t"])]
        self.stamps_s = (stamps_s.min(), stamps_s.max()) if len(stamps_s) else (math.nan,) * 2
        pairings = {key: _Pairing(each, reference, clock) for key, each in _QUANTITIES.items()}
        self._pairings = {key: each for key, each in pairings.items() if len(each.reference)}
        units = {"horizontal": "m", "vertical": "m", "heading": "°", "roll": "°", "pitch": "°"}
        self._scores = {name: Score(name, unit) for name, unit in units.items()}
        self._last = np.empty(0, SOLUTION)
        self._is_continued = False

    @property
    def scores(self) -> dict[str, Score]:
        """Those of which anything was compared."""
        return {name: score for name, score in self._scores.items() if score.count}

    def add(self, rows: Records) -> list[Errors]:
        """Take the solution's next rows, and return their errors."""
        rows = np.concatenate([self._last, rows]) if len(self._last) else rows.copy()
        for name in ("true_heading", *_QUATERNION):
            rows[name][rows["status"] == ALIGNING] = np.nan
        found: list[Errors] = []
        for k, part in enumerate(np.split(rows, np.flatnonzero(np.diff(rows["t"]) <= 0.0) + 1)):
            self._is_continued &= k == 0
            if len(part) > 1:
                found += self._compared(part)
                self._is_continued = True
        self._last = rows[-1:].copy()
        return found

    def _compared(self, rows: Records) -> Iterator[Errors]:
        for name, pairing in self._pairings.items():
            quantity = _QUANTITIES[name]
            chosen = repack_fields(rows[["t", *quantity.fields, *quantity.sigmas]])
            with np.errstate(invalid="ignore"):  # what is not known is NaN
                ours, theirs = pairing.pairs(chosen, self._is_continued)
                errors = quantity.error(ours, theirs)
            is_known = np.isfinite(errors[:, 0])
            t_s, errors = pairing.times_s(ours["t"][is_known]), errors[is_known]
            sigmas = _stacked(ours, quantity.sigmas)[is_known]
            if name == "position":
                level_m = (np.hypot(each[:, 0], each[:, 1]) for each in (errors, sigmas))
                self._scores["horizontal"].add(t_s, *level_m)
                self._scores["vertical"].add(t_s, errors[:, 2], sigmas[:, 2])
            else:
                self._scores[name].add(t_s, errors[:, 0], sigmas[:, 0])
            yield Errors(name, t_s, errors, sigmas)
