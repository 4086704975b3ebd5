"""Writes a rosbag2 in MCAP storage, as a folder or as one file."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import ArrayLike
from rosbags import interfaces, rosbag2
from rosbags.typesys import Stores, get_typestore

from polar_nav.errors import OutputError
from polar_nav.io.bags.storage.blocks import topic_name
from polar_nav.io.messages.stamps import nanoseconds

# The last version whose QoS profiles Humble can parse. Later releases read it too.
_METADATA_VERSION: Final = 8
_LAST_STAMP_S = 2**31 - 1


def stamps_ns(t: ArrayLike) -> np.ndarray:
    """Return stamps in nanoseconds, or raise OutputError if a message cannot hold them."""
    t = np.asarray(t, np.float64)
    unfit = t[~(np.abs(t) < _LAST_STAMP_S)]
    if len(unfit):
        raise OutputError(
            f"The time {unfit[0]:g} s does not fit a ROS stamp. Give times in seconds, "
            "or write CSV instead of a bag."
        )
    return nanoseconds(t)


class BagSink:
    def __init__(self, writer: rosbag2.Writer) -> None:
        self._writer = writer
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, interfaces.Connection] = {}
        self._log_ns = 0

    def declare(self, name: str, type_name: str, latched: bool = False) -> None:
        """Add a topic, unless it is there already."""
        if name not in self._connections:
            self._connections[name] = self._writer.add_connection(
                topic_name(name),
                type_name,
                typestore=self._types,
                offered_qos_profiles=[_qos(latched)],
            )

    def write(self, name: str, log_ns: int, raw: bytes) -> None:
        """Add a message. Players sort by log time, so it is held from going back."""
        self._log_ns = max(self._log_ns, log_ns)
        self._writer.write(self._connections[name], self._log_ns, raw)


@contextmanager
def open_sink(path: Path) -> Iterator[BagSink]:
    """Create a bag: one file if `path` ends in .mcap, otherwise a folder."""
    is_file = path.suffix.lower() == ".mcap"
    folder = path.with_name(path.name + ".parts") if is_file else path
    writer = rosbag2.Writer(
        folder, version=_METADATA_VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP
    )
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        yield BagSink(writer)
    if is_file:
        (folder / f"{folder.name}.mcap").rename(path)
        shutil.rmtree(folder)


def _qos(latched: bool) -> interfaces.Qos:
    unlimited = interfaces.QosTime(0, 0)
    durability = interfaces.QosDurability
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=1 if latched else 10,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if latched else durability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
