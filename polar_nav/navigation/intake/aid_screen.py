"""Check each aiding reading by itself, and put it in the form that the kernels take."""

import math
from collections import Counter
from collections.abc import Sequence

from polar_nav.core.output.layouts import FIX, HEADING, VELOCITY, WHEEL_SPEED
from polar_nav.errors import InputError
from polar_nav.navigation.readings import (
    NO_FIX,
    STATUS_UNKNOWN,
    Aid,
    Fix,
    Heading,
    Velocity,
    WheelSpeed,
)
from polar_nav.navigation.settings.values import Settings

Row = tuple[float, ...]  # in the columns of core.aiding.reading

_HEIGHT_RANGE_M = (-12e3, 1e6)
_FASTEST_M_S = 1e4
_LARGEST_VARIANCE = 1e12
_MOST_CORRELATION = 0.99
_SMALLEST_VELOCITY_STD_M_S = 0.02
_SMALLEST_HEADING_STD_DEG = 0.01
_RAD = math.pi / 180.0


def _is_variance(value: float) -> bool:
    return 0.0 < value < _LARGEST_VARIANCE  # false for NaN


def has_place(fix: Fix) -> bool:
    """False of NaN, of what is out of range, and of the 0°, 0° that drivers send for no fix."""
    is_blank = fix.lat_deg == 0.0 and fix.lon_deg == 0.0
    return abs(fix.lat_deg) <= 90.0 and abs(fix.lon_deg) <= 360.0 and not is_blank


class AidScreen:
    """Whatever is dropped or repaired is counted in `counts`, by cause."""

    def __init__(self, settings: Settings, counts: Counter[str]) -> None:
        self._counts = counts
        self._delay_s = settings["gnss.delay"]
        self._altitude_offset_m = settings["gnss.altitude_offset"]
        self._accepts_unknown = settings["gnss.accept_unknown_status"]
        self._default_m2 = tuple(std * std for std in settings["gnss.default_std"])
        self._floor_m2 = settings["gnss.min_std"] ** 2
        self._uses_velocity = settings["gnss.use_velocity"]
        self._velocity_m2_s2 = settings["gnss.velocity_std"] ** 2
        self._heading_std_deg = settings["heading.std_deg"]
        self._wheel_std_m_s = settings["wheel.std"]
        self._wheel_scale = settings["wheel.scale"]

    def row(self, aid: Aid) -> Row | None:
        """Return the reading as the filter should see it, or None if it is dropped."""
        try:
            if isinstance(aid, Fix):
                return self._fix(aid)
            if isinstance(aid, Velocity):
                return self._velocity(aid) if self._uses_velocity else None
            if isinstance(aid, Heading):
                return self._heading(aid)
            if isinstance(aid, WheelSpeed):
                return self._wheel_speed(aid)
        except (TypeError, ValueError) as error:
            raise InputError(f"{aid!r} must hold numbers. An unknown one is NaN.") from error
        raise InputError(f"An aid must be a Fix, Velocity, Heading or WheelSpeed, not {aid!r}.")

    def _fix(self, fix: Fix) -> Row | None:
        t, lat, lon, height_m, covariance, status = fix
        if status == STATUS_UNKNOWN and not self._accepts_unknown:
            self._counts["fix_unknown_status"] += 1
            return None
        if status == NO_FIX or status < STATUS_UNKNOWN or (lat == 0.0 and lon == 0.0):
            self._counts["no_fix"] += 1
            return None
        if not (has_place(fix) and math.isfinite(t)):
            self._counts["fix_invalid"] += 1
            return None
        if not _HEIGHT_RANGE_M[0] <= height_m <= _HEIGHT_RANGE_M[1]:
            self._counts["fix_no_altitude"] += 1
            height_m = math.nan
        lon = lon - 360.0 if lon > 180.0 else lon
        height_m += self._altitude_offset_m
        variances = self._fix_variances(covariance, math.isnan(height_m))
        return (t - self._delay_s, FIX, lat * _RAD, lon * _RAD, height_m, *variances)

    def _fix_variances(self, covariance: Sequence[float] | None, is_flat: bool) -> Row:
        """Return the variances east, north and up, and the covariance of east with north."""
        horizontal, vertical = self._default_m2
        if covariance is None:
            self._counts["fix_default_std"] += 1
            return horizontal, horizontal, vertical, 0.0
        if len(covariance) != 9:
            raise InputError("A fix's covariance must be nine numbers, row by row.")
        east, both, east_up, _, north, north_up, _, _, up = covariance
        if not (_is_variance(east) and _is_variance(north) and both * both < east * north):
            return self._fix_variances(None, is_flat)
        is_diagonal = east_up == 0.0 and north_up == 0.0
        if not _is_variance(up):
            self._counts["fix_default_std"] += not is_flat
            up = max(vertical, east, north)
        elif not is_diagonal:
            explained = north * east_up * east_up + east * north_up * north_up
            if not explained - 2.0 * both * east_up * north_up < up * (east * north - both * both):
                return self._fix_variances(None, is_flat)
        floor = self._floor_m2
        if east < floor or north < floor or up < floor:
            self._counts["fix_std_floored"] += 1
            east, north, up = max(east, floor), max(north, floor), max(up, floor)
        if both:
            both = math.copysign(min(abs(both), _MOST_CORRELATION * math.sqrt(east * north)), both)
        return east, north, up, both

    def _velocity(self, velocity: Velocity) -> Row | None:
        t, east, north, up, claimed = velocity
        if not (math.hypot(east, north) < _FASTEST_M_S and math.isfinite(t)):
            self._counts["velocity_invalid"] += 1
            return None
        variances = [
            max(value, _SMALLEST_VELOCITY_STD_M_S**2)
            if _is_variance(value)
            else self._velocity_m2_s2
            for value in ((0.0, 0.0, 0.0) if claimed is None else claimed)
        ]
        if len(variances) != 3:
            raise InputError("A velocity's variance must be three numbers: east, north and up.")
        up = up if abs(up) < _FASTEST_M_S else math.nan
        return (t - self._delay_s, VELOCITY, east, north, up, *variances, 0.0)

    def _heading(self, heading: Heading) -> Row | None:
        t, true_deg, std_deg = heading
        if std_deg is None or not std_deg > 0.0:
            std_deg = self._heading_std_deg
        if not (abs(true_deg) <= 720.0 and std_deg <= 90.0 and math.isfinite(t)):
            self._counts["heading_invalid"] += 1
            return None
        variance = (max(std_deg, _SMALLEST_HEADING_STD_DEG) * _RAD) ** 2
        return (t - self._delay_s, HEADING, true_deg * _RAD, 0.0, 0.0, variance, 0.0, 0.0, 0.0)

    def _wheel_speed(self, wheel: WheelSpeed) -> Row | None:
        t, speed_m_s, std_m_s = wheel
        if not (abs(speed_m_s) < _FASTEST_M_S and math.isfinite(t)):
            self._counts["wheel_speed_invalid"] += 1
            return None
        if std_m_s is None or not self._wheel_std_m_s < std_m_s < _FASTEST_M_S:
            std_m_s = self._wheel_std_m_s
        speed_m_s *= self._wheel_scale
        return (t, WHEEL_SPEED, speed_m_s, 0.0, 0.0, std_m_s * std_m_s, 0.0, 0.0, 0.0)
