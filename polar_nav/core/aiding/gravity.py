"""The gravity disturbance δg: real less normal gravity (Groves, 2nd edition, section 2.4).

It adds to v̇. Along a path it is first-order Gauss-Markov in the distance travelled, so it is a
constant at rest, and noise at speed. It is kept in ECEF axes.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import AXES, add_scaled, load, norm, resolve, store, vec
from polar_nav.core.ins.error_model import add_effect
from polar_nav.core.ins.error_state import VEL
from polar_nav.core.ins.frames import place_in_ecef
from polar_nav.core.kalman.blocks import GRAVITY, slot
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = GRAVITY
DISTURBANCE = slot("gravity_disturbance", 0, KIND)  # m/s²
DISTANCE = slot("gravity_distance", 3, KIND)  # m, of its correlation


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    place, values = f["layout"]["place"], f["value"]
    if place[DISTURBANCE] < 0:
        return
    axes = place_in_ecef(f["frame"], step.position)[1]
    for k in range(3):
        state = int(place[DISTURBANCE + k])
        add_effect(step.columns, VEL, state, resolve(axes, AXES[k]))
        step.decay_rate[state] = norm(step.velocity) / values[DISTANCE]
    # So small a force can wait for the covariance step.
    pull = resolve(axes, load(values, DISTURBANCE))
    store(f["velocity"], add_scaled(vec(f["velocity"]), step.dt, pull))
