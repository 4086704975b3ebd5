"""The CDR wire format of ROS 2.

A message starts with four bytes that give its byte order. Each value after them is aligned to its
own size, counted from the end of those four. A string's length includes its closing zero.
"""

import struct
from functools import lru_cache

from polar_nav.errors import InputError

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_BYTE_ORDERS = {b"\x00\x01": "<", b"\x00\x00": ">"}


class MalformedMessage(InputError):
    """The bytes are not a message of the expected type."""


@lru_cache(maxsize=64)
def _layout(order: str, count: int, code: str) -> tuple[struct.Struct, int]:
    return struct.Struct(f"{order}{count}{code}"), struct.calcsize(f"<{code}")


class Unpacker:
    """Reads a message's fields in order."""

    __slots__ = ("_order", "_raw", "offset")

    def __init__(self, raw: bytes) -> None:
        order = _BYTE_ORDERS.get(raw[:2])
        if order is None:
            raise MalformedMessage("The message is not in ROS 2's CDR encoding.")
        self._raw, self._order, self.offset = raw, order, 4

    def take(self, code: str, count: int = 1) -> tuple:
        """Return the next `count` values of a `struct` code."""
        layout, size = _layout(self._order, count, code)
        start = self.offset + (4 - self.offset) % size
        self.offset = start + layout.size
        if self.offset > len(self._raw):
            raise MalformedMessage("The message ends too soon.")
        return layout.unpack_from(self._raw, start)

    @property
    def remaining(self) -> int:
        return len(self._raw) - self.offset

    def text(self) -> str:
        (length,) = self.take("I")
        start, self.offset = self.offset, self.offset + length
        return self._raw[start : self.offset].rstrip(b"\0").decode(errors="replace")


class Packer:
    """Builds a little-endian message field by field."""

    def __init__(self) -> None:
        self._raw = bytearray(LITTLE_ENDIAN)

    def align(self, size: int) -> "Packer":
        self._raw += bytes((4 - len(self._raw)) % size)
        return self

    def put(self, code: str, *values: float) -> "Packer":
        """Append values of one `struct` code."""
        layout, size = _layout("<", len(values), code)
        self.align(size)._raw += layout.pack(*values)
        return self

    def text(self, value: str) -> "Packer":
        encoded = value.encode() + b"\0"
        self.put("I", len(encoded))._raw += encoded
        return self

    def __bytes__(self) -> bytes:
        return bytes(self._raw)
