"""The World Magnetic Model, from pygeomag, as an earth-fixed vector."""

import math
from functools import lru_cache
from typing import Any

from polar_nav.core.algebra.vectors import Vec, combine
from polar_nav.core.ins import earth

_FIRST_YEAR, _NEWEST_EPOCH, _MODEL_YEARS = 2010, 2025, 5
_LAST_YEAR = 2100.0
_YEAR_S = 365.25 * 86_400.0


def year_of(stamp_s: float) -> float:
    """Return the date of a stamp that counts from 1970, else the middle of the newest model."""
    year = 1970.0 + stamp_s / _YEAR_S
    return year if _FIRST_YEAR <= year < _LAST_YEAR else _NEWEST_EPOCH + 0.5 * _MODEL_YEARS


@lru_cache
def _model(year: int) -> Any:
    from pygeomag import GeoMag

    try:
        model = GeoMag(base_year=year)
        model.life_span  # noqa: B018 - loads the coefficients
    except ValueError:
        return GeoMag()  # the newest
    return model


def field_ecef_ut(position_ecef_m: Vec, year: float) -> Vec:
    """Return the earth's field in µT, or raise ImportError without pygeomag."""
    lat, lon, height_m = earth.ecef_to_geodetic(position_ecef_m)
    model = _model(int(year))
    # Carried on for longer, the secular variation would do more harm than good.
    year = min(year, model.life_span[1] + _MODEL_YEARS)
    place = math.degrees(lat), math.degrees(lon), 1e-3 * height_m
    nt = model.calculate(*place, year, allow_date_outside_lifespan=True)
    return combine(earth.enu_axes(lat, lon), (1e-3 * nt.y, 1e-3 * nt.x, -1e-3 * nt.z))
