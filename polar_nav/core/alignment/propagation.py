"""Move the other heading hypotheses, and the subfilter, by what the leader has integrated.

They all feel the same IMU, so one long step each, per covariance step, does for them what the
leader does sample by sample. That keeps alignment affordable without numba.
"""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.rotations import (
    compose,
    from_rotation_vector,
    inverse,
    quat,
    rotate,
    to_rotation_vector,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    Vec,
    add,
    add_scaled,
    blend,
    combine,
    cross,
    load,
    resolve,
    scale,
    store,
    sub,
    times,
    vec,
)
from polar_nav.core.ins.frames import axes_turn, local_terms, metres_per_coordinate
from polar_nav.core.ins.strapdown import step
from polar_nav.core.kalman.calibration import ACCEL_SCALE, GYRO_SCALE
from polar_nav.core.kalman.state import Filter, navigation, store_navigation


@kernel
def _scale_apart(leader: Filter, f: Filter, first_slot: int) -> Vec:
    return sub(load(leader["value"], first_slot), load(f["value"], first_slot))


@kernel
def increments_of(leader: Filter) -> tuple[Vec, Vec, Vec]:
    """Return the leader's turn and push since the anchor, and what a steady push would miss."""
    dt, start = float(leader["t"] - leader["anchor_t"]), quat(leader["anchor_quat_nb"])
    origin, end = vec(leader["anchor_position"]), vec(leader["position"])
    local = local_terms(leader["frame"], blend(origin, 0.5, end))
    velocity = blend(vec(leader["anchor_velocity"]), 0.5, vec(leader["velocity"]))
    frame_turn = scale(dt, add(local.earth_rate, axes_turn(local, velocity)))

    # The leader's increments, in its body axes at the anchor and free of the frame's turning.
    attitude = compose(from_rotation_vector(frame_turn), quat(leader["quat_nb"]))
    angle = to_rotation_vector(compose(inverse(start), attitude))
    push = vec(leader["push"])
    push = unrotate(start, add_scaled(push, 0.5, cross(frame_turn, push)))
    moved = resolve(metres_per_coordinate(local), sub(end, origin))
    return angle, push, unrotate(start, add_scaled(moved, -dt, velocity))


@kernel
def follow(f: Filter, leader: Filter, increments: tuple[Vec, Vec, Vec]) -> None:
    """Bring a filter from the anchor, where it waits, to the leader's time."""
    (angle, push, swerve), dt = increments, float(leader["t"] - leader["anchor_t"])
    more_angle = scale(dt, sub(vec(leader["gyro_bias"]), vec(f["gyro_bias"])))
    more_push = scale(dt, sub(vec(leader["accel_bias"]), vec(f["accel_bias"])))
    more_angle = add(more_angle, times(_scale_apart(leader, f, GYRO_SCALE), angle))
    more_push = add(more_push, times(_scale_apart(leader, f, ACCEL_SCALE), push))
    more_push = add_scaled(more_push, 0.5, add(cross(angle, more_push), cross(more_angle, push)))
    before = navigation(f)
    after, push_n = step(f["frame"], before, dt, add(angle, more_angle), add(push, more_push))
    store_navigation(f, after)
    store(
        f["position"],
        add(
            after.position,
            combine(local_terms(f["frame"], after.position).steps, rotate(before.quat_nb, swerve)),
        ),
    )
    store(f["push"], push_n)
    store(f["turn"], add(vec(leader["turn"]), more_angle))
    store(f["rate"], vec(leader["rate"]))
    store(f["force"], vec(leader["force"]))
    f["t"] = leader["t"]
