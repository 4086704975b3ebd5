"""Height, as the models that observe it against a surface of their own take it."""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_outer, assign
from polar_nav.core.algebra.vectors import Z_AXIS, Vec
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import Sensitivity, View, displacement_error, point_offset
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.state import Filter, covariance_of
from polar_nav.core.kalman.step import Step
from polar_nav.core.kalman.wander import VERTICAL


@kernel
def point_height(view: View, lever: Vec, lag: float) -> tuple[float, Sensitivity]:
    """Return the height above the ellipsoid of a point of the body, `lag` seconds ago."""
    offset, s = point_offset(view, lever, lag, Z_AXIS)
    return earth.normal_and_height(view.position_ecef)[1] + offset, s


@kernel
def follow_wander(f: Filter, model: Model, step: Step, state: int, share: float) -> None:
    """Let a state walk by a share of the fixes' slow error in height.

    The filter's height includes that error, so a surface's height in the same terms must too.
    """
    wander_m2 = float(f["wander_m2"][VERTICAL])
    if wander_m2 > 0.0 and f["t"] - f["wander_t"] < model["wander_time"]:
        covariance = covariance_of(f)
        variance = 2.0 * wander_m2 * step.dt / float(model["wander_time"])
        both = np.zeros(len(covariance))
        assign(displacement_error(step.local, step.velocity, Z_AXIS), both)
        add_outer(covariance, -variance, both, both)  # the step adds the height's own part
        both[state] = share
        add_outer(covariance, variance, both, both)
