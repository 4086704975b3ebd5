"""The solution as a CSV file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.core.output.layouts import FRAME_NAMES, NAVIGATING, SOLUTION, STATUS_NAMES
from polar_nav.io.tables import text_columns
from polar_nav.io.tables.csv_header import Columns
from polar_nav.io.tables.csv_layouts import SOLUTION_DECIMALS
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.io.tables.text_writer import TextWriter

_CHOICES = {"frame": FRAME_NAMES, "status": STATUS_NAMES}
_NAMES = ("t", *_CHOICES, *SOLUTION_DECIMALS)
HEADER = (",".join(_NAMES) + "\n").encode()


def solution_lines(rows: NDArray[np.void]) -> bytes:
    """Return SOLUTION rows as the lines that follow HEADER."""
    columns = [text_columns.exact(rows["t"])]
    columns += [text_columns.words(words, rows[name]) for name, words in _CHOICES.items()]
    for name, decimals in SOLUTION_DECIMALS.items():
        values = np.ascontiguousarray(rows[name])
        if name in ("true_heading", "grid_heading"):  # rounding must not give 360
            values = np.where(values >= 360.0 - 10.0**-decimals, 0.0, values)
        columns.append(text_columns.fixed(values, decimals))
    return text_columns.lines(columns, ",")


def read_solution(path: Path, warn: Callable[[str, str], None]) -> NDArray[np.void]:
    """Return the SOLUTION rows of a file, with NaN for what it does not hold."""
    columns = Columns(dict.fromkeys(_NAMES, ""), ("t", "lat", "lon", "alt", "x", "y", "z"))
    parts = [np.zeros(0, SOLUTION)]
    for block in CsvTable(path, columns, warn, _CHOICES).blocks():
        cells = dict(zip(_NAMES, block.T, strict=True))
        cells["frame"] = np.nan_to_num(cells["frame"])
        cells["status"] = np.nan_to_num(cells["status"], nan=NAVIGATING)
        rows = np.empty(len(block), SOLUTION)
        for name in SOLUTION.names or ():
            rows[name] = cells.get(name, np.nan)
        parts.append(rows)
    return np.concatenate(parts)


class CsvWriter(TextWriter):
    header = HEADER

    def lines(self, rows: NDArray[np.void], datum: Datum) -> bytes:
        return solution_lines(rows)
