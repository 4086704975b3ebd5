"""Bringing each file's stamps onto the IMU's clock, in seconds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.streams.gps_time import DAY_S, GPS_EPOCH_S, WEEK_S, gps_of_utc
from polar_nav.io.streams.stream import Array, Stream

UNIT_NAMES = {1.0: "s", 1e3: "ms", 1e6: "µs", 1e9: "ns"}  # by how many make a second

_STEPS_TO_JUDGE = 20
_UNIX_RANGE_S = (GPS_EPOCH_S, 4.2e9)
# These serve only to tell one unit from the next, which is a thousand times smaller.
_LONGEST_IMU_STEP_S = 0.25
_AID_STEP_RANGE_S = (0.0015, 60.0)
_LEAST_SHARE, _CLOSE_SHARE = 0.02, 0.5


class Span:
    """The earliest and latest of some stamps."""

    def __init__(self) -> None:
        self.rows = 0
        self.first, self.last = math.inf, -math.inf

    def add(self, t: Array) -> None:
        self.rows += len(t)
        self.first = t.min(initial=self.first, where=np.isfinite(t))
        self.last = t.max(initial=self.last, where=np.isfinite(t))


def imu_ticks_per_s(stream: Stream, t: Array) -> float:
    """Return the unit of an IMU's first stamps, which is the one that gives it a likely rate."""
    step, by_date = _usual_step(stream.name, t), _ticks_by_date(extent(t, 1.0)[0])
    if stream.time != "unstated":
        ticks = 1.0
    elif len(t) <= _STEPS_TO_JUDGE or math.isnan(step):
        ticks = by_date or 1.0
    elif step <= 1.0:  # steps of exactly 1 may be ms, whole seconds or a count of the samples
        ticks = 1e3 if step == 1.0 and by_date == 1e3 else 1.0
    else:
        ticks = next((n for n in UNIT_NAMES if step / n < _LONGEST_IMU_STEP_S), 1e9)
    if len(t) > _STEPS_TO_JUDGE and step / ticks >= 1.0:
        raise InputError(
            f"{stream.name}: t goes up in steps of {step / ticks:g} s, too long for an IMU. "
            "Seconds need their fraction. If the unit is another, say so: --column 't=t[ms]'."
        )
    return ticks


def extent(t: Array, progress: float) -> tuple[float, float]:
    """Return where a stream starts and about where it will end, unmoved by a few stray stamps.

    `t` is its first stamps, which are the share `progress` of all.
    """
    t = np.sort(t[np.isfinite(t)])
    if not len(t):
        return math.nan, math.nan
    strays = len(t) // 50
    first, last = float(t[strays]), float(t[-1 - strays])
    margin = (last - first) * strays / max(len(t) - 2 * strays, 1)
    first, last = max(first - margin, float(t[0])), last + margin
    return first, first + (last - first) / max(progress, 1e-9)


class ImuClock(NamedTuple):
    """What the IMU's first samples show of its clock."""

    first_s: float
    last_s: float  # an estimate, unless all samples were seen
    ticks_per_s: float  # in its file
    utc_at_zero_s: float | None

    def conversion(
        self, stream: Stream, t: Array, progress: float, ahead_s: float
    ) -> tuple[float, float, str]:
        """Return what to divide a stream's stamps by, what to add then, and that in words.

        `ahead_s` is how far its clock is known to be ahead, which is taken off later.
        """
        moved = self._replace(first_s=self.first_s + ahead_s, last_s=self.last_s + ahead_s)
        return moved._conversion(stream, t, progress)

    def _conversion(self, stream: Stream, t: Array, progress: float) -> tuple[float, float, str]:
        step, (first, last) = _usual_step(stream.name, t), extent(t, progress)
        ticks = self._ticks_per_s(step, first, last) if stream.time == "unstated" else 1.0
        first, last = first / ticks, last / ticks
        words = "" if ticks == 1.0 else f"Its stamps are taken to be in {UNIT_NAMES[ticks]}. "
        is_absolute = stream.time in ("utc", "week", "day")
        if math.isfinite(first + self.first_s) and (is_absolute or not self._shared(first, last)):
            for shift_s, clock in self._shifts(stream.time, first):
                if self._shared(first + shift_s, last + shift_s):
                    return ticks, shift_s, f"{words}The IMU's stamps are taken as {clock}."
        return ticks, 0.0, words.strip()

    def _shared(self, first_s: float, last_s: float) -> float:
        """Return the share that a span and the IMU's have in common, of all that they cover."""
        common_s = min(last_s, self.last_s) - max(first_s, self.first_s)
        whole_s = max(last_s, self.last_s) - min(first_s, self.first_s)
        return (common_s + 1e-3) / (whole_s + 1e-3) if common_s >= 0.0 else 0.0

    def _ticks_per_s(self, step: float, first: float, last: float) -> float:
        """Return the unit in which the stamps best cover the IMU's, or else the likeliest."""
        shortest_s, longest_s = _AID_STEP_RANGE_S
        likely = [_ticks_by_date(first) or self.ticks_per_s, self.ticks_per_s, 1.0]
        units = [n for n in (*likely, *UNIT_NAMES) if n == 1.0 or not step / n < shortest_s]
        shares = {n: self._shared(first / n, last / n) for n in units}
        # It takes a close fit to overrule a likely unit that makes sense.
        makes_sense = any(shares.get(n) and not step / n > longest_s for n in likely)
        least = _CLOSE_SHARE if makes_sense else _LEAST_SHARE
        fitting = [n for n in units if shares[n] > (0.0 if n in likely else least)]
        if fitting:
            return max(fitting, key=lambda n: shares[n])
        return next((n for n in units if not step / n > longest_s), 1.0)

    def _shifts(self, time: str, first_s: float) -> Iterator[tuple[float, str]]:
        """Yield the clocks that the IMU may be on, each with the way there for these stamps."""
        unix, at_zero_s = "Unix time, in UTC", self.utc_at_zero_s or 0.0
        if at_zero_s:
            unix = "the autopilot's, which its own fixes tie to UTC"
        imu_utc_s = self.first_s + at_zero_s
        if time in ("week", "day"):
            period_s, name = (WEEK_S, "GPS week") if time == "week" else (DAY_S, "UTC day")
            if _ticks_by_date(imu_utc_s) == 1.0:
                ahead_s = _gps_less_utc_s(imu_utc_s) if time == "week" else 0
                periods = round((imu_utc_s + ahead_s - first_s) / period_s)
                yield periods * period_s - ahead_s - at_zero_s, unix
            elif self.first_s < period_s:
                periods = round((self.first_s - first_s) / period_s)
                yield periods * period_s, f"seconds of the {name}"
        elif _ticks_by_date(first_s) == 1.0:
            ahead_s = _gps_less_utc_s(first_s)
            yield -at_zero_s, unix
            yield ahead_s, "seconds since the GPS epoch"
            yield ahead_s - (first_s + ahead_s) // WEEK_S * WEEK_S, "seconds of the GPS week"
            yield -(first_s // DAY_S * DAY_S), "seconds of the UTC day"


def _gps_less_utc_s(utc_s: float) -> int:
    return round(float(gps_of_utc(utc_s)) - utc_s)


def _usual_step(name: str, t: Array) -> float:
    """Return the median step, if there is one. Refuse stamps that run backwards as a whole."""
    steps = np.diff(t[np.isfinite(t)][:1000])
    steps = np.sort(steps[steps != 0.0])
    usual = float(steps[len(steps) // 2]) if len(steps) else math.nan
    if usual < 0.0 and len(steps) >= _STEPS_TO_JUDGE:
        raise InputError(f"{name}: t runs backwards. Sort the rows with the oldest first.")
    return abs(usual)


def _ticks_by_date(stamp: float) -> float | None:
    """Return the unit in which a stamp is a Unix time of the age of GPS."""
    return next((n for n in UNIT_NAMES if _UNIX_RANGE_S[0] < stamp / n < _UNIX_RANGE_S[1]), None)
