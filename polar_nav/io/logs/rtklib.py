"""RTKLIB's solution files (.pos), as its solution.c writes them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.streams import geodesy
from polar_nav.io.streams.gps_time import GPS_EPOCH_S, WEEK_S, utc_of_gps
from polar_nav.io.streams.stream import GNSS, Array, Chunk, Contents, Stream, Warn
from polar_nav.io.tables.csv_header import Cell, Header
from polar_nav.io.tables.csv_table import CsvTable

KIND = "RTKLIB solution"

_COLUMNS = (
    *("t", "lat", "lon", "alt", "std_e", "std_n", "std_u"),
    *("ve", "vn", "vu", "std_ve", "std_vn", "std_vu"),
)
_LABELS = re.compile(r"\ufeff?%\s*(GPST|UTC|JST)[\s,;]+(latitude\(|x-ecef|e-baseline)", re.I)
_DATED_ROW = re.compile(r"\ufeff?\s*\d{4}/\d\d/\d\d \d\d:\d\d:[\d.]+[\s,;]")
_SEPARATORS = bytes.maketrans(b"/:,;\t", b"     ")
_UNLABELLED = "latitude(deg) longitude(deg) height(m) Q ns sdn sde sdu sdne sdeu sdun age ratio"
_SOLVED = (1, 2, 3, 4, 5, 6)  # Q: fix, float, SBAS, DGPS, single, PPP; not none or dead reckoning
_JST_S = 9 * 3600.0


def read_rtklib(path: Path, lines: Sequence[str], warn: Warn) -> Contents | None:
    """Return the fixes, or None if the file is not RTKLIB's."""
    comments = [line for line in lines if line.lstrip("\ufeff").startswith("%")]
    rows = [line for line in lines if line.strip() and line not in comments]
    is_dated = bool(rows and _DATED_ROW.match(rows[0]))
    if labelled := next(filter(_LABELS.match, comments), None):
        system, *labels = re.split(r"[\s,;]+", labelled.lstrip("\ufeff% ").strip())
    elif is_dated and len(_cells(rows[0])) in (19, 28) and abs(float(_cells(rows[0])[6])) <= 90.0:
        system, labels = "GPST", _UNLABELLED.split()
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

    def chunks() -> Iterator[Chunk]:
        for rows, progress in table.chunks():
            yield _fixes(dict(zip(names, rows.T, strict=True)), system), progress

    heights = "above the ellipsoid"
    if any("/geodetic" in line for line in comments):
        heights = "above the geoid, unless gnss.altitude_offset is set"
    note = f"{path.name} is read as an RTKLIB solution, in {system}, with heights {heights}."
    return Contents([Stream(GNSS, path.name, KIND, _COLUMNS, chunks, "utc")], [note])


def _cells(line: str) -> list[bytes]:
    return _spaced(line.encode()).split()


def _spaced(block: bytes) -> bytes:
    """Make each part of the date a cell, and each comment an empty line."""
    return re.sub(rb"(?m)^%.*", b"", block).translate(_SEPARATORS)


def _fixes(cells: dict[str, Array], system: str) -> Array:
    def stacked(*names: str) -> Array:
        return np.column_stack([cells.get(name, cells["q"] * np.nan) for name in names])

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
    is_solved = np.isin(cells["q"], _SOLVED)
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
