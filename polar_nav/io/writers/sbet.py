"""Applanix's smoothed best estimate of trajectory, and the smrmsg file of its sigmas.

Both are rows of little-endian doubles with no header, in the order of PDAL's readers.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.ins.earth import EARTH_RATE_RAD_S
from polar_nav.core.layouts import ALIGNING
from polar_nav.errors import InputError
from polar_nav.io.output import atomic_path
from polar_nav.io.products import geometry
from polar_nav.io.products.track import Track
from polar_nav.io.streams.gps_time import WEEK_S, gps_of_utc
from polar_nav.io.writers.track_writer import TrackWriter
from polar_nav.navigation.results import OK, WARNING, Notice

_TO_FRD = (1.0, -1.0, -1.0)
_ARC_MINUTES = 60.0


class SbetWriter(TrackWriter):
    needs_covariance = needs_date = True

    @property
    def paths(self) -> list[Path]:
        return [self.path, self.path.with_suffix(".smrmsg")]

    def start(self) -> None:
        self._file = self.create(self.temporary)
        self._sigmas = self.create(self.resources.enter_context(atomic_path(self.paths[1])))
        self._last: tuple[float, float, float] | None = None  # latitude, longitude, wander angle
        self._week: int | None = None
        self._unaligned = 0

    def write_track(self, track: Track) -> None:
        self.check_order(track.rows["t"])
        is_aligned = track.rows["status"] != ALIGNING
        self._unaligned += int((~is_aligned).sum())
        if is_aligned.any():
            rows, covariance, _ = track.part(is_aligned)
            assert covariance is not None
            t = self._seconds_of_week(rows["t"])
            for file, columns in (
                (self._file, self._motion(rows)),
                (self._sigmas, _sigmas(rows, covariance)),
            ):
                file.write(np.column_stack([t, *columns]).astype("<f8").tobytes())

    def notices(self) -> Iterator[Notice]:
        if self._week is None:
            raise InputError(
                f"{self.path} needs the heading, which was never found. Give initial.attitude_deg "
                "or a second antenna's heading, or write another format."
            )
        yield Notice("gps_week", OK, f"{self.path} counts seconds of GPS week {self._week}.")
        if self._unaligned:
            cure = "" if self.request.is_smoothed else " --smooth may recover them."
            text = f"{self.path} leaves out {self._unaligned} rows that have no heading.{cure}"
            yield Notice("sbet_unaligned", WARNING, text)

    def _seconds_of_week(self, stamps_s: Array) -> Array:
        """They count on past the end of the first row's week, so that they keep rising."""
        offset_s = self.utc_offset_s(stamps_s)
        if self._week is None:
            utc_s = stamps_s[0] + offset_s
            gps_s = float(gps_of_utc(utc_s))
            self._week = int(gps_s // WEEK_S)
            self._utc_to_week_s = round(gps_s - utc_s) - self._week * WEEK_S
        return stamps_s + (offset_s + self._utc_to_week_s)

    def _motion(self, rows: Records) -> list[Array]:
        lat, lon = np.radians(rows["lat"]), np.radians(rows["lon"])
        enu, body, wander = (
            geometry.enu_axes(rows),
            geometry.body_axes(rows),
            self._wander(lat, lon),
        )
        velocity = geometry.vectors(rows, geometry.VELOCITY)
        east, north, up = geometry.along(enu, velocity).T
        level = (north - 1j * east) * np.exp(-1j * wander)  # along the wander axes' north and west
        forward = geometry.along(enu, body[:, 0])
        heading = (np.arctan2(forward[:, 0], forward[:, 1]) + wander) % (2.0 * np.pi)
        pull = -geometry.gravity_m_s2(rows)[:, None] * enu[:, 2]
        pull -= np.cross([0.0, 0.0, 2.0 * EARTH_RATE_RAD_S], velocity)
        accel = geometry.vectors(rows, geometry.FORCE) + geometry.along(body, pull)
        return [
            *(lat, lon, rows["alt"], level.real, level.imag, up),
            *(np.radians(rows["roll"]), np.radians(rows["pitch"]), heading, wander),
            *(accel * _TO_FRD, geometry.turn_rad_s(rows, body) * _TO_FRD),
        ]

    def _wander(self, lat: Array, lon: Array) -> Array:
        """Return the angle from north anticlockwise to a level axis that is carried unturned.

        Each step is along a great circle, whose change of azimuth is Napier's analogy. That is
        exact even across a pole, where the rate −λ̇ sin φ has no bound.
        """
        last_lat, last_lon, wander = self._last or (lat[0], lon[0], 0.0)
        rise, half_lon = np.diff(lat, prepend=last_lat), np.diff(lon, prepend=last_lon) / 2.0
        across = np.sin(half_lon) * np.sin(lat - rise / 2.0)
        turns = 2.0 * np.arctan2(across, np.cos(half_lon) * np.cos(rise / 2.0))
        angles = (wander - turns.cumsum() + np.pi) % (2.0 * np.pi) - np.pi
        self._last = lat[-1], lon[-1], angles[-1]
        return angles


def _sigmas(rows: Records, covariance: Array) -> list[Array]:
    velocity_m2_s2 = covariance[:, 3:6, 3:6]
    north, east = geometry.level_variances(rows, velocity_m2_s2, np.zeros(len(rows)))
    return [
        geometry.vectors(rows, ("std_n", "std_e", "std_u")),
        *np.sqrt([north, east, velocity_m2_s2[:, 2, 2]]),
        geometry.vectors(rows, ("std_roll", "std_pitch", "std_heading")) * _ARC_MINUTES,
    ]
