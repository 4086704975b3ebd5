"""Messages packed by hand, which is ten times cheaper than building rclpy's objects.

Everything between a message's stamp and its numbers is fixed by its frame ids, so it is packed
once. Numbers come as one array in the order of the message's fields.
"""

import math
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from polar_nav.io.messages.cdr import LITTLE_ENDIAN, Packer
from polar_nav.io.messages.decode import COVARIANCE_KNOWN, Transform
from polar_nav.io.messages.stamps import NS_PER_S

_SERVICE_GPS = 1
_DOUBLE = np.dtype("<f8")
_STAMP = struct.Struct("<4siI")
_COUNT, _TIME = struct.Struct("<I"), struct.Struct("<iI")
_POSE = struct.Struct("<7d")
_FLOAT64 = struct.Struct("<4sd")


@lru_cache(maxsize=64)
def _after_stamp(
    frame_ids: tuple[str, ...], status: int | None = None, size: int = _STAMP.size
) -> bytes:
    """Pack what follows the first `size` bytes, which end with the stamp."""
    fields = Packer().put("B", *bytes(size - len(LITTLE_ENDIAN)))
    for frame_id in frame_ids:
        fields.text(frame_id)
    if status is not None:
        fields.put("b", status).put("H", _SERVICE_GPS)
    return bytes(fields.align(8))[size:]


def clock(stamp_ns: int) -> bytes:
    """Pack a Clock, which is also how a message with a header begins."""
    return _STAMP.pack(LITTLE_ENDIAN, *divmod(stamp_ns, NS_PER_S))


def _doubles(numbers: ArrayLike) -> bytes:
    return np.asarray(numbers, _DOUBLE).tobytes()


def stamped(stamp_ns: int, frame_ids: tuple[str, ...], numbers: ArrayLike) -> bytes:
    """Pack any message of a header, perhaps a child frame id, and float64 fields alone.

    Imu, Odometry and geometry_msgs' stamped types are all of this form.
    """
    start = _STAMP.pack(LITTLE_ENDIAN, stamp_ns // NS_PER_S, stamp_ns % NS_PER_S)
    return start + _after_stamp(frame_ids) + np.asarray(numbers, _DOUBLE).tobytes()


def nav_sat_fix(
    stamp_ns: int,
    frame_id: str,
    numbers: ArrayLike,
    status: int = 0,
    covariance_type: int = COVARIANCE_KNOWN,
) -> bytes:
    """`numbers` are latitude, longitude, altitude and the nine of the covariance."""
    start = clock(stamp_ns) + _after_stamp((frame_id,), status)
    return start + _doubles(numbers) + bytes((covariance_type,))


def float64(value: float) -> bytes:
    return _FLOAT64.pack(LITTLE_ENDIAN, value)


@lru_cache(maxsize=8)
def string(value: str) -> bytes:
    return bytes(Packer().text(value))


@lru_cache(maxsize=8)
def _array_layout(label: str, shape: tuple[int, ...], data_offset: int) -> bytes:
    fields = Packer().put("I", len(shape))
    for k, size in enumerate(shape):
        fields.text(label).put("I", size, math.prod(shape[k:]))
    return bytes(fields.put("I", data_offset, data_offset + math.prod(shape)).align(8))


def vector(label: str, values: Sequence[float]) -> bytes:
    """Pack a Float64MultiArray of one dimension."""
    return _array_layout(label, (len(values),), 0) + _doubles(values)


def stamped_matrix(t: float, label: str, matrix: np.ndarray) -> bytes:
    """Pack a Float64MultiArray of a stamp in seconds and then a matrix, row by row."""
    return _array_layout(label, matrix.shape, 1) + struct.pack("<d", t) + _doubles(matrix)


def transform(stamp_ns: int, item: Transform) -> bytes:
    """Pack a TFMessage of one transform."""
    return transforms([(stamp_ns, item)])


def transforms(stamped_items: Sequence[tuple[int, Transform]]) -> bytes:
    """Pack a TFMessage of transforms, each after its stamp."""
    raw = LITTLE_ENDIAN + _COUNT.pack(len(stamped_items))
    for stamp_ns, item in stamped_items:
        raw += _TIME.pack(*divmod(stamp_ns, NS_PER_S))
        raw += _after_stamp((item.parent, item.child), size=len(raw))
        raw += _POSE.pack(*item.translation_m, *item.quat_xyzw)
    return raw


def diagnostics(
    stamp_ns: int, level: int, name: str, message: str, values: Mapping[str, str], hardware_id: str
) -> bytes:
    """Pack a DiagnosticArray of one status."""
    fields = Packer().put("i", *divmod(stamp_ns, NS_PER_S)).text("").put("I", 1)
    fields.put("B", level).text(name).text(message).text(hardware_id).put("I", len(values))
    for key, value in values.items():
        fields.text(key).text(value)
    return bytes(fields)
