"""The truth as solution rows, and a solution's error against it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from polar_nav.core.layouts import GEOGRAPHIC, NAVIGATING, SOLUTION
from polar_nav.sim.ellipsoid import Array, enu_axes, into, to_geodetic
from polar_nav.sim.trajectory import Motion

Rows = NDArray[np.void]

POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
QUATERNION = ("qx", "qy", "qz", "qw")
BIASES = ("bgx", "bgy", "bgz", "bax", "bay", "baz")
READINGS = ("wx", "wy", "wz", "ax", "ay", "az")


class Errors(NamedTuple):
    """Estimate minus reference, each (N, 3). The first three are along east, north and up."""

    position_m: Array
    velocity_m_s: Array
    attitude_rad: Array  # the turn from the reference's attitude to the estimate's
    gyro_bias_rad_s: Array
    accel_bias_m_s2: Array


def columns(rows: Rows, names: tuple[str, ...]) -> Array:
    return np.stack([rows[name] for name in names], -1)


def motion_of(rows: Rows) -> Motion:
    body_axes = Rotation.from_quat(columns(rows, QUATERNION)).inv().as_matrix()
    return Motion(columns(rows, POSITION), columns(rows, VELOCITY), body_axes)


def truth_rows(stamps_s: Array, motion: Motion, biases: Array, readings: Array) -> Rows:
    """Return rows with zero sigmas. The truth has no frame, and is marked geographic."""
    rows = np.zeros(len(stamps_s), SOLUTION)
    rows["t"], rows["frame"], rows["status"] = stamps_s, GEOGRAPHIC, NAVIGATING
    rows["lat"], rows["lon"], rows["alt"] = to_geodetic(motion.position_ecef_m)
    for names, values in (
        (POSITION, motion.position_ecef_m),
        (VELOCITY, motion.velocity_ecef_m_s),
        (QUATERNION, Rotation.from_matrix(motion.body_axes).inv().as_quat()),
        (BIASES, biases),
        (READINGS, readings),
    ):
        for name, column in zip(names, values.T, strict=True):
            rows[name] = column

    enu = enu_axes(rows["lat"], rows["lon"])
    up = enu[:, 2]
    up_in_body = into(motion.body_axes, up)
    rows["roll"] = np.degrees(np.arctan2(up_in_body[:, 1], up_in_body[:, 2]))
    rows["pitch"] = np.degrees(np.arcsin(up_in_body[:, 0].clip(-1.0, 1.0)))
    forward = motion.body_axes[:, 0]
    for name, north in (("true_heading", enu[:, 1]), ("grid_heading", np.cross(up, [0, 1, 0]))):
        east = np.cross(north, up)
        angle = np.arctan2((forward * east).sum(1), (forward * north).sum(1))
        rows[name] = np.degrees(angle) % 360.0 % 360.0  # twice, as −1e-20 % 360 is 360
    return rows


def errors(rows: Rows, reference: Rows) -> Errors:
    """Compare two sets of rows that have the same stamps."""
    enu = enu_axes(reference["lat"], reference["lon"])

    def difference(names: tuple[str, ...]) -> Array:
        return columns(rows, names) - columns(reference, names)

    attitudes = [Rotation.from_quat(columns(each, QUATERNION)) for each in (rows, reference)]
    biases = difference(BIASES)
    return Errors(
        into(enu, difference(POSITION)),
        into(enu, difference(VELOCITY)),
        into(enu, (attitudes[0] * attitudes[1].inv()).as_rotvec()),
        biases[:, :3],
        biases[:, 3:],
    )
