"""GPS time, which has no leap seconds, against Unix time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

WEEK_S, DAY_S = 604_800.0, 86_400.0
GPS_EPOCH_S = 315_964_800.0  # 1980-01-06, in Unix time

# The months that began just after a leap second (IERS Bulletin C).
# fmt: off
_LEAPS_S = np.array([
    "1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01", "1992-07",
    "1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07",
    "2015-07", "2017-01",
], "datetime64[s]").astype(float)
# fmt: on


def gps_of_utc(utc_s: ArrayLike) -> Any:
    """Return the seconds since the GPS epoch, at a Unix time."""
    return np.asarray(utc_s) - GPS_EPOCH_S + np.searchsorted(_LEAPS_S, utc_s, side="right")


def utc_of_gps(gps_s: ArrayLike) -> Any:
    """Return the Unix time, at so many seconds since the GPS epoch."""
    leaps = np.searchsorted(gps_of_utc(_LEAPS_S), gps_s, side="right")
    return np.asarray(gps_s) + GPS_EPOCH_S - leaps
