"""The columns of a CSV recording and of a solution, and the readings that a GNSS row holds."""

import math
from collections.abc import Sequence

from polar_nav.io.tables.csv_header import Columns
from polar_nav.navigation.readings import Aid, Fix, Heading, Velocity

IMU_NAMES = ("t", "wx", "wy", "wz", "ax", "ay", "az")

GNSS_COLUMNS = Columns(
    units={"t": "s", "lat": "°", "lon": "°", "alt": "m"}
    | dict.fromkeys(("std_e", "std_n", "std_u"), "m")
    | dict.fromkeys(("ve", "vn", "vu", "std_ve", "std_vn", "std_vu"), "m/s")
    # Not plain `heading`, which in most receivers' logs is the course over ground.
    | dict.fromkeys(("dual_heading", "std_dual_heading"), "°"),
    required=("t", "lat", "lon", "alt"),
    groups=(("std_e", "std_n", "std_u"), ("ve", "vn"), ("std_ve", "std_vn", "std_vu")),
)

# The numeric columns that follow t, frame and status, each with its number of decimals.
SOLUTION_DECIMALS = (
    dict.fromkeys(("lat", "lon"), 12)
    | dict.fromkeys(("alt", "x", "y", "z", "vx", "vy", "vz"), 7)
    | dict.fromkeys(("qw", "qx", "qy", "qz"), 13)
    | dict.fromkeys(("roll", "pitch", "true_heading", "grid_heading"), 8)
    | dict.fromkeys(("std_e", "std_n", "std_u", "std_heading"), 8)
    | dict.fromkeys(("bgx", "bgy", "bgz"), 15)
    | dict.fromkeys(("bax", "bay", "baz"), 12)
)


def imu_columns(gyro_unit: str, accel_unit: str) -> Columns:
    units = ("s", *[gyro_unit] * 3, *[accel_unit] * 3)
    return Columns(dict(zip(IMU_NAMES, units, strict=True)), IMU_NAMES)


def aids_of_row(row: Sequence[float]) -> list[Aid]:
    """Return the readings in a row of GNSS_COLUMNS."""
    t, lat, lon, alt, std_e, std_n, std_u, ve, vn, vu, *std_v, heading, std_heading = row
    aids: list[Aid] = []
    if not (math.isnan(ve) and math.isnan(vn)):
        aids.append(Velocity(t, ve, vn, vu, _variances(std_v)))
    if not math.isnan(heading):
        aids.append(Heading(t, heading, None if math.isnan(std_heading) else std_heading))
    # A row with nothing in it is a fix that failed, and is counted as one.
    if not (aids and math.isnan(lat) and math.isnan(lon)):
        v = _variances((std_e, std_n, std_u))
        covariance = v and (v[0], 0.0, 0.0, 0.0, v[1], 0.0, 0.0, 0.0, v[2])
        aids.insert(0, Fix(t, lat, lon, alt, covariance))
    return aids


def cells_of_aid(aid: Aid) -> tuple[int, list[float]] | None:
    """Return where a reading starts in a row of GNSS_COLUMNS, and its cells, if it has a place."""
    names = list(GNSS_COLUMNS.units)
    if isinstance(aid, Fix) and aid.status >= 0:
        covariance = aid.covariance_enu_m2
        sigmas = _sigmas(None if covariance is None else covariance[::4])
        return names.index("lat"), [aid.lat_deg, aid.lon_deg, aid.alt_m, *sigmas]
    if isinstance(aid, Velocity):
        sigmas = _sigmas(aid.variance_enu_m2_s2)
        return names.index("ve"), [aid.east_m_s, aid.north_m_s, aid.up_m_s, *sigmas]
    if isinstance(aid, Heading):
        std_deg = math.nan if aid.std_deg is None else aid.std_deg
        return names.index("dual_heading"), [aid.true_deg, std_deg]
    return None


def _variances(sigmas: Sequence[float]) -> tuple[float, ...] | None:
    """A negative sigma keeps its sign, so that it is screened as unusable."""
    return None if all(map(math.isnan, sigmas)) else tuple([s * abs(s) for s in sigmas])


def _sigmas(variances: Sequence[float] | None) -> list[float]:
    if variances is None:
        return [math.nan] * 3
    return [math.copysign(math.sqrt(abs(variance)), variance) for variance in variances]
