"""Parse a whole block of a table at once, by a library, if nothing is wrong with its lines."""

import io
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.tables import fast_library

Rows = NDArray[np.float64]


def parse_block(
    block: bytes,
    marks: tuple[str, str],
    slots: NDArray[np.int64],
    width: int,
    read_cell: Callable[[int, str], float],
) -> Rows | None:
    """Return the rows of a block that ends with LF, or None if it must be read line by line.

    `marks` are the separator and the decimal mark. The cell at place k of a line goes to column
    `slots[k]`, or nowhere if that is negative. `read_cell(column, text)` reads those that are not
    plain numbers.
    """
    try:
        if fast_library.polars() is None:
            return _with_numpy(block, marks, slots, width)
        return _with_polars(block, marks, slots, width, read_cell)
    except ValueError:
        return None


def _with_polars(
    block: bytes,
    marks: tuple[str, str],
    slots: NDArray[np.int64],
    width: int,
    read_cell: Callable[[int, str], float],
) -> Rows | None:
    pl, (separator, decimal_mark) = fast_library.polars(), marks
    if b'"' in block:
        return None
    if separator == " ":
        while b"  " in block:
            block = block.replace(b"  ", b" ")
        block = block.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")
    try:
        table = pl.read_csv(
            block, has_header=False, separator=separator, quote_char=None, infer_schema=False
        )
    except pl.exceptions.PolarsError:
        return None
    columns, text = table.get_columns(), np.frombuffer(block, np.uint8)
    # polars refuses a line that is longer than the first, but fills up or skips a shorter one.
    counts = [np.count_nonzero(text == ord(mark)) for mark in ("\n", separator)]
    if len(columns) < len(slots) or counts != [len(table), len(table) * (len(columns) - 1)]:
        return None
    if columns[0].null_count() or any(c.null_count() < len(c) for c in columns[len(slots) :]):
        return None  # perhaps a row of bare separators, or cells beyond the last column
    rows = np.full((len(table), width), np.nan)
    for slot, cells in zip(slots.tolist(), columns, strict=False):
        if slot < 0:
            continue
        plain = cells.str.strip_chars(" ") if b" " in block else cells
        if decimal_mark == ",":  # a point then becomes a comma, which no number has
            plain = plain.str.replace_many([",", "."], [".", ","])
        numbers = plain.cast(pl.Float64, strict=False)
        rows[:, slot] = numbers.to_numpy()
        if numbers.null_count() > cells.null_count():
            is_odd = numbers.is_null() & cells.is_not_null()
            rows[is_odd.to_numpy(), slot] = [read_cell(slot, cell) for cell in cells.filter(is_odd)]
    return rows


def _with_numpy(
    block: bytes, marks: tuple[str, str], slots: NDArray[np.int64], width: int
) -> Rows | None:
    separator, decimal_mark = marks
    if b"_" in block or not block.strip() or (decimal_mark == "," and b"." in block):
        return None
    block = block.replace(decimal_mark.encode(), b".")
    cells = np.loadtxt(
        io.BytesIO(block), delimiter=separator.strip(" ") or None, comments=None, ndmin=2
    )
    if cells.shape != (block.count(b"\n"), len(slots)):
        return None
    rows = np.full((len(cells), width), np.nan)
    rows[:, slots[slots >= 0]] = cells[:, slots >= 0]
    return rows
