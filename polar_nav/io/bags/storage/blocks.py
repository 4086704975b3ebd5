"""Messages in bulk, so that a recording's millions of samples need no Python object each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.damage import Damage

Message = tuple[int, int, bytes]  # its topic's number, its log time in nanoseconds, and its bytes
Faults = tuple[type[Exception], ...]

_BLOCK_BYTES = 1 << 20


class BagTopic(NamedTuple):
    name: str
    type: str
    count: int  # type: ignore[assignment]


def topic_name(name: str) -> str:
    """Return a name with one leading slash, which bags and users give or leave out at will."""
    return "/" + name.lstrip("/")


class Block(NamedTuple):
    """Messages in order of log time. The k-th is `data[start[k] : end[k]]`."""

    data: bytes
    topic: NDArray[np.int64]  # indexes the topics that were asked for
    log_ns: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]

    def select(self, which: slice | np.ndarray) -> "Block":
        return Block(self.data, *(column[which] for column in self[1:]))

    def in_order(self) -> "Block":
        return self.select(np.argsort(self.log_ns, kind="stable"))

    def messages(self) -> Iterator[tuple[int, int, bytes]]:
        """Yield each message's topic, log time and bytes."""
        for topic, log_ns, start, end in zip(*(c.tolist() for c in self[1:]), strict=True):
            yield topic, log_ns, self.data[start:end]


class StorageFile(Protocol):
    """One file of a bag."""

    topics: list[BagTopic]
    start_ns: int
    damage: Damage  # as far as it has been read

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        """Yield the messages of some topics, given as an index for each name and type."""

    def close(self) -> None: ...


def gather(data: bytes, dtype: str, offsets: NDArray[np.int64], count: int = 1) -> np.ndarray:
    """Return a row of `count` numbers for each byte offset, aligned or not."""
    size = np.dtype(dtype).itemsize
    places = len(data) - size * count + 1
    if not len(offsets):
        return np.empty((0, count), dtype)
    return np.ndarray((places, count), dtype, data, strides=(1, size))[offsets]


def resumed(
    messages: Iterator[Message], salvaged: Callable[[], Iterator[Message]], faults: Faults
) -> Iterator[Message]:
    """Yield a library's messages until it meets damage, and from there on the salvaged ones."""
    last_ns: dict[int, int] = {}  # by topic
    held: tuple[Message, ...] = ()  # as the damage may begin inside it
    try:
        for message in messages:
            for sound in held:
                last_ns[sound[0]] = sound[1]
                yield sound
            held = (message,)
        yield from held
    except faults:
        yield from (message for message in salvaged() if message[1] > last_ns.get(message[0], -1))


def packed(messages: Iterable[tuple[int, int, bytes]]) -> Iterator[Block]:
    """Collect single messages into blocks."""
    held: list[tuple[int, int, bytes]] = []
    size = 0
    for message in messages:
        held.append(message)
        size += len(message[2])
        if size >= _BLOCK_BYTES:
            yield _block(held)
            held, size = [], 0
    if held:
        yield _block(held)


def _block(messages: Sequence[tuple[int, int, bytes]]) -> Block:
    topic, log_ns, raws = zip(*messages, strict=True)
    sizes = np.fromiter(map(len, raws), np.int64, len(raws))
    end = np.cumsum(sizes)
    block = Block(b"".join(raws), np.array(topic), np.array(log_ns, np.int64), end - sizes, end)
    return block.in_order()


def in_log_order(sources: Iterable[tuple[int, Iterator[Block]]]) -> Iterator[Block]:
    """Merge streams of blocks, each given with its earliest log time.

    A stream is not touched until that time is reached, so only those that overlap are in memory.
    Messages logged at the same time keep the order of their streams.
    """
    waiting = sorted(sources, key=lambda source: source[0])[::-1]
    active: list[tuple[Block, Iterator[Block]]] = []
    while active or waiting:
        horizon_ns = min((int(block.log_ns[-1]) for block, _ in active), default=None)
        if horizon_ns is None or (waiting and waiting[-1][0] < horizon_ns):
            active += _next_block(waiting.pop()[1])
            continue
        due, later = [], []
        for block, stream in active:
            count = int(np.searchsorted(block.log_ns, horizon_ns, side="right"))
            if count:
                due.append(block.select(slice(count)))
            rest = block.select(slice(count, None))
            later += [(rest, stream)] if len(rest.topic) else _next_block(stream)
        active = later
        yield due[0] if len(due) == 1 else _interleaved(due)


def _next_block(stream: Iterator[Block]) -> list[tuple[Block, Iterator[Block]]]:
    for block in stream:
        if len(block.topic):
            return [(block, stream)]
    return []


def _interleaved(blocks: Sequence[Block]) -> Block:
    parts, columns, size = [], [], 0
    for data, topic, log_ns, start, end in blocks:
        first = int(start.min())
        parts.append(memoryview(data)[first : int(end.max())])
        columns.append((topic, log_ns, start + size - first, end + size - first))
        size += len(parts[-1])
    joined = Block(b"".join(parts), *map(np.concatenate, zip(*columns, strict=True)))
    return joined.in_order()
