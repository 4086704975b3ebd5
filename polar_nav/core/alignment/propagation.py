"""Move the other heading hypotheses, and the subfilter, by what the primary has integrated.

They all feel the same IMU, so one long step each, per covariance step, does for them what the
primary does sample by sample. That keeps alignment affordable without numba.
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
def _scale_apart(primary: Filter, f: Filter, first_slot: int) -> Vec:
    return sub(load(primary["value"], first_slot), load(f["value"], first_slot))


@kernel
def increments_of(primary: Filter) -> tuple[Vec, Vec, Vec]:
    """Return the primary's increments since the epoch, and what a steady force would miss."""
    dt, start = float(primary["t"] - primary["epoch"]["t"]), quat(primary["epoch"]["quat_nb"])
    origin, end = vec(primary["epoch"]["position"]), vec(primary["position"])
    local = local_terms(primary["frame"], blend(origin, 0.5, end))
    velocity = blend(vec(primary["epoch"]["velocity"]), 0.5, vec(primary["velocity"]))
    frame_turn = scale(dt, add(local.earth_rate, axes_turn(local, velocity)))

    # The primary's increments, in its body axes at the epoch and free of the frame's turning.
    attitude = compose(from_rotation_vector(frame_turn), quat(primary["quat_nb"]))
    angle = to_rotation_vector(compose(inverse(start), attitude))
    delta_v = vec(primary["epoch"]["delta_v"])
    delta_v = unrotate(start, add_scaled(delta_v, 0.5, cross(frame_turn, delta_v)))
    moved = resolve(metres_per_coordinate(local), sub(end, origin))
    return angle, delta_v, unrotate(start, add_scaled(moved, -dt, velocity))


@kernel
def follow(f: Filter, primary: Filter, increments: tuple[Vec, Vec, Vec]) -> None:
    """Bring a filter from the epoch, where it waits, to the primary's time."""
    (angle, delta_v, swerve), dt = increments, float(primary["t"] - primary["epoch"]["t"])
    more_angle = scale(dt, sub(vec(primary["gyro_bias"]), vec(f["gyro_bias"])))
    more_delta_v = scale(dt, sub(vec(primary["accel_bias"]), vec(f["accel_bias"])))
    more_angle = add(more_angle, times(_scale_apart(primary, f, GYRO_SCALE), angle))
    more_delta_v = add(more_delta_v, times(_scale_apart(primary, f, ACCEL_SCALE), delta_v))
    more_delta_v = add_scaled(
        more_delta_v, 0.5, add(cross(angle, more_delta_v), cross(more_angle, delta_v))
    )
    before = navigation(f)
    after, delta_v_n = step(
        f["frame"], before, dt, add(angle, more_angle), add(delta_v, more_delta_v)
    )
    store_navigation(f, after)
    store(
        f["position"],
        add(
            after.position,
            combine(local_terms(f["frame"], after.position).steps, rotate(before.quat_nb, swerve)),
        ),
    )
    store(f["epoch"]["delta_v"], delta_v_n)
    store(f["epoch"]["delta_angle"], add(vec(primary["epoch"]["delta_angle"]), more_angle))
    store(f["rate"], vec(primary["rate"]))
    store(f["force"], vec(primary["force"]))
    f["t"] = primary["t"]
