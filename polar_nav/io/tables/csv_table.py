"""A CSV file as a stream of arrays."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.errors import InputError
from polar_nav.io.tables import csv_cells
from polar_nav.io.tables.csv_header import (
    MAX_PREAMBLE_LINES,
    Columns,
    Header,
    find_header,
    split_cells,
)
from polar_nav.io.tables.text_file import TextFile

_SAMPLE_LINES = 2 * MAX_PREAMBLE_LINES + 100
_SMALL_BLOCK_BYTES = 1 << 14  # not worth loading a compiled parser for


class CsvTable:
    """One pass over a CSV file. `choices` gives the words of columns that hold no numbers."""

    def __init__(
        self,
        path: Path,
        columns: Columns,
        warn: Callable[[str, str], None],
        choices: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.file = TextFile(path)
        self._columns = columns
        self._warn = warn
        self._choices = choices or {}
        self._slots = {name: slot for slot, name in enumerate(columns.units)}

    def blocks(self) -> Iterator[NDArray[np.float64]]:
        """Yield rows with every known column in order, NaN where one is absent or empty."""
        header = None
        for block in self.file.blocks():
            if header is None:
                header, block = self._take_header(block)
            rows = self._plain_rows(block, header)
            if rows is None:
                rows = self._rows_by_line(block, header)
                self.file.line += block.count(b"\n")
            else:
                self.file.line += len(rows)
            if len(rows):
                yield rows
        if header is None:
            raise InputError(f"{self.file.path} is empty.")
        if self.file.cut_short:
            self._warn_of_cut()

    def _warn_of_cut(self) -> None:
        self._warn(
            "file_cut_short",
            f"{self.file.path} is cut short at line {self.file.line}. It was read up to there.",
        )

    def _take_header(self, block: bytes) -> tuple[Header, bytes]:
        lines = block.split(b"\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
        texts = [line.decode(errors="replace") for line in lines]
        header = find_header(self.file.path, texts, self._columns)
        self.file.line += header.lines
        return header, block[sum(len(line) + 1 for line in lines[: header.lines]) :]

    def _plain_rows(self, block: bytes, header: Header) -> NDArray[np.float64] | None:
        """Parse a block quickly, if each of its lines is a row with nothing wrong in it."""
        is_plain = header.decimal_mark != header.separator and b"#" not in block
        if len(block) < _SMALL_BLOCK_BYTES or not is_plain or not block.endswith(b"\n"):
            return None
        # numba is imported only here, so that reading a small file does not wait for it.
        from polar_nav.core.algebra.jit import HAVE_NUMBA
        from polar_nav.io.tables.compiled_numbers import parse_block

        names = list(self._slots)
        slots = np.full(len(header.labels), -1)
        for name, place in header.places.items():
            slots[place] = self._slots[name]

        def read_cell(slot: int, cell: str) -> float:
            return self._value(names[slot], cell, header.decimal_mark)

        try:
            if HAVE_NUMBA and not self._choices:
                marks = (header.separator, header.decimal_mark)
                return parse_block(block, marks, slots, len(names), read_cell)
            return _with_numpy(block, header, slots, len(names))
        except ValueError:
            return None

    def _rows_by_line(self, block: bytes, header: Header) -> NDArray[np.float64]:
        lines = block.decode(errors="replace").split("\n")
        rows = []
        for index, line in enumerate(lines):
            cells = split_cells(line, header.separator)
            if not _is_data(cells, header):
                continue
            is_unended = index == len(lines) - 1
            try:
                row = self._row(cells, header)
            except ValueError as error:
                if not is_unended:
                    where = f"{self.file.path}, line {self.file.line + index}"
                    raise InputError(f"{where}: {error}.") from error
                self.file.cut_short = True
            else:
                rows.append(row)
        return np.array(rows, dtype=float).reshape(-1, len(self._slots))

    def _row(self, cells: list[str], header: Header) -> list[float]:
        width = len(header.labels)
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            hint = "" if len(cells) < width else ". Decimal commas need semicolons between cells"
            raise ValueError(f"the row has {len(cells)} cells, but the header has {width}{hint}")
        row = [np.nan] * len(self._slots)
        for name, place in header.places.items():
            try:
                row[self._slots[name]] = self._value(name, cells[place], header.decimal_mark)
            except ValueError as error:
                raise ValueError(f"{cells[place][:40]!r} in column {name} {error}") from error
        return row

    def _value(self, name: str, cell: str, decimal_mark: str) -> float:
        if name in self._choices:
            if cell.strip() not in self._choices[name]:
                raise ValueError(f"is not one of {', '.join(self._choices[name])}")
            return self._choices[name].index(cell.strip())
        return (csv_cells.stamp_s if name == "t" else csv_cells.number)(cell, decimal_mark)


def _is_data(cells: list[str], header: Header) -> bool:
    """False of blank rows, comments, code fences, and a header repeated by joining two logs."""
    texts = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not any(texts) or texts[: len(header.labels)] == header.labels:
        return False
    # A spreadsheet's error, such as #REF!, is a bad cell and no comment.
    is_comment = texts[0].startswith("#") and not (texts[0][1:2].isupper() and len(texts) > 1)
    return not is_comment and not texts[0].startswith("```")


def _with_numpy(
    block: bytes, header: Header, slots: NDArray[np.int64], width: int
) -> NDArray[np.float64] | None:
    if b"_" in block or not block.strip() or (header.decimal_mark == "," and b"." in block):
        return None
    block = block.replace(header.decimal_mark.encode(), b".")
    cells = np.loadtxt(io.BytesIO(block), delimiter=header.separator, comments=None, ndmin=2)
    if cells.shape != (block.count(b"\n"), len(slots)):
        return None
    rows = np.full((len(cells), width), np.nan)
    rows[:, slots[slots >= 0]] = cells[:, slots >= 0]
    return rows
