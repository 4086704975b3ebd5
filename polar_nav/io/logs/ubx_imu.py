"""The IMU of a u-blox dead-reckoning receiver, from ESF-RAW or ESF-MEAS, and its way to UTC.

Both hold words of a data type and a signed value of 24 bits, which pyubx2 leaves packed. Their
time tags count on the sensor's or the receiver's own clock.
"""

import math
import struct
from array import array
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polar_nav.io.streams.stream import Array

_GYROS, _ACCELEROMETERS = (14, 13, 5), (16, 17, 18)  # the data types of x, y and z
_RAD_S, _M_S2 = math.radians(2.0**-12), 2.0**-10
_RAW_TICK_S, _RAW_WRAP = 39.0625e-6, 1 << 24  # the sensor's oscillator may be 1% off this
_HAS_CALIBRATED_TAG = 1 << 3
_LONGEST_STEP_S = 10.0  # after a longer one, the receiver may have started again
_WINDOW_S = 60.0
_LONGEST_LATENCY_S = 1.0


class Samples(NamedTuple):
    rows: Array  # t, rates and specific force
    message: str
    clock: str  # in words


class _Readings:
    """One message's readings, in their order in the file."""

    def __init__(self) -> None:
        self.tags, self.words = array("I"), array("I")
        # Pairs of a reading's index and a time: the receiver's since its start, and a fix's UTC.
        self.uptimes, self.epochs = array("d"), array("d")
        self.statuses = array("d")  # an index, and one moment on both clocks


class Imu:
    def __init__(self) -> None:
        self._raw, self._measured = _Readings(), _Readings()

    def __bool__(self) -> bool:
        return bool(self._raw.tags or self._measured.tags)

    def add_raw(self, payload: bytes) -> None:
        if len(payload) > 4 and len(payload) % 8 == 4:
            # The first word is documented as reserved, and holds the receiver's uptime in ms.
            uptime_ms, *pairs = struct.unpack(f"<{len(payload) // 4}I", payload)
            self._raw.uptimes.extend([len(self._raw.tags), uptime_ms / 1e3])
            self._raw.words.extend(pairs[::2])
            self._raw.tags.extend(pairs[1::2])

    def add_measurements(self, payload: bytes) -> None:
        if len(payload) > 8 and len(payload) % 4 == 0:
            tag_ms, flags, *words = struct.unpack(f"<{len(payload) // 4}I", payload)
            if flags & _HAS_CALIBRATED_TAG:
                tag_ms = words.pop()
            # Wheel ticks are tagged on their sender's clock.
            words = [word for word in words if word >> 24 & 0x3F in (*_GYROS, *_ACCELEROMETERS)]
            self._measured.words.extend(words)
            self._measured.tags.extend([tag_ms] * len(words))

    def add_epoch(self, utc_s: float) -> None:
        """Note that a fix of this time came after the readings so far."""
        for readings in (self._raw, self._measured):
            if readings.tags and not math.isnan(utc_s):
                readings.epochs.extend([len(readings.tags) - 1, utc_s])

    def add_uptime(self, uptime_s: float, utc_s: float) -> None:
        for readings in (self._raw, self._measured):
            if readings.tags and not math.isnan(utc_s):
                readings.statuses.extend([len(readings.tags) - 1, uptime_s, utc_s])

    def samples(self) -> Samples:
        """ESF-RAW is taken where there are both, as ESF-MEAS may come at only 10 Hz."""
        is_raw = bool(self._raw.tags)
        readings = self._raw if is_raw else self._measured
        tags, words = np.array(readings.tags, np.int64), np.array(readings.words, np.int64)
        t = tags / 1e3
        if is_raw:
            steps = (np.diff(tags, prepend=tags[0]) + _RAW_WRAP // 2) % _RAW_WRAP - _RAW_WRAP // 2
            t = np.cumsum(steps) * _RAW_TICK_S
        breaks = np.flatnonzero(np.abs(np.diff(t)) > _LONGEST_STEP_S) + 1
        parts, clocks = [np.empty((0, 7))], []
        for start, end in pairwise([0, *breaks.tolist(), len(t)]):
            stamps_s, clock = _stamps_s(readings, t, start, end)
            if clock or not readings.epochs:  # a run without a fix has no place among the others
                parts.append(_rows(stamps_s, words[start:end]))
                clocks.append(clock or "on the receiver's own clock, for want of a NAV-PVT fix")
        return Samples(np.concatenate(parts), "ESF-RAW" if is_raw else "ESF-MEAS", clocks[0])


def _stamps_s(readings: _Readings, t: Array, start: int, end: int) -> tuple[Array, str]:
    """Return the stamps of one unbroken run, and how they were tied to UTC if they were."""

    def within(values: array, width: int) -> tuple[np.ndarray, Array]:
        rows = np.reshape(values, (-1, width))
        rows = rows[(start <= rows[:, 0]) & (rows[:, 0] < end)]
        return rows[:, 0].astype(int) - start, rows[:, 1:].T

    t = t[start:end]
    indices, (uptimes_s,) = within(readings.uptimes, 2)
    if len(indices) and abs(np.ptp(uptimes_s) - np.ptp(t[indices])) <= 0.1 * np.ptp(t[indices]):
        t = _converted(t, t[indices], uptimes_s, has_own_rate=True)
    indices, (epochs_s,) = within(readings.epochs, 2)
    if not len(indices):
        return t, ""
    # The last fixes of a run may have come long after its last reading.
    indices, first = np.unique(indices, return_index=True)
    by_order_s = _converted(t, t[indices], epochs_s[first], np.ptp(t[indices]) > _WINDOW_S)
    _, (uptimes_s, utc_s) = within(readings.statuses, 3)
    if len(utc_s):
        stated_s = _converted(t, uptimes_s, utc_s, has_own_rate=False)
        if np.median(np.abs(stated_s - by_order_s)) < _LONGEST_LATENCY_S:
            return stated_s, "on UTC by NAV-STATUS"
    return by_order_s, "on UTC by the order of the messages, which leaves a delay to be learnt"


def _converted(t: Array, here_s: Array, there_s: Array, has_own_rate: bool) -> Array:
    """Put stamps on another clock, given noisy pairs of readings of both, and follow its drift."""
    ahead_s, since_s, rate = there_s - here_s, here_s - here_s[0], 0.0
    if has_own_rate and (half := len(here_s) // 2):
        span_s = np.median(since_s[half : 2 * half] - since_s[:half])
        rate = np.median(ahead_s[half : 2 * half] - ahead_s[:half]) / span_s if span_s > 0 else 0.0
    count = int(np.clip(np.ptp(here_s) // _WINDOW_S, 1, len(here_s)))
    windows = np.array_split(np.column_stack([here_s, ahead_s - rate * since_s]), count)
    middles_s, offsets_s = np.transpose([np.median(window, axis=0) for window in windows])
    return t + rate * (t - here_s[0]) + np.interp(t, middles_s, offsets_s)


def _rows(t: Array, words: np.ndarray) -> Array:
    """Return a row at each of the gyros' stamps. The accelerometers may have others."""
    types, values = words >> 24 & 0x3F, ((words & 0xFFFFFF) ^ 0x800000) - 0x800000
    stamps_s = t[types == _GYROS[0]]
    if len(stamps_s) < 2 or not np.isin([*_GYROS, *_ACCELEROMETERS], types).all():
        return np.empty((0, 7))
    columns, reach_s = [stamps_s], 1.5 * np.median(np.diff(stamps_s))
    is_whole = np.ones(len(stamps_s), bool)
    for kinds, unit in ((_GYROS, _RAD_S), (_ACCELEROMETERS, _M_S2)):
        for kind in kinds:
            own_s = t[types == kind]
            columns.append(unit * np.interp(stamps_s, own_s, values[types == kind]))
            after = own_s.searchsorted(stamps_s)
            neighbours_s = own_s[np.clip([after - 1, after], 0, len(own_s) - 1)]
            is_whole &= np.abs(neighbours_s - stamps_s).min(axis=0) <= reach_s
    return np.column_stack(columns)[is_whole]
