"""The records of a ROS 1 bag whose index is lost, or whose chunks are damaged.

rosbags reads by the index, and stops at the first fault. The layout is that of "Bags/Format/2.0":
each record is a header of name=value fields and then its data, both after their lengths.
"""

import bz2
import re
import struct
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import lz4.frame

from polar_nav.io.damage import Damage, Data, matches, records

_FIRST_RECORD = len(b"#ROSBAG V2.0\n")
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_START = re.compile(rb"..\0\0..\0\0[a-z_]{2,12}=", re.S)
_DECOMPRESSORS = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}


class Connection(NamedTuple):
    number: int
    topic: str
    type: str
    definition: str


class Message(NamedTuple):
    connection: int
    log_ns: int
    raw: bytes


def scan(data: Data, damage: Damage) -> Iterator[Connection | Message]:
    """Yield what can be read, in the order of the file."""
    for start, end, is_sound in _records(data, _FIRST_RECORD):
        if not is_sound:
            damage.skip_or_cut(data, start, end)
            continue
        fields, body_at = _header(data, start)
        if fields.get(b"op") != _CHUNK:
            yield from _contents(fields, data[body_at:end])
            continue
        is_cut = _end_of(data, start) > len(data)
        if is_cut:
            damage.cut(len(data))
        body, decompressor = data[body_at:end], _DECOMPRESSORS.get(fields.get(b"compression", b""))
        try:
            body = decompressor().decompress(body) if decompressor else body
        except (OSError, RuntimeError):
            damage.skip(start, end)
            continue
        for at, stop, is_sound in _records(body, 0):
            if is_sound:
                fields, data_at = _header(body, at)
                yield from _contents(fields, body[data_at:stop])
            elif not (is_cut and stop == len(body)):
                place = (start, end) if decompressor else (body_at + at, body_at + stop)
                damage.skip(*place, stop - at)


def _records(data: Data, start: int) -> Iterator[tuple[int, int, bool]]:
    def is_chunk(at: int) -> bool:
        return _end_of(data, at) > 0 and _header(data, at)[0].get(b"op") == _CHUNK

    return records(data, start, partial(_end_of, data), partial(matches, _START, data), is_chunk)


def _length(data: Data, at: int) -> int:
    return int.from_bytes(data[at : at + 4], "little")


def _end_of(data: Data, at: int) -> int:
    if not _START.match(data, at):
        return 0
    at += 4 + _length(data, at)
    return at + 4 + _length(data, at)


def _header(data: Data, at: int) -> tuple[dict[bytes, bytes], int]:
    """Return a record's fields, and where its data start."""
    end = at + 4 + _length(data, at)
    return _fields(data[at + 4 : end]), end + 4


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while length := _length(header, at):
        name, _, fields[name] = header[at + 4 : at + 4 + length].partition(b"=")
        at += 4 + length
    return fields


def _contents(fields: dict[bytes, bytes], body: bytes) -> Iterator[Connection | Message]:
    number = _length(fields.get(b"conn", b""), 0)
    if fields.get(b"op") == _MESSAGE and len(fields.get(b"time", b"")) == 8:
        sec, nanosec = struct.unpack("<II", fields[b"time"])
        yield Message(number, sec * 10**9 + nanosec, body)
    elif fields.get(b"op") == _CONNECTION:
        fields = _fields(body) | fields
        texts = (fields.get(name, b"") for name in (b"topic", b"type", b"message_definition"))
        yield Connection(number, *(text.decode(errors="replace") for text in texts))
