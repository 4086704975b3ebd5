"""Writing readings as a CSV recording, without loss of precision."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.output import atomic_path
from polar_nav.io.tables import csv_solution, text_columns
from polar_nav.io.tables.csv_layouts import IMU_NAMES, AidFile, aid_files
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.settings.values import Settings, source_for
from polar_nav.navigation.sources.declaration import Source

_CHUNK_ROWS = 10_000


def write_csv_recording(
    folder: str | Path,
    batches: Iterable[Batch],
    truth: NDArray[np.void] | None = None,
    settings: Settings | None = None,
) -> None:
    """Write imu.csv, a file for each sensor that has readings, and truth.csv from SOLUTION rows.

    The files have no place for fixes whose status marks them as unusable.
    """
    settings = settings or Settings()
    with atomic_path(folder) as staged:
        staged.mkdir()
        with (staged / "imu.csv").open("wb") as imu, ExitStack() as stack:
            spools = {
                stem: _Spool(layout, stack.enter_context(tempfile.TemporaryFile(dir=staged)))
                for stem, layout in aid_files(settings).items()
            }
            imu.write(_header(IMU_NAMES))
            for batch in batches:
                imu.writelines(map(_lines, _chunks(batch.imu)))
                for aid in batch.aids:
                    source = source_for(settings, aid)
                    spools[source.table.stem].add(source, aid)
            for stem, spool in spools.items():
                spool.write(staged / f"{stem}.csv")
        if truth is not None:
            with (staged / "truth.csv").open("wb") as file:
                file.write(csv_solution.HEADER)
                file.writelines(map(csv_solution.solution_lines, _chunks(truth)))


def _header(names: Iterable[str]) -> bytes:
    return (",".join(names) + "\n").encode()


def _lines(rows: NDArray[np.float64]) -> bytes:
    return text_columns.lines([text_columns.exact(column) for column in rows.T], ",")


def _chunks(rows: NDArray) -> Iterator[NDArray]:
    return (rows[start : start + _CHUNK_ROWS] for start in range(0, len(rows), _CHUNK_ROWS))


class _Spool:
    """One file's rows, kept on disk because the columns they need are known only at the end."""

    def __init__(self, layout: AidFile, file: IO[bytes]) -> None:
        self._layout, self._file = layout, file
        self._names = list(layout.columns.units)
        self._used = np.zeros(len(self._names), bool)
        self._row = np.full(len(self._names), math.nan)
        self._filled: set[int] = set()

    def add(self, source: Source[Any], aid: Aid) -> None:
        """Readings of different kinds that follow each other with one stamp share a row."""
        if (placed := self._layout.cells(source, aid)) is None:
            return
        start, cells = placed
        if aid.t != self._row[0] or start in self._filled:
            self._end_row()
        self._row[0], self._row[start : start + len(cells)] = aid.t, cells
        self._filled.add(start)

    def write(self, path: Path) -> None:
        """Write the file, unless it would be empty."""
        self._end_row()
        if not self._used.any():
            return
        columns, width = self._layout.columns, len(self._names)
        names = {name for name, is_used in zip(self._names, self._used, strict=True) if is_used}
        names.update(columns.required, *(group for group in columns.groups if names & set(group)))
        places = [place for place, name in enumerate(self._names) if name in names]
        self._file.seek(0)
        with path.open("wb") as file:
            file.write(_header(self._names[place] for place in places))
            while data := self._file.read(_CHUNK_ROWS * width * 8):
                file.write(_lines(np.frombuffer(data).reshape(-1, width)[:, places]))

    def _end_row(self) -> None:
        if self._filled:
            self._used |= ~np.isnan(self._row)
            self._file.write(self._row.tobytes())
            self._row[:] = math.nan
            self._filled.clear()
