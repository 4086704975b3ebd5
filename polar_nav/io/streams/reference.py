"""A reference trajectory as SOLUTION rows, from whichever columns its source has."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polar_nav.core.layouts import ALIGNING, NAVIGATING, SOLUTION
from polar_nav.io.streams import geodesy
from polar_nav.io.streams.stream import Array

MAX_ROWS = 500_000  # of a longer reference every second row is kept, or every fourth, and so on

_NAMES = SOLUTION.names or ()
_ANGLES = ("roll", "pitch", "true_heading")
_QUAT = ("qw", "qx", "qy", "qz")
_LEAST_ECEF_M = 6.3e6
_ECEF = np.eye(3)

REFERENCE_UNITS = (
    {name: "" for name in _NAMES if SOLUTION[name].kind == "f"}
    | {"t": "s"}
    | dict.fromkeys(("lat", "lon", *_ANGLES, "heading"), "°")
    | dict.fromkeys(("alt", "x", "y", "z"), "m")
)


def reference_rows(
    columns: Sequence[str], chunks: Iterable[Array], datum: Sequence[float] | None
) -> tuple[NDArray[np.void], list[str]]:
    """Return the rows in order of time, with NaN for what is not given, and what was assumed."""
    table = _thinned(chunks, len(columns))
    table = table[np.isfinite(table[:, 0])]
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    given = dict(zip(columns, np.where(np.isfinite(table), table, np.nan).T, strict=True))
    if "heading" in given:
        given.setdefault("true_heading", given["heading"] % 360.0)
    rows = np.zeros(len(table), SOLUTION)
    rows["status"] = NAVIGATING
    for name in _NAMES:
        if name in given or SOLUTION[name].kind == "f":
            rows[name] = given.get(name, np.nan)
    notes: list[str] = []
    if len(rows):
        _complete_attitude(rows, _complete_position(rows, datum, notes), notes)
    return rows, notes


def _thinned(chunks: Iterable[Array], width: int) -> Array:
    held, stride, seen = [np.empty((0, width))], 1, 0
    for rows in chunks:
        held.append(rows[-seen % stride :: stride].copy())
        seen += len(rows)
        while seen > stride * MAX_ROWS:
            held, stride = [np.concatenate(held)[::2].copy()], 2 * stride
    return np.concatenate(held)


def _take(rows: NDArray[np.void], names: Iterable[str]) -> Array:
    return np.column_stack([rows[name] for name in names])


def _put(rows: NDArray[np.void], names: Iterable[str], columns: Iterable[ArrayLike]) -> None:
    for name, values in zip(names, columns, strict=True):
        rows[name] = values


def _complete_position(
    rows: NDArray[np.void], datum: Sequence[float] | None, notes: list[str]
) -> Array | None:
    """Fill in both forms. Return the rotation into ECEF of the frame that x, y, z were in."""
    xyz, (lat, lon, height_m) = _take(rows, "xyz"), _take(rows, ("lat", "lon", "alt")).T
    has_lat = (np.abs(lat) <= 90.0) & (np.abs(lon) <= 360.0) & ((lat != 0.0) | (lon != 0.0))
    lat[~has_lat] = lon[~has_lat] = height_m[~has_lat] = np.nan
    has_xyz = np.isfinite(xyz).all(axis=1)
    to_ecef = None
    if has_xyz.any() and np.median(np.linalg.norm(xyz[has_xyz], axis=1)) > _LEAST_ECEF_M:
        to_ecef = _ECEF
    elif has_xyz.any() and not has_lat.any() and datum is not None:
        at_datum = np.array(datum, float)[:, None]
        to_ecef = geodesy.enu_in_ecef(at_datum[0], at_datum[1])[0]
        xyz = geodesy.ecef_of(*at_datum) + xyz @ to_ecef.T
        notes.append("Its x, y, z are taken as east, north and up from the datum.")
    else:
        if has_xyz.any() and not has_lat.any():
            notes.append("Its x, y, z are left out, as they are not ECEF and no datum is set.")
        xyz = geodesy.ecef_of(lat, lon, np.nan_to_num(height_m))
    if to_ecef is not _ECEF:
        _put(rows, ("vx", "vy", "vz"), [np.nan] * 3)  # their frame is not known
    if to_ecef is not None and not has_lat.any():
        lat, lon, height_m = geodesy.geodetic_of(xyz)
    _put(rows, ("lat", "lon", "alt", *"xyz"), [lat, lon, height_m, *xyz.T])
    return to_ecef


def _complete_attitude(rows: NDArray[np.void], to_ecef: Array | None, notes: list[str]) -> None:
    """Fill in both forms. A quaternion is in the frame of the position that it came with."""
    quat, angles = _take(rows, _QUAT), _take(rows, _ANGLES)
    has_angles = np.isfinite(angles).any()
    if has_angles and np.isfinite(quat).any() and to_ecef is _ECEF:
        quat[rows["status"] == ALIGNING] = np.nan  # a solution, which has both forms
        _put(rows, _QUAT, quat.T)
        return
    enu = geodesy.enu_in_ecef(*_take(rows, ("lat", "lon")).T)
    if has_angles or not np.isfinite(quat).any():
        to_enu = geodesy.body_to_enu(*angles.T)
    else:
        to_enu = geodesy.matrices_of(quat)
        if to_ecef is None:
            notes.append("Its orientation is taken to be against east, true north and up.")
        else:
            to_enu = enu.swapaxes(1, 2) @ to_ecef @ to_enu
        _put(rows, _ANGLES, geodesy.angles_of(to_enu))
    _put(rows, _QUAT, geodesy.quaternions_of(enu @ to_enu).T)
