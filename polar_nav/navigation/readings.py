"""What goes into the Navigator: sensor readings just as they were received.

Stamps are in seconds. Nothing here is checked or converted, so that every source of readings gets
the same screening.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NO_FIX, STATUS_UNKNOWN = -1, -2  # of NavSatStatus


class Fix(NamedTuple):
    """The antenna's position. `alt_m` may be NaN. `status` is that of NavSatStatus."""

    t: float
    lat_deg: float
    lon_deg: float
    alt_m: float
    covariance_enu_m2: Sequence[float] | None = None  # 3×3, as nine numbers row by row
    status: int = 0


class Velocity(NamedTuple):
    """The antenna's velocity against true north. `up_m_s` may be NaN."""

    t: float
    east_m_s: float
    north_m_s: float
    up_m_s: float
    variance_enu_m2_s2: Sequence[float] | None = None  # three numbers


class Heading(NamedTuple):
    """The direction of a dual-antenna baseline, clockwise from true north."""

    t: float
    true_deg: float
    std_deg: float | None = None


class WheelSpeed(NamedTuple):
    """The speed of base_link along its forward axis."""

    t: float
    forward_m_s: float
    std_m_s: float | None = None


Aid = Fix | Velocity | Heading | WheelSpeed


class Batch(NamedTuple):
    """A stretch of readings in their order of arrival.

    `imu` has a row per sample: t, wx, wy, wz, ax, ay, az, in the IMU's own axes and units.
    `arrival[k]` is how many of those rows arrived before `aids[k]`, so it never decreases.
    Without `arrival`, each aid arrives on time: just before the first sample at or past its stamp.
    """

    imu: NDArray[np.float64]
    aids: Sequence[Aid] = ()
    arrival: Sequence[int] | None = None
