"""Fix errors that wander, as those of most receivers do.

A receiver may claim metres and yet move by centimetres from one fix to the next. Taken as white
noise, such fixes would be averaged to a sigma far too small, and their fine detail wasted. So the
claim is split into a white part, by the fixes' roughness, and a slow rest. The filter's position
includes the slow error, which needs no state of its own: it makes the position walk at random, and
its variance is added to what is published.
"""

import math

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import add_outer
from polar_nav.core.algebra.vectors import AXES, Array, Records, vec
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.state import Estimate, Filter, covariance_of

LEVEL, VERTICAL = 0, 1

_MEMORY_FIXES = 10.0
# White noise as claimed has a roughness of at least 1, and by chance hardly ever a quarter of that.
_MARGIN = 4.0
_LEAST_WHITE_SHARE = 1.0 / 16.0
_OUTLIER, _FAR_BETTER = 4.0, 4.0  # ratios of variance
_HASTENING, _FASTEST_PACE, _PACE_MEMORY = 4.0, 64.0, 4.0  # the last in correlation times


@kernel
def squared_change(f: Filter, axis: int, residual_m: float) -> float:
    """Return half the squared change of a residual since the last fix, and remember this one."""
    change_m = residual_m - float(f["last_residual"][axis])
    f["last_residual"][axis] = residual_m
    return 0.5 * change_m * change_m


@kernel
def white_share(f: Filter, model: Model, part: int, claimed_m2: float, change_m2: float) -> float:
    """Learn from one fix, and return the share of its claimed variance that is white noise."""
    if model["wander_time"] == 0.0:
        return 1.0
    if part == LEVEL:
        kept = math.exp((f["wander_t"] - f["t"]) / (_PACE_MEMORY * model["wander_time"]))
        f["wander_pace"] = max(kept * f["wander_pace"], 1.0)
    roughness = float(f["roughness"][part])
    if change_m2 < _OUTLIER * claimed_m2:  # an outlier or a jump says nothing of the rest
        roughness += (change_m2 / claimed_m2 - roughness) / _MEMORY_FIXES
        f["roughness"][part] = roughness
    least = max(_LEAST_WHITE_SHARE, float(model["fix_floor_m2"]) / claimed_m2)
    return min(max(_MARGIN * roughness, least), 1.0)


@kernel
def add_wander(matrix: Array, f: Estimate, factor: float) -> None:
    """Add a multiple of the slow error's covariance to a matrix over the error state."""
    level_m2, vertical_m2 = float(f["wander_m2"][LEVEL]), float(f["wander_m2"][VERTICAL])
    if level_m2 > 0.0 or vertical_m2 > 0.0:
        local = local_terms(f["frame"], vec(f["position"]))
        for axis in range(3):
            error = displacement_error(local, vec(f["velocity"]), AXES[axis])
            add_outer(matrix, factor * (level_m2 if axis < 2 else vertical_m2), error, error)


@kernel
def add_walk(noise: Array, f: Filter, model: Model) -> None:
    """Add the density of the slow error's change, until it has forgotten the last fix."""
    if f["t"] - f["wander_t"] < model["wander_time"]:
        add_wander(noise, f, 2.0 * float(f["wander_pace"] / model["wander_time"]))


def hasten(filters: Records) -> None:
    """Take the slow error to change faster, since the fixes have outrun it."""
    filters["wander_pace"] = (_HASTENING * filters["wander_pace"]).clip(max=_FASTEST_PACE)


@kernel
def is_far_better(claimed_m2: float, usual_m2: float) -> bool:
    return usual_m2 > _FAR_BETTER**2 * claimed_m2


@kernel
def is_outgrown(f: Filter, east_m2: float, north_m2: float) -> bool:
    """True where a fix claims far less than the slow error, as the first RTK fix does."""
    return f["wander_m2"][LEVEL] > _FAR_BETTER * 0.5 * (east_m2 + north_m2)


def expose(f: Filter) -> None:
    """Make the slow error an error of the position, which the better fix will then take out."""
    add_wander(covariance_of(f), f, 1.0)
    f["wander_m2"] = 0.0
