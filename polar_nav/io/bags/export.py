"""Writes readings as a bag of the node's input topics."""

import math
from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.bags.storage.sink import open_sink, stamps_ns
from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.names import INPUT_TOPICS
from polar_nav.io.output import atomic_path
from polar_nav.navigation.readings import Aid, Batch, Fix, Heading, Velocity

WHEEL_TOPIC = "wheel/odometry"

_IMU_FRAME, _GNSS_FRAME = "imu_link", "gps"
_NOT_GIVEN = -1.0  # as the first element of one of an Imu's covariances
_POSE_FIELDS = ("x", "y", "z", "qx", "qy", "qz", "qw")

Message = tuple[str, str, int, bytes]  # topic, type, log time, bytes


def write_bag_recording(
    path: str | Path, batches: Iterable[Batch], truth: NDArray[np.void] | None = None
) -> None:
    """Write an .mcap file or a rosbag2 folder that replays as these batches do."""
    true_messages = iter(()) if truth is None else _truth_messages(truth)
    with atomic_path(path) as temporary, open_sink(temporary) as sink:
        inputs = (message for batch in batches for message in _batch_messages(batch))
        for topic, type_name, log_ns, raw in merge(inputs, true_messages, key=itemgetter(2)):
            sink.declare(topic, type_name)
            sink.write(topic, log_ns, raw)


def _batch_messages(batch: Batch) -> Iterator[Message]:
    imu_ns = stamps_ns(batch.imu[:, 0]).tolist()
    aid_ns = stamps_ns([aid.t for aid in batch.aids]).tolist()
    arrival = batch.arrival
    if arrival is None:
        arrival = np.searchsorted(np.maximum.accumulate(imu_ns), aid_ns).tolist()
    numbers = np.zeros((len(imu_ns), decode.IMU_NUMBERS))
    numbers[:, 3:5] = 1.0, _NOT_GIVEN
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
        topic, type_name, raw = _aid_message(batch.aids[k], aid_ns[k])
        yield topic, type_name, log_ns, raw
    yield from samples(written, len(imu_ns))


def _aid_message(aid: Aid, stamp_ns: int) -> tuple[str, str, bytes]:
    if isinstance(aid, Fix):
        numbers, kind = np.zeros(12), decode.COVARIANCE_UNKNOWN
        numbers[:3] = aid.lat_deg, aid.lon_deg, aid.alt_m
        if aid.covariance_enu_m2 is not None:
            numbers[3:], kind = aid.covariance_enu_m2, decode.COVARIANCE_KNOWN
        raw = encode.nav_sat_fix(stamp_ns, _GNSS_FRAME, numbers, aid.status, kind)
        return INPUT_TOPICS["fix"], names.NAV_SAT_FIX, raw
    if isinstance(aid, Velocity):
        numbers = np.zeros(6 + 36)
        numbers[:3] = aid.east_m_s, aid.north_m_s, aid.up_m_s
        if aid.variance_enu_m2_s2 is not None:
            numbers[6:21:7] = aid.variance_enu_m2_s2
        raw = encode.stamped(stamp_ns, (_GNSS_FRAME,), numbers)
        return INPUT_TOPICS["velocity"], names.TWIST_WITH_COVARIANCE, raw
    if isinstance(aid, Heading):
        half_yaw_rad = math.radians((90.0 - aid.true_deg) % 360.0) / 2.0
        numbers = np.zeros(decode.IMU_NUMBERS)
        numbers[2:4] = math.sin(half_yaw_rad), math.cos(half_yaw_rad)
        numbers[12] = math.radians(aid.std_deg or 0.0) ** 2
        numbers[[decode.IMU_RATES.stop, decode.IMU_FORCE.stop]] = _NOT_GIVEN
        return INPUT_TOPICS["heading"], names.IMU, encode.stamped(stamp_ns, (_GNSS_FRAME,), numbers)
    numbers = np.zeros(7 + 36 + 6 + 36)
    numbers[[6, 43, 49]] = 1.0, aid.forward_m_s, (aid.std_m_s or 0.0) ** 2
    return WHEEL_TOPIC, names.ODOMETRY, encode.stamped(stamp_ns, ("odom", "base_link"), numbers)


def _truth_messages(truth: NDArray[np.void]) -> Iterator[Message]:
    """Give each row whole, for replay, and as a pose, for tools such as evo."""
    poses = np.column_stack([truth[name] for name in _POSE_FIELDS])
    for row, pose, ns in zip(truth, poses, stamps_ns(truth["t"]).tolist(), strict=True):
        yield (
            names.TRUTH_TOPIC,
            names.FLOAT64_ARRAY,
            ns,
            encode.vector(names.TRUTH_LABEL, row.item()),
        )
        yield "truth/pose", names.POSE, ns, encode.stamped(ns, ("earth",), pose)
