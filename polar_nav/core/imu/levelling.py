"""Find the vertical with no position: the gyros carry it, and the specific force draws it back.

This is Mahony's complementary filter, for the time before a Kalman filter can start.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import from_rotation_vector, unrotate
from polar_nav.core.algebra.vectors import (
    Record,
    add_scaled,
    blend,
    cross,
    dot,
    scale,
    store,
    sub,
    vec,
)
from polar_nav.core.ins.strapdown import Interval

_TIME_S = 4.0  # longer than a vehicle indoors accelerates for

LEVELLING = np.dtype(
    [
        ("t", "f8"),
        ("samples", "i8"),
        ("force", "f8", 3),  # the mean specific force, carried into the newest body axes
        ("gyro_bias", "f8", 3),  # as far as tilt shows it
        ("spread", "f8"),  # mean square of the angle by which the last second's force leans
        ("lean", "f8", 3),
    ]
)


@kernel
def follow_vertical(levelling: Record, t: float, interval: Interval) -> None:
    dt, bias = interval.dt, vec(levelling["gyro_bias"])
    follows = abs(t - dt - levelling["t"]) < 0.5 * dt  # else a filter has run in between
    samples = int(levelling["samples"]) + 1 if follows else 1
    turn = from_rotation_vector(scale(dt, sub(interval.rate, bias)))
    weight = min(max(dt / _TIME_S, 1.0 / samples), 1.0)
    mean = blend(unrotate(turn, vec(levelling["force"])), weight, interval.force)
    lean = scale(1.0 / max(dot(mean, mean), 1.0), cross(mean, interval.force))
    store(levelling["gyro_bias"], add_scaled(bias, 0.25 * dt / _TIME_S**2, lean))  # no overshoot
    lean = blend(vec(levelling["lean"]), min(max(dt, 1.0 / samples), 1.0), lean)
    levelling["spread"] += weight * (dot(lean, lean) - levelling["spread"])
    levelling["t"], levelling["samples"] = t, samples
    store(levelling["force"], mean)
    store(levelling["lean"], lean)
