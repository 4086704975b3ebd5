"""Reads an MCAP file a chunk at a time, by its index or, if that is lost, by a scan.

The format is specified at https://mcap.dev/spec. Each record is an opcode byte, a length of eight
bytes, and that many bytes. The mcap library parses the few records that describe the file; the
messages are located here, because building an object for each would dominate a replay.
"""

import io
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import lz4.frame
import numpy as np
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Schema

from polar_nav.errors import InputError
from polar_nav.io.bags.storage.blocks import (
    BagTopic,
    Block,
    gather,
    in_log_order,
    packed,
    topic_name,
)
from polar_nav.io.bags.storage.ros1_file import ros1_to_cdr, ros2_type
from polar_nav.io.damage import Damage, Data, mapped, matches, records

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<QQQII")  # start, end, plain size, CRC, length of the compression's name
_CHANNEL_AT, _LOG_TIME_AT, _PAYLOAD_AT = 9, 15, 31  # within a message record
_RUN_BYTES = 1 << 20
_LAST_OPCODE = 0x0F
_LIKELY = re.compile(rb"[\3-\7]....\0\0\0\0", re.S)  # a schema, channel, message, chunk or index
_PARSE_ERRORS = (McapError, struct.error, ValueError, OverflowError, MemoryError, EOFError)


class _Span(NamedTuple):
    """A chunk, or a run of records outside any chunk."""

    offset: int
    length: int
    is_chunk: bool
    start_ns: int = 0
    channels: frozenset[int] = frozenset()  # empty if not known


class McapFile:
    def __init__(self, path: Path) -> None:
        self._path, self.damage = path, Damage(path.name)
        self._size = path.stat().st_size
        self._file = path.open("rb")
        self._schemas: dict[int, Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._counts: Counter[int] = Counter()
        self._spans: list[_Span] = []
        try:
            if not self._read_summary():
                self._scan()
        except BaseException:
            self.close()
            raise
        self.start_ns = min((span.start_ns for span in self._spans), default=0)
        self.topics = [BagTopic(*self._key(c), self._counts[c.id]) for c in self._channels.values()]

    def close(self) -> None:
        self._file.close()

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        topic_of_channel = np.full(1 << 16, -1)
        for channel in self._channels.values():
            topic_of_channel[channel.id] = wanted.get(self._key(channel), -1)
        used = set(np.flatnonzero(topic_of_channel >= 0).tolist())
        blocks = in_log_order(
            (span.start_ns, self._span_blocks(span, topic_of_channel))
            for span in self._spans
            if used & (span.channels or used)
        )
        if any(self._channels[channel].message_encoding == "ros1" for channel in used):
            return packed(ros1_to_cdr((m for b in blocks for m in b.messages()), wanted))
        return blocks

    def _key(self, channel: Channel) -> tuple[str, str]:
        schema = self._schemas.get(channel.schema_id)
        name = schema.name if schema else "unknown"
        if channel.message_encoding not in ("cdr", "ros1"):
            return topic_name(channel.topic), f"{name} ({channel.message_encoding})"
        return topic_name(channel.topic), ros2_type(name)

    def _span_blocks(self, span: _Span, topic_of_channel: np.ndarray) -> Iterator[Block]:
        block = _messages(*self._records_in(span))
        block = block._replace(topic=topic_of_channel[block.topic])
        yield block.select(block.topic >= 0).in_order()

    def _read_summary(self) -> bool:
        """Take the topics and chunks from the end of the file, if it lists them all."""
        self._file.seek(max(self._size - len(MAGIC), 0))
        if self._size < 2 * len(MAGIC) or self._file.read() != MAGIC:
            self.damage.cut(self._size)
            return False
        self._file.seek(0)
        try:
            summary = SeekingReader(self._file, record_size_limit=self._size).get_summary()
        except _PARSE_ERRORS:
            return False
        if not (summary and summary.schemas and summary.channels and summary.chunk_indexes):
            return False
        if not (summary.statistics and summary.statistics.channel_message_counts):
            return False
        self._schemas, self._channels = summary.schemas, summary.channels
        self._counts.update(summary.statistics.channel_message_counts)
        for index in summary.chunk_indexes:
            place = (min(index.chunk_start_offset, self._size), index.chunk_length)
            channels = frozenset(index.message_index_offsets)
            self._spans.append(_Span(*place, True, index.message_start_time, channels))
        return True

    def _scan(self) -> None:
        for span in self._walk():
            data, start, end = self._records_in(span)
            opcodes = gather(data, "u1", start)[:, 0]
            for k in np.flatnonzero((opcodes == Opcode.SCHEMA) | (opcodes == Opcode.CHANNEL)):
                self._declare(opcodes[k], data[start[k] + _RECORD.size : end[k]])
            block = _messages(data, start, end)
            if len(block.topic):
                counts = Counter(block.topic.tolist())
                self._counts.update(counts)
                start_ns = int(block.log_ns.min())
                self._spans.append(span._replace(start_ns=start_ns, channels=frozenset(counts)))

    def _declare(self, opcode: int, body: bytes) -> None:
        with suppress(*_PARSE_ERRORS):
            if opcode == Opcode.SCHEMA:
                schema = Schema.read(ReadDataStream(io.BytesIO(body)))
                self._schemas[schema.id] = schema
            else:
                channel = Channel.read(ReadDataStream(io.BytesIO(body)))
                self._channels[channel.id] = channel

    def _walk(self) -> Iterator[_Span]:
        """Divide the file's data into spans, around whatever is damaged."""
        data, run = mapped(self._path), len(MAGIC)
        for start, end, is_sound in _records(data, run):
            is_chunk = is_sound and data[start] == Opcode.CHUNK
            is_over = is_sound and data[start] in (Opcode.DATA_END, Opcode.FOOTER)
            if is_chunk or is_over or not is_sound or end - run > _RUN_BYTES:
                yield _Span(run, start - run, False)
                run = start if is_sound and not is_chunk else end
            if is_over:
                return
            if is_chunk:
                yield _Span(start, end - start, True)
            elif not is_sound:
                self.damage.skip_or_cut(data, start, end)
        yield _Span(run, self._size - run, False)

    def _records_in(self, span: _Span) -> tuple[bytes, np.ndarray, np.ndarray]:
        """Return a span's bytes, unpacked, and where each sound record in them starts and ends."""
        self._file.seek(span.offset)
        data = self._file.read(min(span.length, self._size - span.offset))
        span_end = span.offset + len(data)
        is_cut = span_end >= self._size
        try:
            if span.is_chunk and _is_chunk(data, 0):
                data = self._unchunked(data)
            elif span.is_chunk:  # behind its header, records that are not compressed are found
                data = b"\0" + data[1:]
        except (struct.error, ValueError, RuntimeError, zstandard.ZstdError):
            data = b""
            if not is_cut:
                self.damage.skip(span.offset, span_end)
        if (offsets := _record_offsets(data)) is not None:
            return data, offsets[:-1], offsets[1:]
        # rosbag2 writes its chunks without checksums, so the damage is inside this one.
        start, end, is_sound = np.array(list(_records(data, 0))).T
        is_lost = (is_sound == 0) & ~(is_cut & (end == len(data)))
        if is_lost.any():
            self.damage.skip(span.offset, span_end, int((end - start)[is_lost].sum()))
        return data, start[is_sound == 1], end[is_sound == 1]

    def _unchunked(self, record: bytes) -> bytes:
        """Return a chunk's records, or as many as precede the cut in an unfinished one."""
        _, _, size, crc, name_length = _CHUNK.unpack_from(record, _RECORD.size)
        name_at = _RECORD.size + _CHUNK.size
        compression = record[name_at : name_at + name_length]
        (length,) = struct.unpack_from("<Q", record, name_at + name_length)
        data = record[name_at + name_length + 8 :][:length]
        is_whole = len(data) == length
        if compression == b"zstd":
            data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
        elif compression == b"lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data)
        elif compression.isalnum():
            raise InputError(
                f"{self._path.name} is compressed with {compression.decode()}. "
                "Only zstd and lz4 can be read."
            )
        if is_whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
            raise ValueError("the chunk fails its checks")
        return data


def _record_offsets(data: bytes) -> np.ndarray | None:
    """Return where each record starts and where the last ends, or None unless they fill it all."""
    length_at = struct.Struct("<xQ").unpack_from
    offsets, offset, last = [0], 0, len(data) - _RECORD.size
    while offset <= last and data[offset]:
        offset += 9 + length_at(data, offset)[0]
        offsets.append(offset)
    return np.array(offsets, np.int64) if offset == len(data) else None


def _records(data: Data, start: int) -> Iterator[tuple[int, int, bool]]:
    def end_of(at: int) -> int:
        if at + _RECORD.size > len(data):
            return len(data) + 1 if data[at : at + 1].strip(b"\0") else 0
        opcode, length = _RECORD.unpack_from(data, at)
        is_likely = (0 < opcode <= _LAST_OPCODE or opcode >= 0x80) and length < 1 << 40
        return at + _RECORD.size + length if is_likely else 0

    return records(data, start, end_of, partial(matches, _LIKELY, data), partial(_is_chunk, data))


def _is_chunk(data: Data, at: int) -> bool:
    """True of a chunk whose two lengths agree."""
    header = data[at : at + 80].ljust(80, b"\0")
    name_length = min(_CHUNK.unpack_from(header, _RECORD.size)[-1], 16)
    body_at = _CHUNK.size + name_length + 8
    (length,) = struct.unpack_from("<Q", header, _RECORD.size + body_at - 8)
    return _RECORD.unpack_from(header) == (Opcode.CHUNK, body_at + length)


def _messages(data: bytes, start: np.ndarray, end: np.ndarray) -> Block:
    """Return the message records in file order, with their channels as their topics."""
    is_message = (gather(data, "u1", start)[:, 0] == Opcode.MESSAGE) & (end - start >= _PAYLOAD_AT)
    start, end = start[is_message], end[is_message]
    channel = gather(data, "<u2", start + _CHANNEL_AT)[:, 0].astype(np.int64)
    log_ns = gather(data, "<i8", start + _LOG_TIME_AT)[:, 0]
    return Block(data, channel, log_ns, start + _PAYLOAD_AT, end)
