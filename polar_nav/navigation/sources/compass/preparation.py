"""Ready the filters for the magnetometer: supply the earth's field, and judge its calibration."""

import math
from collections.abc import Mapping

from polar_nav.core.aiding import magnetometer as mag
from polar_nav.core.aiding.parts.reading import SOURCE, STAMP, VALUE
from polar_nav.core.algebra.vectors import Array, Records, Vec, level, load, norm
from polar_nav.core.ins.error_state import PHI, YAW
from polar_nav.core.kalman.blocks import SLOTS_PER_SOURCE
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter, view_of
from polar_nav.navigation.sources.compass.magnetic_model import field_ecef_ut, year_of
from polar_nav.navigation.sources.declaration import Values

_FIELD_RANGE_M = 3000.0  # over which the field changes by under 30 nT
_LEVELLED_RAD = math.radians(3.0)
_UNINFORMED_RAD = math.radians(15.0)  # a hypothesis this unsure has learnt nothing of heading
_SIGMAS = 2.5


def prepare(
    filters: Records, reading: Array, settings: Values, counts: Mapping[str, int]
) -> str | None:
    """Act on a reading that the model left unused, as `Source.on_unused` describes."""
    at = int(reading[SOURCE]) * SLOTS_PER_SOURCE
    primary, values = filters[0], filters["value"][:, at:]
    if primary["layout"]["place"][at + mag.HARD_IRON] < 0:
        return "mag_needs_states"
    if (values[:, mag.RANGE] <= 0.0).any():
        year = settings["mag.year"] or year_of(reading[STAMP])
        try:
            values[:, mag.FIELD : mag.FIELD + 3] = field_ecef_ut(
                view_of(primary).position_ecef, year
            )
        except ImportError:
            return "mag_no_model"
        values[:, mag.RANGE] = _FIELD_RANGE_M
        return None
    if mag.is_blacked_out(values[0], view_of(primary)):
        return "mag_blackout"
    covariance = covariance_of(primary)
    tilt_variance = max(covariance[PHI, PHI], covariance[PHI + 1, PHI + 1])
    if values[0, mag.STAGE] != mag.UNKNOWN or tilt_variance > _LEVELLED_RAD**2:
        return ""
    # A filter that was lost may have been misled by this very compass.
    if "filter_lost" in counts or not _looks_calibrated(
        primary, values[0], load(reading, VALUE), tilt_variance
    ):
        return "mag_uncalibrated"
    values[values[:, mag.STAGE] == mag.UNKNOWN, mag.STAGE] = mag.VOUCHED
    return None


def _looks_calibrated(f: Filter, values: Array, field_b: Vec, tilt_variance: float) -> bool:
    """True if strength and dip are the model's, and so is the azimuth, as far as that is known."""
    view = view_of(f)
    sensed, expected = mag.sensed_field(values, view, 0.0, field_b), mag.earth_field(values, view)
    error_ut = math.hypot(mag.CALIBRATED_STD_UT, mag.DISTURBANCE_STD_UT)
    dips = [math.atan2(field[2], norm(level(field))) for field in (sensed, expected)]
    dip_std = math.sqrt(tilt_variance + (error_ut / norm(expected)) ** 2)
    yaw_std = math.sqrt(covariance_of(f)[YAW, YAW])
    azimuth_std = math.hypot(yaw_std, dip_std * norm(expected) / norm(level(expected)))
    return (
        abs(norm(sensed) / norm(expected) - 1.0) < _SIGMAS * mag.SCALE_STD
        and abs(dips[0] - dips[1]) < _SIGMAS * dip_std
        and (
            yaw_std > _UNINFORMED_RAD
            or abs(mag.angle_between(expected, sensed)) < _SIGMAS * azimuth_std
        )
    )
