"""The solution as NMEA 0183 sentences, which pynmea2 frames."""

import math
import time
from collections.abc import Iterator

import numpy as np
import pynmea2

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.layouts import COASTING
from polar_nav.io.products.columns import velocity_columns
from polar_nav.io.products.track import Track
from polar_nav.navigation.settings.values import Settings

_TALKER = "IN"  # integrated navigation
_KNOT_M_S, _KM_H_M_S = 1852.0 / 3600.0, 1.0 / 3.6
_MINUTE = 1_000_000  # its parts, of 2 mm each; one digit more would pass 82 characters
_ATTITUDE = ("true_heading", "roll", "pitch", "std_roll", "std_pitch", "std_heading")


class Sentences:
    """Each row gives GGA, RMC, VTG, PASHR and, if it has a heading, HDT. Each second gives ZDA."""

    def __init__(self, settings: Settings) -> None:
        self._fix_timeout_s = settings["gnss.timeout"]
        self._second: int | None = None

    def of(self, track: Track, utc_s: Array, geoid_m: Array | float = 0.0) -> Iterator[bytes]:
        """Without the geoid's height, the ellipsoid stands for it."""
        rows = track.rows
        velocity = velocity_columns(rows)
        columns = (
            np.rint(1000.0 * utc_s).astype(np.int64),
            (rows["fix_age"] <= self._fix_timeout_s) & (rows["status"] != COASTING),
            *(rows["lat"], rows["lon"], rows["alt"], np.broadcast_to(geoid_m, len(rows))),
            *(velocity["speed"], velocity["course"]),
            np.full(len(rows), np.nan) if track.heave_m is None else track.heave_m,
            *(rows[name] for name in _ATTITUDE),
        )
        for values in zip(*(column.tolist() for column in columns), strict=True):
            for sentence in self._of_row(*values):
                yield sentence.render(newline=True).encode()

    def _of_row(
        self, utc_ms: int, has_fix: bool, lat: float, lon: float, *numbers: float
    ) -> Iterator[pynmea2.NMEASentence]:
        alt, geoid, speed, course_deg, heave, heading_deg, roll, pitch, *sigmas = numbers
        second, ms = divmod(utc_ms, 1000)
        utc = time.gmtime(second)
        clock = f"{time.strftime('%H%M%S', utc)}.{ms:03d}"
        place = (*_coordinate(lat, 2, "NS"), *_coordinate(lon, 3, "EW"))
        knots, course, heading = (
            f"{speed / _KNOT_M_S:.2f}",
            *map(_bearing, (course_deg, heading_deg)),
        )
        # Dead reckoning is quality 6 and mode E, with which the standard wants the status V.
        quality, status, mode = "1AA" if has_fix else "6VE"

        if second != self._second:
            self._second = second
            date = time.strftime("%d %m %Y", utc).split()
            yield pynmea2.ZDA(_TALKER, "ZDA", (clock, *date, "00", "00"))
        heights = (f"{alt - geoid:.2f}", "M", f"{geoid:.2f}", "M")
        yield pynmea2.GGA(_TALKER, "GGA", (clock, *place, quality, "", "", *heights, "", ""))
        day = time.strftime("%d%m%y", utc)
        yield pynmea2.RMC(_TALKER, "RMC", (clock, status, *place, knots, course, day, "", "", mode))
        speeds = (knots, "N", f"{speed / _KM_H_M_S:.2f}", "K")
        yield pynmea2.VTG(_TALKER, "VTG", (course, "T", "", "M", *speeds, mode))
        if heading:
            yield pynmea2.HDT(_TALKER, "HDT", (heading, "T"))
        motion = [_number(value, "+.2f") for value in (roll, pitch, heave)]
        motion += [_number(sigma, ".3f") for sigma in sigmas]
        flags = (f"{has_fix:d}", f"{bool(heading):d}")
        yield pynmea2.ProprietarySentence("ASH", ["R", clock, heading, "T", *motion, *flags])


def _number(value: float, layout: str) -> str:
    return format(value, layout) if math.isfinite(value) else ""


def _bearing(angle_deg: float) -> str:
    return _number(round(angle_deg, 2) % 360.0, ".2f")


def _coordinate(angle_deg: float, digits: int, sides: str) -> tuple[str, str]:
    """Rounded as a whole, so that the minutes never read 60."""
    degrees, parts = divmod(round(abs(angle_deg) * 60 * _MINUTE), 60 * _MINUTE)
    return f"{degrees:0{digits}d}{parts / _MINUTE:09.6f}", sides[angle_deg < 0.0]
