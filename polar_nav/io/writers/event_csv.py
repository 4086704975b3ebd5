"""The solution CSV with a row for each event, in the events' own order and with their columns."""

import math
import pickle
import re
from collections.abc import Iterator, Sequence

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.products.dates import is_dated
from polar_nav.io.products.event_table import EventTable
from polar_nav.io.products.events import Sampler
from polar_nav.io.products.track import Track
from polar_nav.io.solution_writer import RunSummary
from polar_nav.io.writers.solution_csv import CsvWriter
from polar_nav.navigation.results import OK, WARNING, Notice

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*|-")
_NEEDS_CARE = re.compile(r'[",\n]|\0\s*[-=+@]')  # among cells that each follow a zero
_OUTSIDE = -1


class EventWriter(CsvWriter):
    """The events' text and the finished lines wait on disk. An event takes 33 bytes of memory."""

    is_full_rate = is_for_camera = True

    def start(self) -> None:
        assert self.request.events is not None
        self._table = table = EventTable(self.request.events)
        self._carried = self.create(self.temporary.with_suffix(".carried"))
        self._lines = self.create(self.temporary.with_suffix(".lines"))
        self._chunks = []
        for times_s, rows in table.chunks():
            self._chunks.append(times_s)
            pickle.dump(_line_ends(rows), self._carried)
        if not self._chunks:
            raise InputError(f"{table.path} has a header but no events.")
        self._offsets = np.full(sum(map(len, self._chunks)), _OUTSIDE)  # of the events' lines
        self._sampler: Sampler | None = None
        self._waiting = np.empty(0, int)  # the events whose rows are on their way to `write_track`
        self._span_s = (math.inf, -math.inf)

    def take(self, track: Track) -> None:
        t = track.rows["t"]
        self._span_s = min(self._span_s[0], t[0]), max(self._span_s[1], t[-1])
        self._sampler = self._sampler or Sampler(self._stamps_s(), self.settings)
        for events, sampled in self._sampler.samples(track):
            self._waiting = np.concatenate([self._waiting, events])
            super().take(sampled)

    def write_track(self, track: Track) -> None:
        events, self._waiting = np.split(self._waiting, [len(track.rows)])
        text = self.lines(track)
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1
        self._offsets[events] = self._lines.tell() + np.r_[0, ends[:-1]]
        self._lines.write(text)

    def notices(self) -> Iterator[Notice]:
        count, outside = len(self._offsets), int((self._offsets == _OUTSIDE).sum())
        if outside == count:
            raise InputError(self._other_clock_text())
        yield Notice("events", OK, f"{self.path} has a row for each of {count} events.")
        if outside:
            text = f"The solution does not reach {outside} of the {count} events in "
            yield Notice(
                "events_outside", WARNING, f"{text}{self._table.path}. Their rows are empty."
            )

    def finish(self, summary: RunSummary) -> None:
        self.flush()
        names = self.names()
        labels = _distinct(self._table.labels, names)
        file = self.create(self.temporary)
        file.write(",".join(names).encode() + _line_ends([labels])[0])
        blanks = b"," * (len(names) - 1)
        self._carried.seek(0)
        seek, read_line, first = self._lines.seek, self._lines.readline, 0
        for times_s in self._chunks:
            offsets, first = self._offsets[first : first + len(times_s)], first + len(times_s)
            parts: list[bytes] = []
            ends = pickle.load(self._carried)
            for t, offset, end in zip(times_s.tolist(), offsets.tolist(), ends, strict=True):
                if offset == _OUTSIDE:
                    parts += (b"" if math.isnan(t) else repr(t).encode()), blanks, end
                else:
                    seek(offset)
                    parts += read_line()[:-1], end
            file.write(b"".join(parts))
        super().finish(summary)

    def _stamps_s(self) -> np.ndarray:
        """Events may be dated where the stamps are not, if the stamps' date is known."""
        calendar = self.request.calendar
        if calendar.utc_at_zero_s and not is_dated(calendar.first_stamp_s or 0.0):
            for times_s in self._chunks:
                times_s[[is_dated(t) for t in times_s.tolist()]] -= calendar.utc_at_zero_s
        return np.concatenate(self._chunks)

    def _other_clock_text(self) -> str:
        times_s = np.concatenate(self._chunks)
        if np.isnan(times_s).all():
            return f"{self._table.path} has no time in its column t."
        cure = "Put the column t on the IMU's clock, and state any unit but seconds, as in t[ms]."
        if is_dated(np.nanmin(times_s)) and not is_dated(self._span_s[0]):
            cure = "Give the stamps a date with --start-time or --gps-week."
        return (
            f"No event of {self._table.path} lies within the solution. The events run from "
            f"{np.nanmin(times_s):.3f} to {np.nanmax(times_s):.3f} s, and the solution from "
            f"{self._span_s[0]:.3f} to {self._span_s[1]:.3f} s. {cure}"
        )


def _distinct(labels: Sequence[str], ours: Sequence[str]) -> list[str]:
    taken = list(ours)
    for label in labels:
        while label.lower() in map(str.lower, taken):
            label = f"event_{label}"
        taken.append(label)
    return taken[len(ours) :]


def _line_ends(rows: list[list[str]]) -> list[bytes]:
    """Return each row's cells as the rest of a line."""
    if _NEEDS_CARE.search("\0" + "\0".join(map("\0".join, rows))):
        rows = [list(map(_as_text, cells)) for cells in rows]
    start = "," if rows[0] else ""
    return [f"{start}{','.join(cells)}\n".encode(errors="surrogateescape") for cells in rows]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts as a formula does."""
    if cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if re.search('[",\n]', cell) else cell
