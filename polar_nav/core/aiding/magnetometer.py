"""The magnetometer, in µT and body axes (Groves, 2nd edition, section 6.1):

    m = (1 + s) C_e^b B + b + d

B is the World Magnetic Model's field. The states are the hard iron b, the scale s, and a
disturbance d, which stands for soft iron and local anomalies and so changes with turns and travel.

The field is observed as an azimuth and two strengths, level and vertical, which stay linear at any
heading error. Only the azimuth corrects the solution, and only while heading is less well known
than the compass has lately been able to give it. Every other update is Schmidt's, and corrects
these states alone.
"""

import math

import numpy as np

from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    absorb,
    depends_on,
    depends_on_vector,
    fuse_one,
    fuse_two,
    is_state,
    observe,
    own_values,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import assign, inner, times_vector
from polar_nav.core.algebra.rotations import about_z, rotate, unrotate
from polar_nav.core.algebra.significance import share_unexplained
from polar_nav.core.algebra.vectors import (
    AXES,
    Z_AXIS,
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    level,
    load,
    norm,
    resolve,
    scale,
    sub,
    vec,
)
from polar_nav.core.ins.error_state import PHI, YAW
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = 6
AZIMUTH, STRENGTH = 0, 1
HARD_IRON = slot("hard_iron", 0)
DISTURBANCE = slot("mag_disturbance", 3)
SCALE = slot("mag_scale", 6)
FIELD = slot("mag_field", 7)  # B
RANGE = slot("mag_range", 10)  # m of travel for which B still holds
STAGE = slot("mag_stage", 11)
# The disturbance's variance as the readings show it, and as much of that as the covariance has had.
SHOWN_VARIANCE, VARIANCE_ADDED = (
    slot("mag_shown_variance", 12),
    slot("mag_variance_added", 14),
)
LAST_YAW = slot("mag_last_yaw", 13)  # the heading's variance at the last step

# Whether it was taken as calibrated, and the share of the disturbance of then that may be left.
IS_VOUCHED, FIRST_SHARE = slot("mag_is_vouched", 15), slot("mag_first_share", 16)
# The hard iron is: not known; about to be taken as stated; known; about to be forgotten; forgotten.
UNKNOWN, VOUCHED, KNOWN, REFUTED, FORGOTTEN = 0.0, 1.0, 2.0, 3.0, 4.0

_BLACKOUT_UT = 2.0  # the level field under which the model's makers call a compass unreliable
RAW_STD_UT, CALIBRATED_STD_UT, DISTURBANCE_STD_UT = 300.0, 0.8, 0.6
SCALE_STD = 0.05
_KNOWN_ANGLE_RAD = math.radians(8.0)
_DISTURBANCE_M, _DISTURBANCE_RAD = 200.0, 1.0  # over which it changes
_UNPROVEN_UT = 3.0  # the disturbance that a raw magnetometer is suspected of at first
_FIRST_UT = 5.0  # a pad or a deck bends the field so much, across it too, where nothing shows that
_NEW_IRON_UT = 10.0  # a disturbance this large is taken for a change of the hard iron
# Its variance rises within a second, and falls over this much time or turning.
_RISE, _MOST_RISE, _FALL_S, _FALL_RAD = 0.1, 9.0, 120.0, 3.0


@kernel
def earth_field(values: Array, view: View) -> Vec:
    """Return (1 + s) B in navigation axes."""
    return scale(1.0 + float(values[SCALE]), resolve(view.axes_ecef, load(values, FIELD)))


@kernel
def is_blacked_out(values: Array, view: View) -> bool:
    return norm(level(resolve(view.axes_ecef, load(values, FIELD)))) < _BLACKOUT_UT


@kernel
def angle_between(a: Vec, b: Vec) -> float:
    """Return the turn about the vertical from one vector to another."""
    return math.atan2(cross(a, b)[2], dot(level(a), b))


@kernel
def sensed_field(values: Array, view: View, lag: float, field_b: Vec) -> Vec:
    """Return a reading in navigation axes, less the hard iron and the disturbance."""
    own = sub(field_b, add(load(values, HARD_IRON), load(values, DISTURBANCE)))
    return rotate(view.quat_nb, add_scaled(own, -lag, cross(view.rate, own)))


@kernel
def _along(
    u: Update, view: View, lag: float, sensed: Vec, axis: Vec, residual: float, variance: float
) -> Observation:
    """Observe a function of the sensed field, whose gradient is `axis`."""
    axis_b, sensed_b = unrotate(view.quat_nb, axis), unrotate(view.quat_nb, sensed)
    per_bias = scale(lag, cross(axis_b, sensed_b))
    s = Sensitivity(cross(sensed, axis), ZERO, ZERO, per_bias, ZERO)
    o = observe(u, view, residual, variance, s)
    axis_b = add_scaled(axis_b, lag, cross(view.rate, axis_b))
    depends_on_vector(u, o, u.at + HARD_IRON, axis_b)
    depends_on_vector(u, o, u.at + DISTURBANCE, axis_b)
    return o


@kernel
def field_observations(
    u: Update, view: View, lag: float, field_b: Vec, variance: float
) -> tuple[Observation, Observation, Observation]:
    """Observe the azimuth, whose weight follows the level field, and the two strengths."""
    sensed, expected = (
        sensed_field(own_values(u), view, lag, field_b),
        earth_field(own_values(u), view),
    )
    angle, strength = angle_between(expected, sensed), norm(level(expected))
    # Gradients that shared the reading's noise would bias the hard iron. So they are taken at the
    # expected field, unless the sensed one is clearly elsewhere.
    about = expected
    if (angle * strength) ** 2 > 9.0 * variance:
        about = rotate(about_z(angle), expected)
    outward = scale(1.0 / strength, level(about))
    across = scale(1.0 / strength, cross(Z_AXIS, outward))
    bearing = _along(u, view, lag, about, across, angle, variance / strength**2)
    flat = _along(u, view, lag, about, outward, norm(level(sensed)) - strength, variance)
    up = _along(u, view, lag, about, Z_AXIS, sensed[2] - expected[2], variance)
    factor = 1.0 + float(own_values(u)[SCALE])
    depends_on(u, flat, u.at + SCALE, strength / factor)
    depends_on(u, up, u.at + SCALE, expected[2] / factor)
    return bearing, flat, up


@kernel
def _own_states(u: Update) -> tuple[int, int]:
    end = int(u.f["layout"]["place"][u.at + SCALE]) + 1
    return end - (SCALE + 1 - HARD_IRON), end


@kernel
def _take_as_stated(u: Update, view: View) -> None:
    for k in range(3):
        o = observe(u, view, 0.0, CALIBRATED_STD_UT**2, Sensitivity(ZERO, ZERO, ZERO, ZERO, ZERO))
        depends_on(u, o, u.at + HARD_IRON + k, 1.0)
        absorb(u, o, 1.0, False)


@kernel
def _learn_hard_iron(u: Update, view: View, reading: Reading) -> None:
    """With the attitude known, one reading shows it."""
    expected = earth_field(own_values(u), view)
    residual = sub(sensed_field(own_values(u), view, reading.lag, reading.value), expected)
    for k in range(3):
        # Linearized about the expected field, which the sensed one may be nothing like.
        o = _along(u, view, reading.lag, expected, AXES[k], residual[k], reading.variance[0])
        depends_on(u, o, u.at + SCALE, expected[k])
        absorb(u, o, 1.0, False)


@kernel
def _unexplained_ut2(u: Update, o: Observation) -> float:
    """Return the square of the disturbance that an observation shows, less what else it may be."""
    first = int(u.f["layout"]["place"][u.at + DISTURBANCE])
    gradient = load(o.row, first)
    shown = o.residual + dot(gradient, load(own_values(u), DISTURBANCE))
    others = o.row.copy()
    others[first] = others[first + 1] = others[first + 2] = 0.0
    chance = inner(others, times_vector(u.covariance, others))
    return (shown * shown - chance) / dot(gradient, gradient)


@kernel
def _may_steer(u: Update, view: View, bearing: Observation) -> bool:
    """True while heading is less sure than the compass's own errors leave the azimuth."""
    first, end = _own_states(u)
    own, flat = np.zeros(len(bearing.row)), level(earth_field(own_values(u), view))
    assign(bearing.row[first:end], own[first:end])
    shown_rad2 = float(own_values(u)[SHOWN_VARIANCE]) / dot(flat, flat)
    return u.covariance[YAW, YAW] > max(inner(own, times_vector(u.covariance, own)), shown_rad2)


@kernel
def _fuse_field(u: Update, own: Update, view: View, reading: Reading) -> bool:
    f, variance = u.f, reading.variance[0]
    bearing, flat, up = field_observations(u, view, reading.lag, reading.value, variance)
    note(u, reading, 0, AZIMUTH, bearing, 180.0 / math.pi)
    note(u, reading, 1, STRENGTH, flat, 1.0)
    note(u, reading, 2, STRENGTH, up, 1.0)

    shown = _unexplained_ut2(u, flat) + _unexplained_ut2(u, up)
    across, may_steer = _unexplained_ut2(u, bearing), _may_steer(u, view, bearing)
    log_weight = float(f["hypothesis"]["log_weight"])

    has_strengths = fuse_two(own, STRENGTH, flat, up)
    f["hypothesis"]["log_weight"] = log_weight
    has_bearing = fuse_one(u if has_strengths and may_steer else own, AZIMUTH, bearing)

    # A filter that only tests the compass must not excuse a wrong azimuth as a disturbance.
    shown = (shown + (across if has_strengths else 0.0)) / 3.0 - variance
    disturbed = float(own_values(u)[SHOWN_VARIANCE])
    if shown > disturbed:
        own_values(u)[SHOWN_VARIANCE] += _RISE * (min(shown, _MOST_RISE * disturbed) - disturbed)
    return has_strengths or has_bearing


@kernel
def _shift_rad2(u: Update, view: View, reading: Reading) -> float:
    """Return how far the compass, as it was first taken, has left the heading that it gave.

    Either the field of then or that of now is disturbed, and the compass cannot tell which.
    """
    values, first = own_values(u), _own_states(u)[0]
    expected, yaw_rad2 = earth_field(values, view), float(u.covariance[YAW, YAW])
    per_ut2 = 1.0 / dot(level(expected), expected)
    if not values[IS_VOUCHED] or yaw_rad2 < 0.25 * CALIBRATED_STD_UT**2 * per_ut2:
        return 0.0  # a heading so sure is another sensor's
    stated = sub(reading.value, load(u.f["layout"]["mean"], first))
    angle = angle_between(expected, rotate(view.quat_nb, stated))
    share = share_unexplained(angle, yaw_rad2 + reading.variance[0] * per_ut2)
    return share * angle * angle + (values[FIRST_SHARE] * _FIRST_UT) ** 2 * per_ut2


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    """What is left unused goes to the declaration's `on_unused`, which supplies B."""
    values, covariance = own_values(u), u.covariance
    if values[RANGE] <= 0.0 or is_blacked_out(values, view) or not is_state(u, HARD_IRON):
        return UNUSED
    own = Update(*u[:7], covariance, _own_states(u), u.error)
    if u.which == 0:
        u.engine["integrity"]["shifts_rad2"][u.source] = _shift_rad2(u, view, reading)
    if values[STAGE] == VOUCHED:
        _take_as_stated(own, view)
        values[IS_VOUCHED] = values[FIRST_SHARE] = 1.0
    elif values[STAGE] != KNOWN:
        angle = max(covariance[PHI, PHI], covariance[PHI + 1, PHI + 1], covariance[YAW, YAW])
        if angle > _KNOWN_ANGLE_RAD**2 or values[STAGE] == REFUTED:
            return UNUSED
        _learn_hard_iron(own, view, reading)
        values[STAGE], values[SHOWN_VARIANCE] = KNOWN, max(values[SHOWN_VARIANCE], _UNPROVEN_UT**2)
        return ACCEPTED

    passes = _fuse_field(u, own, view, reading)
    values[STAGE] = REFUTED if norm(load(values, DISTURBANCE)) > _NEW_IRON_UT else KNOWN
    return ACCEPTED if passes else REJECTED


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    place, values, speed = f["layout"]["place"][at:], f["value"][at:], norm(step.velocity)
    values[RANGE] -= speed * step.dt
    if place[HARD_IRON] < 0:
        return
    # Where the fixes have had the heading loosened, the compass that held it must not pull it back.
    yaw = float(covariance_of(f)[YAW, YAW])
    if values[STAGE] == KNOWN and yaw > max(2.0 * values[LAST_YAW], _KNOWN_ANGLE_RAD**2):
        values[STAGE] = REFUTED
    values[LAST_YAW] = yaw

    turn_rad, least = norm(vec(f["epoch"]["delta_angle"])), DISTURBANCE_STD_UT**2
    disturbed = max(
        values[SHOWN_VARIANCE] * math.exp(-step.dt / _FALL_S - turn_rad / _FALL_RAD), least
    )
    risen = max(disturbed - max(values[VARIANCE_ADDED], least), 0.0)
    values[SHOWN_VARIANCE] = values[VARIANCE_ADDED] = disturbed
    pace = speed / _DISTURBANCE_M + turn_rad / (step.dt * _DISTURBANCE_RAD)
    values[FIRST_SHARE] *= math.exp(-step.dt * pace / _FALL_RAD)
    for k in range(3):
        state = place[DISTURBANCE + k]
        step.decay_rate[state] += pace
        step.density[state] += 2.0 * step.decay_rate[state] * (disturbed - least) + risen / step.dt
        if values[STAGE] == REFUTED:
            step.density[place[HARD_IRON + k]] += RAW_STD_UT**2 / step.dt
            values[DISTURBANCE + k] = 0.0
    if values[STAGE] == REFUTED:
        values[STAGE] = FORGOTTEN
