"""A CSV file as a stream of arrays."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from polar_nav.errors import InputError
from polar_nav.io.streams.stream import Chunk, Warn
from polar_nav.io.tables import csv_cells
from polar_nav.io.tables.csv_blocks import parse_block
from polar_nav.io.tables.csv_columns import NANOSEC
from polar_nav.io.tables.csv_header import Cell, Header, split_cells
from polar_nav.io.tables.text_file import CONTROL_CHARACTER, TextFile

_SMALL_BLOCK_BYTES = 1 << 14  # not worth loading polars for
_MOST_LINES_IN_CELL = 20
_MOST_GARBLED_SHARE = 0.01  # of the rows; more with bytes that are not UTF-8 were written so
_ARRAY_ELEMENT = r"(?i)[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|\.\d+|nan|inf)"


class CsvTable:
    """Some columns of a text table.

    `names` are the columns to give, with `t` first, and `cells` says where those are that the file
    has. `choices` gives the words of columns that hold no numbers. `prepare` may rewrite each block
    of text, keeping its lines.
    """

    def __init__(
        self,
        header: Header,
        names: Sequence[str],
        cells: Mapping[str, Cell],
        warn: Warn,
        choices: Mapping[str, Sequence[str]] | None = None,
        prepare: Callable[[bytes], bytes] = lambda block: block,
    ) -> None:
        self._header, self._cells = header, cells
        self._width = len(names)
        self._slots = {name: slot for slot, name in enumerate(dict.fromkeys([*names, *cells]))}
        self._decimal_mark = header.decimal_mark(cells)
        self._warn = warn
        self._choices = choices or {}
        self._prepare = prepare

    def chunks(self) -> Iterator[Chunk]:
        """Yield rows in our units, with NaN where a column is absent or a cell empty."""
        file, line = TextFile(self._header.path), 1
        for block in _whole_rows(file.blocks(), self._header.separator):
            if (skipped := self._header.lines + 1 - line) > 0:
                *above, block = block.split(b"\n", skipped)
                line += len(above)
                if len(above) < skipped:
                    continue
            block = self._prepare(block)
            rows = self._plain_rows(block)
            if rows is None:
                rows = self._rows_by_line(block, file, line)
                line += block.count(b"\n")
            else:
                line += len(rows)
            if len(rows):
                yield self._converted(rows), file.progress
        file.report(self._warn)

    def _converted(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        for name, (_, factor, _) in self._cells.items():
            if factor in (1e-3, 1e-6, 1e-9):  # dividing by a whole number rounds only once
                rows[:, self._slots[name]] /= round(1.0 / factor)
            elif factor != 1.0:
                rows[:, self._slots[name]] *= factor
        if NANOSEC in self._cells:
            sec, nanosec = rows[:, 0], rows[:, self._slots[NANOSEC]]
            is_odd = (np.abs(sec) > 2.0**32) | (sec > np.floor(sec)) | (np.abs(nanosec) >= 1e9)
            if is_odd.sum() > np.isfinite(sec).sum() / 2:  # single ones are screened later
                labels = [self._header.labels[self._cells[name].place] for name in ("t", NANOSEC)]
                raise InputError(
                    f"{self._header.path}: the stamp's columns '{labels[0]}' and '{labels[1]}' are "
                    "not whole seconds and nanoseconds. Name another with --column t=HEADER."
                )
            sec += nanosec / 1e9
        return np.ascontiguousarray(rows[:, : self._width])

    def _plain_rows(self, block: bytes) -> NDArray[np.float64] | None:
        """Parse a block quickly, if each of its lines is a row with nothing wrong in it."""
        marks = (self._header.separator, self._decimal_mark)
        is_plain = marks[0] != marks[1] and b"#" not in block and b"\0" not in block
        if len(block) < _SMALL_BLOCK_BYTES or not is_plain or not block.endswith(b"\n"):
            return None
        names = list(self._slots)
        slots = np.full(len(self._header.labels), -1)
        for name, cell in self._cells.items():
            if cell.element is not None or slots[cell.place] >= 0 or name in self._choices:
                return None
            slots[cell.place] = self._slots[name]
        return parse_block(
            block, marks, slots, len(names), lambda slot, cell: self._value(names[slot], cell)
        )

    def _rows_by_line(self, block: bytes, file: TextFile, first: int) -> NDArray[np.float64]:
        lines = block.split(b"\n")
        rows, faults = [], {}
        for number, line in enumerate(lines, first):
            cells = split_cells(line.decode(errors="replace"), self._header.separator)
            if b"\0" in line:  # zeros may join the start of one row to the end of another
                faults[number] = "the row has zero bytes in it"
            elif _is_data(cells, self._header):
                try:
                    rows.append(self._row(cells))
                except ValueError as error:
                    is_first = not self._header.line and number == self._header.lines + 1
                    if number == first + len(lines) - 1:  # which has no end
                        file.cut_short = True
                    elif is_first and len(cells) < len(self._header.labels):
                        # A log of a serial line starts in the middle of a row.
                        self._warn("file_cut_short", f"{file.path} starts with a part of a row.")
                    else:
                        faults[number] = str(error)
        damaged = _damaged({number: lines[number - first] for number in faults}, len(rows))
        for number, fault in faults.items():
            if number not in damaged:
                raise InputError(f"{file.path}, line {number}: {fault}.")
            file.skip(number, len(lines[number - first]) + 1)
        return np.array(rows, dtype=float).reshape(-1, len(self._slots))

    def _row(self, cells: list[str]) -> list[float]:
        width = len(self._header.labels)
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            hint = "" if len(cells) < width else ". Decimal commas need semicolons between cells"
            model = "the header has" if self._header.line else "the others have"
            raise ValueError(f"the row has {len(cells)} cells, but {model} {width}{hint}")
        row = [np.nan] * len(self._slots)
        for name, (place, _, element) in self._cells.items():
            try:
                text = cells[place] if element is None else _element(cells[place], element)
                row[self._slots[name]] = self._value(name, text)
            except ValueError as error:
                raise ValueError(f"{cells[place][:40]!r} in column {name} {error}") from error
        return row

    def _value(self, name: str, cell: str) -> float:
        if name in self._choices:
            if cell.strip() not in self._choices[name]:
                raise ValueError(f"is not one of {', '.join(self._choices[name])}")
            return self._choices[name].index(cell.strip())
        return (csv_cells.stamp_s if name == "t" else csv_cells.number)(cell, self._decimal_mark)


def _damaged(bad_lines: Mapping[int, bytes], sound_rows: int) -> set[int]:
    """Return the lines that the medium has spoilt, as against those that were written wrong.

    They have bytes that no text has, or lie beside such lines, since garbage has line ends too.
    """
    damaged = {number for number, line in bad_lines.items() if CONTROL_CHARACTER.search(line)}
    garbled = {n for n, line in bad_lines.items() if "\ufffd" in line.decode(errors="replace")}
    if len(garbled - damaged) <= _MOST_GARBLED_SHARE * sound_rows:
        damaged |= garbled
    for order, step in ((sorted(bad_lines), -1), (sorted(bad_lines, reverse=True), 1)):
        for number in order:
            if number + step in damaged or number + 2 * step in damaged:
                damaged.add(number)
    return damaged


def _whole_rows(blocks: Iterator[bytes], separator: str) -> Iterator[bytes]:
    """Join the lines of a quoted cell, such as an array that numpy has wrapped.

    Empty lines take their place, so that those below keep their numbers.
    """
    quoted = rb'(?m)(?:^|%b)"[^"\n]*(?:(\n)(?:[^"\n]*\n){0,%d}?[^"\n]*)?(?:"|\Z)' % (
        re.escape(separator.encode()),
        _MOST_LINES_IN_CELL,
    )
    held = b""
    for block in blocks:
        block, held = held + block, b""
        if b'"' in block and any(line.count(b'"') % 2 for line in block.split(b"\n")):
            text = bytearray(block)
            for cell in (found for found in re.finditer(quoted, block) if found[1]):
                if not cell[0].endswith(b'"'):  # it goes on in the next block
                    start = text.rfind(b"\n", 0, cell.start()) + 1
                    text, held = text[:start], bytes(text[start:])
                else:
                    text[cell.start() : cell.end()] = cell[0].replace(b"\n", b"\r")
            lines = bytes(text).split(b"\n")
            block = b"\n".join(b"\n" * x.count(b"\r") + x.replace(b"\r", b" ") for x in lines)
        yield block
    if held:
        yield held.replace(b"\r", b" ")


def _element(cell: str, index: int) -> str:
    """Return one number of an array, as Python or numpy prints it."""
    numbers = re.findall(_ARRAY_ELEMENT, cell.replace("float64", ""))
    if numbers and index >= len(numbers):
        raise ValueError(f"has only {len(numbers)} numbers")
    return numbers[index] if numbers else cell


def _is_data(cells: list[str], header: Header) -> bool:
    """False of blank rows, comments, code fences, and a header repeated by joining two logs."""
    texts = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not any(texts) or [texts[0].lstrip("%"), *texts[1 : len(header.labels)]] == header.labels:
        return False
    # A spreadsheet's error, such as #REF!, is a bad cell and no comment.
    is_comment = texts[0].startswith("#") and not (texts[0][1:2].isupper() and len(texts) > 1)
    return not is_comment and not texts[0].startswith("```")
