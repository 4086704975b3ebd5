"""A topic of positions, attitudes or poses as a reference."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import MalformedMessage, Unpacker
from polar_nav.io.streams import geodesy
from polar_nav.io.streams.stream import REFERENCE, Chunk, Contents, Stream, Time
from polar_nav.navigation.settings.values import Settings

_PLACES = names.inputs(Settings())["fix"].readable
_POSES = (names.ODOMETRY, names.POSE, names.POSE_WITH_COVARIANCE)
REFERENCE_TYPES = (*_PLACES, *_POSES, names.IMU, names.QUATERNION)

_QUAT = ("qx", "qy", "qz", "qw")

Messages = Callable[[], Iterator[tuple[Sequence[tuple[float, bytes]], float]]]


def pose_stream(
    name: str, type_name: str, messages: Messages, settings: Settings, time: Time = "seconds"
) -> Contents:
    """`messages` yields stamps with bytes, some at a time, and the share that has been read."""
    note = f"{name} is read as a reference"
    columns: Sequence[str]
    if type_name in _PLACES:
        columns, read = ("lat", "lon", "alt"), _place_reader(type_name, settings)
        note += " for position. It is compared with base_link, wherever its antenna is."
    elif type_name in _POSES:
        columns, read = ("x", "y", "z", *_QUAT), lambda raw: _numbers(raw, type_name, 7)
        note += " for the pose of base_link."
    else:
        columns, read = _QUAT, lambda raw: _numbers(raw, type_name, 4)
        note += " for attitude" + (", turned by imu.rpy_deg." if type_name == names.IMU else ".")

    def chunks() -> Iterator[Chunk]:
        for some, progress in messages():
            found = []
            for t, raw in some:
                with suppress(MalformedMessage):
                    found.append((t, *read(raw)))
            if found:
                rows = np.array(found)
                if type_name == names.IMU:
                    rows[:, [4, 1, 2, 3]] = _of_base_link(rows[:, [4, 1, 2, 3]], settings)
                yield rows, progress

    return Contents([Stream(REFERENCE, name, type_name, ("t", *columns), chunks, time)], [note])


def _place_reader(type_name: str, settings: Settings) -> Callable[[bytes], Sequence[float]]:
    decoder = decode.aid_decoder("fix", type_name, settings)

    def read(raw: bytes) -> Sequence[float]:
        fix = decoder(raw)[0]
        return (math.nan,) * 3 if fix[-1] == -1 else fix[1:4]  # the status of no fix

    return read


def _numbers(raw: bytes, type_name: str, count: int) -> Sequence[float]:
    fields = Unpacker(raw)
    decode.header(fields)
    if type_name == names.ODOMETRY:
        fields.text()
    numbers = fields.take("d", count)
    is_absent = type_name == names.IMU and fields.take("d")[0] == decode.ABSENT
    return (math.nan,) * count if is_absent else numbers


def _of_base_link(quat_wxyz: np.ndarray, settings: Settings) -> np.ndarray:
    roll, pitch, yaw = np.array(settings["imu.rpy_deg"])[:, None]
    imu_to_body = geodesy.body_to_enu(roll, -pitch, 90.0 - yaw)[0]
    return geodesy.quaternions_of(geodesy.matrices_of(quat_wxyz) @ imu_to_body.T)
