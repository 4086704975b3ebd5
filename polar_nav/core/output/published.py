"""Solution rows and their covariances in the frames and order that ROS messages call for."""

import numpy as np

from polar_nav.core.algebra.jit import compiled, kernel
from polar_nav.core.algebra.matrices import assign, project
from polar_nav.core.algebra.rotations import Quat, compose, from_axes, inverse, rotate, unrotate
from polar_nav.core.algebra.vectors import (
    AXES,
    ZERO,
    Array,
    Record,
    Records,
    Vec,
    add,
    combine,
    cross,
    resolve,
    scale,
    sub,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import GYRO, PAPER_STATES
from polar_nav.core.ins.frames import local_terms, place_in_ecef, position_from_ecef
from polar_nav.core.ins.view import (
    Sensitivity,
    View,
    body_speed,
    error_row,
    point_offset,
    turn_about,
)
from polar_nav.core.layouts import GRID


@kernel
def _pose(row: Record) -> tuple[Vec, Quat]:
    return (
        (float(row["x"]), float(row["y"]), float(row["z"])),
        (float(row["qw"]), float(row["qx"]), float(row["qy"]), float(row["qz"])),
    )


@kernel
def _view(row: Record, imu_xyz: Vec) -> View:
    """Recover the filter's own state, at the IMU, from a row that describes base_link."""
    base_ecef, quat_eb = _pose(row)
    position = position_from_ecef(row["frame"], add(base_ecef, rotate(quat_eb, imu_xyz)))
    position_ecef, axes = place_in_ecef(row["frame"], position)
    earth_rate_b = unrotate(quat_eb, (0.0, 0.0, earth.EARTH_RATE_RAD_S))
    rate = sub((float(row["wx"]), float(row["wy"]), float(row["wz"])), earth_rate_b)
    base_velocity = (float(row["vx"]), float(row["vy"]), float(row["vz"]))
    velocity = resolve(axes, add(base_velocity, rotate(quat_eb, cross(rate, imu_xyz))))
    quat_nb = compose(inverse(from_axes(axes)), quat_eb)
    local = local_terms(row["frame"], position)
    return View(local, position_ecef, axes, velocity, quat_nb, rate, ZERO)


@kernel
def _set_gradient(gradients: Array, k: int, view: View, s: Sensitivity) -> None:
    assign(error_row(view.local, view.velocity, s), gradients[k])


@kernel
def _put(out: Array, start: int, a: Vec) -> None:
    out[start], out[start + 1], out[start + 2] = a


@kernel
def _put_quat(out: Array, start: int, q: Quat) -> None:
    out[start + 3], out[start], out[start + 1], out[start + 2] = q


@kernel
def _put_pose(out: Array, row: Record, origin_ecef_m: Vec, quat_ecef_frame: Quat) -> None:
    position_ecef, quat_eb = _pose(row)
    _put(out, 0, unrotate(quat_ecef_frame, sub(position_ecef, origin_ecef_m)))
    _put_quat(out, 3, compose(inverse(quat_ecef_frame), quat_eb))


@compiled
def poses(rows: Records, origin_ecef_m: Vec, quat_ecef_frame: Quat) -> Array:
    """Return per row the position and the quaternion xyzw, in a fixed frame."""
    out = np.empty((len(rows), 7))
    for n in range(len(rows)):
        _put_pose(out[n], rows[n], origin_ecef_m, quat_ecef_frame)
    return out


@compiled
def odometry(
    rows: Records, covariances: Array, origin_ecef_m: Vec, quat_ecef_frame: Quat, imu_xyz: Vec
) -> Array:
    """Return per row: position 3, quaternion xyzw 4, their covariance 36, twist 6 and its 36.

    The pose is in a fixed frame, and its rotation errors are about that frame's axes. The twist is
    against the earth, in body axes. Its rates' variance is that of the gyro biases.
    """
    out = np.empty((len(rows), 85))
    lever = scale(-1.0, imu_xyz)
    pose, twist = np.empty((6, PAPER_STATES)), np.zeros((6, PAPER_STATES))
    for n in range(len(rows)):
        view, values = _view(rows[n], imu_xyz), out[n]
        _put_pose(values, rows[n], origin_ecef_m, quat_ecef_frame)
        _put(values, 46, view.rate)
        for k in range(3):
            axis = resolve(view.axes_ecef, rotate(quat_ecef_frame, AXES[k]))
            _set_gradient(pose, k, view, point_offset(view, lever, 0.0, axis)[1])
            _set_gradient(pose, 3 + k, view, turn_about(axis))
            values[43 + k], s = body_speed(view, lever, 0.0, AXES[k])
            _set_gradient(twist, k, view, s)
            twist[3 + k, GYRO + k] = -1.0
        project(pose, covariances[n], values[7:43])
        project(twist, covariances[n], values[49:])
    return out


@compiled
def grid_attitude(rows: Records, covariances: Array) -> Array:
    """Return per row the rotation from body to grid axes, xyzw, and its covariance about them."""
    out = np.empty((len(rows), 13))
    gradients = np.empty((3, PAPER_STATES))
    for n in range(len(rows)):
        view = _view(rows[n], ZERO)
        grid = local_terms(GRID, view.position_ecef)
        axes = grid.steps
        _put_quat(out[n], 0, compose(inverse(from_axes(axes)), _pose(rows[n])[1]))
        for k in range(3):
            # A position error turns the grid axes, and so the attitude against them.
            turn = combine(axes, (-grid.turn_east[k], -grid.turn_north[k], 0.0))
            per_attitude = resolve(view.axes_ecef, scale(-1.0, axes[k]))
            s = Sensitivity(per_attitude, ZERO, resolve(view.axes_ecef, turn), ZERO, ZERO)
            _set_gradient(gradients, k, view, s)
        project(gradients, covariances[n], out[n, 4:])
    return out


@compiled
def position_covariance_enu(rows: Records, covariances: Array, imu_xyz: Vec) -> Array:
    """Return per row the position's covariance along east, north and up."""
    out = np.empty((len(rows), 9))
    lever = scale(-1.0, imu_xyz)
    gradients = np.empty((3, PAPER_STATES))
    for n in range(len(rows)):
        view = _view(rows[n], imu_xyz)
        lat, lon, _ = earth.ecef_to_geodetic(_pose(rows[n])[0])
        axes = earth.enu_axes(lat, lon)
        for k in range(3):
            axis = resolve(view.axes_ecef, axes[k])
            _set_gradient(gradients, k, view, point_offset(view, lever, 0.0, axis)[1])
        project(gradients, covariances[n], out[n])
    return out
