"""Writing readings as a CSV recording, without loss of precision."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.output import atomic_path
from polar_nav.io.tables import csv_solution, text_columns
from polar_nav.io.tables.csv_layouts import GNSS_COLUMNS, IMU_NAMES, cells_of_aid
from polar_nav.navigation.readings import Aid, Batch

_CHUNK_ROWS = 10_000
_GNSS_NAMES = list(GNSS_COLUMNS.units)


def write_csv_recording(
    folder: str | Path, batches: Iterable[Batch], truth: NDArray[np.void] | None = None
) -> None:
    """Write imu.csv, gnss.csv if there are GNSS readings, and truth.csv from SOLUTION rows.

    The files have no place for wheel speeds, or for fixes whose status marks them as unusable.
    """
    with atomic_path(folder) as staged:
        staged.mkdir()
        # The GNSS rows wait on disk, because which columns they need is known only at the end.
        with (staged / "imu.csv").open("wb") as imu, tempfile.TemporaryFile(dir=staged) as spool:
            imu.write(_header(IMU_NAMES))
            used = np.zeros(len(_GNSS_NAMES), bool)
            for row in _gnss_rows(_writing_imu(batches, imu)):
                used |= ~np.isnan(row)
                spool.write(row.tobytes())
            if used.any():
                _write_gnss(staged / "gnss.csv", spool, used)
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


def _writing_imu(batches: Iterable[Batch], file: IO[bytes]) -> Iterator[Aid]:
    """Write each batch's samples, and yield its aids."""
    for batch in batches:
        file.writelines(map(_lines, _chunks(batch.imu)))
        yield from batch.aids


def _gnss_rows(aids: Iterable[Aid]) -> Iterator[NDArray[np.float64]]:
    """Readings of different kinds that follow each other with one stamp share a row."""
    row = np.full(len(_GNSS_NAMES), math.nan)
    filled: set[int] = set()
    for aid in aids:
        if (placed := cells_of_aid(aid)) is None:
            continue
        start, cells = placed
        if filled and (aid.t != row[0] or start in filled):
            yield row
            row, filled = np.full_like(row, math.nan), set()
        row[0], row[start : start + len(cells)] = aid.t, cells
        filled.add(start)
    if filled:
        yield row


def _write_gnss(path: Path, spool: IO[bytes], used: NDArray[np.bool_]) -> None:
    names = {name for name, is_used in zip(_GNSS_NAMES, used, strict=True) if is_used}
    names.update(GNSS_COLUMNS.required, *(g for g in GNSS_COLUMNS.groups if names & set(g)))
    places = [place for place, name in enumerate(_GNSS_NAMES) if name in names]
    spool.seek(0)
    with path.open("wb") as file:
        file.write(_header(_GNSS_NAMES[place] for place in places))
        while data := spool.read(_CHUNK_ROWS * len(_GNSS_NAMES) * 8):
            file.write(_lines(np.frombuffer(data).reshape(-1, len(_GNSS_NAMES))[:, places]))
