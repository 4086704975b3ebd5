"""Hand a reading to its source."""

import math

from polar_nav.core.aiding.heading import fuse_heading
from polar_nav.core.aiding.position import fuse_position
from polar_nav.core.aiding.reading import Reading
from polar_nav.core.aiding.true_north import swing_variance
from polar_nav.core.aiding.velocity import fuse_velocity
from polar_nav.core.aiding.wheel import fuse_wheel_speed
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Record, store, vec
from polar_nav.core.ins.view import view_of
from polar_nav.core.kalman.update import feed_back, no_error
from polar_nav.core.output.layouts import FIX, VELOCITY, WHEEL_SPEED

UNUSED, REJECTED, ACCEPTED = -1, 0, 1


@kernel
def fuse(
    f: Record, model: Record, kind: int, reading: Reading, fix_variance_m2: float, note: Record
) -> int:
    """Fuse a reading into one filter, fill in its innovation, and return how it fared."""
    view, error = view_of(f), no_error()
    store(note["residual"], (math.nan, math.nan, math.nan))
    store(note["std"], (math.nan, math.nan, math.nan))
    if kind == FIX:
        accepted = fuse_position(f, error, model, view, reading, note)
    elif kind == WHEEL_SPEED:
        accepted = fuse_wheel_speed(f, error, model, view, reading, note)
    else:
        lever = vec(model["antenna_lever"])
        swing = swing_variance(view, f["P"], lever, reading.lag, fix_variance_m2)
        if math.isinf(swing):
            return UNUSED
        if kind == VELOCITY:
            accepted = fuse_velocity(f, error, model, view, reading, swing, note)
        else:
            accepted = fuse_heading(f, error, model, view, reading, swing, note)
    if not accepted:
        return REJECTED
    feed_back(f, error)
    return ACCEPTED
