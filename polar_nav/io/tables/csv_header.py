"""Finding a CSV file's header, separator and decimal mark, and checking its columns."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from polar_nav.errors import InputError

MAX_PREAMBLE_LINES = 100

_SEPARATORS = ",;\t| "
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d*,\d+([eE][-+]?\d+)?\s*")
_SPELLINGS = (
    (r"[\s()\[\]^*]", ""),
    ("²", "2"),
    (r"sec(ond)?s?", "s"),
    (r"met(er|re)s?", "m"),
    (r"°|degrees?", "deg"),
    (r"radians?", "rad"),
    ("/s/s", "/s2"),
    ("utc|gmt", "s"),
)


@dataclass(frozen=True)
class Columns:
    """The columns that a file may have."""

    units: Mapping[str, str]  # by name, in the order in which they are wanted
    required: Sequence[str]
    groups: Sequence[Sequence[str]] = ()  # optional, but all of a group or none


@dataclass(frozen=True)
class Header:
    """How one file lays out its columns."""

    labels: list[str]  # as written, without unnamed columns at the end
    places: dict[str, int]  # of the known columns that are present
    separator: str
    decimal_mark: str
    lines: int  # how many come before the data


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' in line:
        line = line.replace("\0", "\ufffd")  # which the csv module refuses before Python 3.11
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def find_header(path: Path, lines: Sequence[str], columns: Columns) -> Header:
    """Return the layout that a file's first lines show, passing over any title."""
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty.")

    def known(candidate: tuple[int, str]) -> int:
        labels = _labels(lines[candidate[0]], candidate[1])
        return len(columns.units.keys() & {_name_and_unit(label)[0] for label in labels})

    preamble = range(min(len(lines), MAX_PREAMBLE_LINES + 1))
    # A comment may list the columns too, so the last of equally good lines is the header.
    index, separator = max(((k, s) for k in reversed(preamble) for s in _SEPARATORS), key=known)
    if not known((index, separator)):
        raise InputError(
            f"{path} has no header in its first {MAX_PREAMBLE_LINES} lines. "
            f"It needs one that names the columns {','.join(columns.required)}."
        )
    index = _first_copy(lines, index)
    labels = _labels(lines[index], separator)
    places = _places(f"{path}, line {index + 1}", labels, columns)

    rows = [split_cells(line, separator) for line in lines[index + 1 :]]
    has_units = bool(rows) and _is_units_row(rows[0], places)
    if has_units:
        for name, place in places.items():
            _check_unit(f"{path}, line {index + 2}", name, rows[0][place], columns)
    cells = (row[place] for row in rows for place in places.values() if place < len(row))
    decimal_mark = "," if any(map(_DECIMAL_COMMA.fullmatch, cells)) else "."
    return Header(labels, places, separator, decimal_mark, index + 1 + has_units)


def _first_copy(lines: Sequence[str], index: int) -> int:
    """Joined logs repeat their header, and the data starts after the first."""
    return [line.lstrip("\ufeff") for line in lines].index(lines[index].lstrip("\ufeff"))


def _labels(line: str, separator: str) -> list[str]:
    labels = [label.strip() for label in split_cells(line.lstrip("\ufeff#% "), separator)]
    while labels and not labels[-1]:
        labels.pop()
    return labels


def _name_and_unit(label: str) -> tuple[str, str]:
    name, _, unit = label.replace("[", "(").partition("(")
    return re.sub(r"[\s-]+", "_", name.strip().lower()), unit.rstrip(")]")


def _places(where: str, labels: list[str], columns: Columns) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, label in enumerate(labels):
        name, unit = _name_and_unit(label)
        if name in places:
            raise InputError(f"{where}: there are two columns named {name}.")
        if name in columns.units:
            _check_unit(where, name, unit, columns)
            places[name] = place
    begun = [group for group in columns.groups if places.keys() & set(group)]
    for group in (columns.required, *begun):
        if missing := [name for name in group if name not in places]:
            raise InputError(
                f"{where}: the header lacks {', '.join(missing)}, of the columns "
                f"{','.join(group)}. It has {', '.join(labels)[:200]}."
            )
    return places


def _is_units_row(cells: list[str], places: dict[str, int]) -> bool:
    if len(cells) <= max(places.values()):
        return False
    texts = [_plain_unit(cells[place]) for place in places.values()]
    has_numbers = any(re.match(r"[-+.,]*\d", text) for text in texts)
    return not has_numbers and bool({"-", "s", "m", "deg", "rad/s", "deg/s", "m/s2"} & set(texts))


def _plain_unit(unit: str) -> str:
    unit = unit.lower()
    for pattern, plain in _SPELLINGS:
        unit = re.sub(pattern, plain, unit)
    return unit


def _check_unit(where: str, name: str, unit: str, columns: Columns) -> None:
    expected = columns.units[name]
    # In a legacy code page, ° and ² arrive as replacement characters.
    unit = unit.replace("s\ufffd", "s²").replace("\ufffd", "°")
    if expected and _plain_unit(unit) not in ("", "-", _plain_unit(expected)):
        parameter = {"w": "imu.gyro_unit", "a": "imu.accel_unit"}.get(name.rstrip("xyz"))
        raise InputError(
            f"{where}: {name} is in '{unit.strip()}', but must be in {expected}. "
            + (f"Convert it, or set {parameter}." if parameter else "Convert it.")
        )
