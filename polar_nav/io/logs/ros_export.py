"""ROS topics saved as CSV: by `rostopic echo -p`, `ros2 topic echo --csv`, PlotJuggler or a script.

Each row is put back into its message, so that it is read just as it would be from a bag.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.bags.reference import pose_stream
from polar_nav.io.bags.storage.blocks import BagTopic, topic_name
from polar_nav.io.bags.topics import choose_topics, reference_topic
from polar_nav.io.logs import ros_fields
from polar_nav.io.logs.ros_fields import Found, MessagePacker, words
from polar_nav.io.messages import decode, names
from polar_nav.io.source import TopicChoice
from polar_nav.io.streams.stream import IMU, Chunk, Contents, Stream, Time, Warn
from polar_nav.io.tables import csv_columns
from polar_nav.io.tables.csv_columns import NANOSEC, ColumnChoice
from polar_nav.io.tables.csv_header import Cell, Columns, Header
from polar_nav.io.tables.csv_layouts import IMU_NAMES, aid_files
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources import SOURCES

_IMU_PARTS = ("angular_velocity", "linear_acceleration")
_STAMP = re.compile(
    "(?P<prefix>.*?)(?:(?:^|_)header)?(?:(?:^|_)stamp)+(?:_(?P<part>secs?|n(?:ano)?secs?))?"
)


@dataclass(frozen=True)
class ExportedTopic:
    name: str
    header: Header
    found: Found
    stamp: dict[str, Cell]
    time: Time
    is_received: bool  # the stamp is the time of arrival, not the header's
    role: str  # where the file's name or its lone type says what it is

    def stream(self, role: str, paths: Sequence[str], warn: Warn) -> Stream:
        """Return the stamp and these fields of the rows that hold this topic."""
        cells = {path: cell for path, cell in self.found.cells.items() if path in paths}
        table = CsvTable(self.header, ["t", *paths], self.stamp | cells, warn)

        def chunks() -> Iterator[Chunk]:
            for rows, progress in table.chunks():
                # PlotJuggler leaves a topic's cells empty on the rows of the others.
                if (is_there := ~np.isnan(rows[:, 1:]).all(axis=1)).any():
                    yield rows[is_there], progress

        name = self.header.path.name + (f":{self.name}" if self.found.prefix[:1] == "/" else "")
        kind = f"{self.found.type} as CSV"
        return Stream(role, name, kind, ["t", *paths], chunks, self.time)


def exported_topics(
    header: Header, stem: str, settings: Settings, choices: Sequence[ColumnChoice]
) -> list[ExportedTopic]:
    """Return the topics in a table. `stem` is the file's name without its extensions."""
    labels = header.labels
    if not header.line:
        labels = ros_fields.labels_of_echo(len(labels)) or []
    elif "rosbagtimestamp" in map(str.lower, labels):
        labels = _with_parents(labels)
    messages = ros_fields.find_messages(labels)
    topics, inputs = [], names.inputs(settings)
    files = {name.lower(): file for name, file in aid_files(settings).items()}
    for found in messages:
        name = found.prefix
        if not name.startswith("/"):
            name = stem.replace("_slash_", "/").replace("-", "/")
            name += f"/{found.prefix.removeprefix('field.')}" if len(messages) > 1 else ""
        stamp = _header_stamp(labels, found.prefix)
        is_chosen = any(c.name == "t" and c.find(header.labels) for c in choices)
        is_stated = NANOSEC in stamp
        if is_received := not stamp or is_chosen or settings["use_receive_time"]:
            stamp, is_stated = _row_stamp(header, choices)
        roles = [role for role, each in inputs.items() if found.type in each.types]
        unnamed = [role for role in roles if role in SOURCES or role == IMU]
        # An IMU and fixes are chosen as in a bag, and the rest only where there is no doubt.
        role = unnamed[0] if len(unnamed) == 1 and inputs[unnamed[0]].parameter else ""
        if (file := files.get(stem.lower())) and file.role in roles:
            role = file.role
        time: Time = "seconds" if is_stated else "unstated"
        role = role if len(messages) == 1 else ""
        topics.append(
            ExportedTopic(topic_name(name), header, found, stamp, time, is_received, role)
        )
    return topics


class Exports:
    """The topics of some files, offered for choosing as a bag's are."""

    def __init__(self, topics: Sequence[ExportedTopic], settings: Settings, warn: Warn) -> None:
        self.path = ", ".join(dict.fromkeys(str(topic.header.path) for topic in topics))
        self.topics = {t.name: BagTopic(t.name, t.found.type, 1) for t in topics}
        self._exported, self._settings, self._warn = topics, settings, warn

    def messages(self, names: Sequence[str]) -> Iterator[tuple[str, int, bytes]]:
        return iter(())

    def contents(self, requested: TopicChoice, taken: Sequence[str]) -> Contents:
        """Return the streams of the chosen topics. Other files fill the roles that are `taken`."""
        own = {topic.role: topic.name for topic in self._exported if topic.role}
        own = {r: name for r, name in own.items() if name not in requested.values()}
        given = {role: self._named(name) for role, name in requested.items() if name}
        chosen, notices = choose_topics(self, self._settings, own | given, taken)
        contents = Contents(notes=[notice.text for notice in notices])
        inputs = names.inputs(self._settings)
        for role, name in chosen.items():
            if inputs[role].completes:
                raise InputError(
                    f"{inputs[role].parameter} names a topic, which only a bag can give. Put its "
                    f"values in the columns of {inputs[role].completes}.csv."
                )
            for topic in self._exported:
                if (topic.name, topic.found.type) == self.topics[name][:2]:
                    stream = self._imu(topic) if role == IMU else self._aid(role, topic)
                    contents.streams.append(stream)
                    contents.notes.append(self._note(role, topic, stream))
        if unused := [name for name in self.topics if name not in chosen.values()]:
            contents.notes.append(
                f"Of the exported topics, {', '.join(unused[:10])} "
                f"{'is' if len(unused) == 1 else 'are'} not used. Choose one as in a bag, by "
                "--velocity-topic, --heading-topic or its sensor's topic parameter."
            )
        return contents

    def reference(self, name: str) -> Contents:
        name = reference_topic(self, name)
        topic = next(topic for topic in self._exported if topic.name == name)
        stream = topic.stream("", list(topic.found.cells), self._warn)
        pack = MessagePacker(topic.found.type, stream.columns).pack

        def messages() -> Iterator[tuple[list[tuple[float, bytes]], float]]:
            for rows, progress in stream.chunks():
                yield [(row[0], pack(row)) for row in rows.tolist()], progress

        return pose_stream(stream.name, topic.found.type, messages, self._settings, topic.time)

    def _named(self, name: str) -> str:
        """A topic that has a file to itself may be given by that file's name."""
        found = [
            topic.name for topic in self._exported if topic.header.path.name == Path(name).name
        ]
        return found[0] if len(found) == 1 else name

    def _imu(self, topic: ExportedTopic) -> Stream:
        paths = [f"{part}.{axis}" for part in _IMU_PARTS for axis in "xyz"]
        if missing := [path for path in paths if path not in topic.found.cells]:
            raise InputError(f"{topic.header.path} lacks the Imu's {', '.join(missing)}.")
        marks = [f"{part}_covariance.0" for part in _IMU_PARTS]
        stream = topic.stream(IMU, paths + marks, self._warn)

        def chunks() -> Iterator[Chunk]:
            for rows, progress in stream.chunks():
                rows[:, 1:7][np.repeat(rows[:, 7:] == decode.ABSENT, 3, axis=1)] = np.nan
                yield np.ascontiguousarray(rows[:, :7]), progress

        return stream._replace(columns=IMU_NAMES, chunks=chunks)

    def _aid(self, role: str, topic: ExportedTopic) -> Stream:
        stream = topic.stream(role, list(topic.found.cells), self._warn)
        pack = MessagePacker(topic.found.type, stream.columns).pack
        read = decode.aid_decoder(role, topic.found.type, self._settings)
        return stream._replace(reading=lambda row: read(pack(row))[0]._replace(t=row[0]))

    def _note(self, role: str, topic: ExportedTopic, stream: Stream) -> str:
        label = topic.header.labels[topic.stamp["t"].place]
        stamps = f"the column '{label}'" if topic.is_received else "its headers"
        text = (
            f"{stream.name} is read as the {role.replace('_', ' ')} topic, a "
            f"{topic.found.type.rpartition('/')[2]} in ROS's axes, units and datum, with the "
            f"stamps of {stamps}."
        )
        notice = role != IMU and decode.convention_notice(role, topic.found.type, self._settings)
        return f"{text} {notice.text}" if notice else text


def _with_parents(labels: Sequence[str]) -> list[str]:
    """One much copied script gives a vector's name a column of its own, and then x, y and z."""
    result, parent = [], ""
    for label in labels:
        if label in ("x", "y", "z", "w"):
            label = f"{parent}.{label}"
        elif label in ("secs", "nsecs"):
            label = f"stamp.{label}"
        else:
            parent = f"twist.{label}" if label in ("linear", "angular") else label
        result.append("" if label == "stamp" else label)
    return result


def _header_stamp(labels: Sequence[str], prefix: str) -> dict[str, Cell]:
    """Return the cells of the message's own stamp, or else of the message that it is a part of."""
    stamps: dict[tuple[str, ...], dict[str, Cell]] = {}
    for place, label in enumerate(labels):
        if match := _STAMP.fullmatch("_".join(words(label))):
            name = NANOSEC if (match["part"] or "").startswith("n") else "t"
            cells = stamps.setdefault(words(match["prefix"]), {})
            if match["part"] or name not in cells:  # the parts win over the whole
                cells[name] = Cell(place)
    own = words(prefix)
    nearest = (stamps.get(own[:count], {}) for count in range(len(own), -1, -1))
    if prefix.startswith("/"):  # what is above a topic is another topic
        return stamps.get(own, {}) if "t" in stamps.get(own, {}) else {}
    return next((cells for cells in nearest if "t" in cells), {})


def _row_stamp(header: Header, choices: Sequence[ColumnChoice]) -> tuple[dict[str, Cell], bool]:
    cells, is_stated, _ = csv_columns.match(header, Columns({"t": "s"}, ("t",)), choices)
    return cells, is_stated
