"""The IMU's statistics in windows of ten seconds, from which its units and noise are read."""

import math

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.stretch import Stretch

SECONDS = 10
_MOST_KEPT = 4096

# Sensor values are wx, wy, wz, ax, ay, az in the IMU's axes, and in the units of the recording.
WINDOW = np.dtype(
    [
        ("index", "i8"),
        ("mean", "f8", 6),
        ("allan_variance", "f8", 6),  # at 1 s, where it equals the squared noise density
        ("vibration_variance", "f8", 6),  # of the samples about their neighbours
        ("is_parked", "?"),  # by the fixes
        ("lat_deg", "f8"),
    ]
)


class Windows:
    """Keeps every window of a short recording, and an even choice of those of a long one."""

    def __init__(self) -> None:
        self.rows = np.zeros(0, WINDOW)
        self.stride = 1
        self._count = 0

    def add(self, stretch: Stretch, per_second: int) -> None:
        size = SECONDS * per_second
        count = len(stretch.imu) // size
        if not count:
            return
        imu = stretch.imu[: count * size].reshape(count, size, 7)
        values = imu[:, :, 1:]
        seconds = values.reshape(count, SECONDS, per_second, 6).mean(axis=2)
        rows = np.zeros(count, WINDOW)
        rows["index"] = self._count + np.arange(count)
        rows["mean"] = seconds.mean(axis=1)
        rows["allan_variance"] = np.mean(np.diff(seconds, axis=1) ** 2, axis=1) / 2.0
        rows["vibration_variance"] = np.mean(np.diff(values, 2, axis=1) ** 2, axis=1) / 6.0
        rows["is_parked"] = _is_parked(stretch, imu[:, 0, 0], imu[:, -1, 0])
        rows["lat_deg"] = np.median([fix.lat_deg for fix in stretch.fixes] or [math.nan])
        self._count += count
        self.rows = np.concatenate([self.rows, rows])
        self.stride *= 2 if len(self.rows) > _MOST_KEPT + count else 1
        self.rows = self.rows[self.rows["index"] % self.stride == 0]

    def in_si(self, gyro_scale: float, accel_scale: float) -> NDArray[np.void]:
        """Return the rows with their sensor values multiplied into rad/s and m/s²."""
        scale = np.repeat([gyro_scale, accel_scale], 3)
        rows = self.rows.copy()
        rows["mean"] *= scale
        rows["allan_variance"] *= scale**2
        rows["vibration_variance"] *= scale**2
        return rows


def _is_parked(
    stretch: Stretch, start_t: NDArray[np.float64], end_t: NDArray[np.float64]
) -> NDArray[np.bool_]:
    # A stretch's fixes begin after its first sample and end before its last.
    if len(stretch.fixes) < 2:
        return np.zeros(len(start_t), bool)
    first, last = stretch.fix_t[0], stretch.fix_t[-1] - 1e-3
    start_t, end_t = np.clip(start_t, first, last), np.clip(end_t, first, last)
    moved_m = np.linalg.norm(stretch.track_ecef_m(end_t) - stretch.track_ecef_m(start_t), axis=1)
    return (end_t - start_t > SECONDS / 2) & (moved_m < 2.0 + 5.0 * stretch.jitter_m)
