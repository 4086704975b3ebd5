"""The messages of a DataFlash log, binary or as text, by name and field.

pymavlink's own reader stops for good at the first byte that names no message, and at text that is
not UTF-8. So only its table of field types is used.
"""

import re
from array import array
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.DFReader import FORMAT_TO_STRUCT

from polar_nav.io.damage import Damage, Data
from polar_nav.io.logs.autopilot import Fields
from polar_nav.io.streams.stream import Warn
from polar_nav.io.tables.text_file import TextFile

SYNC = b"\xa3\x95"  # of each message, before its type

_HEADER_BYTES, _FMT, _FMT_BYTES = 3, 0x80, 89
_SPARE_BYTES = 528  # that a log on a flash chip may have after its last message
_STEP_BYTES = 1 << 24
_WORD = re.compile(rb"[\w,]+")


class _Layout(NamedTuple):
    name: str
    size: int
    letters: str
    columns: list[str]


def binary_messages(data: Data, wanted: Container[str], damage: Damage) -> dict[str, Fields]:
    raw = np.frombuffer(data, np.uint8)
    starts = _syncs(raw)
    types = raw[starts + len(SYNC)]
    layouts = _layouts(data, starts[types == _FMT].tolist())
    sizes = np.zeros(256, np.int64)
    sizes[list(layouts)] = [layout.size for layout in layouts.values()]
    sizes[_FMT] = _FMT_BYTES
    is_sound = _chained(data, starts, starts + sizes[types], damage)
    messages = {}
    for number, layout in layouts.items():
        if layout.name in wanted and len(found := starts[is_sound & (types == number)]):
            messages[layout.name] = _unpacked(data, found, layout)
    return messages


def text_messages(path: Path, wanted: Container[str], warn: Warn) -> dict[str, Fields]:
    file = TextFile(path)
    layouts: dict[bytes, _Layout] = {}
    columns: dict[bytes, list[Any]] = {}
    for number, line in _lines(file):
        name, _, rest = line.partition(b",")
        try:
            if b"\0" in rest and name in columns:
                raise ValueError(line)
            if name == b"FMT":
                _, size, title, letters, *names = re.split(r", ?", rest.decode("ascii").strip())
                layouts.setdefault(title.encode(), _Layout(title, int(size), letters, names))
                if title in wanted:
                    empty = [[] if letter in "nNZ" else array("d") for letter in letters]
                    columns.setdefault(title.encode(), empty)
            elif held := columns.get(name):
                cells = zip(held, rest.rstrip(b", ").split(b","), strict=True)
                row = [
                    (c, text.strip() if isinstance(c, list) else float(text)) for c, text in cells
                ]
                for column, value in row:
                    column.append(value)
            elif b"\0" in line or (layouts and name not in layouts and b"," in rest):
                raise ValueError(line)
        except ValueError:
            file.skip(number, len(line) + 1)
    file.report(warn)
    return {
        layouts[name].name: dict(zip(layouts[name].columns, map(np.array, held), strict=False))
        for name, held in columns.items()
        if len(held[0])
    }


def _lines(file: TextFile) -> Iterator[tuple[int, bytes]]:
    for block in file.blocks():
        *lines, unended = block.split(b"\n")
        yield from enumerate(lines, file.line)
        file.cut_short |= bool(unended)


def _syncs(raw: NDArray[np.uint8]) -> NDArray[np.int64]:
    found = [np.empty(0, np.int64)]
    for start in range(0, len(raw) - len(SYNC), _STEP_BYTES):
        at = start + np.flatnonzero(raw[: -len(SYNC)][start : start + _STEP_BYTES] == SYNC[0])
        found.append(at[raw[at + 1] == SYNC[1]])
    return np.concatenate(found)


def _layouts(data: Data, starts: list[int]) -> dict[int, _Layout]:
    layouts: dict[int, _Layout] = {}
    for start in starts:
        body = data[start + _HEADER_BYTES : start + _FMT_BYTES]
        texts = [body[a:b].partition(b"\0")[0] for a, b in ((2, 6), (6, 22), (22, 86))]
        if _WORD.fullmatch(texts[0]) and body[1] >= _HEADER_BYTES:
            name, letters, columns = (text.decode(errors="replace") for text in texts)
            layouts.setdefault(body[0], _Layout(name, body[1], letters, columns.split(",")))
    return layouts


def _chained(
    data: Data, starts: NDArray[np.int64], ends: NDArray[np.int64], damage: Damage
) -> NDArray[np.bool_]:
    """Return which of the candidates are messages that end where another starts.

    Nearly each ends at the next candidate, so only the exceptions are looked at one by one.
    """
    is_sound = np.zeros(len(starts), bool)
    first = covered = 0
    for last in [*np.flatnonzero(ends[:-1] != starts[1:]).tolist(), len(starts) - 1]:
        if last < first:  # two bytes inside a message that happen to be the sync
            continue
        end = int(ends[last])
        follows = data[end : end + len(SYNC)]
        is_last = last == len(starts) - 1 and 0 <= len(data) - end < _SPARE_BYTES
        is_whole = end > starts[last] and (follows == SYNC or is_last or end == len(data))
        if (stop := last + is_whole) > first:
            if starts[first] > covered:
                damage.skip(covered, int(starts[first]))
            is_sound[first:stop], covered = True, int(ends[stop - 1])
        first = int(starts.searchsorted(end)) if is_whole else last + 1
    if len(data) - covered >= _SPARE_BYTES or data[covered : covered + 1] == SYNC[:1]:
        damage.skip_or_cut(data, covered, len(data))
    return is_sound


def _unpacked(data: Data, starts: NDArray[np.int64], layout: _Layout) -> Fields:
    fields, at = {}, _HEADER_BYTES
    for name, letter in zip(layout.columns, layout.letters, strict=False):
        code, factor, _ = FORMAT_TO_STRUCT[letter]
        dtype = np.dtype(f"S{code[:-1]}" if code.endswith("s") else f"<{code}")
        values = np.ndarray(len(data) - dtype.itemsize + 1, dtype, data, strides=1)[starts + at]
        fields[name] = values / round(1.0 / factor) if factor else values
        at += dtype.itemsize
    return fields
