"""A ship's mean height is the sea's: h = b + heave (Groves, 2nd edition, section 15.4).

The state b is base_link's mean height, which the tide, the geoid and the draught change slowly.
"""

from polar_nav.core.aiding.parts.fusion import Observation, Update, depends_on, fuse_one, observe
from polar_nav.core.aiding.parts.height import point_height
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import level, norm, vec
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import SEA, slot
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = SEA

SEA_LEVEL, HAS_BEGUN = slot("sea_level", 0, KIND), slot("sea_level_has_begun", 1, KIND)

_GEOID_STD_M = 50.0
_GEOID_M2_M = 3e-5  # a metre in 30 km
_HEAVE_M2_S = 4.0  # 1 m that lasts 4 s


@kernel
def afloat(u: Update, view: View, dt: float) -> Observation:
    h, s = point_height(view, vec(u.model["base_lever"]), 0.0)
    o = observe(u, view, float(u.f["value"][SEA_LEVEL]) - h, _HEAVE_M2_S / dt, s)
    depends_on(u, o, SEA_LEVEL, -1.0)
    return o


@kernel
def constrain(u: Update, view: View, dt: float) -> None:
    f, values = u.f, u.f["value"]
    if not values[HAS_BEGUN]:
        h, _ = point_height(view, vec(u.model["base_lever"]), 0.0)
        if abs(h) > 3.0 * _GEOID_STD_M or f["layout"]["place"][SEA_LEVEL] < 0:
            values[SEA_LEVEL] = h  # on a lake, or with the paper's states alone
        values[HAS_BEGUN] = 1.0
    log_weight = float(f["hypothesis"]["log_weight"])
    fuse_one(u, 0, afloat(u, view, dt))
    f["hypothesis"]["log_weight"] = log_weight  # it says nothing of heading


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    state = int(f["layout"]["place"][SEA_LEVEL])
    if state >= 0:
        step.density[state] += _GEOID_M2_M * norm(level(step.velocity))
