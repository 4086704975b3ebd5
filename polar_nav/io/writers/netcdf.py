"""The solution as a NetCDF-4 file: a single trajectory of the CF conventions."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import netCDF4
import numpy as np
import pyproj

from polar_nav import __version__
from polar_nav.core.layouts import FRAME_NAMES, STATUS_NAMES
from polar_nav.errors import OutputError
from polar_nav.io.products.columns import derived_columns
from polar_nav.io.products.track import Track
from polar_nav.io.solution_writer import RunSummary
from polar_nav.io.writers.netcdf_variables import VARIABLES
from polar_nav.io.writers.track_writer import TrackWriter

_CHUNK_ROWS = 4096
_FLAGS = {
    "frame": ("navigation frame", FRAME_NAMES),
    "status": ("state of the navigation", STATUS_NAMES),
    "level": ("health", ("ok", "warning", "error")),
}
_COORDINATES = ("time", "lat", "lon", "alt", "easting", "northing")
_SIGMAS = {"alt": "std_u", "roll": "std_roll", "pitch": "std_pitch", "true_heading": "std_heading"}


class NetcdfWriter(TrackWriter):
    needs_date = shows_heave = True

    def start(self) -> None:
        self._file = netCDF4.Dataset(self.temporary, "w")
        self.resources.callback(self._abandon)
        self._file.createDimension("time", None)
        self._count = 0

    def write_track(self, track: Track) -> None:
        rows = track.rows
        self.check_order(rows["t"])
        offset_s = self.utc_offset_s(rows["t"])
        own = rows.dtype.names or ()
        columns = {name: rows[name] for name in (*_FLAGS, *VARIABLES) if name in own}
        columns |= derived_columns(track, self.request)
        with self._errors():
            if not self._count:
                self._define(list(columns), rows["t"][0] + offset_s)
            columns["time"] = rows["t"] + (offset_s - self._midnight_s)
            for name, values in columns.items():
                self._file[name][self._count : self._count + len(rows)] = values
        self._count += len(rows)

    def finish(self, summary: RunSummary) -> None:
        super().finish(summary)
        name = summary.name.encode(errors="replace").decode()
        way = "smoothed" if self.request.is_smoothed else "filtered"
        with self._errors():
            trajectory = self._file.createVariable("trajectory", str)
            trajectory.setncatts({"cf_role": "trajectory_id", "long_name": "name of the recording"})
            trajectory[...] = name
            self._file.setncatts(
                {
                    "Conventions": "CF-1.8",
                    "featureType": "trajectory",
                    "title": f"Trajectory of {name}",
                    "source": f"Inertial navigation, {way} by polar_nav {__version__}",
                    "history": f"polar-nav replay {name}",
                    "parameters": json.dumps(dict(self.settings)),
                }
            )
            self._file.close()

    def _define(self, names: Sequence[str], first_utc_s: float) -> None:
        # Seconds from the first day keep their microseconds in any reader's arithmetic.
        day = np.datetime64(int(first_utc_s), "s").astype("datetime64[D]")
        self._midnight_s = float(day.astype("datetime64[s]").astype(float))
        time = {"standard_name": "time", "long_name": "UTC", "calendar": "standard", "axis": "T"}
        self._add("time", "f8", time | {"units": f"seconds since {day} 00:00:00"})
        shared = {"coordinates": " ".join(n for n in _COORDINATES if n in ("time", *names))}
        shared |= self._define_crs()
        for name in names:
            more: dict[str, Any] = {} if name in _COORDINATES else dict(shared)
            if name in _FLAGS:
                text, words = _FLAGS[name]
                more |= {"flag_values": np.arange(len(words), dtype="i1")}
                self._add(name, "i1", more | {"long_name": text, "flag_meanings": " ".join(words)})
            else:
                self._add(name, "f8", more | self._attributes(name))

    def _attributes(self, name: str) -> dict[str, str]:
        attributes = {key: text for key, text in VARIABLES[name]._asdict().items() if text}
        if name in _SIGMAS:
            attributes["ancillary_variables"] = _SIGMAS[name]
        if name in ("alt", "orthometric_height"):
            attributes["positive"] = "up"
        if name == "orthometric_height" and self.request.geoid:
            attributes["comment"] = f"The geoid is that of {self.request.geoid.path.name}."
        if name in ("easting", "northing") and self.request.projection:
            unit_m = self.request.projection.crs.axis_info[0].unit_conversion_factor
            attributes["units"] = "m" if unit_m == 1.0 else f"{unit_m!r} m"
        return attributes

    def _define_crs(self) -> dict[str, str]:
        """Return the attribute that points to it, if CF has a name for that projection."""
        projection = self.request.projection
        attributes = (projection.crs if projection else pyproj.CRS(4979)).to_cf()
        if attributes.get("grid_mapping_name") == "polar_stereographic":  # pyproj leaves this out
            pole_deg = np.copysign(90.0, attributes.get("standard_parallel", 1.0))
            attributes.setdefault("latitude_of_projection_origin", pole_deg)
        attributes["long_name"] = "coordinate reference system"
        self._file.createVariable("crs", "i4").setncatts(attributes)
        return {"grid_mapping": "crs"} if "grid_mapping_name" in attributes else {}

    def _add(self, name: str, kind: str, attributes: dict[str, Any]) -> None:
        fill = np.nan if kind == "f8" and name not in _COORDINATES else None
        variable = self._file.createVariable(
            name, kind, "time", zlib=True, complevel=1, chunksizes=[_CHUNK_ROWS], fill_value=fill
        )
        variable.setncatts(attributes)
        variable.set_auto_maskandscale(False)
        # By default each variable would keep megabytes of what it has written.
        variable.set_var_chunk_cache(size=2 * 8 * _CHUNK_ROWS, nelems=7, preemption=1.0)

    def _abandon(self) -> None:
        with suppress(RuntimeError):
            if self._file.isopen():
                self._file.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:  # all that the library says of a failed write
            raise OutputError(f"Cannot write {self.path}: {error}. Is the disk full?") from error
