"""A reading as the message that its sensor's declaration writes it in."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.cdr import Packer
from polar_nav.io.messages.stamps import NS_PER_S
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.settings.values import Settings, source_for
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import Topic
from polar_nav.navigation.sources.messages import Orientation, Placement, Position, Scalar, Vector
from polar_nav.navigation.sources.named import bare


def _nav_sat_fix(stamp_ns: int, frame_id: str, position: Position) -> bytes:
    numbers, kind = np.zeros(12), decode.COVARIANCE_UNKNOWN
    numbers[:3] = position[:3]
    if position.covariance_enu_m2 is not None:
        numbers[3:], kind = position.covariance_enu_m2, decode.COVARIANCE_KNOWN
    return encode.nav_sat_fix(stamp_ns, frame_id, numbers, position.status, kind)


def _twist_with_covariance(stamp_ns: int, frame_id: str, twist: Vector) -> bytes:
    numbers = np.zeros(6 + 36)
    numbers[:3], numbers[6:21:7] = twist
    return encode.stamped(stamp_ns, (frame_id,), numbers)


def _odometry(stamp_ns: int, frame_id: str, body: Vector | Placement) -> bytes:
    numbers = np.zeros(7 + 36 + 6 + 36)
    if isinstance(body, Placement):
        numbers[:3], numbers[3:7] = body
    else:
        numbers[6] = 1.0
        numbers[43:46], numbers[49:64:7] = body
    return encode.stamped(stamp_ns, ("odom", frame_id), numbers)


def _imu(stamp_ns: int, frame_id: str, orientation: Orientation) -> bytes:
    numbers = np.zeros(decode.IMU_NUMBERS)
    numbers[:4], numbers[12] = orientation
    numbers[[decode.IMU_RATES.stop, decode.IMU_FORCE.stop]] = decode.ABSENT
    return encode.stamped(stamp_ns, (frame_id,), numbers)


def _fluid_pressure(stamp_ns: int, frame_id: str, pressure: Scalar) -> bytes:
    return encode.stamped(stamp_ns, (frame_id,), pressure)


def _magnetic_field(stamp_ns: int, frame_id: str, field: Vector) -> bytes:
    numbers = np.zeros(3 + 9)
    numbers[:3], numbers[3::4] = field
    return encode.stamped(stamp_ns, (frame_id,), numbers)


def _range(stamp_ns: int, frame_id: str, distance: Scalar) -> bytes:
    """Pack it as Jazzy has it, with no limits."""
    with np.errstate(over="ignore"):
        numbers = np.array([0.0, 0.0, np.inf, *distance]).astype(np.float32).tolist()
    fields = Packer().put("i", *divmod(stamp_ns, NS_PER_S)).text(frame_id)
    return bytes(fields.put("B", 0).put("f", *numbers))


_PACKERS: dict[str, Callable[[int, str, Any], bytes]] = {
    messages.NAV_SAT_FIX: _nav_sat_fix,
    messages.TWIST_WITH_COVARIANCE: _twist_with_covariance,
    messages.ODOMETRY: _odometry,
    messages.IMU: _imu,
    messages.FLUID_PRESSURE: _fluid_pressure,
    messages.MAGNETIC_FIELD: _magnetic_field,
    messages.RANGE: _range,
}


def is_plain(aid: Aid, settings: Settings) -> bool:
    """False if a reading would mean something else once written as a standard message or a row.

    Neither has room for a DVL ping's word that it tracks the water, say.
    """
    source, reading = source_for(settings, aid), bare(aid)
    if type(reading) is source.reading:
        return True
    stated, plain = map(source.screen(settings, Counter()), (reading, source.reading(*reading)))
    return stated is None or plain is None or np.array_equal(stated, plain, equal_nan=True)


def companion_message(topic: Topic[Any], aid: Aid, stamp_ns: int) -> bytes | None:
    """Pack the part of a reading that its own message has no room for, if it has one."""
    if topic.companion is None or (body := topic.companion.body(aid)) is None:
        return None
    return _PACKERS[topic.companion.type](stamp_ns, topic.companion.name, body)


def aid_message(topic: Topic[Any], aid: Aid, stamp_ns: int, frame_id: str = "") -> bytes:
    """Pack a reading as the first of its source's types, by default in its usual frame."""
    return _PACKERS[topic.types[0]](stamp_ns, frame_id or topic.frame_id, topic.body(aid))
