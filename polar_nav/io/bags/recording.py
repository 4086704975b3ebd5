"""A bag as a stream of readings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.bags.bag import Bag
from polar_nav.io.bags.reference import pose_stream
from polar_nav.io.bags.storage.blocks import Block, gather, topic_name
from polar_nav.io.bags.topics import choose_topics, reference_topic, static_topics
from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import LITTLE_ENDIAN, MalformedMessage, Unpacker
from polar_nav.io.messages.decoders import Decoder, Decoders
from polar_nav.io.messages.mounting import StaticTree
from polar_nav.io.messages.stamps import NS_PER_S, seconds
from polar_nav.io.source import Recording, TopicChoice, TopicInfo
from polar_nav.io.streams.reference import reference_rows
from polar_nav.io.streams.stream import REFERENCE, Contents, stream_of
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.settings.values import Settings

_BATCH_MESSAGES = 16_384
_TRUTH_NEEDS = ("t", "x", "y", "z", "qw", "qx", "qy", "qz")


class BagRecording(Recording):
    def __init__(self, paths: Sequence[Path], settings: Settings, topics: TopicChoice) -> None:
        super().__init__(*paths)
        self._settings = settings
        self._use_receive_time = settings["use_receive_time"]
        self._bag = Bag(*paths)
        try:
            self._chosen, self.notices = choose_topics(self._bag, settings, topics)
            self._describe(settings)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._bag.close()

    def batches(self) -> Iterator[Batch]:
        self.counts, self.progress = {}, 0.0
        self._decoders = self._new_decoders()
        topics = [self._chosen["imu"], *self._decoders]  # so the IMU's index is 0
        total = sum(self._bag.topics[name].count for name in topics)
        samples: list[NDArray[np.float64]] = []
        aids: list[Aid] = []
        arrival: list[int] = []
        done = held = sample_count = 0
        for block in self._bag.blocks(topics):
            imu = block.select(block.topic == 0)
            stamps_ns, numbers, is_good = self._imu_fields(imu)
            self._count_malformed(topics[0], len(is_good) - len(stamps_ns))
            samples.append(np.column_stack((seconds(stamps_ns), numbers)))

            is_sample = np.zeros(len(block.topic), bool)
            is_sample[block.topic == 0] = is_good
            places = sample_count + np.cumsum(is_sample)[block.topic > 0]
            others = block.select(block.topic > 0).messages()
            for place, (index, log_ns, raw) in zip(places.tolist(), others, strict=True):
                if aid := self._aid(topics[index], log_ns, raw):
                    aids.append(aid)
                    arrival.append(place)

            sample_count += len(stamps_ns)
            held += len(block.topic)
            if held >= _BATCH_MESSAGES:
                done += held
                self.progress = min(done / total, 1.0)
                yield Batch(np.concatenate(samples), aids, arrival)
                samples, aids, arrival, held, sample_count = [], [], [], 0, 0
        self.progress = 1.0
        for notice in self._bag.notices:  # only now is all its damage known
            self.warn(notice.cause, notice.text)
        self.notices.sort(key=lambda notice: notice.cause == "malformed_message")  # after its cause
        if held:
            yield Batch(np.concatenate(samples), aids, arrival)

    def imu_stamps_ns(self) -> Iterator[NDArray[np.int64]]:
        """Yield the samples' stamps exactly, which their times in seconds cannot hold."""
        for block in self._bag.blocks([self._chosen["imu"]]):
            yield self._imu_fields(block)[0]

    def truth(self) -> NDArray[np.void] | None:
        if not (columns := _truth_columns(self._bag)):
            return None
        return reference_rows(list(columns), [np.column_stack([*columns.values()])], None)[0]

    def reference(self, topic: str) -> Contents:
        return bag_reference(self._bag, topic, self._settings)

    def _describe(self, settings: Settings) -> None:
        bag, chosen = self._bag, self._chosen
        metadata = {file.with_name("metadata.yaml") for file in bag.files}
        self.files = bag.files + [file for file in metadata if file.is_file()]
        static = static_topics(bag, chosen["imu"])
        roles = {name: role for role, name in chosen.items()} | dict.fromkeys(static, "tf_static")
        self.topics = [TopicInfo(*topic, roles.get(name, "")) for name, topic in bag.topics.items()]
        self._decoders = self._new_decoders()
        for role, name in chosen.items():
            if notice := decode.convention_notice(role, bag.topics[name].type, settings):
                self.notices.append(notice)
        if static:
            tree = StaticTree()
            for topic, _, raw in (found for name in static for found in bag.messages([name])):
                try:
                    tree.add(decode.transforms(raw))
                except MalformedMessage:
                    self._count_malformed(topic, 1)
            frame_ids = {role: self._frame_id(role) for role in names.mountings(settings)}
            self.mounting = tree.mounting(settings, frame_ids)
            self.notices += tree.missing_frames(settings, frame_ids)

    def _new_decoders(self) -> dict[str, Decoder]:
        decoders = Decoders(self._settings)
        aiding = {name: role for role, name in self._chosen.items() if role != "imu"}
        return {
            name: decoders.of(role, self._bag.topics[name].type) for name, role in aiding.items()
        }

    def _frame_id(self, role: str) -> str | None:
        if role in self._chosen:
            for *_, raw in self._bag.messages([self._chosen[role]]):
                with suppress(MalformedMessage):
                    if decoder := self._decoders.get(self._chosen[role]):
                        return decoder(raw)[1]
                    return decode.header(Unpacker(raw))[1]
        return None

    def _aid(self, topic: str, log_ns: int, raw: bytes) -> Aid | None:
        try:
            aid, _ = self._decoders[topic](raw)
        except MalformedMessage:
            self._count_malformed(topic, 1)
            return None
        return aid._replace(t=seconds(log_ns)) if aid and self._use_receive_time else aid

    def _imu_fields(self, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the stamps and six numbers of the readable messages, and which those are."""
        stamps_ns, numbers, is_good = _imu_in_bulk(block)
        for k in np.flatnonzero(~is_good):
            with suppress(MalformedMessage):
                stamps_ns[k], _, rates, force = decode.imu(
                    block.data[block.start[k] : block.end[k]]
                )
                numbers[k], is_good[k] = rates + force, True
        if self._use_receive_time:
            stamps_ns = block.log_ns
        return stamps_ns[is_good], numbers[is_good], is_good

    def _count_malformed(self, topic: str, count: int) -> None:
        if count:
            self.counts["malformed_message"] = self.counts.get("malformed_message", 0) + count
            type_name = self._bag.topics[topic].type
            self.warn(
                "malformed_message",
                f"Some messages on {topic} are not valid {type_name}, and are left out.",
            )


def bag_reference(bag: Bag, topic: str, settings: Settings) -> Contents:
    """Return a topic as a reference. With none named, take a simulation's truth or the only one."""
    if topic_name(topic) in ("/", names.TRUTH_TOPIC) and (columns := _truth_columns(bag)):
        return Contents([stream_of(REFERENCE, names.TRUTH_TOPIC, names.FLOAT64_ARRAY, columns)])
    topic = reference_topic(bag, topic)

    def messages() -> Iterator[tuple[list[tuple[float, bytes]], float]]:
        done = 0
        for block in bag.blocks([topic]):
            found = []
            for _, log_ns, raw in block.messages():
                with suppress(MalformedMessage):
                    stamp_ns = decode.header(Unpacker(raw))[0]
                    found.append(
                        (seconds(log_ns if settings["use_receive_time"] else stamp_ns), raw)
                    )
            done += len(block.topic)
            yield found, done / bag.topics[topic].count

    return pose_stream(topic, bag.topics[topic].type, messages, settings)


def _truth_columns(bag: Bag) -> dict[str, NDArray[np.float64]]:
    """Return a simulation's truth by name, since an earlier release may have had other columns."""
    topic = bag.topics.get(names.TRUTH_TOPIC)
    if not topic or topic.type != names.FLOAT64_ARRAY:
        return {}
    columns: list[str] = []
    found = []
    for *_, raw in bag.messages([topic.name]):
        with suppress(MalformedMessage, ValueError):
            (label,), values = decode.float64_array(raw)
            labelled = label.split(",")
            if len(values) == len(labelled) and labelled == (columns or labelled):
                columns = labelled
                found.append(np.array(values))
    if not set(_TRUTH_NEEDS) <= set(columns) or columns[0] != "t":
        return {}
    return dict(zip(columns, np.array(found).T, strict=True))


def _imu_in_bulk(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read every whole little-endian Imu at once, and say which messages those are."""
    size, body_size = block.end - block.start, 8 * decode.IMU_NUMBERS
    which = np.flatnonzero(size >= 16 + body_size)
    encoding, sec, nanosec, name_length = gather(block.data, "<u4", block.start[which], 4).T
    body_at = 4 + (12 + name_length.astype(np.int64) + 7) // 8 * 8
    fits = encoding & 0xFFFF == int.from_bytes(LITTLE_ENDIAN, "little")
    fits &= body_at + body_size <= size[which]
    which, body_at = which[fits], body_at[fits] + block.start[which[fits]]

    stamps_ns, numbers = np.zeros(len(size), np.int64), np.zeros((len(size), 6))
    stamps_ns[which] = sec[fits].astype(np.int32).astype(np.int64) * NS_PER_S + nanosec[fits]
    for start, part in ((0, decode.IMU_RATES), (3, decode.IMU_FORCE)):
        found = gather(block.data, "<f8", body_at + 8 * part.start, 4)  # and its first variance
        found[found[:, 3] == decode.ABSENT] = np.nan
        numbers[which, start : start + 3] = found[:, :3]
    is_read = np.zeros(len(size), bool)
    is_read[which] = True
    return stamps_ns, numbers, is_read
