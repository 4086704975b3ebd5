"""The part that writers of one line per solution share."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.io.solution_writer import RunSummary, SolutionWriter
from polar_nav.navigation.results import Solutions

_ROWS_AT_ONCE = 3000  # enough to spread numpy's cost per call, and few enough for the cache


class TextWriter(SolutionWriter):
    header = b""

    @abstractmethod
    def lines(self, rows: NDArray[np.void], datum: Datum) -> bytes:
        """Return the text of SOLUTION rows."""

    def start(self) -> None:
        self._file = self.resources.enter_context(self.temporary.open("wb"))
        self._file.write(self.header)
        self._held: list[NDArray[np.void]] = []
        self._held_rows = 0

    def write(self, solutions: Solutions, datum: Datum) -> None:
        self._datum = datum
        if not self._held_rows and len(solutions.rows) >= _ROWS_AT_ONCE:
            self._write_rows(solutions.rows)  # spared two copies, which are slow for such rows
            return
        self._held.append(solutions.rows.copy())
        self._held_rows += len(solutions.rows)
        if self._held_rows >= _ROWS_AT_ONCE:
            self._write_held()

    def finish(self, summary: RunSummary) -> None:
        self._write_held()
        self._file.flush()  # so that a full disk stops the run before any output is put in place

    def _write_held(self) -> None:
        if self._held_rows:
            self._write_rows(np.concatenate(self._held))
        self._held, self._held_rows = [], 0

    def _write_rows(self, rows: NDArray[np.void]) -> None:
        for part in np.array_split(rows, max(len(rows) // _ROWS_AT_ONCE, 1)):
            self._file.write(self.lines(part, self._datum))
