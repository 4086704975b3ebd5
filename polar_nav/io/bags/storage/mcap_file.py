"""Reads an MCAP file a chunk at a time, by its index or, if that is lost, by a scan.

The format is specified at https://mcap.dev/spec. Each record is an opcode byte, a length of eight
bytes, and that many bytes. The mcap library parses the few records that describe the file; the
messages are located here, because building an object for each would dominate a replay.
"""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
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
    Warn,
    gather,
    in_log_order,
    packed,
    topic_name,
)
from polar_nav.io.bags.storage.ros1_file import ros1_to_cdr, ros2_type

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<QQQII")  # start, end, plain size, CRC, length of the compression's name
_CHANNEL_AT, _LOG_TIME_AT, _PAYLOAD_AT = 9, 15, 31  # within a message record
_RUN_BYTES = 1 << 20
_PARSE_ERRORS = (McapError, struct.error, ValueError, OverflowError, MemoryError, EOFError)


class _Span(NamedTuple):
    """A chunk, or a run of records outside any chunk."""

    offset: int
    length: int
    is_chunk: bool
    start_ns: int = 0
    channels: frozenset[int] = frozenset()  # empty if not known


class McapFile:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._name, self._warn = path.name, warn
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
        data = self._records_in(span)
        block = _messages(data, _record_offsets(data))
        block = block._replace(topic=topic_of_channel[block.topic])
        yield block.select(block.topic >= 0).in_order()

    def _read_summary(self) -> bool:
        """Take the topics and chunks from the end of the file, if it lists them all."""
        self._file.seek(max(self._size - len(MAGIC), 0))
        if self._size < 2 * len(MAGIC) or self._file.read() != MAGIC:
            self._warn(
                "bag_cut_short",
                f"{self._name} was cut short, as by a power loss. It is read up to the cut.",
            )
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
            data = self._records_in(span)
            offsets = _record_offsets(data)
            opcodes = gather(data, "u1", offsets[:-1])[:, 0]
            for k in np.flatnonzero((opcodes == Opcode.SCHEMA) | (opcodes == Opcode.CHANNEL)):
                self._declare(opcodes[k], data[offsets[k] + _RECORD.size : offsets[k + 1]])
            block = _messages(data, offsets)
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
        """Divide the file's data into spans, up to where its records stop making sense."""
        run = offset = len(MAGIC)
        while offset + _RECORD.size <= self._size:
            self._file.seek(offset)
            opcode, length = _RECORD.unpack(self._file.read(_RECORD.size))
            if opcode in (0, Opcode.DATA_END, Opcode.FOOTER):  # a power loss can leave zeros
                break
            end = min(offset + _RECORD.size + length, self._size)
            if opcode == Opcode.CHUNK or end - run > _RUN_BYTES:
                yield _Span(run, offset - run, False)
                run = offset
            if opcode == Opcode.CHUNK:
                yield _Span(offset, end - offset, True)
                run = end
            offset = end
        yield _Span(run, offset - run, False)

    def _records_in(self, span: _Span) -> bytes:
        self._file.seek(span.offset)
        data = self._file.read(min(span.length, self._size - span.offset))
        if not span.is_chunk:
            return data
        is_last = span.offset + span.length >= self._size
        try:
            return self._unchunked(data)
        except (struct.error, ValueError, RuntimeError, zstandard.ZstdError):
            if not is_last:
                self._warn(
                    "bag_damaged",
                    f"{self._name} has damaged chunks. The messages in them are left out.",
                )
            return b""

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
                f"{self._name} is compressed with {compression.decode()}. "
                "Only zstd and lz4 can be read."
            )
        if is_whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
            raise ValueError("the chunk fails its checks")
        return data


def _record_offsets(data: bytes) -> np.ndarray:
    """Return where each whole record starts, and where the last of them ends."""
    length_at = struct.Struct("<xQ").unpack_from
    offsets, offset, last = [0], 0, len(data) - _RECORD.size
    while offset <= last:
        offset += 9 + length_at(data, offset)[0]
        offsets.append(offset)
    if offset > len(data):
        offsets.pop()
    return np.array(offsets, np.int64)


def _messages(data: bytes, offsets: np.ndarray) -> Block:
    """Return the message records in file order, with their channels as their topics."""
    start, end = offsets[:-1], offsets[1:]
    is_message = (gather(data, "u1", start)[:, 0] == Opcode.MESSAGE) & (end - start >= _PAYLOAD_AT)
    start, end = start[is_message], end[is_message]
    channel = gather(data, "<u2", start + _CHANNEL_AT)[:, 0].astype(np.int64)
    log_ns = gather(data, "<i8", start + _LOG_TIME_AT)[:, 0]
    return Block(data, channel, log_ns, start + _PAYLOAD_AT, end)
