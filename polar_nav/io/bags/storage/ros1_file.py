"""Reads ROS 1 bags, and gives their messages in ROS 2's encoding.

rosbags is imported only when needed, because that takes longer than reading a short ROS 2 bag.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.bags.storage.blocks import BagTopic, Block, packed, topic_name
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
        from rosbags.rosbag1 import Reader

        self._name = path.name
        with self._errors():
            self._reader = Reader(path)
            self._reader.open()
        self.start_ns = self._reader.start_time
        self.topics = [
            BagTopic(
                topic_name(connection.topic), ros2_type(connection.msgtype), connection.msgcount
            )
            for connection in self._reader.connections
        ]

    def close(self) -> None:
        self._reader.close()

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        pairs = zip(self._reader.connections, self.topics, strict=True)
        index = {c.id: wanted[topic[:2]] for c, topic in pairs if topic[:2] in wanted}
        if index:
            with self._errors():
                found = self._reader.messages(
                    [c for c in self._reader.connections if c.id in index]
                )
                messages = ((index[c.id], t, raw) for c, t, raw in found)
                texts = {ros2_type(c.msgtype): c.msgdef.data for c in self._reader.connections}
                yield from packed(ros1_to_cdr(messages, wanted, texts))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        from rosbags.rosbag1 import ReaderError

        try:
            yield
        except (ReaderError, *_DAMAGE) as error:
            raise InputError(
                f"Cannot read the ROS 1 bag {self._name}: {str(error).rstrip('.') or 'damaged'}. "
                "If it was cut short, run `rosbag reindex` on it."
            ) from error
