"""Finding a text table's header, separator and decimal mark."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from polar_nav.errors import InputError
from polar_nav.io.tables import csv_units
from polar_nav.io.tables.text_file import TextFile

MAX_PREAMBLE_LINES = 100

_SAMPLE_LINES = 3 * MAX_PREAMBLE_LINES
_SEPARATORS = ",;\t| "
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d*,\d+([eE][-+]?\d+)?\s*")
_NUMBER = re.compile(r'\s*"?[-+−]?[.,]?\d')  # or a date
_WORD = re.compile(r"[^\W\deE]")


class Columns(NamedTuple):
    """The columns that a file may have."""

    units: Mapping[str, str]  # by name, in the order in which they are wanted
    required: Sequence[str]
    groups: Sequence[Sequence[str]] = ()  # optional, but all of a group or none


class Cell(NamedTuple):
    """Where a column is in each row."""

    place: int
    factor: float = 1.0
    element: int | None = None  # where the cell holds a whole array


class Header(NamedTuple):
    """How one file lays out its rows."""

    path: Path
    labels: list[str]  # as written, without unnamed columns at the end; all empty with no header
    units: list[str]  # from a row of units under the labels, or all empty
    separator: str
    line: int  # the number of the labels' line, or 0
    lines: int  # how many come before the data
    rows: list[list[str]]  # the cells of the first rows

    def decimal_mark(self, cells: Mapping[str, Cell]) -> str:
        places = [cell.place for cell in cells.values()]
        rows = (row for row in self.rows if "," in "".join(row))
        texts = (row[place] for row in rows for place in places if place < len(row))
        return "," if any(map(_DECIMAL_COMMA.fullmatch, texts)) else "."


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' in line:
        line = line.replace("\0", "\ufffd")  # which the csv module refuses before Python 3.11
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def first_lines(path: Path) -> list[str]:
    """Return enough of a text file to tell its format and layout."""
    lines: list[bytes] = []
    for block in TextFile(path, is_look=True).blocks():
        lines += block.removesuffix(b"\n").split(b"\n", _SAMPLE_LINES)
        if len(lines) >= _SAMPLE_LINES:
            break
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty.")
    return [line.decode(errors="replace") for line in lines[:_SAMPLE_LINES]]


def find_header(
    path: Path, lines: Sequence[str], known: Callable[[list[str]], int]
) -> Header | None:
    """Return the layout at the line with most `known` labels, passing over any title."""
    preamble = range(min(len(lines), MAX_PREAMBLE_LINES + 1))
    # A comment may list the columns too, so the last of equally good lines is the header.
    candidates = [(k, s) for k in reversed(preamble) if _WORD.search(lines[k]) for s in _SEPARATORS]
    scores = [known(_labels(lines[k], separator)) for k, separator in candidates]
    if not any(scores):
        return None
    index, separator = candidates[scores.index(max(scores))]
    index = _first_copy(lines, index)
    labels = _labels(lines[index], separator)
    rows = [split_cells(line, separator) for line in lines[index + 1 :]]
    has_units = bool(rows) and _is_units_row(rows[0])
    units = [*(rows.pop(0) if has_units else ()), *[""] * len(labels)][: len(labels)]
    return Header(path, labels, units, separator, index + 1, index + 1 + has_units, rows)


def without_header(path: Path, lines: Sequence[str]) -> Header | None:
    """Return the layout of a table whose columns have no names, if its rows start with numbers."""
    start = next((k for k, line in enumerate(lines) if _NUMBER.match(line)), len(lines))
    data = [line for line in lines[start:] if _NUMBER.match(line)]
    if not data or start > MAX_PREAMBLE_LINES:
        return None
    middle = data[(len(data) - 1) // 2]
    separator = next((mark for mark in ";\t|," if mark in middle), " ")
    # Columns that are padded with spaces may have tabs among them, or decimal commas.
    if separator in "\t," and re.search(r"\d +[-+]?\d+[.,]\d", middle):
        separator = " "
    blank = [""] * len(_labels(middle, separator))
    rows = [split_cells(line, separator) for line in data]
    return Header(path, blank, blank, separator, 0, start, rows)


def _first_copy(lines: Sequence[str], index: int) -> int:
    """Joined logs repeat their header, and the data starts after the first."""
    return [line.lstrip("\ufeff") for line in lines].index(lines[index].lstrip("\ufeff"))


def _labels(line: str, separator: str) -> list[str]:
    # PlotJuggler once wrote a matrix's element as covariance[4,4], without quotes.
    line = re.sub(r"\[(\d),(\d)\]", r"[\1:\2]", line.lstrip("\ufeff#% "))
    line = re.sub(r"\[(\d);(\d)\]", r"[\1:\2]", line)
    if separator == " ":  # a unit in brackets belongs to the name before it
        line = re.sub(r" +(?=[(\[])", "", line)
    labels = [label.strip() for label in split_cells(line, separator)]
    while labels and not labels[-1]:
        labels.pop()
    return labels


def _is_units_row(cells: list[str]) -> bool:
    has_numbers = any(re.match(r"[\s(\[]*[-+−.,]*\d", cell) for cell in cells if cell != "1")
    return not has_numbers and any(csv_units.is_unit(c) or c.strip() == "-" for c in cells)
