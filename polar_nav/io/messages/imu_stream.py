"""One driver's Imu messages, whose layout is the same each time, and so is worked out once."""

import struct

from polar_nav.io.messages import decode
from polar_nav.io.messages.cdr import LITTLE_ENDIAN, Unpacker
from polar_nav.io.messages.stamps import NS_PER_S

_AFTER_STAMP = 12


class ImuStream:
    def __init__(self) -> None:
        self._frame_id, self._frame_bytes = "", b""
        self._layout: struct.Struct | None = None

    def decode(self, raw: bytes) -> tuple[int, str, tuple[float, ...], tuple[float, ...]]:
        """Return just what `decode.imu` does, in a third of its time."""
        layout = self._layout
        if layout is not None and len(raw) >= layout.size:
            order, sec, nanosec, frame, wx, wy, wz, w_mark, ax, ay, az, a_mark = layout.unpack_from(
                raw
            )
            is_usual = order == LITTLE_ENDIAN and frame == self._frame_bytes
            if is_usual and decode.ABSENT not in (w_mark, a_mark):
                return sec * NS_PER_S + nanosec, self._frame_id, (wx, wy, wz), (ax, ay, az)
        found = decode.imu(raw)
        if raw.startswith(LITTLE_ENDIAN):
            self._learn(raw)
        return found

    def _learn(self, raw: bytes) -> None:
        fields = Unpacker(raw)
        self._frame_id = decode.header(fields)[1]
        self._frame_bytes = raw[_AFTER_STAMP : fields.offset]
        rates, force = decode.IMU_RATES, decode.IMU_FORCE
        before = (4 - fields.offset) % 8 + 8 * rates.start
        between = 8 * (force.start - rates.stop - 1)
        after = 8 * (decode.IMU_NUMBERS - force.stop - 1)
        self._layout = struct.Struct(
            f"<4siI{len(self._frame_bytes)}s{before}x4d{between}x4d{after}x"
        )
