"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import WARNING, Notice

TopicChoice = Mapping[str, str | None]  # the user's topic for a role such as "imu", if any

_Self = TypeVar("_Self", bound="Recording")


def printable(text: str) -> str:
    """Escape the bytes of a file's name that are not UTF-8, which no output could hold."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


class TopicInfo(NamedTuple):
    """A topic of a bag, or a sensor's table."""

    name: str
    type: str
    count: int | None  # type: ignore[assignment]  # None where it is not known before reading
    role: str  # what it is used as, such as "imu" or "fix"; empty if it is not used


class Recording(ABC):
    """A recording that is read as a stream. Use it as a context manager."""

    has_receive_times = True

    def __init__(self, *paths: Path) -> None:
        self.name = printable(" + ".join(path.resolve().name for path in paths))
        self.files: list[Path] = []  # all that is read, so that no output replaces it
        self.topics: list[TopicInfo] = []
        self.mounting: dict[str, Any] = {}  # parameters from static transforms or a log
        self.reference_name = ""  # what `truth` gives, unless that is a simulation's or nothing
        # When a log paused with the vehicle at rest, in seconds from its first sample.
        self.parked_pauses_s: list[tuple[float, float]] = []
        self.routine: set[str] = set()  # causes that are no fault in a recording of its kind
        self.progress = 0.0  # of the current pass, from 0 to 1
        self.notices: list[Notice] = []
        self.counts: dict[str, int] = {}  # what the current pass dropped or repaired, by cause

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Yield the readings in their order of arrival. Each call starts from the beginning."""

    def imu_stamps_ns(self) -> Iterator[NDArray[np.int64]]:
        """Yield the samples' stamps exactly, where their times in seconds cannot hold them."""
        return iter(())

    def truth(self) -> NDArray[np.void] | None:
        """Return the reference or the truth as SOLUTION rows, with NaN for what is not given."""
        return None

    def warn(self, cause: str, text: str, level: int = WARNING) -> None:
        """Add a notice, once however many passes find it."""
        notice = Notice(cause, level, printable(text))
        if notice not in self.notices:
            self.notices.append(notice)

    def close(self) -> None:  # noqa: B027 - not every recording holds files open
        """Release what is held open between passes."""

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
