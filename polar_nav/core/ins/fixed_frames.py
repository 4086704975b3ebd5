"""The frames fixed to the earth in which poses are given: `earth` and `map` of REP 105."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from polar_nav.core.algebra.rotations import IDENTITY, Quat
from polar_nav.core.algebra.vectors import ZERO, Vec
from polar_nav.core.ins import earth

Datum = tuple[float, float, float]  # latitude and longitude in °, height in m


class FixedFrame(NamedTuple):
    origin_ecef_m: Vec
    quat_to_ecef: Quat


EARTH = FixedFrame(ZERO, IDENTITY)


def map_at(datum: Sequence[float]) -> FixedFrame:
    """Return the east-north-up frame at a datum."""
    lat_rad, lon_rad = math.radians(datum[0]), math.radians(datum[1])
    origin_ecef_m = earth.geodetic_to_ecef(lat_rad, lon_rad, float(datum[2]))
    return FixedFrame(origin_ecef_m, earth.enu_to_ecef_quat(lat_rad, lon_rad))
