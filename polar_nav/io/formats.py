"""Telling a file's format from its contents, and handing it to that format's reader.

Readers are imported when they are needed, as most take longer to import than a short CSV to replay.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.errors import InputError
from polar_nav.io import unsupported
from polar_nav.io.streams.renaming import as_sensor
from polar_nav.io.streams.stream import GNSS, IMU, REFERENCE, Contents, Warn
from polar_nav.io.tables import csv_streams
from polar_nav.io.tables.csv_columns import ColumnChoice, named_columns
from polar_nav.io.tables.csv_header import Columns, Header, find_header, first_lines, without_header
from polar_nav.io.unpacking import head
from polar_nav.navigation.settings.values import Settings, sources_of

if TYPE_CHECKING:
    from polar_nav.io.logs.ros_export import ExportedTopic, Exports

READABLE = """These can be read:
  a ROS bag: a rosbag2 folder, .mcap, .db3 or ROS 1 .bag
  a PX4 ULog, an ArduPilot DataFlash log, a MAVLink .tlog or a u-blox UBX log
  ROS topics saved as CSV, KF-GINS's text files, and RTKLIB .pos or NMEA for the fixes
  CSV files with the columns t,wx,wy,wz,ax,ay,az and t,lat,lon,alt
  a table or TUM file of a sensor that is listed in `sensors`, and whose name it has, as in slam.tum
From anything else, export CSV and name its columns by header or number, as in
  polar-nav replay imu.txt gps.txt --column 'wx=gyro_1[deg/s]' --column t=1 ..."""

BAG_SUFFIXES = (".mcap", ".db3", ".bag")

_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG V", b"\x28\xb5\x2f\xfd")
_ULOG_START = b"ULog\x01\x12\x35"
_DATAFLASH_TEXT = (b"FMT, 128, 89, FMT,", b"FMT,128,89,FMT,")
# Patterns are left to be compiled at their first use, which our own CSV never comes to.
_DATAFLASH_FMT = rb"(?s)\xa3\x95\x80..[A-Z][A-Z\d]"
_ROS_LABEL = (  # in lower case, without punctuation
    "headerstamp|rosbagtimestamp|^field|covariance|fluidpressure"
    "|(angularvelocity|linearacceleration|magneticfield|orientation|linear)[xyz]$"
)
_ROS_ECHO = r"\ufeff?\d+,\d{1,9},(?![-+.\d])[^,]*,[-+\dn]"  # sec, nanosec and frame_id
_FOREIGN_LINE = r"\$[A-Z]{5},|^\ufeff?%|^\ufeff?\s*\d{4}/"


class UnknownFormat(InputError):
    """The file is of no format that can be read."""


class Unsupported(UnknownFormat):
    """The file is of a format that is known, and the message says how to convert it."""


def stem_of(path: Path) -> str:
    return re.sub(r"(\.\w+)?(\.gz)?$", "", path.name, count=1, flags=re.IGNORECASE)


def is_bag(path: Path) -> bool:
    return _start(path).startswith(_BAG_STARTS)


def is_output(path: Path) -> bool:
    """True of a solution, or of a table that is named as a reference. Neither is a sensor's."""
    return _start(path).startswith(b"t,frame,status,") or (
        stem_of(path) in ("truth", "reference") and ".csv" in path.suffixes
    )


class Reader:
    """Reads files other than bags, one after another, into streams."""

    def __init__(self, settings: Settings, choices: Sequence[ColumnChoice], warn: Warn) -> None:
        self._settings, self._choices, self._warn = settings, choices, warn
        self._layouts = csv_streams.layouts(settings)
        self._exports: list[ExportedTopic] = []
        self.used_choices: set[ColumnChoice] = set()

    def read(self, path: Path, role: str = "") -> Contents:
        """Return a file's streams. `role` is what a table is to be read as, if that is known.

        Exported ROS topics are held back for `exports`, since they are chosen among all files.
        """
        role = role or self._sensor_of(path)
        contents = self._read(path, role)
        is_named = role in (self._settings["sensors"] or ())
        return as_sensor(contents, role, self._settings) if is_named else contents

    def _read(self, path: Path, role: str) -> Contents:
        start = _start(path)
        if (contents := self._read_log(path, start)) is not None:
            return contents
        is_binary = b"\0" in start
        try:
            lines = first_lines(path)
        except InputError:
            if role or not is_binary:
                raise
            lines = []  # a binary file has lines of any length
        refusal = unsupported.refusal(start) if is_binary else None
        if is_binary and not refusal and _has_ubx(start):
            return self._read_receiver(path, lines)
        is_archive = refusal == unsupported.ARCHIVE  # in which a table's text is plain to see
        if not is_archive and (contents := self._read_text(path, lines, role)) is not None:
            return contents
        if refusal:
            raise Unsupported(f"{path} is {refusal}")
        raise UnknownFormat(f"{path} {self._what_is_wrong(path, lines, role)} {READABLE}")

    def exports(self) -> "Exports | None":
        """Return the ROS topics that were read, if there were any."""
        if not self._exports:
            return None
        from polar_nav.io.logs.ros_export import Exports

        return Exports(self._exports, self._settings, self._warn)

    def read_reference(self, path: Path, topic: str) -> Contents:
        self._exports = []
        contents = self.read(path, REFERENCE)
        if exports := self.exports():
            return exports.reference(topic)
        if topic:
            raise InputError(f"{path} has no topics, so --reference cannot take {topic} from it.")
        for role in (REFERENCE, GNSS):
            if streams := [stream for stream in contents.streams if stream.role == role]:
                return Contents(streams, contents.notes if len(contents.streams) == 1 else [])
        raise InputError(f"{path} has no position or attitude to compare with.")

    def _sensor_of(self, path: Path) -> str:
        """Only its name tells a named sensor's table from that of another of its type."""
        sensors = self._settings["sensors"] or ()
        return next((name for name in sensors if name.lower() == stem_of(path).lower()), "")

    def _read_log(self, path: Path, start: bytes) -> Contents | None:
        if start.startswith(_ULOG_START):
            from polar_nav.io.logs.ulog import read_ulog

            return read_ulog(path, self._settings, self._warn)
        is_text = any(line in start[:4096] for line in _DATAFLASH_TEXT)
        if is_text or (b"\0" in start and re.search(_DATAFLASH_FMT, start[:4096])):
            from polar_nav.io.logs.dataflash import read_dataflash

            return read_dataflash(path, self._settings, self._warn, is_text)
        if b"\0" in start and _is_tlog(start):
            from polar_nav.io.logs.tlog import read_tlog

            return read_tlog(path, self._settings, self._warn)
        return None

    def _read_receiver(self, path: Path, lines: Sequence[str]) -> Contents:
        """A u-blox receiver may send its fixes as NMEA, and only other things as UBX."""
        from polar_nav.io.logs.nmea import read_nmea
        from polar_nav.io.logs.ubx import read_ubx

        sentences = read_nmea(path, lines, self._settings, self._warn)
        if sentences and not path.is_file():  # a pipe cannot be read in both ways
            return sentences
        contents = read_ubx(path, self._settings, self._warn)
        if sentences and all(stream.role != GNSS for stream in contents.streams):
            contents.add(sentences)
        if not contents.streams:
            raise Unsupported(
                f"{path} is a UBX log with no NAV-PVT fix and no ESF IMU in it. Turn NAV-PVT on "
                "in the receiver, or have RTKLIB make a .pos file of its raw observations."
            )
        return contents

    def _read_text(self, path: Path, lines: Sequence[str], role: str) -> Contents | None:
        choices = [choice for choice in self._choices if choice.applies_to(path)]
        wanted = {role: self._layouts[role]} if role else dict(self._layouts)
        if not role:
            for other in (REFERENCE, *(self._settings["sensors"] or ())):
                del wanted[other]
        header = csv_streams.table_header(path, lines, wanted, choices)
        source = sources_of(self._settings).get(role)
        if (
            source
            and source.table.bare_suffix
            and not choices
            and not _has_all(header, wanted[role])
        ):
            header = csv_streams.bare_header(path, lines, wanted[role]) or header
        is_ours = header is not None and csv_streams.has_our_names(header, wanted, choices)
        if not is_ours:
            # A number is a column of any table, so it must not hide what a file is known to be.
            named = [choice for choice in choices if choice.file or not choice.is_numbered()]
            if (contents := self._read_foreign(path, lines, named)) is not None:
                return contents
        if header is None:
            return None
        if not role and stem_of(path).lower() in wanted:
            role = stem_of(path).lower()
        roles = [role] if role else csv_streams.roles_in(header, wanted, choices, self._warn)
        if not roles:
            return None
        names = {name for role in roles for name in (*wanted[role].units, "nanosec")}
        self._mark_used(header, [choice for choice in choices if choice.name in names])
        return csv_streams.read_table(header, {r: wanted[r] for r in roles}, choices, self._warn)

    def _read_foreign(
        self, path: Path, lines: Sequence[str], choices: Sequence[ColumnChoice]
    ) -> Contents | None:
        header = find_header(path, lines, lambda labels: sum(map(_is_ros_label, labels)))
        if header is None and lines and re.match(_ROS_ECHO, lines[0]):
            header = without_header(path, lines)
        if header is not None:
            from polar_nav.io.logs.ros_export import exported_topics

            if topics := exported_topics(header, stem_of(path), self._settings, choices):
                self._exports += topics
                self._mark_used(header, [c for c in choices if c.name in ("t", "nanosec")])
                return Contents()
        if any(re.search(_FOREIGN_LINE, line) for line in lines):
            from polar_nav.io.logs.nmea import read_nmea
            from polar_nav.io.logs.rtklib import read_rtklib

            if contents := read_rtklib(path, lines, self._settings, self._warn):
                return contents
            if contents := read_nmea(path, lines, self._settings, self._warn):
                return contents
        from polar_nav.io.logs.kf_gins import read_kf_gins

        header = without_header(path, lines)
        has_labels = header is not None and _has_labels(header, lines)
        return read_kf_gins(header, self._warn) if header and not has_labels else None

    def _mark_used(self, header: Header, choices: Sequence[ColumnChoice]) -> None:
        self.used_choices.update(choice for choice in choices if choice.find(header.labels))

    def _what_is_wrong(self, path: Path, lines: Sequence[str], role: str) -> str:
        if path.suffix.lower() in BAG_SUFFIXES:
            return "is not an MCAP, SQLite or ROS 1 bag."
        if any(re.match(r"\$[A-Z]{4,5},", line) for line in lines):
            return "is NMEA, but has no GGA, RMC or HDT sentence in its first 300 lines."
        if not lines or any("\0" in line for line in lines):
            return "is in a binary format that is not known."
        needed = ",".join(self._layouts[role or IMU].required)
        if (header := without_header(path, lines)) and _has_labels(header, lines):
            return f"has no columns that are known, in '{lines[header.lines - 1].strip()[:200]}'."
        return f"has no header in its first 100 lines that names columns such as {needed}."


def _has_all(header: Header | None, columns: Columns) -> bool:
    found = named_columns(header.labels, columns.units) if header else {}
    return found.keys() >= set(columns.required)


def _is_ros_label(label: str) -> bool:
    return label == "__time" or bool(re.search(_ROS_LABEL, re.sub(r"[\W_]", "", label.lower())))


def _has_labels(header: Header, lines: Sequence[str]) -> bool:
    """True if the line above the rows has a word for each column."""
    above = lines[header.lines - 1].lstrip("\ufeff#% ") if header.lines else ""
    cells = above.split(header.separator.strip(" ") or None)
    return sum(bool(cell.strip()) for cell in cells) >= len(header.labels)


def _is_tlog(start: bytes) -> bool:
    from polar_nav.io.logs.framing.tlog import is_tlog

    return is_tlog(start)


def _has_ubx(start: bytes) -> bool:
    from polar_nav.io.logs.framing.ubx import spans

    return any(spans(start))


def _start(path: Path) -> bytes:
    start = head(path)
    if start.startswith(_BAG_STARTS) and not path.is_file():
        raise InputError(f"{path} is a pipe, but a bag must be a file.")
    return start
