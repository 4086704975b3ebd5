"""What a reader of tables or logs hands over."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.navigation.readings import Aid
from polar_nav.navigation.sources import SOURCES

Array = NDArray[np.float64]
Chunk = tuple[Array, float]  # rows, and the share of the stream that has been read with them
Warn = Callable[[str, str], None]  # takes a notice's cause and text

IMU, GNSS, REFERENCE = "imu", "gnss", "reference"

# What stamps count: the IMU's clock in a unit to be found, or in seconds; Unix time; seconds of
# the GPS week; seconds of the UTC day.
Time = Literal["unstated", "seconds", "utc", "week", "day"]

# Where a stream comes from. It gives way to the same sensor's stream of a higher rank.
AUTOPILOT, RECEIVER, OWN_FILE = range(3)

# The parameters of a format that fixes its IMU's units, so that no advice questions them.
SI_UNITS = {"imu.gyro_unit": "rad/s", "imu.accel_unit": "m/s^2"}

_CHUNK_ROWS = 16_384


class Stream(NamedTuple):
    """One sensor's rows, oldest first, in the axes and units of a CSV recording."""

    role: str  # IMU, REFERENCE, the stem of a sensor's CSV file, or with `reading` its name
    name: str  # in messages
    kind: str  # the format, in `inspect`'s list
    columns: Sequence[str]  # `t` comes first
    chunks: Callable[[], Iterator[Chunk]]  # each call starts from the beginning
    time: Time = "seconds"
    # Makes a row's reading, where the columns are not those of the sensor's CSV file.
    reading: Callable[[Sequence[float]], Aid] | None = None
    rank: int = OWN_FILE


@dataclass
class Contents:
    """What one or more files hold."""

    streams: list[Stream] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # the axes, units, clock and datum assumed
    parameters: dict[str, Any] = field(default_factory=dict)  # that the format or the log sets
    imu_parameters: dict[str, Any] = field(default_factory=dict)  # void if its IMU gives way
    utc_at_zero_s: float | None = None  # Unix time at stamp 0, where a log shows it
    parked_pauses_s: list[tuple[float, float]] = field(default_factory=list)  # as a Recording's
    routine: set[str] = field(default_factory=set)  # likewise

    def add(self, other: "Contents") -> None:
        self.streams += other.streams
        self.notes += other.notes
        self.parked_pauses_s += other.parked_pauses_s
        self.routine |= other.routine
        self.parameters |= other.parameters
        self.imu_parameters |= other.imu_parameters
        if self.utc_at_zero_s is None:
            self.utc_at_zero_s = other.utc_at_zero_s


def stream_of(role: str, name: str, kind: str, columns: Mapping[str, NDArray[Any]]) -> Stream:
    """Return a stream of a log's columns, which are held in memory."""
    count = len(columns["t"])

    def chunks() -> Iterator[Chunk]:
        for start in range(0, count, _CHUNK_ROWS):
            rows = np.column_stack([c[start : start + _CHUNK_ROWS] for c in columns.values()])
            yield rows.astype(float, copy=False), (start + len(rows)) / count

    return Stream(role, name, kind, list(columns), chunks, rank=AUTOPILOT)


def heading_stream(stream: Stream) -> Stream:
    """Return rows of a stamp, a heading and its sigma in degrees as a stream without fixes."""
    table = SOURCES["heading"].table
    columns = ("t", *table.units)
    return stream._replace(role="heading", columns=columns, reading=lambda row: table.reading(*row))


def arranged(rows: Array, columns: Sequence[str], wanted: Sequence[str]) -> Array:
    """Return the rows with the wanted columns, in order, and NaN for those that they lack."""
    if list(columns) == list(wanted):
        return rows
    result = np.full((len(rows), len(wanted)), np.nan)
    for place, name in enumerate(wanted):
        if name in columns:
            result[:, place] = rows[:, columns.index(name)]
    return result
