"""A recording made of streams: the IMU's, with the other sensors' rows arriving on time."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from heapq import merge
from itertools import combinations
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.errors import InputError
from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.source import Recording, TopicInfo
from polar_nav.io.streams import clock
from polar_nav.io.streams.clock import ImuClock, Span
from polar_nav.io.streams.interleave import Interleaver, Row
from polar_nav.io.streams.reference import reference_rows
from polar_nav.io.streams.stream import GNSS, IMU, REFERENCE, Array, Contents, Stream, arranged
from polar_nav.io.tables.csv_layouts import AID_FILES
from polar_nav.navigation.intake import outages
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.results import ERROR, OK, WARNING
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources import SOURCES, source_of

_MAX_BATCH_AIDS = 10_000

Arrivals = Iterable[tuple[int, list[Aid]]]  # readings, each with how many samples precede it


class JoinedRecording(Recording):
    """The IMU's samples come from the streams, or with other readings from `bag`."""

    def __init__(
        self,
        paths: Sequence[Path],
        settings: Settings,
        without: Sequence[str],
        bag: Recording | None,
    ) -> None:
        super().__init__(*paths)
        self.has_receive_times = bag is not None
        self.settings, self.resources = settings, ExitStack()
        self._bag = bag
        self._without = outages.sources_named(without)
        self._imu_parts: list[Stream] = []
        self._aids: list[Stream] = []
        self._reference: Callable[[], Contents] | None = None
        self._truth: NDArray[np.void] | None = None
        self._truth_span = Span()
        self._utc_at_zero_s: float | None = None
        self._clock: ImuClock | None = None
        if bag:
            self.resources.push(bag)
            self.files, self.topics = list(bag.files), list(bag.topics)
            self.mounting, self.notices = dict(bag.mounting), list(bag.notices)

    def take(self, contents: Contents) -> None:
        """Take what the inputs hold. A file of one sensor replaces a log's readings of it."""
        streams = self._without_replaced(contents.streams)
        self._imu_parts = [stream for stream in streams if stream.role == IMU]
        self._aids = [stream for stream in streams if stream.role not in (IMU, REFERENCE)]
        self._utc_at_zero_s = contents.utc_at_zero_s
        self.mounting |= contents.parameters
        self.settings = with_mounting(self.settings, self.mounting)
        self.topics += [TopicInfo(s.name, s.kind, None, _role(s)) for s in streams]
        self._note(*contents.notes)
        if references := [stream for stream in streams if stream.role == REFERENCE]:
            self.take_reference(Contents(references[-1:]))
        if self._without:
            self.warn("without", f"--without left out {', '.join(sorted(self._without))}.", OK)
        self._check_roles()

    def take_truth(self, path: Path, read: Callable[[], Contents]) -> None:
        """Take a simulation's truth, which is read only if it is asked for."""
        self.files.append(path)
        self.topics.append(TopicInfo(path.name, "CSV", None, "truth"))
        self._reference = read

    def take_reference(self, contents: Contents) -> None:
        self.reference_name = contents.streams[0].name
        self._reference = lambda: contents
        self._note(*contents.notes)

    def close(self) -> None:
        self.resources.close()

    def imu_stamps_ns(self) -> Iterator[NDArray[np.int64]]:
        return self._bag.imu_stamps_ns() if self._bag else iter(())

    def batches(self) -> Iterator[Batch]:
        batches = self._all_batches()
        return outages.without(batches, self._without) if self._without else batches

    def truth(self) -> NDArray[np.void] | None:
        if self._reference is None:
            return self._bag.truth() if self._bag else None
        if self._clock is None:
            with closing(self._base_batches()) as batches:
                next((batch for batch in batches if len(batch.imu)), None)
        if self._truth is None:
            stream = self._reference().streams[0]
            chunks = self._on_our_clock(stream, self._truth_span)
            self._truth, notes = reference_rows(stream.columns, chunks, self.settings["datum"])
            self._note(*(f"{stream.name}: {note}" for note in notes))
        return self._truth

    def _all_batches(self) -> Iterator[Batch]:
        self.counts = {}
        imu_span = Span()
        feeds = [(stream, Span()) for stream in self._aids]
        interleavers = [Interleaver(self._rows(s, span), self._lag_s(s)) for s, span in feeds]
        replaced = {name for stream in self._aids for name in _sources(stream)}
        for batch in self._base_batches():
            imu_span.add(batch.imu[:, 0])
            if self.reference_name and self._clock:
                self.truth()  # now, so that a fault in it does not waste a long run
            arrivals: list[Arrivals] = [
                _readings(stream, interleaver.arrivals(batch.imu[:, 0]))
                for stream, interleaver in zip(self._aids, interleavers, strict=True)
                if len(batch.imu)
            ]
            own = zip(batch.arrival or (), batch.aids, strict=True)
            arrivals.append([(k, [aid]) for k, aid in own if source_of(aid).name not in replaced])
            yield from _batches(batch.imu, merge(*arrivals, key=itemgetter(0)))
            _check_apart(feeds)
        for (stream, span), interleaver in zip(feeds, interleavers, strict=True):
            if unused := sum(1 for _ in interleaver.rest()):
                cause = f"{_stem(stream)}_after_last_imu"
                self.counts[cause] = self.counts.get(cause, 0) + unused
            self._check_overlap(stream, imu_span, span)
        if self.reference_name and self._reference:
            self._check_overlap(self._reference().streams[0], imu_span, self._truth_span)

    def _base_batches(self) -> Generator[Batch, None, None]:
        """Yield the IMU's samples, and set the clock by the first of them."""
        for batch, progress, ticks in self._bag_batches() if self._bag else self._imu_batches():
            if self._clock is None and len(batch.imu):
                first_s, last_s = clock.extent(batch.imu[:, 0], progress)
                self._clock = ImuClock(first_s, last_s, ticks, self._utc_at_zero_s)
            self.progress = progress
            yield batch

    def _bag_batches(self) -> Iterator[tuple[Batch, float, float]]:
        assert self._bag
        yield from ((batch, self._bag.progress, 1.0) for batch in self._bag.batches())
        self.counts |= self._bag.counts
        for notice in self._bag.notices:
            self.warn(notice.cause, notice.text, notice.level)

    def _imu_batches(self) -> Iterator[tuple[Batch, float, float]]:
        parts, last_s = self._imu_parts, -math.inf
        if len(parts) > 1:
            parts = sorted(parts, key=_first_stamp)
        for index, stream in enumerate(parts):
            ticks = 0.0
            for rows, progress in stream.chunks():
                if not ticks:
                    ticks = clock.imu_ticks_per_s(stream, rows[:, 0])
                    if ticks != 1.0:
                        unit = clock.UNIT_NAMES[ticks]
                        self._note(f"{stream.name}: Its stamps are taken to be in {unit}.")
                    if rows[0, 0] / ticks < last_s:
                        raise _both_at_once(parts[index - 1], stream)
                if ticks != 1.0:
                    rows[:, 0] /= ticks
                last_s = rows[-1, 0]
                yield Batch(rows, [], []), (index + progress) / len(parts), ticks
            if not ticks:
                raise InputError(f"{stream.name} has a header but no rows.")

    def _on_our_clock(self, stream: Stream, span: Span) -> Iterator[Array]:
        for rows, progress in stream.chunks():
            if not span.rows:
                ticks, shift_s = 1.0, 0.0
                if self._clock:
                    known_s = self._clock_offset_s(stream)
                    ticks, shift_s, words = self._clock.conversion(
                        stream, rows[:, 0], progress, known_s
                    )
                    self._note(words and f"{stream.name}: {words}")
            rows[:, 0] = rows[:, 0] / ticks + shift_s
            span.add(rows[:, 0])
            yield rows
        if not span.rows:
            self.warn(f"no_{_stem(stream)}_rows", f"{stream.name} has no rows of readings.")

    def _rows(self, stream: Stream, span: Span) -> Iterator[Row]:
        for rows in self._on_our_clock(stream, span):
            if not stream.reading:
                rows = arranged(rows, stream.columns, list(AID_FILES[stream.role].columns.units))
            yield from map(np.ndarray.tolist, rows)

    def _clock_offset_s(self, stream: Stream) -> float:
        return self.settings["gnss.clock_offset"] if _stem(stream) == GNSS else 0.0

    def _lag_s(self, stream: Stream) -> float:
        delay_s = self.settings["gnss.delay"] if _stem(stream) == GNSS else 0.0
        return delay_s + self._clock_offset_s(stream)

    def _note(self, *texts: str) -> None:
        for text in filter(None, texts):
            self.warn("assumed", text, OK)

    def _without_replaced(self, streams: Sequence[Stream]) -> list[Stream]:
        given = {_role(stream): stream for stream in streams if not stream.is_of_log}
        kept = []
        for stream in streams:
            if stream.is_of_log and stream.role != IMU and _role(stream) in given:
                self._note(f"{given[_role(stream)].name} is used in place of {stream.name}.")
            else:
                kept.append(stream)
        for index, topic in enumerate(self.topics):
            for stream in given.values():
                if self._bag and topic.role in _sources(stream):
                    self._note(f"{stream.name} is used in place of {topic.name}.")
                    self.topics[index] = topic._replace(role="")
        return kept

    def _check_roles(self) -> None:
        if self._bag and self._imu_parts:
            raise InputError(f"Both {self._bag.name} and {self._imu_parts[0].name} have an IMU.")
        if sum(stream.is_of_log for stream in self._imu_parts) > 1:
            raise InputError(f"{self.name} has several autopilot logs. Give one at a time.")
        if not (self._bag or self._imu_parts):
            held = ", ".join(f"{topic.name} ({topic.role})" for topic in self.topics)
            text = f"{self.name} has no IMU samples{f', only {held}' if held else ''}."
            reasons = [notice.text for notice in self.notices if notice.level != OK]
            raise InputError(" ".join([text, *(reasons or ["Give the IMU's file as well."])]))
        if self._bag:
            return
        has_fixes = any(_stem(stream) == GNSS for stream in self._aids)
        if not has_fixes and self.settings["initial.position"] is None:
            self.warn(
                "no_gnss_file",
                f"{self.name} has no gnss.csv, nor other fixes. Add them, or set initial.position, "
                "initial.velocity and initial.attitude_deg.",
                ERROR,
            )
        if self.settings["use_receive_time"] and "sensor_msgs" not in self._imu_parts[0].kind:
            self.warn("no_receive_time", "use_receive_time is ignored: there are no receive times.")

    def _check_overlap(self, stream: Stream, imu: Span, other: Span) -> None:
        known_s = self._clock_offset_s(stream)
        first_s, last_s = other.first - known_s, other.last - known_s
        offset_s = first_s - imu.first
        if math.isfinite(offset_s) and (first_s > imu.last or last_s < imu.first):
            is_gnss = _stem(stream) == GNSS
            imu_name = self._imu_parts[0].name if self._imu_parts else "the IMU"
            cure = f", or set gnss.clock_offset near {offset_s + known_s:.0f}" if is_gnss else ""
            self.warn(
                "clock_offset" if is_gnss else f"{_stem(stream)}_clock_offset",
                f"The two files' clocks differ: {stream.name} starts {abs(offset_s):.3f} s "
                f"{'after' if offset_s > 0 else 'before'} {imu_name}, and they do not overlap. "
                f"Put both t columns on one clock{cure}. "
                "(In a bag or on the node, use_receive_time does that.)",
                ERROR if is_gnss else WARNING,
            )


def _stem(stream: Stream) -> str:
    """Return the name of the CSV file that would hold the stream."""
    return SOURCES[stream.role].table.stem if stream.reading else stream.role


def _role(stream: Stream) -> str:
    """Return what the stream is used as, in the words that a bag's topics have."""
    is_table = not stream.reading and stream.role in AID_FILES
    return AID_FILES[stream.role].role if is_table else stream.role


def _sources(stream: Stream) -> set[str]:
    if stream.reading:
        return {stream.role}
    return {name for name, source in SOURCES.items() if source.table.stem == stream.role}


def _first_stamp(stream: Stream) -> float:
    return next((rows[0, 0] for rows, _ in stream.chunks()), math.inf)


def _both_at_once(one: Stream, other: Stream) -> InputError:
    return InputError(
        f"{one.name} and {other.name} are both read as {_role(one)}, and overlap in time. "
        "Give only one of them."
    )


def _check_apart(feeds: Sequence[tuple[Stream, Span]]) -> None:
    """Several files of one sensor must be its parts, one after another."""
    for (one, a), (other, b) in combinations(feeds, 2):
        if _role(one) == _role(other) and max(a.first, b.first) < min(a.last, b.last):
            raise _both_at_once(one, other)


def _readings(stream: Stream, rows: Iterator[tuple[int, Row]]) -> Arrivals:
    if reading := stream.reading:
        return ((index, [reading(row)]) for index, row in rows)
    aids = AID_FILES[stream.role].aids
    return ((index, aids(row)) for index, row in rows)


def _batches(imu: Array, arrivals: Arrivals) -> Iterator[Batch]:
    """Yield the samples with their aids, in several batches only where the aids are very many."""
    start = 0
    aids: list[Aid] = []
    arrival: list[int] = []
    for index, readings in arrivals:
        if len(aids) >= _MAX_BATCH_AIDS:
            yield Batch(imu[start:index], aids, arrival)
            start, aids, arrival = index, [], []
        aids += readings
        arrival += [index - start] * (len(aids) - len(arrival))
    yield Batch(imu[start:], aids, arrival)
