"""The user's table of events: a time in each row, and any other columns."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.errors import InputError
from polar_nav.io.tables import csv_cells, csv_units
from polar_nav.io.tables.csv_columns import NANOSEC, named_columns
from polar_nav.io.tables.csv_header import Cell, find_header, first_lines
from polar_nav.io.tables.text_file import TextFile

_ROWS_AT_ONCE = 4096
_TIME = {"t": "s"}


class EventTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        header = find_header(path, first_lines(path), _likeness_to_a_header)
        if header is None:
            raise InputError(
                f"{path} has no header with the column t, which --at needs. It holds each event's "
                "time on the IMU's clock, in seconds or as in 2025-01-31T12:00:00.25Z."
            )
        found = named_columns(header.labels, _TIME)
        if len(found["t"]) > 1:
            one, other = (header.labels[rival.place] for rival in found["t"][:2])
            raise InputError(
                f"{path} has two times, '{one}' and '{other}'. Name only one of them t."
            )
        self._header, self._place = header, found["t"][0].place
        self._nanosec = found[NANOSEC][0].place if NANOSEC in found else None
        unit = csv_units.plain(found["t"][0].unit) or csv_units.plain(header.units[self._place])
        if (unit or "s") not in (sizes := csv_units.alternatives("s")):
            raise InputError(f"{path}: t is in '{unit}', which is not one of {', '.join(sizes)}.")
        self._ticks_per_s = round(1.0 / sizes[unit or "s"])
        self._decimal_mark = header.decimal_mark({"t": Cell(self._place)})
        self.labels: list[str] = []  # of the other columns, once the first chunk is read

    def chunks(self) -> Iterator[tuple[Array, list[list[str]]]]:
        """Yield the times in seconds, which are NaN where empty, and each row's other cells."""
        rows = self._rows()
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            lines, cells = zip(*chunk, strict=True)
            rest_s: Array | float = 0.0
            if self._nanosec is not None:
                rest_s = self._numbers([row[self._nanosec] for row in cells], lines) / 1e9
            times = self._numbers([row.pop(self._place) for row in cells], lines)
            yield times / self._ticks_per_s + rest_s, list(cells)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row after its line's number."""
        header, place = self._header, self._place
        file = TextFile(self.path)
        # Bytes of a legacy code page go back out as they came.
        texts = (io.StringIO(block.decode(errors="surrogateescape")) for block in file.blocks())
        lines: Iterator[str] = islice(chain.from_iterable(texts), header.line - 1, None)
        if header.separator == " ":
            lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
        reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
        width = len(header.labels)
        try:
            written = next(reader)
            labels = [re.sub(r"^[\ufeff#% ]+| +$", "", label) for label in written]
            self.labels = list(labels[:width] if len(labels) >= width else header.labels)
            del self.labels[place]
            for cells in islice(reader, header.lines - header.line, None):
                if len(cells) != width or not cells[place][-1:].isdigit() or cells[0][:1] == "#":
                    if not "".join(cells).strip() or cells == written or self._is_comment(cells):
                        continue
                    cells = _fitted(cells, width)
                yield header.line - 1 + reader.line_num, cells
        except (ValueError, csv.Error) as error:
            line = header.line - 1 + reader.line_num
            raise InputError(f"{self.path}, line {line}: {error}.") from error
        if file.cut_short:
            raise InputError(f"{self.path} is cut short, so some events may be missing.")

    def _is_comment(self, cells: list[str]) -> bool:
        """A name may start with # as well, and so does a spreadsheet's error."""
        is_whole = len(cells) == len(self._header.labels)
        has_time = is_whole and re.match(r"\s*[-+.\d]|#[A-Z/]{3}", cells[self._place])
        return cells[0].startswith(("#", "```")) and not has_time

    def _numbers(self, cells: list[str], lines: Sequence[int]) -> Array:
        if self._decimal_mark == "." and re.fullmatch("[0-9.]*", "".join(cells)):
            with suppress(ValueError):
                return np.array(list(map(float, cells)))
        numbers = []
        for cell, line in zip(cells, lines, strict=True):
            try:
                numbers.append(csv_cells.stamp_s(cell, self._decimal_mark))
            except ValueError as error:
                text = f"{self.path}, line {line}: {cell[:40]!r} in column t {error}."
                raise InputError(text) from error
        return np.array(numbers)


def _likeness_to_a_header(labels: list[str]) -> int:
    """A line that is split at its own separator has more labels than one that is left whole."""
    return len(labels) if "t" in named_columns(labels, _TIME) else 0


def _fitted(cells: list[str], width: int) -> list[str]:
    if len(cells) < width or "".join(cells[width:]).strip():
        hint = "" if len(cells) < width else ". Put text that holds the separator in quotes"
        raise ValueError(f"the row has {len(cells)} cells, but the header has {width}{hint}")
    return cells[:width]
