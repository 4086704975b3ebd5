"""The date and time in UTC of a recording's stamps."""

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.errors import InputError
from polar_nav.io.streams.gps_time import GPS_EPOCH_S, WEEK_S, utc_of_gps

_LAST_DATE_S = 4.2e9  # in 2103


def is_dated(stamp_s: float) -> bool:
    """True of a Unix time in the age of GPS."""
    return GPS_EPOCH_S < stamp_s < _LAST_DATE_S


class Calendar:
    """What the user says of the clock comes first, then a log's own word, then the stamps' size."""

    def __init__(
        self,
        start_utc_s: float | None = None,
        gps_week: int | None = None,
        utc_at_zero_s: float | None = None,
    ) -> None:
        self._start_utc_s, self._gps_week = start_utc_s, gps_week
        self.utc_at_zero_s = utc_at_zero_s
        self.first_stamp_s: float | None = None

    def begin(self, stamps_s: Array) -> None:
        """Take the IMU's stamps, of which only the first are of use."""
        if self.first_stamp_s is not None or not len(known := stamps_s[np.isfinite(stamps_s)]):
            return
        self.first_stamp_s, usual_s = float(known[0]), float(np.median(known))
        if self._start_utc_s is not None:
            self.utc_at_zero_s = self._start_utc_s - self.first_stamp_s
        elif self._gps_week is not None:
            utc_s = float(utc_of_gps(self._gps_week * WEEK_S + usual_s))
            self.utc_at_zero_s = float(round(utc_s - usual_s))
        elif self.utc_at_zero_s is None and is_dated(usual_s):
            self.utc_at_zero_s = 0.0

    def offset_s(self, user: object) -> float:
        """Return what makes a stamp a Unix time, or raise InputError in the name of its user."""
        assert self.first_stamp_s is not None, "no stamp has been seen"
        if self.utc_at_zero_s is None:
            raise InputError(
                f"{user} needs the date, but the stamps have none: they start at "
                f"{self.first_stamp_s:.3f} s. Give the time of the first IMU sample, as in "
                "--start-time 2025-01-31T12:00:00.25Z, or --gps-week WEEK if the stamps are "
                "seconds of that GPS week."
            )
        return self.utc_at_zero_s
