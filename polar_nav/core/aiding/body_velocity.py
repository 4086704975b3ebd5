"""A velocity in its sensor's axes (Groves, 2nd edition, section 6.5):

    z = (1 + s) C_b^s (I − [μ×]) (C_n^b (v − c) + ω × l)

The states are the scale s, the misalignment μ, the lever arm l, and the flow c of the water, air or
ice that the reading is against, if any. That is kept in ECEF axes, and only its level part counts.
"""

import math

from polar_nav.core.aiding.parts.body_speed import observe_body_speed, scaled
from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    depends_on_vector,
    fuse_one,
    fuse_two,
    is_state,
    own_values,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import from_rotation_vector, rotate
from polar_nav.core.algebra.vectors import (
    AXES,
    Vec,
    add,
    add_scaled,
    combine,
    cross,
    dot,
    level,
    load,
    resolve,
    scale,
    sub,
)
from polar_nav.core.ins.error_state import YAW
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = 5
ALONG_XY, ALONG_Z = 0, 1
SCALE = slot("body_velocity_scale", 0)  # the share by which it reads high
MISALIGNMENT = slot("body_velocity_misalignment", 1)  # rad, about the body's axes
FLOW = slot("flow", 4)  # m/s
MOUNTING = slot("body_velocity_mounting", 7)  # the rotation vector of C_s^b, as stated
LEVER = slot("body_velocity_lever", 10)  # m from the IMU
HAS_BEGUN = slot("body_velocity_has_begun", 13)
GUST = slot("gust", 14)  # m/s: the part of the flow that lasts only seconds, as a wave's does

# A faster vehicle meets other water or air sooner: 0.3 m/s in an hour at 2 m/s, 17 at 130 m/s.
_FLOW_M2_S3, _FLOW_PER_S = 1e-5, 5e-6
_KNOWN_HEADING_RAD = math.radians(10.0)


@kernel
def _through_fluid(u: Update, view: View) -> View:
    flow = level(resolve(view.axes_ecef, add(load(own_values(u), FLOW), load(own_values(u), GUST))))
    velocity = sub(view.velocity, flow)
    return View(
        view.local,
        view.position_ecef,
        view.axes_ecef,
        velocity,
        view.quat_nb,
        view.rate,
        view.force,
    )


@kernel
def sensor_speed(
    u: Update, view: View, lag: float, axis_s: Vec, speed_m_s: float, variance: float, flows: bool
) -> Observation:
    values, relative = own_values(u), _through_fluid(u, view) if flows else view
    axis_b = rotate(from_rotation_vector(load(values, MOUNTING)), axis_s)
    axis_b = rotate(from_rotation_vector(load(values, MISALIGNMENT)), axis_b)
    o, velocity_b = observe_body_speed(u, relative, load(values, LEVER), lag, axis_b, variance)
    depends_on_vector(u, o, u.at + MISALIGNMENT, cross(axis_b, velocity_b))
    axis_n = rotate(view.quat_nb, add_scaled(axis_b, -lag, cross(view.rate, axis_b)))
    depends_on_vector(u, o, u.at + LEVER, cross(axis_b, view.rate))
    per_flow = scale(-1.0 * flows, combine(view.axes_ecef, level(axis_n)))
    depends_on_vector(u, o, u.at + FLOW, per_flow)
    depends_on_vector(u, o, u.at + GUST, per_flow)
    return scaled(u, o, speed_m_s, u.at + SCALE)


@kernel
def _along(u: Update, view: View, reading: Reading, k: int) -> Observation:
    flows = reading.more[0] > 0.0
    o = sensor_speed(u, view, reading.lag, AXES[k], reading.value[k], reading.variance[k], flows)
    if not math.isnan(o.residual):
        note(u, reading, k, ALONG_Z if k == 2 else ALONG_XY, o, 1.0)
    return o


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    f, log_weight = u.f, float(u.f["hypothesis"]["log_weight"])
    is_fluid = reading.more[0] > 0.0 and is_state(u, FLOW)
    # Begun at a wrong heading, the flow would take up the difference and then defend it.
    if is_fluid and not own_values(u)[HAS_BEGUN] and u.covariance[YAW, YAW] > _KNOWN_HEADING_RAD**2:
        return UNUSED
    own_values(u)[HAS_BEGUN] += is_fluid

    x, y = _along(u, view, reading, 0), _along(u, view, reading, 1)
    z = _along(u, view, reading, 2)
    has_x, has_y = not math.isnan(x.residual), not math.isnan(y.residual)
    passes = True
    if has_x and has_y:
        passes = fuse_two(u, ALONG_XY, x, y)
    elif has_x or has_y:
        passes = fuse_one(u, ALONG_XY, x if has_x else y)
    if passes and not math.isnan(z.residual):
        passes = fuse_one(u, ALONG_Z, z) or has_x or has_y
    if is_fluid:
        f["hypothesis"]["log_weight"] = log_weight  # hypotheses begin at different times
    return ACCEPTED if passes else REJECTED


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    place = f["layout"]["place"][at:]
    if place[FLOW] >= 0:
        for k in range(3):
            step.density[place[FLOW + k]] += _FLOW_M2_S3 + _FLOW_PER_S * dot(
                step.velocity, step.velocity
            )
