"""RTKLIB's solution files (.pos), as its solution.c writes them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.streams import geodesy
from polar_nav.io.streams.gps_time import GPS_EPOCH_S, WEEK_S, utc_of_gps
from polar_nav.io.streams.stream import GNSS, Array, Chunk, Contents, Stream, Warn
from polar_nav.io.tables.csv_header import Cell, Header
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.navigation.settings.values import Settings

KIND = "RTKLIB solution"

_COLUMNS = (
    *("t", "lat", "lon", "alt", "std_e", "std_n", "std_u"),
    *("ve", "vn", "vu", "std_ve", "std_vn", "std_vu"),
)
_LABELS = re.compile(r"\ufeff?%\s*(GPST|UTC|JST)[\s,;]+(latitude\(|x-ecef|e-baseline)", re.I)
_DATED_ROW = re.compile(r"\ufeff?\s*\d{4}/\d\d/\d\d \d\d:\d\d:[\d.]+[\s,;]")
_SEPARATORS = bytes.maketrans(b"/:,;\t", b"     ")
_DATE_CELLS = 6
# What the rows hold where RTKLIB was told to write no header. Velocities may follow.
_ENU = "Q ns sdn sde sdu sdne sdeu sdun age ratio"
_DEGREES = f"latitude longitude height {_ENU}"
_DMS = f"latitude(d') longitude(d') height {_ENU}"
_ECEF = "x-ecef y-ecef z-ecef Q ns sdx sdy sdz sdxy sdyz sdzx age ratio"
_ENU_VELOCITY = " vn ve vu sdvn sdve sdvu sdvne sdveu sdvun"
_ECEF_VELOCITY = " vx vy vz sdvx sdvy sdvz sdvxy sdvyz sdvzx"
_LEAST_ECEF_M = 6.3e6
_SOLVED = (1, 2, 3, 4, 5, 6)  # Q: fix, float, SBAS, DGPS, single, PPP; not none or dead reckoning
_ROWS_TO_JUDGE, _MOST_CARRIER_PHASE_M = 30, 0.05
_MEDIAN_SIGMAS = 0.6745  # the median size of a normal error
_JST_S = 9 * 3600.0


def read_rtklib(
    path: Path, lines: Sequence[str], settings: Settings, warn: Warn
) -> Contents | None:
    """Return the fixes, or None if the file is not RTKLIB's."""
    comments = [line for line in lines if line.lstrip("\ufeff").startswith("%")]
    rows = [line for line in lines if line.strip() and line not in comments]
    is_dated = any(map(_DATED_ROW.match, rows))
    if labelled := next(filter(_LABELS.match, comments), None):
        system, *labels = re.split(r"[\s,;]+", labelled.lstrip("\ufeff% ").strip())
    elif unlabelled := _labels_of(rows):
        system, labels = "GPST", unlabelled.split()
    else:
        return None
    if labels[0].startswith("e-baseline") or any("=Tokyo" in line for line in comments):
        raise InputError(
            f"{path} holds a baseline, or is not in WGS 84. Have RTKLIB write latitude, longitude "
            "and height in WGS 84 (out-solformat=llh)."
        )
    system = system.upper()
    names = ["year", "month", "day", "hour", "minute", "second"] if is_dated else ["week", "second"]
    for label in labels:
        name = label.partition("(")[0].lower()
        names += [name, f"{name}_min", f"{name}_sec"] if "d'" in label else [name]
    blank = [""] * len(names)
    cells = {name: Cell(place) for place, name in enumerate(names)}
    table = CsvTable(Header(path, blank, blank, " ", 0, 0, []), names, cells, warn, None, _spaced)

    std_m = None
    if not {"q", "sde", "sdx"} & cells.keys() and "gnss.default_std" not in settings.given:
        std_m = _carrier_phase_std_m(rows, names, system)

    def chunks() -> Iterator[Chunk]:
        fixes = (
            (_fixes(dict(zip(names, rows.T, strict=True)), system), progress)
            for rows, progress in table.chunks()
        )
        for rows, progress in fixes:
            # The backward filter writes the newest row first.
            steps_s = np.diff(rows[:, 0])
            if (steps_s < 0.0).sum() > len(steps_s) / 2:
                rows, progress = np.concatenate([rows, *(more for more, _ in fixes)])[::-1], 1.0
            if std_m is not None:
                rows[:, 4:7] = std_m
            yield rows, progress

    heights = "above the ellipsoid"
    if any("/geodetic" in line for line in comments):
        heights = "above the geoid, unless gnss.altitude_offset is set"
    note = f"{path.name} is read as an RTKLIB solution, in {system}, with heights {heights}."
    if std_m is not None:
        note += (
            " It states no quality, but scatters as little as only a carrier-phase solution does. "
            f"So its sigmas are taken as that scatter, {std_m[0]:.3f} m and {std_m[2]:.3f} m up, "
            "unless gnss.default_std is set."
        )
    return Contents([Stream(GNSS, path.name, KIND, _COLUMNS, chunks, "utc")], [note])


def _labels_of(rows: Sequence[str]) -> str | None:
    """Return the labels that a file leaves out, by the first row that is whole."""
    for row in filter(_DATED_ROW.match, rows):
        cells = _spaced(row.encode()).split()[_DATE_CELLS:]
        try:
            place = np.array(cells[:3], float)
        except ValueError:  # which is named with its line when the file is read
            continue
        decimals = [len(cell.partition(b".")[2]) for cell in cells[:3]]
        has_velocity = len(cells) > 17
        if len(cells) in (17, 26) and decimals[:2] == [0, 0]:
            return _DMS + _ENU_VELOCITY * has_velocity
        if len(cells) in (13, 22):
            if np.linalg.norm(place) > _LEAST_ECEF_M:
                return _ECEF + _ECEF_VELOCITY * has_velocity
            if decimals == [4, 4, 4]:  # as RTKLIB writes metres; degrees get 9
                return "e-baseline"
            return _DEGREES + _ENU_VELOCITY * has_velocity if abs(place[0]) <= 90.0 else None
    return None


def _carrier_phase_std_m(lines: Sequence[str], names: Sequence[str], system: str) -> Array | None:
    """Return the scatter of the first rows east, north and up, if it is a few centimetres.

    RTKLIB solves from the code alone at each epoch anew, which scatters by decimetres at least.
    """
    table = []
    for cells in (_spaced(line.encode()).split() for line in lines):
        with suppress(ValueError):
            table += [np.array(cells, float)] * (len(cells) == len(names))
    if len(table) < _ROWS_TO_JUDGE:
        return None
    lat, lon, height_m = _fixes(dict(zip(names, np.transpose(table), strict=True)), system).T[1:4]
    # Fourth differences hold little of the motion, and 70 times the variance of white noise.
    differences_m = np.diff(geodesy.ecef_of(lat, lon, height_m), 4, axis=0)
    local_m = np.einsum("ni,nij->nj", differences_m, geodesy.enu_in_ecef(lat[4:], lon[4:]))
    std_m = np.median(np.abs(local_m), axis=0) / (_MEDIAN_SIGMAS * np.sqrt(70.0))
    std_m[:2] = std_m[:2].max()
    return std_m if 0.0 < std_m[0] < _MOST_CARRIER_PHASE_M else None


def _spaced(block: bytes) -> bytes:
    """Make each part of the date a cell, and each comment an empty line."""
    return re.sub(rb"(?m)^%.*", b"", block).translate(_SEPARATORS)


def _fixes(cells: dict[str, Array], system: str) -> Array:
    def stacked(*names: str) -> Array:
        return np.column_stack([cells.get(name, cells["second"] * np.nan) for name in names])

    if "x-ecef" in cells:
        lat, lon, height_m = geodesy.geodetic_of(stacked("x-ecef", "y-ecef", "z-ecef"))
        to_enu = geodesy.enu_in_ecef(lat, lon).swapaxes(1, 2)
        velocity = (to_enu @ stacked("vx", "vy", "vz")[:, :, None])[:, :, 0]
        std, velocity_std = (
            _sigmas_enu(stacked(*(name + k for k in ("x", "y", "z", "xy", "yz", "zx"))), to_enu)
            for name in ("sd", "sdv")
        )
    else:
        lat, lon = _degrees(cells, "latitude"), _degrees(cells, "longitude")
        height_m, velocity = cells["height"], stacked("ve", "vn", "vu")
        std, velocity_std = stacked("sde", "sdn", "sdu"), stacked("sdve", "sdvn", "sdvu")
    is_solved = np.isin(cells.get("q", np.ones_like(lat)), _SOLVED)
    # Where it has no velocity, RTKLIB writes zeros.
    velocity[~is_solved | ~(velocity.any(axis=1) | velocity_std.any(axis=1))] = np.nan
    place = [np.where(is_solved, lat, 0.0), np.where(is_solved, lon, 0.0), height_m]
    return np.column_stack([_utc_s(cells, system), *place, std, velocity, velocity_std])


def _utc_s(cells: dict[str, Array], system: str) -> Array:
    if "week" in cells:
        shown_s = GPS_EPOCH_S + cells["week"] * WEEK_S + cells["second"]
    else:
        months = ((cells["year"] - 1970.0) * 12.0 + cells["month"] - 1.0).clip(0.0, 1e5)
        month_s = np.nan_to_num(months).astype(int).astype("M8[M]").astype("M8[s]").astype(float)
        hours = (cells["day"] - 1.0) * 24.0 + cells["hour"]
        shown_s = month_s + (hours * 60.0 + cells["minute"]) * 60.0 + cells["second"]
    if system == "GPST":
        return utc_of_gps(shown_s - GPS_EPOCH_S)
    return shown_s - (_JST_S if system == "JST" else 0.0)


def _degrees(cells: dict[str, Array], name: str) -> Array:
    """The sign is on the degrees, even where those are -0."""
    rest = cells.get(f"{name}_min", 0.0) / 60.0 + cells.get(f"{name}_sec", 0.0) / 3600.0
    return cells[name] + np.copysign(rest, cells[name])


def _sigmas_enu(roots: Array, to_enu: Array) -> Array:
    """`roots` are the signed square roots of the covariances xx, yy, zz, xy, yz and zx."""
    covariance = (roots * np.abs(roots))[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    return np.sqrt(np.abs(np.einsum("nij,njk,nik->ni", to_enu, covariance, to_enu)))
