"""Writes readings as a bag of the node's input topics."""

from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.bags.storage.sink import open_sink, stamps_ns
from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.names import INPUT_TOPICS
from polar_nav.io.messages.readings import aid_message, companion_message
from polar_nav.io.output import atomic_path
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings, source_for

_IMU_FRAME = "imu_link"
_POSE_FIELDS = ("x", "y", "z", "qx", "qy", "qz", "qw")

Message = tuple[str, str, int, bytes]  # topic, type, log time, bytes


def write_bag_recording(
    path: str | Path,
    batches: Iterable[Batch],
    truth: NDArray[np.void] | None = None,
    settings: Settings | None = None,
) -> None:
    """Write an .mcap file or a rosbag2 folder that replays as these batches do."""
    settings = settings or Settings()
    true_messages = iter(()) if truth is None else _truth_messages(truth)
    with atomic_path(path) as temporary, open_sink(temporary) as sink:
        inputs = (message for batch in batches for message in _batch_messages(batch, settings))
        for topic, type_name, log_ns, raw in merge(inputs, true_messages, key=itemgetter(2)):
            sink.declare(topic, type_name)
            sink.write(topic, log_ns, raw)


def _batch_messages(batch: Batch, settings: Settings) -> Iterator[Message]:
    imu_ns = stamps_ns(batch.imu[:, 0]).tolist()
    aid_ns = stamps_ns([aid.t for aid in batch.aids]).tolist()
    arrival = batch.arrival
    if arrival is None:
        arrival = np.searchsorted(np.maximum.accumulate(imu_ns), aid_ns).tolist()
    numbers = np.zeros((len(imu_ns), decode.IMU_NUMBERS))
    numbers[:, 3:5] = 1.0, decode.ABSENT
    numbers[:, decode.IMU_RATES], numbers[:, decode.IMU_FORCE] = batch.imu[:, 1:4], batch.imu[:, 4:]

    def samples(start: int, stop: int) -> Iterator[Message]:
        for k in range(start, stop):
            raw = encode.stamped(imu_ns[k], (_IMU_FRAME,), numbers[k])
            yield INPUT_TOPICS["imu"], names.IMU, imu_ns[k], raw

    written = 0
    for place, k in sorted(zip(arrival, range(len(aid_ns)), strict=True)):
        yield from samples(written, place)
        written = place
        # An aid stamped ahead of its arrival must not delay the samples that follow it.
        log_ns = min([aid_ns[k], *(imu_ns[place : place + 1] or imu_ns[-1:])])
        source = source_for(settings, aid := batch.aids[k])
        topic, other = source.topic, source.topic.companion
        if other and (raw := companion_message(topic, aid, aid_ns[k])):
            yield names.companion_topic(source.sensor, other.name), other.type, log_ns, raw
        yield topic.name, topic.types[0], log_ns, aid_message(topic, aid, aid_ns[k])
    yield from samples(written, len(imu_ns))


def _truth_messages(truth: NDArray[np.void]) -> Iterator[Message]:
    """Give each row whole, for replay, and as a pose, for tools such as evo."""
    label = ",".join(truth.dtype.names or ())
    poses = np.column_stack([truth[name] for name in _POSE_FIELDS])
    for row, pose, ns in zip(truth, poses, stamps_ns(truth["t"]).tolist(), strict=True):
        yield names.TRUTH_TOPIC, names.FLOAT64_ARRAY, ns, encode.vector(label, row.item())
        yield "truth/pose", names.POSE, ns, encode.stamped(ns, ("earth",), pose)
