"""What the files of the instrument's track share: its heave, its place, and parts of one size."""

from abc import abstractmethod
from pathlib import Path
from typing import IO

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.errors import InputError
from polar_nav.io.products.columns import Request
from polar_nav.io.products.instrument import Instrument
from polar_nav.io.products.track import Heaving, Track, has_heave, joined
from polar_nav.io.solution_writer import RunSummary, SolutionWriter
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings

_ROWS_AT_ONCE = 3000  # enough to spread numpy's cost per call, and few enough for the cache


class TrackWriter(SolutionWriter):
    shows_heave = False

    def __init__(
        self, path: str | Path, settings: Settings, request: Request | None = None
    ) -> None:
        super().__init__(path, settings)
        self.request = request or Request()
        self.instrument = Instrument(settings)
        self.needs_covariance = self.needs_covariance or not self.instrument.is_base_link
        self._heaving = None
        if self.shows_heave and has_heave(settings):
            self._heaving = Heaving(settings, self.request.is_smoothed, self.instrument.xyz)
        self._held: list[Track] = []
        self._held_rows = 0
        self._files: list[IO[bytes]] = []
        self._latest_t = -np.inf

    @abstractmethod
    def write_track(self, track: Track) -> None:
        """Write the instrument's next rows, of which there is at least one."""

    def write(self, solutions: Solutions, datum: Datum) -> None:
        self.datum = datum
        if len(solutions.rows):
            track = Track(solutions.rows, solutions.covariance if self.needs_covariance else None)
            for each in self._heaving.add(track) if self._heaving else [track]:
                self.take(each)

    def take(self, track: Track) -> None:
        """Take rows of base_link, with their heave."""
        if not self._held and len(track.rows) >= _ROWS_AT_ONCE:
            self._write_parts(track)  # spared two copies, which are slow for such rows
            return
        self._held.append(joined([track]))
        self._held_rows += len(track.rows)
        if self._held_rows >= _ROWS_AT_ONCE:
            self._write_held()

    def flush(self) -> None:
        for track in self._heaving.rest() if self._heaving else ():
            self.take(track)
        self._write_held()

    def finish(self, summary: RunSummary) -> None:
        self.flush()
        for file in self._files:
            file.flush()  # so that a full disk stops the run before any output is put in place

    def create(self, path: Path) -> IO[bytes]:
        self._files.append(self.resources.enter_context(path.open("w+b")))
        return self._files[-1]

    def utc_offset_s(self, stamps_s: Array) -> float:
        self.request.calendar.begin(stamps_s)
        return self.request.calendar.offset_s(self.path)

    def check_order(self, stamps_s: Array) -> None:
        """For a format whose readers search it by time."""
        if (is_back := np.diff(stamps_s, prepend=self._latest_t) <= 0.0).any():
            raise InputError(
                f"{self.path} needs times that rise, but the stamps go back to "
                f"{stamps_s[is_back.argmax()]:.3f} s. Replay the parts of the recording one by one."
            )
        self._latest_t = stamps_s[-1]

    def _write_held(self) -> None:
        held, self._held, self._held_rows = self._held, [], 0
        if held:
            self._write_parts(joined(held))

    def _write_parts(self, track: Track) -> None:
        count = len(track.rows)
        size = -(-count // max(count // _ROWS_AT_ONCE, 1))
        for start in range(0, count, size):
            self.write_track(self.instrument.moved(track.part(slice(start, start + size))))
