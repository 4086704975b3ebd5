"""KF-GINS's text files, which have no header and so are told apart by their numbers.

Each row starts with the seconds of the GPS week, and the axes are forward, right, down.
"""

from collections.abc import Iterator

import numpy as np

from polar_nav.io.streams.gps_time import WEEK_S
from polar_nav.io.streams.stream import (
    GNSS,
    IMU,
    REFERENCE,
    SI_UNITS,
    Array,
    Chunk,
    Contents,
    Stream,
    Time,
    Warn,
)
from polar_nav.io.tables import csv_cells
from polar_nav.io.tables.csv_header import Cell, Header
from polar_nav.io.tables.csv_layouts import IMU_NAMES
from polar_nav.io.tables.csv_table import CsvTable

KIND = "KF-GINS text"

_FLU = (1.0, 1.0, -1.0, -1.0, 1.0, -1.0, -1.0)
_FIX = ("t", "lat", "lon", "alt", "std_n", "std_e", "std_u")
# By the number of columns. KF-GINS too passes over the velocities of a file of 13.
_FIX_PLACES = {7: (0, 1, 2, 3, 4, 5, 6), 13: (0, 1, 2, 3, 7, 8, 9)}
_NAV = {"t": 1, "lat": 2, "lon": 3, "alt": 4, "roll": 8, "pitch": 9, "heading": 10}
_NAV_COLUMNS = 11
_GRAVITY_RANGE_M_S2 = (5.0, 20.0)
_FASTEST_DEG_S = 0.02  # of latitude


def read_kf_gins(header: Header, warn: Warn) -> Contents | None:
    """Return what the table holds, or None if it is not one of KF-GINS's."""
    name, width = header.path.name, len(header.labels)
    rows = _sample(header)
    if width < len(IMU_NAMES) or len(rows) < 2:
        return None
    if width == _NAV_COLUMNS and _is_week(rows[:, 0]) and _is_track(rows[:, 1:]):
        table = CsvTable(header, list(_NAV), {n: Cell(k) for n, k in _NAV.items()}, warn)
        stream = Stream(REFERENCE, name, KIND, list(_NAV), lambda: _unwrapped(table), "week")
        return Contents([stream], [f"{name} is read as a KF-GINS navigation result."])
    if width in _FIX_PLACES and _is_track(rows) and (rows[:, _FIX_PLACES[width][4:]] >= 0.0).all():
        cells = dict(zip(_FIX, map(Cell, _FIX_PLACES[width]), strict=True))
        table = CsvTable(header, _FIX, cells, warn)
        note = (
            f"{name} is read as KF-GINS's fixes: seconds of the GPS week, degrees, height above "
            "the ellipsoid, and sigmas north, east and up in m."
        )
        time: Time = "week" if rows[0, 0] < WEEK_S else "seconds"
        return Contents([Stream(GNSS, name, KIND, _FIX, lambda: _unwrapped(table), time)], [note])
    step_s = float(np.median(np.diff(rows[:, 0])))
    least_m_s, most_m_s = np.multiply(_GRAVITY_RANGE_M_S2, step_s)
    if step_s < 0.2 and least_m_s < np.median(np.linalg.norm(rows[:, 4:7], axis=1)) < most_m_s:
        cells = {name: Cell(k, _FLU[k]) for k, name in enumerate(IMU_NAMES)}
        table = CsvTable(header, IMU_NAMES, cells, warn)
        note = (
            f"{name} is read as KF-GINS's IMU file: increments in rad and m/s along forward, "
            "right and down, which are turned into rates along our axes, with imu.sampling: mean."
        )
        stream = Stream(IMU, name, KIND, IMU_NAMES, lambda: _rates(table, step_s))
        return Contents([stream], [note], {"imu.sampling": "mean", **SI_UNITS})
    return None


def _sample(header: Header) -> Array:
    width = len(header.labels)
    mark = header.decimal_mark({str(place): Cell(place) for place in range(width)})
    rows = []
    for cells in header.rows:
        try:
            row = [csv_cells.number(cell, mark) for cell in cells[:width]]
        except ValueError:  # which is named with its line when the file is read
            continue
        if len(row) == width and np.isfinite(row).all():
            rows.append(row)
    return np.array(rows).reshape(-1, width)


def _is_week(values: Array) -> bool:
    return bool((values == np.round(values)).all() and np.ptp(values) <= 1.0)


def _is_track(rows: Array) -> bool:
    """True of rows that start with a stamp, and a latitude and longitude that move slowly."""
    step_s, lat_step = np.median(np.abs(np.diff(rows[:, :2], axis=0)), axis=0)
    lat, lon = np.abs(np.median(rows[:, 1:3], axis=0))
    is_place = lat <= 90.0 and lon <= 360.0 and lat + lon > 0.5  # no gyro's increments are so large
    return bool(is_place and lat_step < _FASTEST_DEG_S * step_s)


def _unwrapped(table: CsvTable) -> Iterator[Chunk]:
    """Let the stamps run on where the week ends."""
    weeks, last_s = 0, np.nan
    for rows, progress in table.chunks():
        t = rows[:, 0]
        steps = np.diff(t, prepend=last_s)
        ended = np.cumsum(np.abs(steps + WEEK_S) < 3600.0) + weeks
        weeks, last_s = int(ended[-1]), t[-1]
        t += ended * WEEK_S
        yield rows, progress


def _rates(table: CsvTable, usual_s: float) -> Iterator[Chunk]:
    last_s = np.nan
    for rows, progress in _unwrapped(table):
        steps_s, last_s = np.diff(rows[:, 0], prepend=last_s), rows[-1, 0]
        # Across a gap, a row still holds the increments of one interval.
        is_usual = np.abs(steps_s - usual_s) < 0.5 * usual_s
        rows[:, 1:] /= np.where(is_usual, steps_s, usual_s)[:, None]
        yield rows, progress
