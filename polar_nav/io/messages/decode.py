"""Readings from messages. Every function raises MalformedMessage for bytes that do not fit.

A value that its driver marks as invalid becomes NaN, for the Navigator to drop and count.
An aiding message is parsed by its type alone, and its sensor's declaration makes a reading of that.
The drivers' conventions are listed in docs/bags.md.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from polar_nav.errors import InputError
from polar_nav.io.messages.cdr import Unpacker
from polar_nav.io.messages.stamps import NS_PER_S, seconds
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.results import Notice
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.messages import (
    Orientation,
    Ping,
    Placement,
    Position,
    Scalar,
    Vector,
)

# An Imu's body is 37 numbers: orientation, rates and acceleration, each with its covariance.
IMU_NUMBERS, IMU_RATES, IMU_FORCE = 37, slice(13, 16), slice(25, 28)

COVARIANCE_UNKNOWN, COVARIANCE_KNOWN = 0, 3  # of a NavSatFix
ABSENT = -1.0  # as the first element of one of an Imu's covariances
_DVL_IS_WATER_TRACK = {1: False, 2: True}  # by its velocity_mode
_CHI_SQUARE_95 = {1: 3.8415, 2: 5.9915}  # by the number of axes
_UNKNOWN = (math.nan,) * 3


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
    """Return an Imu's stamp in nanoseconds, its frame id, its rates and its specific force.

    A part that is marked absent is NaN.
    """
    fields = Unpacker(raw)
    stamp_ns, frame_id = header(fields)
    numbers = fields.take("d", IMU_NUMBERS)
    rates = _UNKNOWN if numbers[IMU_RATES.stop] == ABSENT else numbers[IMU_RATES]
    force = _UNKNOWN if numbers[IMU_FORCE.stop] == ABSENT else numbers[IMU_FORCE]
    return stamp_ns, frame_id, rates, force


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


def _nav_sat_fix(fields: Unpacker) -> Position:
    (status,) = fields.take("b")
    fields.take("H")  # the satellite systems in use
    numbers = fields.take("d", 12)
    covariance = None if fields.take("B")[0] == COVARIANCE_UNKNOWN else numbers[3:]
    return Position(numbers[0], numbers[1], numbers[2], covariance, status)


def _gps_fix(fields: Unpacker) -> Position:
    header(fields)  # its status's own
    for lists in (1, 4):  # the satellites used and those visible: a count, then lists of them
        fields.take("H")
        for _ in range(lists):
            fields.take("i", fields.take("I")[0])
    (status,) = fields.take("h")
    fields.take("H", 3)
    numbers = fields.take("d", 25 + 9)
    is_stated = fields.take("B")[0] != COVARIANCE_UNKNOWN and any(numbers[25:])
    covariance = numbers[25:] if is_stated else _covariance_of_errors(*numbers[15:18])
    # Its statuses past NavSatStatus's are DGPS and RTK, which are ground-based, and WAAS.
    status = 1 if status == 33 else min(status, 2)
    return Position(numbers[0], numbers[1], numbers[2], covariance, status)


def _covariance_of_errors(err: float, err_horz: float, err_vert: float) -> tuple[float, ...] | None:
    """A GPSFix's errors are bounds of 95%. gpsd_client puts the horizontal one in `err`."""
    radius_m = err_horz if err_horz > 0.0 else err
    if not radius_m > 0.0:
        return None
    level_m2 = radius_m * radius_m / _CHI_SQUARE_95[2]
    up_m2 = err_vert * err_vert / _CHI_SQUARE_95[1] if err_vert > 0.0 else 0.0
    return level_m2, 0.0, 0.0, 0.0, level_m2, 0.0, 0.0, 0.0, up_m2


def _dvl(fields: Unpacker) -> Ping:
    mode, _ = fields.take("B", 2)
    numbers = fields.take("d", 3 + 9 + 3)
    (good_beams,) = fields.take("B")
    fields.take("f")  # the speed of sound
    ranges_valid, velocities_valid = fields.take("B", 2)
    fields.take("d", 12 + 4)  # the beams' directions and ranges
    beam_velocities = {v for v in fields.take("f", 12)[8:] if not math.isnan(v)}
    has_beams = ranges_valid or velocities_valid or good_beams > 0
    # Three beams give a velocity. A driver that reports none gives zeros when it has no lock.
    has_lock = good_beams >= 3 if has_beams else any(numbers[:3])
    # The flag may mean only that the beams' velocities are left blank. Water Linked's drivers fill
    # them in, and clear it when the DVL disowns its velocity.
    has_lock = has_lock and bool(velocities_valid or len(beam_velocities) <= 1)
    return Ping(Vector(numbers[:3], numbers[3:12:4]), has_lock, _DVL_IS_WATER_TRACK.get(mode))


def _twist_with_covariance(fields: Unpacker) -> Vector:
    numbers = fields.take("d", 6 + 36)
    return Vector(numbers[:3], numbers[6:21:7])


def _odometry(fields: Unpacker) -> Vector:
    fields.take("d", 7 + 36)  # the pose
    return _twist_with_covariance(fields)


def _imu_orientation(fields: Unpacker) -> Orientation:
    numbers = fields.take("d", 4 + 9)
    return Orientation(numbers[:4], ABSENT if numbers[4] == ABSENT else numbers[12])


def _pose_orientation(fields: Unpacker) -> Orientation:
    numbers = fields.take("d", 7 + 36)
    return Orientation(numbers[3:7], numbers[-1])


def _magnetic_field(fields: Unpacker) -> Vector:
    numbers = fields.take("d", 3 + 9)
    return Vector(numbers[:3], numbers[3::4])


def _range(fields: Unpacker) -> Scalar:
    fields.take("B")  # the kind of radiation
    _, least_m, most_m, range_m = fields.take("f", 4)
    variance = fields.take("f")[0] if fields.remaining >= 4 else 0.0  # Humble's has none
    # Many drivers leave the limits at 0.
    is_outside = range_m < least_m or 0.0 < most_m < range_m
    return Scalar(math.nan if is_outside else range_m, variance)


def _placement(fields: Unpacker) -> Placement:
    numbers = fields.take("d", 7)
    return Placement(numbers[:3], numbers[3:])


# Each reads what follows the frame ids.
_BODIES: dict[str, Callable[[Unpacker], Any]] = {
    messages.NAV_SAT_FIX: _nav_sat_fix,
    messages.GPS_FIX: _gps_fix,
    messages.DVL: _dvl,
    messages.TWIST: lambda fields: Vector(fields.take("d", 6)[:3]),
    messages.TWIST_WITH_COVARIANCE: _twist_with_covariance,
    messages.ODOMETRY: _odometry,
    messages.IMU: _imu_orientation,
    messages.QUATERNION: lambda fields: Orientation(fields.take("d", 4)),
    messages.POSE_WITH_COVARIANCE: _pose_orientation,
    messages.FLUID_PRESSURE: lambda fields: Scalar(*fields.take("d", 2)),
    messages.MAGNETIC_FIELD: _magnetic_field,
    messages.RANGE: _range,
}


def body_parser(type_name: str, is_placement: bool = False) -> Callable[[Unpacker], Any]:
    return _placement if is_placement else _BODIES[type_name]


def aid_decoder(
    role: str, type_name: str, settings: Settings
) -> Callable[[bytes], tuple[Aid, str]]:
    """Return the function from a source's message to its reading and the frame that it is in."""
    topic = sources_of(settings)[role].topic
    if type_name not in (readable := topic.types + topic.foreign_types):
        raise InputError(
            f"The {role.replace('_', ' ')} topic must be of type "
            f"{' or '.join(readable)}, not {type_name}."
        )
    body, reading = body_parser(type_name, topic.is_placement), topic.reader(type_name, settings)

    def decode(raw: bytes) -> tuple[Aid, str]:
        fields = Unpacker(raw)
        stamp_ns, frame_id = header(fields)
        if type_name == messages.ODOMETRY:  # whose twist is in the child frame
            frame_id = fields.text().lstrip("/")
        elif topic.is_placement:  # the header names the pose's world, and nothing names the sensor
            frame_id = ""
        return reading(seconds(stamp_ns), body(fields)), frame_id

    return decode


def convention_notice(role: str, type_name: str, settings: Settings) -> Notice | None:
    """Say how a topic is read, where drivers disagree and the settings do not decide."""
    source = sources_of(settings).get(role)
    return source.topic.convention(type_name, settings) if source else None
