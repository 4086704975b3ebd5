"""The IMU's orientation in the vehicle: up from gravity, forward from the direction of travel."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from polar_nav.inspection.estimates.travel import Travel
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.health.imu_problems import UPRIGHT_RPY_DEG

Angles = tuple[float, ...]  # roll, pitch and yaw in degrees, as in `imu.rpy_deg`

SQUARE_DEG = 20.0  # a smaller angle may be the ground's slope, the vehicle's trim, or crab
_AXES = {
    sign + name: int(f"{sign}1") * np.eye(3)[k] for k, name in enumerate("xyz") for sign in "+-"
}
_STANCES = {"+z": "upright", "-z": "upside down, as with forward-right-down axes"}


def _rotation(rpy_deg: Angles) -> Rotation:
    return Rotation.from_euler("xyz", rpy_deg, degrees=True)


def _nearest_axis(vector: NDArray[np.float64]) -> tuple[str, float]:
    name = max(_AXES, key=lambda name: _AXES[name] @ vector)
    return name, _angle_deg(_AXES[name], vector)


def _angle_deg(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(a, b)), a @ b))


def up_finding(windows: NDArray[np.void], rpy_deg: Angles) -> Finding:
    """Take the vehicle to be level most of the time. `rpy_deg` stands if it fits."""
    forces = windows["mean"][:, 3:]
    up = np.median(forces, axis=0)
    axis, off_deg = _nearest_axis(up)
    spread_deg = np.percentile([_angle_deg(force, up) for force in forces], 68)
    text = (
        f"The IMU's {axis} axis points up, {off_deg:.1f}° off the vertical (spread "
        f"{spread_deg:.1f}°), so it is {_STANCES.get(axis, 'on its side')}."
    )
    if spread_deg > 1.5 * SQUARE_DEG:
        return unknown("Mounting, up", f"The IMU tilts by {spread_deg:.0f}°, with no usual up.")
    if _angle_deg(_rotation(rpy_deg).apply(up), _AXES["+z"]) < SQUARE_DEG:
        text += f" That agrees with imu.rpy_deg {list(rpy_deg)}." if any(rpy_deg) else ""
        return Finding("Mounting, up", text)
    upright = tuple(map(float, UPRIGHT_RPY_DEG[axis]))
    if off_deg > SQUARE_DEG:
        roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
        upright = (float(round(math.degrees(roll))), float(round(math.degrees(pitch))), 0.0)
        text += " That much tilt is taken to be the mounting's, with the vehicle level."
    return Finding("Mounting, up", text, {"imu.rpy_deg": upright})


def forward_finding(travel: Travel | None, rpy_deg: Angles) -> Finding:
    """`travel` was measured with the mounting `rpy_deg`."""
    subject = "Mounting, forward"
    if travel is None:
        axis, _ = _nearest_axis(_rotation(rpy_deg).inv().apply(_AXES["+x"]))
        return unknown(
            subject,
            "Neither the velocity nor the forces in turns show one direction of travel. The IMU's "
            f"{axis} axis is taken as forward. If it is not, headings are off by a fixed angle.",
        )
    along = _rotation((0.0, 0.0, travel.angle_deg)).apply(_AXES["+x"])
    axis, off_deg = _nearest_axis(_rotation(rpy_deg).inv().apply(along))
    text = (
        f"The vehicle travels along the IMU's {axis} axis, {off_deg:.1f}° off it, {travel.basis}."
    )
    roll, pitch, yaw = rpy_deg
    square_deg = 90.0 * round(travel.angle_deg / 90.0)
    is_square = abs(travel.angle_deg - square_deg) < SQUARE_DEG
    if is_square and not square_deg:
        return Finding(subject, text)
    turn_deg = square_deg if is_square else round(travel.angle_deg)
    turned = {"imu.rpy_deg": (roll, pitch, 180.0 - (180.0 - yaw + turn_deg) % 360.0)}
    if is_square:
        text += " That is taken as forward, which is wrong if it drove backwards or flew sideways."
        return Finding(subject, text, turned)
    text += " The angle may be the mounting's, or crab from wind or current, so it is not set."
    return Finding(subject, text, hints=turned, is_known=False)
