"""Reads ROS 1 bags, and gives their messages in ROS 2's encoding.

rosbags is imported only when needed, because that takes longer than reading a short ROS 2 bag.
"""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from polar_nav.errors import InputError
from polar_nav.io.bags.storage import ros1_records
from polar_nav.io.bags.storage.blocks import BagTopic, Block, Message, packed, resumed, topic_name
from polar_nav.io.bags.storage.ros1_records import Connection
from polar_nav.io.damage import Damage, mapped
from polar_nav.io.messages import names

MAGIC = b"#ROSBAG V"

_RENAMED = {"tf/msg/tfMessage": names.TF_MESSAGE, "gps_common/msg/GPSFix": "gps_msgs/msg/GPSFix"}

# What rosbags lets through, besides its own errors, when the bytes are wrong.
_DAMAGE = (AssertionError, EOFError, LookupError, RuntimeError, ValueError, struct.error)


def ros2_type(name: str) -> str:
    """Return a type's name as ROS 2 spells it."""
    if name.count("/") == 1:
        name = name.replace("/", "/msg/")
    return _RENAMED.get(name, name)


def ros1_to_cdr(
    messages: Iterable[tuple[int, int, bytes]],
    wanted: dict[tuple[str, str], int],
    definitions: Mapping[str, str] | None = None,
) -> Iterator[tuple[int, int, bytes]]:
    """Convert messages of standard or defined types. One that does not fit is left empty."""
    from rosbags.serde import SerdeError
    from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    convert = store.ros1_to_cdr
    type_names = {index: type_name for (_, type_name), index in wanted.items()}
    for name, text in (definitions or {}).items():
        if name in type_names.values() and name not in store.fielddefs:
            with suppress(TypesysError):
                found = get_types_from_msg(text.replace("gps_common/", "gps_msgs/"), name)
                store.register({k: v for k, v in found.items() if k not in store.fielddefs})
    for index, log_ns, raw in messages:
        try:
            yield index, log_ns, bytes(convert(raw, type_names[index]))
        except (SerdeError, *_DAMAGE):
            yield index, log_ns, b""


class Ros1File:
    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader, ReaderError

        self._path, self._faults = path, (ReaderError, OSError, MemoryError, *_DAMAGE)
        self.damage = Damage(path.name)
        self._reader: Reader | None = Reader(path)
        try:
            self._reader.open()
        except self._faults as error:
            self._reader = None
            connections, counts, self.start_ns = self._survey()
            if not connections:
                cause = str(error).rstrip(".") or "damaged"
                raise InputError(f"Cannot read the ROS 1 bag {path.name}: {cause}.") from error
        else:
            found = self._reader.connections
            connections = [Connection(c.id, c.topic, c.msgtype, c.msgdef.data) for c in found]
            counts, self.start_ns = (
                Counter({c.id: c.msgcount for c in found}),
                self._reader.start_time,
            )
        self._definitions = {ros2_type(c.type): c.definition for c in connections}
        self._topics = {
            c.number: BagTopic(topic_name(c.topic), ros2_type(c.type), counts[c.number])
            for c in connections
        }
        self.topics = list(self._topics.values())

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        index = {n: wanted[topic[:2]] for n, topic in self._topics.items() if topic[:2] in wanted}

        def indexed(reader: Any) -> Iterator[Message]:
            found = reader.messages([c for c in reader.connections if c.id in index])
            yield from ((index[c.id], log_ns, raw) for c, log_ns, raw in found)

        def salvaged() -> Iterator[Message]:
            for record in ros1_records.scan(mapped(self._path), self.damage):
                if not isinstance(record, Connection) and record.connection in index:
                    yield index[record.connection], record.log_ns, record.raw

        if index:
            reader = self._reader
            messages = resumed(indexed(reader), salvaged, self._faults) if reader else salvaged()
            yield from packed(ros1_to_cdr(messages, wanted, self._definitions))

    def _survey(self) -> tuple[list[Connection], Counter[int], int]:
        """Return the connections, their counts and the first log time, by reading it all."""
        connections: dict[int, Connection] = {}
        counts: Counter[int] = Counter()
        start_ns = 0
        for record in ros1_records.scan(mapped(self._path), self.damage):
            if isinstance(record, Connection):
                connections[record.number] = record
            else:
                counts[record.connection] += 1
                start_ns = start_ns or record.log_ns
        if not self.damage:  # it lacks only its index
            self.damage.cut()
        return list(connections.values()), counts, start_ns
