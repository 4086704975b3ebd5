"""The IMU's units, from gravity and from the turns of the track."""

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.estimates.turns import TurnMatch
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.parameters.units import (
    ACCEL_UNITS_M_S2,
    GYRO_UNITS_RAD_S,
    STANDARD_GRAVITY_M_S2,
)

_FASTEST_RATE_RAD_S = 15.0  # few vehicles spin at 860 °/s for 1% of their time
_LARGEST_BIAS_RAD_S = 0.3
_ACCEL, _GYRO = "Accelerometer unit", "Gyro unit"


def accel_unit(windows: NDArray[np.void]) -> Finding:
    sizes = np.linalg.norm(windows["mean"][:, 3:], axis=1)
    low, size, high = np.percentile(sizes, [25, 50, 75])
    for unit, scale in ACCEL_UNITS_M_S2.items():
        if low * scale > 0.8 * STANDARD_GRAVITY_M_S2 and high * scale < 1.3 * STANDARD_GRAVITY_M_S2:
            text = f"{unit}: the mean specific force is {size:.4g}."
            return Finding(_ACCEL, text, {"imu.accel_unit": unit})
    cure = "No parameter mends this unit: convert the readings to m/s²."
    if size < 0.7 * STANDARD_GRAVITY_M_S2:
        cure = "Gravity seems to have been removed. Set the driver to publish it included."
    return unknown(
        _ACCEL, f"The mean specific force is {size:.4g}, where gravity is 9.8 m/s² or 1 g. {cure}"
    )


def gyro_unit(
    imu: NDArray[np.float64], windows: NDArray[np.void], turns: TurnMatch | None
) -> Finding:
    if turns is not None:
        return _by_turns(turns)
    peak = float(np.percentile(np.linalg.norm(imu[:, 1:4], axis=1), 99))
    parked = np.linalg.norm(windows["mean"][windows["is_parked"], :3], axis=1)
    is_drifting = len(parked) >= 3 and np.percentile(parked, 10) > _LARGEST_BIAS_RAD_S
    if peak > _FASTEST_RATE_RAD_S or is_drifting:
        evidence = f"reach {peak:.3g}" if peak > _FASTEST_RATE_RAD_S else "stay large while parked"
        text = (
            f"deg/s, most likely: the rates {evidence}, which is too much for rad/s. "
            "The track has no turns to check this against."
        )
        return Finding(_GYRO, text, {"imu.gyro_unit": "deg/s"})
    return unknown(
        _GYRO,
        f"The gyro matches no turns of the track. Its rates reach {peak:.3g}, "
        "which is plausible in rad/s.",
    )


def _by_turns(turns: TurnMatch) -> Finding:
    evidence = (
        f"the gyro reads {turns.gyro_per_rad:.3g} for each radian that the track turns "
        f"(correlation {turns.correlation:.2f})"
    )
    for unit, scale in GYRO_UNITS_RAD_S.items():
        if 1.0 / 3.0 < turns.gyro_per_rad * scale < 3.0:
            return Finding(_GYRO, f"{unit}: {evidence}.", {"imu.gyro_unit": unit})
    cure = "No parameter mends this unit: convert the readings to rad/s."
    if turns.gyro_per_rad < 0.0:
        cure = (
            "It turns the wrong way about the accelerometer's up. Check that both have the same "
            "right-handed axes, and that the accelerometer reads +1 g upwards at rest."
        )
    return unknown(_GYRO, f"Neither rad/s nor deg/s fits: {evidence}. {cure}")
