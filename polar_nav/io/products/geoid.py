"""The geoid's height above the ellipsoid, from a grid file that PROJ reads."""

from pathlib import Path

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.errors import InputError
from polar_nav.io.products import geometry

_CURE = (
    "Give a geoid as .gtx or GeoTIFF, such as /usr/share/proj/egm96_15.gtx of the Debian and "
    "Ubuntu package proj-data."
)


class Geoid:
    def __init__(self, path: Path) -> None:
        pyproj.network.set_network_enabled(False)
        self.path = path
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"Cannot read --geoid {path}: {error.strerror}. {_CURE}") from error
        name = str(path.absolute()).replace('"', '""')
        if "," in name:
            raise InputError(f"PROJ cannot open --geoid {name}, because its path has a comma.")
        try:
            self._shift = pyproj.Transformer.from_pipeline(
                f'+proj=vgridshift +grids="{name}" +multiplier=1'
            )
        except ProjError as error:
            raise InputError(f"--geoid {path} is no grid that PROJ can read. {_CURE}") from error

    def height_m(self, rows: Records) -> Array:
        """Raises InputError for a place that the grid lacks."""
        height_m = self._shift.transform(rows["lon"], rows["lat"], np.zeros(len(rows)))[2]
        if not (is_known := np.isfinite(height_m)).all():
            raise InputError(
                f"{geometry.place_text(rows[is_known.argmin()])}, where --geoid {self.path} has no "
                "value. The grid does not reach there, or the file is damaged."
            )
        return height_m
