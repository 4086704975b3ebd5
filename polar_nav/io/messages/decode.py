"""Readings from messages. Every function raises MalformedMessage for bytes that do not fit.

A value that its driver marks as invalid becomes NaN, for the Navigator to drop and count.
The drivers' conventions are listed in docs/bags.md.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from polar_nav.errors import InputError
from polar_nav.io.messages import names
from polar_nav.io.messages.cdr import Unpacker
from polar_nav.io.messages.stamps import NS_PER_S, seconds
from polar_nav.navigation.readings import Aid, Fix, Heading, Velocity, WheelSpeed
from polar_nav.navigation.results import OK, Notice
from polar_nav.navigation.settings.values import Settings

# An Imu's body is 37 numbers: orientation, rates and acceleration, each with its covariance.
IMU_NUMBERS, IMU_RATES, IMU_FORCE = 37, slice(13, 16), slice(25, 28)

COVARIANCE_UNKNOWN, COVARIANCE_KNOWN = 0, 3  # of a NavSatFix
_UBLOX_NO_HEADING_RAD2 = 1000.0


class Transform(NamedTuple):
    """The pose of `child` in `parent`."""

    parent: str
    child: str
    translation_m: tuple[float, ...]
    quat_xyzw: tuple[float, ...]


def header(fields: Unpacker) -> tuple[int, str]:
    """Read a Header: the stamp in nanoseconds, and the frame id without a leading slash."""
    sec, nanosec = fields.take("i", 2)
    return sec * NS_PER_S + (nanosec & 0xFFFFFFFF), fields.text().lstrip("/")


def imu(raw: bytes) -> tuple[int, str, tuple[float, ...], tuple[float, ...]]:
    """Return an Imu's stamp in nanoseconds, its frame id, its rates and its specific force."""
    fields = Unpacker(raw)
    stamp_ns, frame_id = header(fields)
    numbers = fields.take("d", IMU_NUMBERS)
    return stamp_ns, frame_id, numbers[IMU_RATES], numbers[IMU_FORCE]


def fix(raw: bytes) -> tuple[Fix, str]:
    """Return a NavSatFix as a reading, and its frame id."""
    fields = Unpacker(raw)
    stamp_ns, frame_id = header(fields)
    (status,) = fields.take("b")
    fields.take("H")  # the satellite systems in use
    numbers = fields.take("d", 12)
    covariance = None if fields.take("B")[0] == COVARIANCE_UNKNOWN else numbers[3:]
    return Fix(seconds(stamp_ns), numbers[0], numbers[1], numbers[2], covariance, status), frame_id


def velocity(raw: bytes, type_name: str, axes: str) -> tuple[Velocity, str]:
    """Return a twist as a reading, and its frame id. `axes` is `enu` or `ned`."""
    fields = Unpacker(raw)
    stamp_ns, frame_id = header(fields)
    x, y, z = fields.take("d", 6)[:3]
    variance = None
    if type_name == names.TWIST_WITH_COVARIANCE:
        xx, yy, zz = fields.take("d", 36)[:15:7]
        if xx or yy or zz:
            variance = (yy, xx, zz) if axes == "ned" else (xx, yy, zz)
    if z == 0.0 and not (variance and variance[2] > 0.0):
        z = math.nan  # speed and course give no climb rate, and their drivers leave it at zero
    east, north, up = (y, x, -z) if axes == "ned" else (x, y, z)
    return Velocity(seconds(stamp_ns), east, north, up, variance), frame_id


def heading(raw: bytes, type_name: str, convention: str) -> tuple[Heading, str]:
    """Return an orientation's yaw as a reading, and its frame id.

    `convention` is `enu` for a yaw anticlockwise from east, or `compass` for clockwise from north.
    """
    fields = Unpacker(raw)
    stamp_ns, frame_id = header(fields)
    if type_name == names.POSE_WITH_COVARIANCE:
        fields.take("d", 3)
    x, y, z, w = fields.take("d", 4)
    variance_rad2 = 0.0
    if type_name == names.IMU:
        covariance = fields.take("d", 9)
        variance_rad2 = -1.0 if covariance[0] == -1.0 else covariance[8]
    elif type_name == names.POSE_WITH_COVARIANCE:
        variance_rad2 = fields.take("d", 36)[35]

    along_x, along_y = w * w + x * x - y * y - z * z, 2.0 * (x * y + w * z)
    if not 0.0 <= variance_rad2 < _UBLOX_NO_HEADING_RAD2 or along_x == along_y == 0.0:
        return Heading(seconds(stamp_ns), math.nan), frame_id
    yaw_deg = math.degrees(math.atan2(along_y, along_x))
    true_deg = (yaw_deg if convention == "compass" else 90.0 - yaw_deg) % 360.0
    std_deg = math.degrees(math.sqrt(variance_rad2)) or None
    return Heading(seconds(stamp_ns), true_deg, std_deg), frame_id


def wheel_speed(raw: bytes) -> tuple[WheelSpeed, str]:
    """Return an Odometry's forward speed as a reading, and its child frame id."""
    fields = Unpacker(raw)
    stamp_ns, _ = header(fields)
    child_frame_id = fields.text().lstrip("/")
    fields.take("d", 7 + 36)  # the pose
    twist = fields.take("d", 6 + 36)
    std_m_s = math.sqrt(twist[6]) if twist[6] > 0.0 else None
    return WheelSpeed(seconds(stamp_ns), twist[0], std_m_s), child_frame_id


def stamped_transforms(raw: bytes) -> list[tuple[int, Transform]]:
    """Return the transforms of a TFMessage, each after its stamp in nanoseconds."""
    fields = Unpacker(raw)
    found = []
    for _ in range(fields.take("I")[0]):
        stamp_ns, parent = header(fields)
        child = fields.text().lstrip("/")
        numbers = fields.take("d", 7)
        found.append((stamp_ns, Transform(parent, child, numbers[:3], numbers[3:])))
    return found


def transforms(raw: bytes) -> list[Transform]:
    return [transform for _, transform in stamped_transforms(raw)]


def float64_array(raw: bytes) -> tuple[list[str], tuple[float, ...]]:
    """Return the labels of a Float64MultiArray's dimensions, and its numbers."""
    fields = Unpacker(raw)
    labels = []
    for _ in range(fields.take("I")[0]):
        labels.append(fields.text())
        fields.take("I", 2)
    data_offset, count = fields.take("I", 2)
    return labels, fields.take("d", count)[data_offset:]


def aid_decoder(
    role: str, type_name: str, settings: Settings
) -> Callable[[bytes], tuple[Aid, str]]:
    """Return the function that decodes an aiding topic, whose role is a key of INPUT_TYPES."""
    if type_name not in names.INPUT_TYPES[role]:
        raise InputError(
            f"The {role.replace('_', ' ')} topic must be of type "
            f"{' or '.join(names.INPUT_TYPES[role])}, not {type_name}."
        )
    if role == "velocity":
        return partial(velocity, type_name=type_name, axes=settings["gnss.velocity_axes"])
    if role == "heading":
        return partial(heading, type_name=type_name, convention=_convention(type_name, settings))
    return fix if role == "fix" else wheel_speed


def convention_notice(role: str, type_name: str, settings: Settings) -> Notice | None:
    """Say how a topic is read, where drivers disagree and the settings do not decide."""
    kind = type_name.rpartition("/")[2]
    if role == "velocity" and "gnss.velocity_axes" not in settings.given:
        text = (
            f"GNSS velocity ({kind}) is read as east, north, up. "
            "If the driver gives north, east, down, set gnss.velocity_axes to ned."
        )
    elif role == "heading" and settings["heading.convention"] == "auto":
        compass = _convention(type_name, settings) == "compass"
        sense, other = (
            ("clockwise from north", "enu") if compass else ("anticlockwise from east", "compass")
        )
        text = (
            f"The yaw of the heading topic ({kind}) is read as {sense}. "
            f"If the driver differs, set heading.convention to {other}."
        )
    else:
        return None
    return Notice(f"{role}_convention", OK, text)


def _convention(type_name: str, settings: Settings) -> str:
    if settings["heading.convention"] != "auto":
        return settings["heading.convention"]
    # nmea_navsat_driver, the usual source of a bare quaternion, does not follow REP 103.
    return "compass" if type_name == names.QUATERNION else "enu"
