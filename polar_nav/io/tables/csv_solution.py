"""The solution as a CSV file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.core.output.layouts import FRAME_NAMES, SOLUTION, STATUS_NAMES
from polar_nav.errors import InputError
from polar_nav.io.tables import text_columns
from polar_nav.io.tables.csv_header import Cell, Header, find_header, first_lines
from polar_nav.io.tables.csv_layouts import SOLUTION_DECIMALS
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.io.tables.text_writer import TextWriter

WORDS = {"frame": FRAME_NAMES, "status": STATUS_NAMES}
WORD_CELLS = {"frame": Cell(1), "status": Cell(2)}
_NAMES = ("t", *WORDS, *SOLUTION_DECIMALS)
HEADER = (",".join(_NAMES) + "\n").encode()


def solution_lines(rows: NDArray[np.void]) -> bytes:
    """Return SOLUTION rows as the lines that follow HEADER."""
    columns = [text_columns.exact(rows["t"])]
    columns += [text_columns.words(words, rows[name]) for name, words in WORDS.items()]
    for name, decimals in SOLUTION_DECIMALS.items():
        values = np.ascontiguousarray(rows[name])
        if name in ("true_heading", "grid_heading"):  # rounding must not give 360
            values = np.where(values >= 360.0 - 10.0**-decimals, 0.0, values)
        columns.append(text_columns.fixed(values, decimals))
    return text_columns.lines(columns, ",")


def is_solution(header: Header) -> bool:
    return tuple(header.labels[:5]) == _NAMES[:5]


def read_solution(path: Path, warn: Callable[[str, str], None]) -> NDArray[np.void]:
    """Return a solution of this or an earlier release just as it was written, as SOLUTION rows."""
    header = find_header(path, first_lines(path), lambda labels: len({*labels} & {*_NAMES}))
    if header is None or not is_solution(header):
        raise InputError(f"{path} is not a solution.")
    names = SOLUTION.names or ()
    cells = {name: Cell(place) for place, name in enumerate(header.labels) if name in names}
    chunks = CsvTable(header, names, cells, warn, WORDS).chunks()
    table = np.concatenate([np.empty((0, len(names))), *(rows for rows, _ in chunks)])
    rows = np.empty(len(table), SOLUTION)
    for name, values in zip(names, table.T, strict=True):
        rows[name] = values if SOLUTION[name].kind == "f" else np.nan_to_num(values)
    return rows


class CsvWriter(TextWriter):
    header = HEADER

    def lines(self, rows: NDArray[np.void], datum: Datum) -> bytes:
        return solution_lines(rows)
