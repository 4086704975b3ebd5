"""Which frame a filter should be in."""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Vec
from polar_nav.core.layouts import GEOGRAPHIC, GRID
from polar_nav.core.model import Model

AUTO = 2  # a mode, beside the two forced frames

# A forced frame is left 1° from its singular point, and taken again 2° from it.
SINGULAR_COS = math.cos(math.radians(1.0))
_CLEAR_COS = math.cos(math.radians(2.0))


@kernel
def wanted_frame(model: Model, mode: int, frame: int, up_ecef: Vec) -> int:
    """Return the frame to use at a place, given the one in use."""
    if mode == AUTO:
        threshold = model["enter_sin_lat"] if frame == GEOGRAPHIC else model["leave_sin_lat"]
        return GRID if abs(up_ecef[2]) >= threshold else GEOGRAPHIC
    # The geographic frame is singular on the z axis, and the grid frame on the y axis.
    nearness = abs(up_ecef[2] if mode == GEOGRAPHIC else up_ecef[1])
    if nearness > (SINGULAR_COS if frame == mode else _CLEAR_COS):
        return GRID if mode == GEOGRAPHIC else GEOGRAPHIC
    return mode
