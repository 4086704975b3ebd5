"""GNSS fixes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from polar_nav.core.kalman.blocks import LEVEL_FORCE, RATE_X, RATE_Y, StateBlock
from polar_nav.core.layouts import FIX, PLACE
from polar_nav.errors import InputError
from polar_nav.navigation.parameters.parameter import LEVER_ARM, ZEROS, flag, number, numbers
from polar_nav.navigation.results import OK, WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    Counts,
    Measurement,
    Mounting,
    Source,
    Table,
    Topic,
    Values,
    is_variance,
    learnt_lever,
    receiver_lag_s,
    sigmas_of,
    slow_error,
    variances_of,
)

NO_FIX, STATUS_UNKNOWN = -1, -2  # of NavSatStatus

_HEIGHT_RANGE_M = (-12e3, 1e6)
_MOST_CORRELATION = 0.99
_RAD = math.pi / 180.0
_DELAY_STD_S, _DRIFT_STD = 0.15, 1e-4
_ACCELERATING = LEVEL_FORCE | RATE_X | RATE_Y  # a rotorcraft does so by leaning


class Fix(NamedTuple):
    """The antenna's position. `alt_m` may be NaN. `status` is that of NavSatStatus."""

    t: float
    lat_deg: float
    lon_deg: float
    alt_m: float
    covariance_enu_m2: Sequence[float] | None = None  # 3×3, as nine numbers row by row
    status: int = 0


def has_place(fix: Fix) -> bool:
    """False of NaN, of what is out of range, and of the 0°, 0° that drivers send for no fix."""
    is_blank = fix.lat_deg == 0.0 and fix.lon_deg == 0.0
    return abs(fix.lat_deg) <= 90.0 and abs(fix.lon_deg) <= 360.0 and not is_blank


class _Screen:
    def __init__(self, settings: Values, counts: Counts) -> None:
        self._counts = counts
        self._altitude_offset_m = settings["gnss.altitude_offset"]
        self._accepts_unknown = settings["gnss.accept_unknown_status"]
        self._default_m2 = tuple(std * std for std in settings["gnss.default_std"])
        self._floor_m2 = settings["gnss.min_std"] ** 2

    def __call__(self, fix: Fix) -> Measurement | None:
        _, lat, lon, height_m, covariance, status = fix
        if status == STATUS_UNKNOWN and not self._accepts_unknown:
            self._counts["fix_unknown_status"] += 1
            return None
        if status == NO_FIX or status < STATUS_UNKNOWN or (lat == 0.0 and lon == 0.0):
            self._counts["no_fix"] += 1
            return None
        if not has_place(fix):
            self._counts["fix_invalid"] += 1
            return None
        if not _HEIGHT_RANGE_M[0] <= height_m <= _HEIGHT_RANGE_M[1]:
            self._counts["fix_no_altitude"] += 1
            height_m = math.nan
        lon = lon - 360.0 if lon > 180.0 else lon
        height_m += self._altitude_offset_m
        variances = self._variances(covariance, math.isnan(height_m))
        return (lat * _RAD, lon * _RAD, height_m, *variances)

    def _variances(self, covariance: Sequence[float] | None, is_flat: bool) -> tuple[float, ...]:
        """Return the variances east, north and up, and the covariance of east with north."""
        horizontal, vertical = self._default_m2
        if covariance is None:
            self._counts["fix_default_std"] += 1
            return horizontal, horizontal, vertical, 0.0
        if len(covariance) != 9:
            raise InputError("A fix's covariance must be nine numbers, row by row.")
        east, both, east_up, _, north, north_up, _, _, up = covariance
        if not (is_variance(east) and is_variance(north) and both * both < east * north):
            return self._variances(None, is_flat)
        is_diagonal = east_up == 0.0 and north_up == 0.0
        if not is_variance(up):
            self._counts["fix_default_std"] += not is_flat
            up = max(vertical, east, north)
        elif not is_diagonal:
            explained = north * east_up * east_up + east * north_up * north_up
            if not explained - 2.0 * both * east_up * north_up < up * (east * north - both * both):
                return self._variances(None, is_flat)
        floor = self._floor_m2
        if east < floor or north < floor or up < floor:
            self._counts["fix_std_floored"] += 1
            east, north, up = max(east, floor), max(north, floor), max(up, floor)
        if both:
            both = math.copysign(min(abs(both), _MOST_CORRELATION * math.sqrt(east * north)), both)
        return east, north, up, both


def _of_cells(t: float, lat: float, lon: float, alt: float, *sigmas: float) -> Fix:
    v = variances_of(sigmas)
    return Fix(t, lat, lon, alt, v and (v[0], 0.0, 0.0, 0.0, v[1], 0.0, 0.0, 0.0, v[2]))


def _cells(fix: Fix) -> list[float] | None:
    covariance = fix.covariance_enu_m2
    sigmas = sigmas_of(None if covariance is None else covariance[::4])
    return [fix.lat_deg, fix.lon_deg, fix.alt_m, *sigmas] if fix.status >= 0 else None


def _blocks(settings: Values) -> list[StateBlock]:
    """A sigma that the user states is believed. The wide one that stands in must earn its place."""
    stated_s, delay_std_s = settings["gnss.delay"], settings["gnss.delay_std"]

    return [
        StateBlock("stated_delay", [stated_s]),
        StateBlock(
            "delay",
            [0.0],
            [_DELAY_STD_S if delay_std_s is None else delay_std_s],
            excited_by=[_ACCELERATING],
            needs_evidence=delay_std_s is None,
            parameter="gnss.delay",
            unit="s",
            as_parameter=lambda delay: [stated_s + delay[0]],
        ),
        StateBlock(
            "delay_drift",
            [0.0],
            [0.0 if delay_std_s == 0.0 else _DRIFT_STD],
            rate_of="delay",
            excited_by=[_ACCELERATING],
            parameter="gnss.delay_drift",
            unit="ppm",
            as_parameter=lambda drift: [1e6 * drift[0]],
        ),
        learnt_lever("antenna_lever", "gnss.xyz", settings["gnss.xyz_std"], settings),
        StateBlock("fix_wander_time", [settings["gnss.wander_time"]]),
        StateBlock("fix_floor", [settings["gnss.min_std"] ** 2]),
        *([slow_error("fix_error")] if settings["gnss.wander_time"] else []),
    ]


# fmt: off
_PARAMETERS = (
    numbers("gnss.xyz", ZEROS, "m", LEVER_ARM, "The antenna's position in base_link."),
    number("gnss.delay", 0.0, "s", (-2.0, 5.0),
           "Time by which the stamps of fixes, velocities and headings are late."),
    number("gnss.clock_offset", 0.0, "s", (-1e10, 1e10),
           "Taken from every GNSS stamp, for a clock of another epoch, such as GPS time's 18 s."),
    number("gnss.xyz_std", None, "m", (0.0, 50.0),
           "Sigma of `gnss.xyz`; 0 fixes it. Unset, it is learnt once the data rule it out."),
    number("gnss.delay_std", None, "s", (0.0, 1.0),
           "Sigma of `gnss.delay`; 0 fixes it. Unset, it is learnt once the data rule it out."),
    numbers("gnss.default_std", (3.0, 6.0), "m", ((1e-3, 1e3),) * 2,
            "Horizontal and vertical sigma of a fix that has no usable covariance."),
    number("gnss.min_std", 0.02, "m", (1e-4, 100.0), "Floor under a fix's sigmas."),
    number("gnss.wander_time", 120.0, "s", (0.0, 86_400.0),
           "Correlation time of fix errors that change less than their sigma suggests. 0 takes "
           "all errors as independent."),
    number("gnss.altitude_offset", 0.0, "m", (-200.0, 200.0),
           "Added to each altitude. Give the geoid's height if altitudes are above sea level."),
    flag("gnss.accept_unknown_status", False, "Use fixes whose status is -2 (unknown)."),
)

_CAUSES = {
    "no_fix": (OK, "Dropped a message without a fix: status -1, or a position of 0°, 0°."),
    "fix_unknown_status": (WARNING,
        "Dropped a fix with status -2 (unknown), the default since Jazzy. If the driver never sets "
        "the status, set gnss.accept_unknown_status: true."),
    "fix_invalid": (WARNING, "Dropped a fix whose position or stamp is not finite or in range."),
    "fix_no_altitude": (OK, "A fix has no usable altitude, so it is fused horizontally."),
    "fix_default_std": (OK, "A fix has no usable covariance, so gnss.default_std stands in."),
    "fix_std_floored": (OK, "A fix claims a sigma under gnss.min_std, which stands in."),
    "fix_rejected": (WARNING, "Rejected a fix that lies more than gnss.gate from the prediction."),
    "fix_excluded": (WARNING,
        "The IMU rules the fixes out, as under spoofing or in a tunnel, so they are excluded for "
        "gnss.max_coast, or longer while another sensor bears the IMU out."),
    "fix_repeated": (OK, "Left out a fix that repeats the last although the vehicle moves."),
    "fix_stuck": (WARNING,
        "The receiver is stuck: it repeats one position although the vehicle moves, so its fixes "
        "are excluded. Check its driver."),
    "fix_wander": (WARNING,
        "The fixes drew away from the prediction, and the filter followed them. If they often do, "
        "lower gnss.wander_time."),
    "fix_jump": (WARNING, "The fixes jumped and stayed there, so the filter followed them."),
    "altitude_wander": (WARNING,
        "The altitudes wander or jump by more than they claim. Height follows them, and the "
        "horizontal solution does not suffer."),
    "fixes_noisy": (WARNING,
        "The fixes scatter at least {factor:.1f} times as far as they claim, and are weighted "
        "accordingly. Check the driver's covariance, or raise gnss.min_std."),
    "altitude_rejected": (WARNING, "Rejected a fix's altitude, and fused the rest of it."),
}
# fmt: on

SOURCE = Source(
    name="fix",
    sensor="gnss",
    kind=FIX,
    noun="fix",
    title="Fixes",
    reading=Fix,
    is_gnss=True,
    holds=PLACE,
    lag_s=receiver_lag_s,
    parameters=_PARAMETERS,
    screen=_Screen,
    causes=_CAUSES,
    other_channels=("altitude",),
    blocks=_blocks,
    topic=Topic(
        name="gps/fix",
        types=(messages.NAV_SAT_FIX,),
        foreign_types=(messages.GPS_FIX,),
        driver_names=("fix", "gnss/fix", "navsatfix"),
        frame_id="gps",
        reader=lambda type_name, settings: lambda t, position: Fix(t, *position),
        body=lambda fix: messages.Position(*fix[1:]),
    ),
    table=Table(
        stem="gnss",
        units={"lat": "°", "lon": "°"} | dict.fromkeys(("alt", "std_e", "std_n", "std_u"), "m"),
        required=("lat", "lon", "alt"),
        groups=(("std_e", "std_n", "std_u"),),
        telling=2,
        reading=_of_cells,
        cells=_cells,
    ),
    mounting=Mounting(xyz="gnss.xyz"),
)
