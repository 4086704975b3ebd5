"""What goes into the Navigator: sensor readings just as they were received.

Stamps are in seconds. Nothing here is checked or converted, so that every source of readings gets
the same screening.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.navigation.sources.declaration import Aid as Aid
from polar_nav.navigation.sources.fix import NO_FIX as NO_FIX
from polar_nav.navigation.sources.fix import STATUS_UNKNOWN as STATUS_UNKNOWN
from polar_nav.navigation.sources.fix import Fix as Fix
from polar_nav.navigation.sources.heading import Heading as Heading
from polar_nav.navigation.sources.velocity import Velocity as Velocity
from polar_nav.navigation.sources.wheel_speed import WheelSpeed as WheelSpeed


class Batch(NamedTuple):
    """A stretch of readings in their order of arrival.

    `imu` has a row per sample: t, wx, wy, wz, ax, ay, az, in the IMU's own axes and units.
    `arrival[k]` is how many of those rows arrived before `aids[k]`, so it never decreases.
    Without `arrival`, each aid arrives on time: just before the first sample at or past its stamp.
    """

    imu: NDArray[np.float64]
    aids: Sequence[Aid] = ()
    arrival: Sequence[int] | None = None
