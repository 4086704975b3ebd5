"""The columns that are derived from the solution's own, and what the user has asked for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import ALIGNING
from polar_nav.io.products import geometry
from polar_nav.io.products.dates import Calendar
from polar_nav.io.products.track import Track

if TYPE_CHECKING:  # pyproj is imported only if it is needed
    from polar_nav.io.products.geoid import Geoid
    from polar_nav.io.products.projection import Projection

LEAST_SPEED_M_S = 0.1  # that has a course


@dataclass(frozen=True)
class Request:
    """What the command line asks of the files, beyond the parameters."""

    projection: "Projection | None" = None
    geoid: "Geoid | None" = None
    events: Path | None = None
    calendar: Calendar = field(default_factory=Calendar)
    is_smoothed: bool = False


def velocity_columns(rows: Records) -> dict[str, Array]:
    east, north, up = geometry.along(
        geometry.enu_axes(rows), geometry.vectors(rows, geometry.VELOCITY)
    ).T
    speed = np.hypot(east, north)
    east, north = np.where(geometry.has_north(rows), [east, north], np.nan)
    course = np.where(speed >= LEAST_SPEED_M_S, geometry.bearing_deg(east, north), np.nan)
    return {"ve": east, "vn": north, "vu": up, "speed": speed, "course": course}


def derived_columns(track: Track, request: Request, for_camera: bool = False) -> dict[str, Array]:
    """Return them in the order in which they are written. NaN is unknown or undefined."""
    rows = track.rows
    columns = velocity_columns(rows)
    if track.heave_m is not None:
        columns["heave"] = track.heave_m
    angles = {}
    if request.projection:
        mapped = request.projection.of(rows)
        axes_enu = geometry.body_axes(rows) @ geometry.enu_axes(rows).transpose(0, 2, 1)
        is_known = geometry.has_heading(rows, axes_enu[:, 0])
        columns["easting"], columns["northing"] = mapped.place.T
        columns["map_heading"] = np.where(is_known, mapped.heading_deg(axes_enu[:, 0]), np.nan)
        if for_camera:
            turns_deg = mapped.omega_phi_kappa_deg(axes_enu)
            turns_deg[rows["status"] == ALIGNING] = np.nan
            angles = dict(zip(("omega", "phi", "kappa"), turns_deg.T, strict=True))
    if request.geoid:
        columns["orthometric_height"] = rows["alt"] - request.geoid.height_m(rows)
    return columns | angles
