"""Which of a table's columns is which, by their usual names or by `--column`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from polar_nav.errors import InputError
from polar_nav.io.tables import csv_units
from polar_nav.io.tables.csv_header import Cell, Columns, Header

NANOSEC = "nanosec"  # the column that holds the rest of a stamp in whole seconds

# Other names for a column, in lower case and without their punctuation. They count only where no
# column has our own name.
_OTHER_NAMES = {
    "t": "time|(rosbag)?timestamp|stamp|(unix|utc|gps|epoch)time|datetime|(stamp|time)?sec(ond)?s?",
    NANOSEC: "(stamp|time)?n(ano)?sec(ond)?s?",
    "lat": "latitude",
    "lon": "longitude|long|lng",
    "alt": "altitude|height",
    **{f"w{axis}": f"(gyr|gyro|gyroscope|wrss){axis}" for axis in "xyz"},
    **{f"a{axis}": f"(acc|accel|accelerometer|arss){axis}" for axis in "xyz"},
}
_OTHER_NAME = "|".join(f"(?P<{name}>{names})" for name, names in _OTHER_NAMES.items())

_BRACKETS = str.maketrans("[（［]）］", "((()))")


class ColumnChoice(NamedTuple):
    """One `--column [FILE:]NAME=[-]HEADER[[UNIT]]`."""

    file: str
    name: str
    header: str

    @classmethod
    def parse(cls, text: str) -> "ColumnChoice":
        left, _, header = text.partition("=")
        file, _, name = left.rpartition(":")
        if not (name.strip() and header.strip()):
            raise InputError(f"--column {text} is not NAME=HEADER, as in wx=gyro_roll.")
        return cls(file, name.strip().lower(), header.strip())

    def __str__(self) -> str:
        return f"{self.file}{':' if self.file else ''}{self.name}={self.header}"

    def applies_to(self, path: Path) -> bool:
        return not self.file or Path(self.file).name == path.name

    def is_numbered(self) -> bool:
        return _name_and_unit(self.header.removeprefix("-"))[0].isdecimal()

    def find(self, labels: Sequence[str]) -> "Found | None":
        """Return the column that is meant, by its label or else by its number, counted from 1."""
        for sign, text in ((1.0, self.header), (-1.0, self.header.removeprefix("-"))):
            name, unit = _name_and_unit(text)
            for places, override in (
                ([k for k, label in enumerate(labels) if label == text.lstrip("#% ")], ""),
                ([k for k, label in enumerate(labels) if _name_and_unit(label)[0] == name], unit),
                (
                    [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(labels) else [],
                    unit,
                ),
            ):
                if places and (name or not override):
                    return Found(places[0], override or _name_and_unit(labels[places[0]])[1], sign)
        return None


class Found(NamedTuple):
    place: int
    unit: str = ""  # as the label states it
    sign: float = 1.0


class Match(NamedTuple):
    """A table's columns for one sensor."""

    cells: dict[str, Cell]
    is_time_stated: bool  # the stamps' unit is
    changes: list[str]  # what was taken by another name, or converted


def named_columns(
    labels: Sequence[str], units: Mapping[str, str], choices: Iterable[ColumnChoice] = ()
) -> dict[str, list[Found]]:
    """Return, by our name, the columns that could be it. `units` has the names that are wanted."""
    ours: dict[str, list[Found]] = {}
    others: dict[str, list[Found]] = {}
    chosen = {
        choice.name: [found]
        for choice in choices
        if choice.name in (*units, NANOSEC) and (found := choice.find(labels))
    }
    taken = {found.place for (found,) in chosen.values()}
    for place, label in enumerate(labels):
        for name, unit, is_ours in _meanings(label) if place not in taken else ():
            if name == NANOSEC or (
                name in units and (is_ours or _may_be_in(unit, units[name], label))
            ):
                (ours if is_ours else others).setdefault(name, []).append(Found(place, unit))
                break
    found_by_name = others | ours | chosen
    if NANOSEC not in chosen and ("t" in ours or "t" in chosen or "t" not in others):
        found_by_name.pop(NANOSEC, None)
    return found_by_name


def match(header: Header, columns: Columns, choices: Sequence[ColumnChoice] = ()) -> Match:
    """Return where the columns are and how to convert them, or raise InputError."""
    where = f"{header.path}, line {header.line}" if header.line else str(header.path)
    found = named_columns(header.labels, columns.units, choices)
    for name, rivals in found.items():
        if len(rivals) > 1:
            one, other = (header.labels[rival.place] for rival in rivals[:2])
            raise InputError(
                f"{where}: there are two columns named {name}, '{one}' and '{other}'. Choose one "
                f"with --column {name}=HEADER, where HEADER may be the column's number."
            )
    begun = [group for group in columns.groups if found.keys() & set(group)]
    for group in (columns.required, *begun):
        if missing := [name for name in group if name not in found]:
            has = f"It has {', '.join(header.labels)[:200]}. " if header.line else ""
            raise InputError(
                f"{where}: the header lacks {', '.join(missing)}, of the columns "
                f"{','.join(group)}. {has}Say which it is with --column {missing[0]}=HEADER."
            )
    cells, changes, is_time_stated = {}, [], NANOSEC in found
    for name in (name for name in (*columns.units, NANOSEC) if name in found):
        ((place, unit, sign),) = found[name]
        label = header.labels[place]
        if not (has_unit := bool(csv_units.plain(unit))):
            unit = header.units[place]
        expected = columns.units.get(name, "")
        factor = 1.0
        if expected and csv_units.plain(unit):
            sizes = csv_units.alternatives(expected)
            if csv_units.plain(unit) not in sizes:
                raise InputError(
                    f"{header.path}, line {header.line if has_unit else header.lines}: {name} is "
                    f"in '{unit.strip()}', which is not one of {', '.join(sizes)}. If it is, say "
                    f"so, as in --column '{name}={place + 1}[{expected}]'."
                )
            factor = sizes[csv_units.plain(unit)]
            is_time_stated |= name == "t"
        cells[name] = Cell(place, sign * factor)
        source = "" if _name_and_unit(label)[0] == name else f" from {_described(label, place)}"
        turned = ", with its sign turned" if sign < 0.0 else ""
        converted = f" in {csv_units.plain(unit)}" if factor != 1.0 else ""
        if source or turned or converted:
            changes.append(f"{name}{source}{converted}{turned}")
    return Match(cells, is_time_stated, changes)


def _described(label: str, place: int) -> str:
    return f"'{label}'" if label else f"column {place + 1}"


def own_names(labels: Sequence[str]) -> set[str]:
    return {_name_and_unit(label)[0] for label in labels}


@lru_cache(maxsize=4096)
def _name_and_unit(label: str) -> tuple[str, str]:
    name, _, unit = label.translate(_BRACKETS).partition("(")
    return re.sub(r"[\s-]+", "_", name.strip().lower()), unit.rstrip(")")


def _may_be_in(unit: str, expected: str, label: str) -> bool:
    """A unit in brackets is checked later. The end of a name is a unit only if it fits."""
    return unit == _name_and_unit(label)[1] or (
        csv_units.plain(unit) in csv_units.alternatives(expected)
    )


@lru_cache(maxsize=4096)
def _meanings(label: str) -> list[tuple[str, str, bool]]:
    """Return the names that a label may stand for, with the unit and whether it is our own name."""
    name, unit = _name_and_unit(label)
    meanings = [(name, unit, True)]
    splits = [(name, unit)]
    if not unit:  # which may then end the name, as in time_ms or TimeUS
        splits += [(name[: m.start()], name[m.end() :]) for m in re.finditer("_", name)][::-1]
        if clock := re.fullmatch("(time|timestamp)([mun]s)", name):
            splits.append((clock[1], clock[2]))
    for start, end in splits:
        meanings.append((start, end, False))
        if other := re.fullmatch(_OTHER_NAME, re.sub("[^a-z0-9]", "", start)):
            meanings.append((str(other.lastgroup), end, False))
    return meanings
