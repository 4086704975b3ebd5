"""The range to a beacon at a known place b: z = (1 + s) |p − b| (Groves, 2nd edition, section 7.3).

The state is the scale s, by which the speed of sound, say, is off.
"""

from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    Observation,
    Update,
    depends_on,
    fuse_one,
    observe,
    own_values,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import rotate
from polar_nav.core.algebra.vectors import (
    Vec,
    add,
    add_scaled,
    load,
    norm,
    resolve,
    scale,
    sub,
    vec,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import View, level_position_variance, point_offset
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.observability.second_order import range_variance

KIND = 7
SCALE, LEVER = slot("range_scale", 0), slot("range_lever", 1)  # a share; m from the IMU


@kernel
def beacon_range(
    u: Update, view: View, lag: float, beacon_ecef: Vec, range_m: float, variance: float
) -> Observation:
    lever, factor = load(own_values(u), LEVER), 1.0 + float(own_values(u)[SCALE])
    away = resolve(view.axes_ecef, sub(view.position_ecef, beacon_ecef))
    away = add_scaled(add(away, rotate(view.quat_nb, lever)), -lag, view.velocity)
    distance_m = max(norm(away), 1e-3)
    s = point_offset(view, lever, lag, scale(factor / distance_m, away))[1]
    variance += range_variance(level_position_variance(view, u.covariance), distance_m)
    o = observe(u, view, range_m - factor * distance_m, variance, s)
    depends_on(u, o, u.at + SCALE, distance_m)
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    lat, lon, height_m = vec(reading.more)
    beacon = earth.geodetic_to_ecef(lat, lon, height_m)
    o = beacon_range(u, view, reading.lag, beacon, reading.value[0], reading.variance[0])
    note(u, reading, 0, 0, o, 1.0)
    return ACCEPTED if fuse_one(u, 0, o) else REJECTED
