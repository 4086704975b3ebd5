"""Another estimator's pose, in a frame f of its own that drifts and may jump.

Where that frame lies drops out of the move between two poses, which is observed as a velocity in
body axes, with a scale s and a misalignment μ. The attitude is observed against the frame's own:

    C_f^e C_b^f = C_b^e (I + [μ×])

The error θ of C_f^e is a state, which walks as the vehicle travels. A pose that fails the gate has
moved its frame and not the vehicle, so θ is forgotten and the next move starts from there.
"""

from polar_nav.core.aiding.parts.body_speed import observe_body_speed, scaled
from polar_nav.core.aiding.parts.fusion import (
    ACCEPTED,
    REJECTED,
    UNUSED,
    Observation,
    Update,
    absorb,
    depends_on_vector,
    fuse_one,
    fuse_two,
    is_state,
    observe,
    own_values,
    predicted_variance,
)
from polar_nav.core.aiding.parts.reading import Reading, note
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import (
    Quat,
    compose,
    from_axes,
    from_rotation_vector,
    inverse,
    midway,
    normalized,
    quat,
    rotate,
    store_quat,
    to_rotation_vector,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    AXES,
    ZERO,
    Array,
    add_scaled,
    cross,
    dot,
    load,
    norm,
    scale,
    store,
    sub,
)
from polar_nav.core.ins.view import Sensitivity, View
from polar_nav.core.kalman.blocks import slot
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.history import HISTORY_S, past_of
from polar_nav.core.kalman.state import Filter
from polar_nav.core.kalman.transition import Step
from polar_nav.core.model import Model

KIND = 8
MOVE, ATTITUDE = 0, 1
SCALE = slot("pose_scale", 0)
MISALIGNMENT = slot("pose_misalignment", 1)  # rad, about the body's axes
LEVER = slot("pose_lever", 4)  # m from the IMU
FRAME_ERROR = slot("pose_frame", 7)  # θ in ECEF axes, until it is taken into the quaternion
QUAT_EF = slot("pose_frame_quat", 10)
DRIFT = slot("pose_drift", 14)  # rad²/m
_LAST_T, _LAST_POSITION, _LAST_QUAT, _HAS_JUMPED = 15, 16, 19, 23


@kernel
def mean_speed(
    u: Update, view: View, lag: float, k: int, speed_m_s: float, variance: float
) -> Observation:
    own = own_values(u)
    axis_b = rotate(from_rotation_vector(load(own, MISALIGNMENT)), AXES[k])
    o, velocity_b = observe_body_speed(u, view, load(own, LEVER), lag, axis_b, variance)
    depends_on_vector(u, o, u.at + MISALIGNMENT, cross(axis_b, velocity_b))
    return scaled(u, o, speed_m_s, u.at + SCALE)


@kernel
def _sensor_to_ecef(u: Update, view: View, lag: float) -> Quat:
    turn = add_scaled(load(own_values(u), MISALIGNMENT), -lag, view.rate)
    return compose(compose(from_axes(view.axes_ecef), view.quat_nb), from_rotation_vector(turn))


@kernel
def _frame_to_ecef(own: Array) -> Quat:
    return normalized(compose(from_rotation_vector(load(own, FRAME_ERROR)), quat(own[QUAT_EF:])))


@kernel
def frame_attitude(
    u: Update, view: View, lag: float, k: int, quat_fb: Quat, variance: float
) -> Observation:
    """Observe the turn about a navigation axis from the predicted attitude to the pose's."""
    measured = compose(_frame_to_ecef(own_values(u)), quat_fb)
    turn_e = to_rotation_vector(compose(measured, inverse(_sensor_to_ecef(u, view, lag))))
    axis_b = unrotate(view.quat_nb, AXES[k])
    s = Sensitivity(scale(-1.0, AXES[k]), ZERO, ZERO, scale(lag, axis_b), ZERO)
    o = observe(u, view, dot(view.axes_ecef[k], turn_e), variance, s)
    depends_on_vector(u, o, u.at + FRAME_ERROR, scale(-1.0, view.axes_ecef[k]))
    depends_on_vector(u, o, u.at + MISALIGNMENT, axis_b)
    return o


@kernel
def _passes(u: Update, part: int, o: Observation) -> bool:
    return o.residual**2 <= u.model["gate"] ** 2 * predicted_variance(u, part, o)


@kernel
def _fuse_attitude(u: Update, view: View, reading: Reading, quat_fb: Quat) -> bool:
    """Return False if the frame has turned."""
    own, state = own_values(u), u.f["layout"]["place"][u.at + FRAME_ERROR]
    quat_ef = _frame_to_ecef(own)
    if u.covariance[state, state] > 1.0:  # far beyond a linear model, so it is placed outright
        quat_ef = compose(_sensor_to_ecef(u, view, reading.lag), inverse(quat_fb))
    store_quat(own[QUAT_EF:], quat_ef)
    store(own[FRAME_ERROR:], ZERO)
    for k in range(2, -1, -1):
        o = frame_attitude(u, view, reading.lag, k, quat_fb, reading.variance[1])
        if not _passes(u, ATTITUDE, o):
            return False
        if k < 2:
            absorb(u, o, float(u.f["statistics"]["variance_scale"][2 * u.source + ATTITUDE]), False)
        elif not fuse_one(u, ATTITUDE, o):
            break
    return True


@kernel
def fuse(u: Update, view: View, reading: Reading) -> int:
    own, t, quat_fb = own_values(u), float(u.f["t"]) - reading.lag, quat(reading.more)
    dt, last_quat = t - float(own[_LAST_T]), quat(own[_LAST_QUAT:])
    move = sub(reading.value, load(own, _LAST_POSITION))
    own[_LAST_T] = t
    store(own[_LAST_POSITION:], reading.value)
    store_quat(own[_LAST_QUAT:], quat_fb)
    if not 0.0 < dt < HISTORY_S or last_quat == (0.0, 0.0, 0.0, 0.0):
        return UNUSED
    # With the force weighted so, the velocity midway is the mean over the move.
    mean = past_of(u.f, u.engine["history"], view, reading.lag + dt).weighted
    velocity, lag = (
        unrotate(midway(last_quat, quat_fb), scale(1.0 / dt, move)),
        reading.lag + dt / 2,
    )
    variance = 2.0 * reading.variance[0] / (dt * dt)
    x = mean_speed(u, mean, lag, 0, velocity[0], variance)
    y = mean_speed(u, mean, lag, 1, velocity[1], variance)
    z = mean_speed(u, mean, lag, 2, velocity[2], variance)
    for k, o in enumerate((x, y, z)):
        note(u, reading, k, MOVE, o, 1.0)
    own[_HAS_JUMPED] = 1.0
    if not (_passes(u, MOVE, z) and fuse_two(u, MOVE, x, y)):
        return REJECTED
    absorb(u, z, float(u.f["statistics"]["variance_scale"][2 * u.source + MOVE]), False)
    own[_HAS_JUMPED] = is_state(u, FRAME_ERROR) and not _fuse_attitude(u, view, reading, quat_fb)
    return REJECTED if own[_HAS_JUMPED] else ACCEPTED


@kernel
def propagate(f: Filter, at: int, model: Model, step: Step) -> None:
    own, state = f["value"][at:], int(f["layout"]["place"][at + FRAME_ERROR])
    if state >= 0:
        variance, prior = covariance_of(f)[state, state], f["layout"]["prior_variance"][state]
        forgotten = own[_HAS_JUMPED] * max(prior - variance, 0.0)
        for k in range(3):
            step.density[state + k] += own[DRIFT] * norm(step.velocity) + forgotten / step.dt
    own[_HAS_JUMPED] = 0.0
