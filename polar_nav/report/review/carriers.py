"""What carried the solution while it had no fixes."""

from collections.abc import Sequence

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import COASTING
from polar_nav.navigation.channels import aiding_sensors
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.report.review.spans import Lane, Span

_FIXES, _OTHER_SENSORS, _IMU_ALONE = range(3)


class Carriers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # A receiver stays in `aided_by` for a moment after the status has changed.
        self._others = sum(1 << s.number for s in sources_of(settings).values() if not s.is_gnss)
        self._lane: Lane[int] = Lane()
        self._aided_by = 0

    def add(self, t_s: Array, rows: Records) -> None:
        is_coasting = rows["status"] == COASTING
        aided_by = np.where(is_coasting, rows["aided_by"].astype(np.int64) & self._others, 0)
        self._aided_by |= int(np.bitwise_or.reduce(aided_by))
        carrier = np.where(aided_by, _OTHER_SENSORS, _IMU_ALONE)
        self._lane.see_all(t_s, np.where(is_coasting, carrier, _FIXES))

    @property
    def sensors(self) -> Sequence[str]:
        return aiding_sensors(self._settings, self._aided_by)

    @property
    def reckoned(self) -> list[Span]:
        """When any of those sensors did."""
        return self._lane.spans[_OTHER_SENSORS]

    @property
    def free(self) -> list[Span]:
        """When the IMU did alone."""
        return self._lane.spans[_IMU_ALONE]
