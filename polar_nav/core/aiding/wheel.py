"""Wheel speed: that of base_link along its forward axis."""

from polar_nav.core.aiding.reading import Reading, note
from polar_nav.core.jit import kernel
from polar_nav.core.kalman import Observation, fuse_one, observe
from polar_nav.core.state import WHEEL
from polar_nav.core.vectors import X_AXIS, Array, Record, Vec, vec
from polar_nav.core.view import View, body_speed


@kernel
def speed_along_body(
    view: View, lever: Vec, lag: float, axis_b: Vec, speed_m_s: float, variance: float
) -> Observation:
    predicted, s = body_speed(view, lever, lag, axis_b)
    return observe(view, speed_m_s - predicted, variance, s)


@kernel
def fuse_wheel_speed(
    f: Record, error: Array, model: Record, view: View, reading: Reading, innovation: Record
) -> bool:
    lever = vec(model["base_lever"])
    o = speed_along_body(view, lever, reading.lag, X_AXIS, reading.value[0], reading.variance[0])
    note(innovation, 0, f, WHEEL, o)
    return fuse_one(f, error, WHEEL, float(model["gate"]), o)
