"""The sound messages of a ULog, as a shorter ULog for pyulog.

After damage pyulog skips to the next sync message, or crawls on byte by byte, and tells neither
where nor how far. The layout is that of PX4's "ULog File Format".
"""

import io
import re
import struct
from collections.abc import Container, Iterator

from polar_nav.io.damage import Damage, Data, matches, records

_FILE_HEADER_BYTES = 16
_HEADER = struct.Struct("<HBH")  # size, type and, in a data message, its subscription
_DATA, _SUBSCRIPTION, _FLAGS = b"DAB"
_DEFINITIONS = b"FP"  # formats and parameters
_LIKELY = re.compile(rb"D|F\w+:|P.(?:float|int32_t) |A...[a-z_]{4}|M..char\[", re.S)
_APPENDED = slice(19, 43)  # in the flags' message: three offsets of data that were added later


def sound_part(data: Data, topics: Container[str], damage: Damage) -> io.BytesIO:
    """Return a ULog of the definitions and of some topics' messages."""
    size = len(data)
    is_wanted: dict[int, bool] = {}  # by subscription
    lengths: dict[int, int] = {}

    def end_of(at: int) -> int:
        if at + _HEADER.size > size:
            return size + 1 if data[at : at + 1].strip(b"\0") else 0
        length, kind, number = _HEADER.unpack_from(data, at)
        is_likely = lengths.get(number, length) == length if kind == _DATA else 65 <= kind <= 90
        return at + 3 + length if is_likely and length > 1 else 0

    def candidates(at: int) -> Iterator[int]:
        for start in matches(_LIKELY, data, at, lead=2):
            number = int.from_bytes(data[start + 3 : start + 5], "little")
            if data[start + 2] != _DATA or number in (lengths or is_wanted):
                yield start

    kept = io.BytesIO()
    kept.write(data[:_FILE_HEADER_BYTES])
    appended: tuple[int, ...] = ()
    for start, end, is_sound in records(data, _FILE_HEADER_BYTES, end_of, candidates):
        if not is_sound:
            if end not in appended:  # a crash's dump is added wherever the log broke off
                damage.skip_or_cut(data, start, end)
            continue
        length, kind, number = _HEADER.unpack_from(data, start)
        if kind == _DATA:
            if number not in is_wanted:
                damage.skip(start, end)
                continue
            lengths[number] = length
            if is_wanted[number]:
                kept.write(data[start:end])
        elif kind == _SUBSCRIPTION:
            number = int.from_bytes(data[start + 4 : start + 6], "little")
            is_wanted[number] = data[start + 6 : end].decode(errors="replace") in topics
            lengths.pop(number, None)
            kept.write(data[start:end] * is_wanted[number])
        elif kind in _DEFINITIONS:
            kept.write(data[start:end])
        elif kind == _FLAGS and start == _FILE_HEADER_BYTES and end - start >= _APPENDED.stop:
            flags = bytearray(data[start:end])
            appended = struct.unpack("<3Q", flags[_APPENDED])
            flags[_APPENDED] = bytes(24)
            kept.write(flags)
    kept.seek(0)
    return kept
