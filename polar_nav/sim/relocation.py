"""Moving a real recording to another place on Earth, with its sensor errors intact.

A reference solution gives the height, level velocity and attitude against wander axes. That motion
is flown twice, at home and at the destination. Each IMU sample gains the difference between the two
flights' ideal readings, and each fix keeps its offset from the flight. A magnetometer's readings
gain the difference between the two places' fields. A beacon keeps its offset too. Heights, speeds
in the body's own axes and poses in a frame of their own are the same in both flights, so the
readings of those stay as they are.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline, make_interp_spline

from polar_nav.core.layouts import ALIGNING
from polar_nav.errors import InputError
from polar_nav.navigation.intake.aid_screen import has_place
from polar_nav.navigation.readings import Aid, Batch, Fix, Heading, Velocity
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.navigation.settings.values import (
    Settings,
    gnss_lag_s,
    imu_scales,
    source_for,
    sources_of,
)
from polar_nav.navigation.smoothing.smoother import Smoother
from polar_nav.navigation.sources.compass.magnetic_model import year_of
from polar_nav.navigation.sources.mag import MagneticField
from polar_nav.navigation.sources.named import Named, bare
from polar_nav.navigation.sources.slant_range import Range
from polar_nav.sim.chart import Chart, Level, integral, normal_rate
from polar_nav.sim.ellipsoid import (
    SPIN_RAD_S,
    Array,
    enu_axes,
    gravity_m_s2,
    into,
    to_ecef,
    to_geodetic,
)
from polar_nav.sim.fields import magnetic_field
from polar_nav.sim.sensors.sensor import sensor_to_body
from polar_nav.sim.truth import Rows, motion_of

_REFERENCE_HZ = 10.0
_REFERENCE_FIELDS = ("t", "status", "x", "y", "z", "vx", "vy", "vz", "qw", "qx", "qy", "qz")


def smoothed_reference(batches: Iterable[Batch], settings: Settings) -> tuple[Rows, list[Notice]]:
    """Return the smoother's solution, with the fields that a move needs, and what it noticed."""
    slim = np.dtype([(name, "f8") for name in _REFERENCE_FIELDS])
    with Smoother(settings.updated({"frequency": _REFERENCE_HZ})) as smoother:
        for batch in batches:
            smoother.process(batch)
        parts = [each.rows[list(_REFERENCE_FIELDS)].astype(slim) for each in smoother.results()]
        found = [*smoother.take_notices(), *smoother.health().problems]
    rows = np.concatenate([np.empty(0, slim), *parts])
    notices = list({notice.cause: notice for notice in found if notice.level > OK}.values())
    if len(rows) < 2:
        causes = (notice.text for notice in notices)
        raise InputError(" ".join(["The recording gives no solution to move it by.", *causes]))
    if (rows["status"] == ALIGNING).all():
        text = (
            "Heading was never found, so the earth's rate was moved by a guess. This matters for "
            "gyros that sense it: give imu.grade or initial.attitude_deg."
        )
        notices.append(Notice("moved_without_heading", WARNING, text))
    return rows, notices


class _Flight(NamedTuple):
    position_ecef_m: Array
    wander_axes: Array  # (N, 3, 3); the rows are the axes in ECEF
    earth_terms: Array  # (N, 2, 3); what the earth adds to rate and force, in wander axes


class Relocation:
    """Puts the vehicle at `to_deg` (latitude, longitude) `at_s` into the reference.

    Its heading there is the same as at home. On a pole, headings count from the direction that
    north has on the given meridian.
    """

    def __init__(
        self, reference: Rows, settings: Settings, to_deg: tuple[float, float], at_s: float
    ) -> None:
        t_s = reference["t"]
        if not (np.diff(t_s) > 0.0).all():
            raise InputError("The recording's clock jumps back. Move each of its parts by itself.")
        if not 0.0 <= at_s <= t_s[-1] - t_s[0]:
            raise InputError(
                f"The time {at_s:g} s is outside the recording, whose solution lasts "
                f"{t_s[-1] - t_s[0]:.1f} s."
            )
        self._delay_s = gnss_lag_s(settings)
        self._span_s = t_s[0], t_s[-1]
        motion = motion_of(reference)
        lat, lon, height_m = to_geodetic(motion.position_ecef_m)
        anchor = int(np.abs(t_s - t_s[0] - at_s).argmin())
        self.from_deg = float(lat[anchor]), float(lon[anchor])
        home_chart = Chart(*self.from_deg, 90.0)

        # Differences of position, unlike the filter's velocity, add up to the path driven.
        along, across = home_chart.coordinates(enu_axes(lat, lon)[:, 2])
        wander = cumulative_trapezoid(-np.sin(across), along, initial=0.0)
        axes = _turned(home_chart.level_axes(along, across), wander - wander[anchor])
        velocity = into(axes, np.gradient(motion.position_ecef_m, t_s, axis=0))
        home, away = (
            _fly(chart, t_s, velocity, height_m, t_s[anchor])
            for chart in (home_chart, Chart(*to_deg, 90.0))
        )

        wander_to_body = motion.body_axes @ axes.transpose(0, 2, 1)
        mounting = sensor_to_body(settings["imu.rpy_deg"])
        change = into(wander_to_body[:, None], away.earth_terms - home.earth_terms) @ mounting
        change /= np.array(imu_scales(settings))[:, None]
        antenna_m = motion.position_ecef_m + np.array(settings["gnss.xyz"]) @ motion.body_axes
        places_m = np.stack([home.position_ecef_m, away.position_ecef_m, antenna_m], 1)
        turn = away.wander_axes.transpose(0, 2, 1) @ home.wander_axes
        self._change, self._places_m, self._turn = (
            make_interp_spline(t_s, values, k=1) for values in (change, places_m, turn)
        )
        self._flights, self._wander_to_body, self._settings = (home, away), wander_to_body, settings
        self._field_changes_t: dict[str, BSpline] = {}  # by sensor

    def _field_change_t(self, sensor: str) -> BSpline:
        """In the magnetometer's axes, so that its hard iron and noise stay as they are."""
        settings, t_s = self._settings, self._change.t[1:-1]
        year = settings[f"{sensor}.year"] or year_of(t_s[0])
        home_t, away_t = (
            into(flight.wander_axes, magnetic_field(t_s, flight.position_ecef_m, year)(t_s))
            for flight in self._flights
        )
        mounting = sensor_to_body(settings[f"{sensor}.rpy_deg"] or settings["imu.rpy_deg"])
        return make_interp_spline(t_s, into(self._wander_to_body, away_t - home_t) @ mounting, k=1)

    def moved(self, batch: Batch) -> Batch:
        """Return the readings as they would have been at the destination, in the same order."""
        imu = batch.imu.copy()
        imu[:, 1:] += self._change(self._within(imu[:, 0])).reshape(-1, 6)
        return batch._replace(imu=imu, aids=self._moved_aids(batch.aids) if batch.aids else ())

    def moved_settings(self, settings: Settings) -> Settings:
        """Return the settings for the moved recording, without those that held only at home."""
        t_s = self._span_s[0] + self._delay_s
        beacons = [
            f"{s.sensor}.beacon" for s in sources_of(settings).values() if s.reading is Range
        ]
        at_home = ("datum", "use_receive_time", *beacons)  # each range now has its beacon's place
        values = {k: v for k, v in settings.given.items() if k not in at_home}
        if position := settings["initial.position"]:
            values["initial.position"] = self._moved_aids([Fix(t_s, *position)])[0][1:4]
        if velocity := settings["initial.velocity"]:
            values["initial.velocity"] = self._moved_aids([Velocity(t_s, *velocity)])[0][1:4]
        if attitude := settings["initial.attitude_deg"]:
            heading = self._moved_aids([Heading(t_s, attitude[2])])[0][1]
            values["initial.attitude_deg"] = (*attitude[:2], heading)
        return Settings(values)

    def _within(self, t_s: Array) -> Array:
        return np.nan_to_num(t_s).clip(*self._span_s)

    def _moved_aids(self, given: Sequence[Aid]) -> list[Aid]:
        sources = [source_for(self._settings, aid) for aid in given]
        aids = [self._with_beacon(bare(a), s.sensor) for a, s in zip(given, sources, strict=True)]
        lags_s = [sum(source.lag_s(self._settings)) for source in sources]
        t_s = self._within(np.array([aid.t for aid in aids]) - lags_s)
        home_m, away_m, antenna_m = self._places_m(t_s).transpose(1, 0, 2)
        lat, lon, height_m = to_geodetic(antenna_m)
        for k, aid in enumerate(aids):
            if (isinstance(aid, Fix) and has_place(aid)) or _has_beacon(aid):
                lat[k], lon[k] = aid.lat_deg, aid.lon_deg
                height_m[k] = aid.alt_m if math.isfinite(aid.alt_m) else height_m[k]
        enu, turn = enu_axes(lat, lon), self._turn(t_s)
        lat, lon, height_m = to_geodetic(away_m + into(turn, to_ecef(enu[:, 2], height_m) - home_m))
        old_north = into(enu_axes(lat, lon), into(turn, enu[:, 1]))
        swing_rad = np.arctan2(old_north[:, 0], old_north[:, 1])
        table = np.column_stack([lat, lon, height_m, swing_rad]).tolist()
        moved = (
            self._moved_field(aid, source.sensor)
            if isinstance(aid, MagneticField)
            else _moved_aid(aid, *row)
            for aid, source, row in zip(aids, sources, table, strict=True)
        )
        return [
            Named(old.sensor, new) if isinstance(old, Named) else new
            for old, new in zip(given, moved, strict=True)
        ]

    def _with_beacon(self, aid: Any, sensor: str) -> Any:
        if isinstance(aid, Range) and all(map(math.isnan, aid[2:5])):
            place = self._settings[f"{sensor}.beacon"]
            if isinstance(place, tuple):
                return aid._replace(lat_deg=place[0], lon_deg=place[1], alt_m=place[2])
        return aid

    def _moved_field(self, field: MagneticField, sensor: str) -> MagneticField:
        if sensor not in self._field_changes_t:
            self._field_changes_t[sensor] = self._field_change_t(sensor)
        change_t = self._field_changes_t[sensor](self._within(np.array(field.t)))
        x, y, z = (field[1:4] + change_t).tolist()
        return field._replace(x_t=x, y_t=y, z_t=z)


def _has_beacon(aid: Aid) -> bool:
    return isinstance(aid, Range) and abs(aid.lat_deg) <= 90.0 and math.isfinite(sum(aid[3:5]))


def _moved_aid(aid: Aid, lat: float, lon: float, height_m: float, swing_rad: float) -> Aid:
    """`swing_rad` is the true bearing at the destination of what was north at home.

    A fix with no place is left as it is, so that it is still dropped.
    """
    c, s = math.cos(swing_rad), math.sin(swing_rad)
    swing = np.array([[c, s, 0.0], [-s, c, 0.0], [0.0, 0.0, 1.0]])
    if isinstance(aid, Fix) and has_place(aid):
        covariance = aid.covariance_enu_m2
        if covariance is not None and np.isfinite(covariance).all():
            covariance = (swing @ np.reshape(covariance, (3, 3)) @ swing.T).ravel().tolist()
        alt_m = height_m if math.isfinite(aid.alt_m) else aid.alt_m
        return Fix(aid.t, lat, lon, alt_m, covariance, aid.status)
    if isinstance(aid, Range) and _has_beacon(aid):
        return aid._replace(lat_deg=lat, lon_deg=lon, alt_m=height_m)
    if isinstance(aid, Velocity):
        variance = aid.variance_enu_m2_s2
        if variance is not None:
            variance = (*(swing[:2, :2] ** 2 @ np.array(variance[:2])).tolist(), variance[2])
        east, north = aid.east_m_s, aid.north_m_s
        return Velocity(aid.t, c * east + s * north, c * north - s * east, aid.up_m_s, variance)
    if isinstance(aid, Heading):
        return aid._replace(true_deg=(aid.true_deg + math.degrees(swing_rad)) % 360.0)
    return aid


def _fly(chart: Chart, t_s: Array, velocity_m_s: Array, height_m: Array, at_s: float) -> _Flight:
    level: Level = velocity_m_s[:, 0] + 1j * velocity_m_s[:, 1]
    along_rate, across_rate, wander = chart.steer(t_s, level, height_m, at_s)
    along, across = (integral(t_s, rate, at_s) for rate in (along_rate, across_rate))
    axes = _turned(chart.level_axes(along, across), wander)
    polar_axis = axes[:, :, 2]
    tilt = normal_rate(level, polar_axis.T, height_m)
    spin = SPIN_RAD_S * polar_axis
    rate = spin + np.column_stack([-tilt.imag, tilt.real, np.zeros(len(t_s))])
    force = np.cross(spin + rate, velocity_m_s)
    force[:, 2] += gravity_m_s2(polar_axis[:, 2], height_m)
    return _Flight(to_ecef(axes[:, 2], height_m), axes, np.stack([rate, force], 1))


def _turned(axes: Array, angle_rad: Array) -> Array:
    """Turn level axes anticlockwise about their vertical."""
    c, s = np.cos(angle_rad)[:, None], np.sin(angle_rad)[:, None]
    first, second, up = axes.transpose(1, 0, 2)
    return np.stack([c * first + s * second, c * second - s * first, up], 1)
