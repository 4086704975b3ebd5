"""Finding the records of a damaged file again, and saying what was left out and where."""

import mmap
import re
from collections.abc import Callable, Iterator
from pathlib import Path

Data = bytes | mmap.mmap

PADDING_BYTES = 256  # so many zeros in a row are an unwritten sector, and no record's value

_PADDING = re.compile(rb"[\0\xff]*")  # as a power loss leaves it, or an erased flash page
_PLACES_NAMED = 5
_RECORDS_FOR_FOOTING = 3  # in a row, since a message's own bytes may pass for one or two


class Damage:
    """What is left out of one file. `place` is what positions count, and `unit` what sizes do."""

    def __init__(self, name: object, place: str = "byte", unit: str = "byte") -> None:
        self._name, self._place, self._unit = name, place, unit
        self._ends: dict[int, int] = {}  # of the damaged stretches, by their starts
        self._sizes: dict[int, int] = {}
        self._cut = ""

    def __bool__(self) -> bool:
        return bool(self._ends or self._cut)

    def skip(self, start: int, end: int, size: int | None = None) -> None:
        """Note a stretch. To note it again, on another pass, changes nothing."""
        self._ends[start], self._sizes[start] = end, end - start if size is None else size

    def cut(self, at: int | None = None, padding_bytes: int = 0) -> None:
        """Note where the last whole record ends, in a file that does not end there."""
        where = "" if at is None else f" at {self._place} {at}"
        padding = f", and ends in {padding_bytes} bytes of padding" if padding_bytes else ""
        self._cut = f"{self._name} is cut short{where}{padding}. It was read up to there."

    def skip_or_cut(self, data: Data, start: int, end: int) -> None:
        """Note bytes that hold no record. A record's worth at the very end is a cut."""
        padding_start = start + len(data[start : min(end, start + (1 << 16))].rstrip(b"\0\xff"))
        if end < len(data) or after_padding(data, padding_start) < end:
            self.skip(start, end)
        else:
            self.cut(start, end - padding_start if end - padding_start >= PADDING_BYTES else 0)

    def report(self, warn: Callable[[str, str], None], kind: str = "file") -> None:
        if self._ends:
            ends = set(self._ends.values())
            starts = [str(start) for start in sorted(self._ends) if start not in ends]
            if len(starts) > _PLACES_NAMED + 1:
                starts[_PLACES_NAMED:] = [f"{len(starts) - _PLACES_NAMED} more places"]
            places = " and ".join(filter(None, [", ".join(starts[:-1]), starts[-1]]))
            size = sum(self._sizes.values())
            warn(
                f"{kind}_damaged",
                f"{self._name} is damaged at {self._place} {places}. "
                f"{size} {self._unit}{' is' if size == 1 else 's are'} left out, and the rest is "
                "read.",
            )
        if self._cut:
            warn(f"{kind}_cut_short", self._cut)


def mapped(path: Path) -> mmap.mmap:
    """Return a file's bytes without reading them. It must not be empty."""
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def after_padding(data: Data, at: int) -> int:
    found = _PADDING.match(data, at)
    return found.end() if found else at


def matches(pattern: re.Pattern[bytes], data: Data, at: int, lead: int = 0) -> Iterator[int]:
    """Yield each place from `at` on that is `lead` bytes before a match. They may overlap."""
    at += lead
    while at < len(data):
        # In windows, since a search through padding is many times slower than a skip over it.
        at = max(at, after_padding(data, at) - 16)
        if found := pattern.search(data, at, at + (1 << 16) + 512):
            yield found.start() - lead
        at = found.start() + 1 if found else at + (1 << 16)


def records(
    data: Data,
    start: int,
    end_of: Callable[[int], int],
    candidates: Callable[[int], Iterator[int]],
    stands_alone: Callable[[int], bool] = lambda at: False,
) -> Iterator[tuple[int, int, bool]]:
    """Divide the data into stretches, and say of each whether it is a sound record.

    `end_of` gives the end of the record that starts at a place, or 0 if none can. `candidates`
    yields the places from one on where a record is likely to start. Damage may begin inside a
    record, so one is sound only if another follows it, or if it has a check by which it
    `stands_alone`.
    """
    size = len(data)

    def is_footing(at: int) -> bool:
        end, count = end_of(at), 1
        while 0 < end < size and count < _RECORDS_FOR_FOOTING:
            end, count = end_of(end), count + 1
        return end == size or (end > 0 and count > 1) or stands_alone(at)

    end = end_of(start) if start < size else 0
    while start < size:
        following = end_of(end) if start < end < size else 0
        if following or end == size or stands_alone(start):
            yield start, min(end, size), True
            start, end = end, following
        else:
            footing = next(filter(is_footing, candidates(start + 1)), size)
            yield start, footing, False
            start, end = footing, end_of(footing) if footing < size else 0
