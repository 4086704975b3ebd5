"""The solution as a CSV file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.layouts import FRAME_NAMES, SOLUTION, STATUS_NAMES
from polar_nav.errors import InputError
from polar_nav.io.tables import text_columns
from polar_nav.io.tables.csv_header import Cell, Header, find_header, first_lines
from polar_nav.io.tables.csv_layouts import SOLUTION_DECIMALS
from polar_nav.io.tables.csv_table import CsvTable

WORDS = {"frame": FRAME_NAMES, "status": STATUS_NAMES}
WORD_CELLS = {"frame": Cell(1), "status": Cell(2)}
NAMES = ("t", *WORDS, *SOLUTION_DECIMALS)
HEADER = (",".join(NAMES) + "\n").encode()


def solution_lines(rows: NDArray[np.void]) -> bytes:
    """Return SOLUTION rows as the lines that follow HEADER."""
    return text_columns.lines(solution_cells(rows), ",")


def solution_cells(rows: NDArray[np.void]) -> list[text_columns.Text]:
    columns = [text_columns.exact(rows["t"])]
    columns += [text_columns.words(words, rows[name]) for name, words in WORDS.items()]
    for name, decimals in SOLUTION_DECIMALS.items():
        is_bearing = name in ("true_heading", "grid_heading")
        as_text = text_columns.bearings if is_bearing else text_columns.fixed
        columns.append(as_text(np.ascontiguousarray(rows[name]), decimals))
    return columns


def is_solution(header: Header) -> bool:
    return tuple(header.labels[:5]) == NAMES[:5]


def read_solution(path: Path, warn: Callable[[str, str], None]) -> NDArray[np.void]:
    """Return a solution of this or an earlier release just as it was written, as SOLUTION rows."""
    header = find_header(path, first_lines(path), lambda labels: len({*labels} & {*NAMES}))
    if header is None or not is_solution(header):
        raise InputError(f"{path} is not a solution.")
    names = SOLUTION.names or ()
    cells = {name: Cell(place) for place, name in enumerate(header.labels) if name in NAMES}
    chunks = CsvTable(header, names, cells, warn, WORDS).chunks()
    table = np.concatenate([np.empty((0, len(names))), *(rows for rows, _ in chunks)])
    rows = np.empty(len(table), SOLUTION)
    for name, values in zip(names, table.T, strict=True):
        rows[name] = values if SOLUTION[name].kind == "f" else np.nan_to_num(values)
    return rows
