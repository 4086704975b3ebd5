"""The sensors' streams in a table of named columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.streams.reference import REFERENCE_UNITS
from polar_nav.io.streams.stream import GNSS, IMU, REFERENCE, Chunk, Contents, Stream, Warn
from polar_nav.io.tables import csv_columns, csv_solution
from polar_nav.io.tables.csv_columns import ColumnChoice, named_columns
from polar_nav.io.tables.csv_header import Columns, Header, find_header, without_header
from polar_nav.io.tables.csv_layouts import aid_files, imu_columns
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.navigation.settings.values import Settings

_REFERENCE = Columns(REFERENCE_UNITS, ("t",), (("lat", "lon"), ("qw", "qx", "qy", "qz")))
_POSE = {"lat", "x", "roll", "pitch", "heading", "true_heading", "qw"}


def layouts(settings: Settings) -> dict[str, Columns]:
    """Return the columns of each role."""
    imu = imu_columns(settings["imu.gyro_unit"], settings["imu.accel_unit"])
    aids = {stem: file.columns for stem, file in aid_files(settings).items()}
    return {IMU: imu, **aids, REFERENCE: _REFERENCE}


def table_header(
    path: Path, lines: Sequence[str], wanted: Mapping[str, Columns], choices: Sequence[ColumnChoice]
) -> Header | None:
    """Return the layout of a table that has any of the wanted columns."""
    units = {name: unit for columns in wanted.values() for name, unit in columns.units.items()}
    by_label = [choice for choice in choices if not choice.is_numbered()]
    header = find_header(path, lines, lambda labels: len(named_columns(labels, units, by_label)))
    if header is None and len(by_label) < len(choices):
        return without_header(path, lines)
    return header


def bare_header(path: Path, lines: Sequence[str], columns: Columns) -> Header | None:
    """Return the layout of a table that has just these columns, in order, as a TUM file has."""
    header = without_header(path, lines)
    if header is None or header.separator != " " or len(header.labels) != len(columns.units):
        return None
    return header._replace(labels=list(columns.units))


def has_our_names(
    header: Header, wanted: Mapping[str, Columns], choices: Sequence[ColumnChoice]
) -> bool:
    """True if a table is ours by its labels or by the user's word, whatever else it resembles."""
    names = csv_columns.own_names(header.labels)
    names |= {c.name for c in choices if (c.file or not c.is_numbered()) and c.find(header.labels)}
    needs = (_POSE if role == REFERENCE else c.required[1:] for role, c in wanted.items())
    return "t" in names and any(names.intersection(needed) - {"x", "heading"} for needed in needs)


def roles_in(
    header: Header, wanted: Mapping[str, Columns], choices: Sequence[ColumnChoice], warn: Warn
) -> list[str]:
    """Return the roles whose columns a table has, or else the one that it comes nearest to."""
    found = {
        role: named_columns(header.labels, columns.units, choices).keys() - {"t"}
        for role, columns in wanted.items()
    }
    needed = {role: set(columns.required) - {"t"} for role, columns in wanted.items()}
    whole = [role for role in wanted if needed[role] <= found[role] and found[role]]
    asked = [
        role
        for role in wanted
        if any(c.name in needed[role] and c.find(header.labels) for c in choices)
    ]
    # Beside an IMU's or a receiver's columns, a name such as `speed` could mean anything.
    main = [role for role in (IMU, GNSS) if role in wanted and len(found[role] & needed[role]) > 1]
    if not main:
        return list(dict.fromkeys([*asked, *whole]))
    usable = [role for role in main if role in whole] or main[:1]
    for role in set(main) - {*usable, *asked}:
        missing = [name for name in wanted[role].required[1:] if name not in found[role]]
        warn(
            "columns_missing",
            f"{header.path.name} has {role} columns, which are not read because it lacks "
            f"{', '.join(missing)}. Say which it is with --column {missing[0]}=HEADER.",
        )
    return list(dict.fromkeys([*usable, *asked]))


def read_table(
    header: Header, wanted: Mapping[str, Columns], choices: Sequence[ColumnChoice], warn: Warn
) -> Contents:
    """Return a stream for each of the wanted roles."""
    contents = Contents()
    for role, columns in wanted.items():
        cells, is_time_stated, changes = csv_columns.match(header, columns, choices)
        if role == REFERENCE and not cells.keys() & _POSE:
            raise InputError(
                f"{header.path} has no position or attitude to compare with. It needs lat,lon,alt "
                "or roll,pitch,heading, or both. Name them with --column, as in heading=yaw."
            )
        names, words = list(columns.units), None
        if role == REFERENCE:
            names = [name for name in names if name in cells]
            if csv_solution.is_solution(header):
                cells |= csv_solution.WORD_CELLS
                names, words = [*names, *csv_solution.WORDS], csv_solution.WORDS
        table = CsvTable(header, names, cells, warn, words)
        name = header.path.name
        stream = Stream(
            role, name, "CSV", names, table.chunks, "seconds" if is_time_stated else "unstated"
        )
        if len(wanted) > 1:
            stream = _of_shared_table(stream)
        contents.streams.append(stream)
        if role == REFERENCE:
            contents.notes += _reference_notes(header, cells.keys(), changes)
        elif changes or len(wanted) > 1:
            contents.notes.append(_note(name, role, changes, columns, len(wanted) > 1))
    return contents


def _of_shared_table(stream: Stream) -> Stream:
    """Where sensors share rows, a slow one's cells are empty or held between its readings."""

    def chunks() -> Iterator[Chunk]:
        last = np.full((1, len(stream.columns) - 1), np.nan)
        for rows, progress in stream.chunks():
            values = rows[:, 1:]
            is_new = ~np.isnan(values).all(axis=1)
            if stream.role != IMU:
                before, last = np.vstack([last, values[:-1]]), values[-1:].copy()
                is_new &= ~((values == before) | (np.isnan(values) & np.isnan(before))).all(axis=1)
            if is_new.any():
                yield rows[is_new], progress

    return stream._replace(chunks=chunks)


def _reference_notes(header: Header, given: Collection[str], changes: Sequence[str]) -> list[str]:
    name = header.path.name
    notes = [f"{name} is read with {'; '.join(changes)}."] if changes else []
    has_heading = "heading" in given or "true_heading" in given
    if not has_heading and "yaw" in csv_columns.own_names(header.labels):
        notes.append(
            f"The yaw of {name} is not used. If it is clockwise from true north, add --column "
            "heading=yaw."
        )
    return notes


def _note(name: str, role: str, changes: Sequence[str], columns: Columns, is_shared: bool) -> str:
    text = f"{name} is read as {role}" + (f", with {'; '.join(changes)}." if changes else ".")
    units = ", ".join(dict.fromkeys(columns.units[n] for n in columns.required if n != "t"))
    if units:
        text += f" Columns that state no unit are taken to be in {units}."
    if role == IMU:
        return text + " The axes are taken as forward, left, up, unless imu.rpy_deg is set."
    if role == GNSS:
        text += " Heights are taken as above the ellipsoid, unless gnss.altitude_offset is set."
    return text + (" Values held from the row above are no new reading." if is_shared else "")
