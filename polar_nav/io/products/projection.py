"""Places and directions in a map projection, by PROJ."""

import re
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.ins.earth import E2, SEMI_MAJOR_M
from polar_nav.errors import InputError, SettingsError
from polar_nav.io.products import geometry

_LONGEST_STEP = 1e4  # in the map, for a metre on the ground; a longer one has crossed its edge


class Mapped(NamedTuple):
    place: Array  # easting and northing
    slopes: Array  # (n, 2, 2): their change per metre east and north

    def heading_deg(self, forward_enu: Array) -> Array:
        """Return the bearing of a direction as the map draws it, conformal or not."""
        return geometry.bearing_deg(*geometry.along(self.slopes, forward_enu[:, :2]).T)

    def omega_phi_kappa_deg(self, axes_enu: Array) -> Array:
        """Return the angles of Rx(ω) Ry(φ) Rz(κ), which turns these axes into the map's."""
        north = self.slopes[:, 0, ::-1] * [-1.0, 1.0]  # in which easting does not change
        north *= (np.sign(np.linalg.det(self.slopes)) / np.hypot(*north.T))[:, None]
        x = geometry.along(axes_enu[:, :, :2], north[:, ::-1] * [1.0, -1.0])
        y, z = geometry.along(axes_enu[:, :, :2], north), axes_enu[:, :, 2]
        omega, kappa = np.arctan2(-y[:, 2], z[:, 2]), np.arctan2(-x[:, 1], x[:, 0])
        phi = np.arctan2(x[:, 2], np.hypot(x[:, 0], x[:, 1]))
        return np.degrees(np.column_stack([omega, phi, kappa]))


class Projection:
    def __init__(self, text: str) -> None:
        pyproj.network.set_network_enabled(False)
        self._name = f"--crs {text if len(text) < 100 else text[:60] + '…'}"
        try:
            self.crs = pyproj.CRS(text).to_2d()
            if not self.crs.is_projected:
                raise SettingsError(
                    f"{self._name} is {self.crs.name}, which is no map projection. Latitude, "
                    "longitude and ECEF are always written. The poles' maps are EPSG:3413 and "
                    "EPSG:3031."
                )
            self._transformer = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)
        except ProjError as error:
            reason = re.search(r"Internal Proj Error: (?:\w+: )?(.*)\)", str(error))
            raise SettingsError(
                f"{self._name} is no CRS that PROJ can use{f' ({reason[1]})' if reason else ''}. "
                "Give a code such as EPSG:3413, a PROJ string, or WKT."
            ) from error

    def of(self, rows: Records) -> Mapped:
        """Raises InputError for a place that the map is not meant for."""
        place = np.column_stack(self._transformer.transform(rows["lon"], rows["lat"]))
        self._check_area(rows, np.isfinite(place).all(1))
        enu = geometry.enu_axes(rows)
        stretch = 1.0 - E2 * enu[:, 2, 2:] ** 2
        prime_m = SEMI_MAJOR_M / np.sqrt(stretch)
        slopes = np.empty((len(rows), 2, 2))
        # A step of the normal needs no longitude, so it crosses a pole like any other place.
        for k, tilt in enumerate((enu[:, 0] / prime_m, enu[:, 1] * stretch / prime_m / (1.0 - E2))):
            step = self._place_of(enu[:, 2] + tilt) - place
            if (back := ~(np.hypot(*step.T) < _LONGEST_STEP)).any():
                step[back] = place[back] - self._place_of((enu[:, 2] - tilt)[back])
            slopes[:, :, k] = step
        return Mapped(place, slopes)

    def _place_of(self, normal: Array) -> Array:
        x, y, z = normal.T
        lon_lat_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return np.column_stack(self._transformer.transform(*lon_lat_deg))

    def _check_area(self, rows: Records, is_inside: np.ndarray) -> None:
        cure = "Choose another CRS."
        if area := self.crs.area_of_use:
            west, south, east, north = area.bounds
            is_inside = is_inside & (south <= rows["lat"]) & (rows["lat"] <= north)
            is_inside &= (rows["lon"] - west) % 360.0 <= ((east - west) % 360.0 or 360.0)
            cure = (
                f"That is latitude {south:g}° to {north:g}° and longitude {west:g}° to {east:g}°. "
                "Choose another CRS, or give this one as a PROJ string, which has no such limits."
            )
        if not is_inside.all():
            raise InputError(
                f"{geometry.place_text(rows[is_inside.argmin()])}, outside the area of use of "
                f"{self._name}. {cure}"
            )
