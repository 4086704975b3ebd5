"""The messages on the pages of a SQLite file that is cut short or damaged.

SQLite reaches rows through a tree whose upper pages may be lost, and then gives none.
A bag only appends, so its leaves stand in order. The layout is that of SQLite's "Database File
Format".

SQLite's own `.recover` is not in Python's module, and fails in Debian's and conda-forge's commands.
Of a real bag of 10,636 messages that is cut at 55%, SQLite reads none and this reads 5,824.
"""

from collections.abc import Container, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from polar_nav.io.bags.storage.blocks import Message

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type; 8 is 0, 9 is 1


def is_cut_short(path: Path) -> bool:
    """True if the file is shorter than its header says, or its last page was never written."""
    with path.open("rb") as file:
        header = file.read(40)
        size, count = _page_bytes(header), int.from_bytes(header[28:32], "big")
        last = _page(file, max(count, 1), size)
    has_free_pages = any(header[36:40])  # which may well be blank
    return len(last) < size or not (has_free_pages or last.strip(b"\0"))


def messages(path: Path, topics: Container[int]) -> Iterator[tuple[int, Message]]:
    """Yield each row's id and message, whose bytes are left out unless it is on one of `topics`."""
    with path.open("rb") as file:
        size = _page_bytes(file.read(32))
        for number in range(2, path.stat().st_size // size + 1):
            page = _page(file, number, size)
            count = int.from_bytes(page[3:5], "big") if page[0] == _TABLE_LEAF else 0
            for at in range(8, min(8 + 2 * count, size), 2):
                start = int.from_bytes(page[at : at + 2], "big")
                with suppress(IndexError):
                    if row := _message(file, page, start, topics):  # and not another table's
                        yield row


def _page_bytes(header: bytes) -> int:
    stated = int.from_bytes(header[16:18], "big")
    return 1 << 16 if stated == 1 else stated


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    file.seek((number - 1) * size)
    return file.read(size)


def _varint(page: bytes, at: int) -> tuple[int, int]:
    value = 0
    while page[at] & 0x80:
        value, at = value << 7 | page[at] & 0x7F, at + 1
    return value << 7 | page[at], at + 1


def _message(
    file: BinaryIO, page: bytes, at: int, topics: Container[int]
) -> tuple[int, Message] | None:
    """Read the cell at `at`, if it is a row of id, topic_id, timestamp and data."""
    length, at = _varint(page, at)
    row, start = _varint(page, at)
    header_bytes, (no_id, *kinds) = page[start], page[start + 1 : start + 4].ljust(3, b"\xff")
    blob, at = _varint(page, start + 4)
    is_message = not no_id and blob >= 12 and blob % 2 == 0 and at == start + header_bytes
    if not (is_message and all(kind in _INTEGER_BYTES for kind in kinds)):
        return None
    numbers = []
    for kind in kinds:
        end = at + _INTEGER_BYTES[kind]
        numbers.append(int.from_bytes(page[at:end], "big", signed=True) + (kind == 9))
        at = end
    topic, log_ns = numbers
    raw = _payload(file, page, start, length)[at - start :] if topic in topics else b""
    return row, (topic, log_ns, raw)


def _payload(file: BinaryIO, page: bytes, start: int, length: int) -> bytes:
    """Return a row's bytes. Those of a long one go on in a chain of other pages."""
    size = len(page)
    most, least = size - 35, (size - 12) * 32 // 255 - 23
    if length <= most:
        return page[start : start + length]
    here = least + (length - least) % (size - 4)
    end = start + (here if here <= most else least)
    parts, link = [page[start:end]], page[end : end + 4]
    for _ in range(min(length, 1 << 30) // (size - 4) + 1):
        if not (number := int.from_bytes(link, "big")):
            break
        more = _page(file, number, size)
        link = more[:4]
        parts.append(more[4:])
    return b"".join(parts)[:length]
