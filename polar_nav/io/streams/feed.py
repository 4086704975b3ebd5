"""One pass over the stream of an aiding sensor or a reference, on the IMU's clock."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polar_nav.io.streams.clock import ImuClock, Span
from polar_nav.io.streams.interleave import Interleaver, Row
from polar_nav.io.streams.stream import GNSS, Array, Stream, arranged
from polar_nav.io.tables.csv_layouts import aid_files
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.results import ERROR, OK, WARNING
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources.declaration import Source


def sources_in(stream: Stream, settings: Settings) -> list[Source[Any]]:
    """Return the sources whose readings a stream may hold. The IMU's and a reference have none."""
    sources = sources_of(settings)
    if stream.reading:
        return [sources[stream.role]]
    return [source for source in sources.values() if source.table.stem == stream.role]


def role_of(stream: Stream, settings: Settings) -> str:
    """Return what the stream is used as, in the words that a bag's topics have."""
    return next((source.name for source in sources_in(stream, settings)), stream.role)


class Feed:
    def __init__(
        self,
        stream: Stream,
        clock: ImuClock,
        settings: Settings,
        warn: Callable[[str, str, int], None],
    ) -> None:
        sources = sources_in(stream, settings)
        self.stream, self.role = stream, role_of(stream, settings)
        self.stem = sources[0].table.stem if sources else stream.role  # of its CSV file
        self._files = aid_files(settings)
        self.span = Span()  # of what has been read
        self._clock, self._warn = clock, warn
        self._is_gnss = self.stem == GNSS
        delay_s, self._ahead_s = sources[0].lag_s(settings) if sources else (0.0, 0.0)
        self._interleaver = Interleaver(self._rows(), delay_s + self._ahead_s)

    def chunks(self) -> Iterator[Array]:
        name = self.stream.name
        for rows, progress in self.stream.chunks():
            if not self.span.rows:
                ticks, shift_s, words = self._clock.conversion(
                    self.stream, rows[:, 0], progress, self._ahead_s
                )
                if words:
                    self._warn("assumed", f"{name}: {words}", OK)
            rows[:, 0] = rows[:, 0] / ticks + shift_s
            self.span.add(rows[:, 0])
            yield rows
        if not self.span.rows:
            self._warn(f"no_{self.stem}_rows", f"{name} has no rows of readings.", WARNING)

    def arrivals(self, imu_t: Array) -> Iterator[tuple[int, list[Aid]]]:
        """Yield the readings that arrive among these samples, with how many precede each."""
        rows = self._interleaver.arrivals(imu_t)
        if reading := self.stream.reading:
            return ((index, [reading(row)]) for index, row in rows)
        aids = self._files[self.stream.role].aids
        return ((index, aids(row)) for index, row in rows)

    def count_rest(self) -> int:
        """Read to the end, and return how many rows no sample reached."""
        return sum(1 for _ in self._interleaver.rest())

    def check_overlap(self, imu: Span, imu_name: str) -> None:
        first_s, last_s = self.span.first - self._ahead_s, self.span.last - self._ahead_s
        offset_s = first_s - imu.first
        if math.isfinite(offset_s) and (first_s > imu.last or last_s < imu.first):
            cure = f", or set gnss.clock_offset near {offset_s + self._ahead_s:.0f}"
            self._warn(
                "clock_offset" if self._is_gnss else f"{self.stem}_clock_offset",
                f"The two files' clocks differ: {self.stream.name} starts {abs(offset_s):.3f} s "
                f"{'after' if offset_s > 0 else 'before'} {imu_name}, and they do not overlap. "
                f"Put both t columns on one clock{cure if self._is_gnss else ''}. "
                "(In a bag or on the node, use_receive_time does that.)",
                ERROR if self._is_gnss else WARNING,
            )

    def _rows(self) -> Iterator[Row]:
        stream = self.stream
        for rows in self.chunks():
            if not stream.reading:
                rows = arranged(rows, stream.columns, list(self._files[stream.role].columns.units))
            yield from map(np.ndarray.tolist, rows)
