"""A barometer or a depth sensor (Groves, 2nd edition, section 6.2).

The reading is a geopotential height in a standard atmosphere or ocean:

    z = b + d + (g / g₀) h + s h

The offset b holds the weather or the tide, and the geoid. The scale s holds the air's temperature
or the water's density. The slow error d holds airflow and the sensor's own warming.
"""

from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    depends_on,
    fuse_one,
    is_state,
    observe,
    own_values,
)
from polar_nav.core.aiding.parts.height import point_height
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate
from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import level, load, norm
from polar_nav.core.ins.error_state import VEL
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = 4

OFFSET = slot("pressure_offset", 0)  # m
SCALE = slot("pressure_scale", 1)
LEVER = slot("pressure_lever", 2)  # m from the IMU
PER_METRE = slot("pressure_per_metre", 5)  # what travel adds to those two's variances
# The height that the scale applies to, and whether a reading has come.
STEADY_HEIGHT, HAS_BEGUN = slot("pressure_height", 7), slot("pressure_has_begun", 8)
SLOW_ERROR = slot("pressure_error", 9)  # m

_STANDARD_GRAVITY_M_S2, _GRAVITY_GRADIENT_S2 = 9.80665, 3.086e-6
# Without a clear climb, a change of height within this may be error, which reveals no scale.
_PLAY_M = 10.0


@kernel
def pressure_height(
    u: Update, view: View, lag: float, height_m: float, variance: float
) -> Observation:
    values = own_values(u)
    h, s = point_height(view, load(values, LEVER), lag)
    mean_gravity = view.local.gravity + 0.5 * _GRAVITY_GRADIENT_S2 * h  # from the ellipsoid up
    predicted = float(values[OFFSET] + values[SLOW_ERROR] + values[SCALE] * values[STEADY_HEIGHT])
    predicted += h * mean_gravity / _STANDARD_GRAVITY_M_S2
    o = observe(u, view, height_m - predicted, variance, s)
    accumulate(o.row, view.local.gravity / _STANDARD_GRAVITY_M_S2 - 1.0, o.row)
    depends_on(u, o, u.at + OFFSET, 1.0)
    depends_on(u, o, u.at + SLOW_ERROR, 1.0)
    depends_on(u, o, u.at + SCALE, float(values[STEADY_HEIGHT]))
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    if u.f["t"] < u.engine["quiet_until_t"]:  # with the climb unknown, noise would pass for it
        return UNUSED
    values, (height_m, _, _) = own_values(u), reading.value
    h, _ = point_height(view, load(values, LEVER), reading.lag)
    steady_m = float(values[STEADY_HEIGHT]) if values[HAS_BEGUN] else h
    values[STEADY_HEIGHT] = min(max(steady_m, h - _PLAY_M), h + _PLAY_M)
    if not values[HAS_BEGUN] and not is_state(u, OFFSET):
        values[OFFSET] = height_m - h  # with the paper's states alone, it is a constant
    values[HAS_BEGUN] = 1.0
    o = pressure_height(u, view, reading.lag, height_m, reading.variance[0])
    note(u, reading, 0, 0, o, 1.0)
    return ACCEPTED if fuse_one(u, 0, o) else REJECTED


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    place, own, speed = f["layout"]["place"][at:], f["value"][at:], norm(level(step.velocity))
    if place[OFFSET] >= 0:
        step.density[place[OFFSET]] += speed * own[PER_METRE]
    if place[SCALE] >= 0:
        step.density[place[SCALE]] += speed * own[PER_METRE + 1]
    climb = step.velocity[2]
    real = significance(climb * climb, covariance_of(f)[VEL + 2, VEL + 2])
    own[STEADY_HEIGHT] += real * climb * step.dt
