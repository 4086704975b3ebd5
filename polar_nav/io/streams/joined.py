"""A recording made of streams: the IMU's, with the other sensors' rows arriving on time."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from heapq import merge
from itertools import combinations
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polar_nav.errors import InputError
from polar_nav.io.messages import names
from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.source import Recording, TopicInfo, printable
from polar_nav.io.streams import clock
from polar_nav.io.streams.clock import ImuClock, Span
from polar_nav.io.streams.feed import Feed, role_of, sources_in
from polar_nav.io.streams.reference import reference_rows
from polar_nav.io.streams.stream import (
    AUTOPILOT,
    GNSS,
    IMU,
    RECEIVER,
    REFERENCE,
    SI_UNITS,
    Array,
    Contents,
    Stream,
)
from polar_nav.navigation.intake import outages
from polar_nav.navigation.readings import Aid, Batch, Fix
from polar_nav.navigation.results import ERROR, OK
from polar_nav.navigation.settings.values import Settings, source_for, sources_of
from polar_nav.navigation.sources import TYPES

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
        self._without_words = without
        self.left_out: set[str] = set()  # the sources that those words name
        self._imu_parts: list[Stream] = []
        self._aids: list[Stream] = []
        self._reference: Callable[[], Contents] | None = None
        self._truth: tuple[NDArray[np.void], Feed] | None = None
        self._utc_at_zero_s: float | None = None
        self._clock: ImuClock | None = None
        if bag:
            self.resources.push(bag)
            self.files, self.topics = list(bag.files), list(bag.topics)
            self.mounting, self.notices = dict(bag.mounting), list(bag.notices)

    def take(self, contents: Contents) -> None:
        """Take what the inputs hold. A file of one sensor replaces a log's readings of it."""
        self._declare(contents.parameters)
        streams = self._without_replaced(contents.streams, contents.parameters.get("sensors", ()))
        self._imu_parts = [stream for stream in streams if stream.role == IMU]
        self._aids = [stream for stream in streams if stream.role not in (IMU, REFERENCE)]
        self._utc_at_zero_s = contents.utc_at_zero_s
        self.parked_pauses_s, self.routine = contents.parked_pauses_s, contents.routine
        self.mounting |= contents.parameters
        if any(stream.rank == RECEIVER for stream in self._imu_parts):
            self.mounting |= contents.imu_parameters
        self._check_units()
        self.settings = with_mounting(self.settings, self.mounting)
        self.topics += [TopicInfo(printable(s.name), s.kind, None, self._role(s)) for s in streams]
        self._note(*contents.notes)
        if references := [stream for stream in streams if stream.role == REFERENCE]:
            self.take_reference(Contents(references[-1:]))
        if self.left_out:
            self.warn("without", f"--without left out {', '.join(sorted(self.left_out))}.", OK)
        self._check_roles()

    def take_truth(self, path: Path, read: Callable[[], Contents]) -> None:
        """Take a simulation's truth, which is read only if it is asked for."""
        self.files.append(path)
        self.topics.append(TopicInfo(path.name, "CSV", None, "truth"))
        self._reference = read

    def take_reference(self, contents: Contents) -> None:
        self.reference_name = printable(contents.streams[0].name)
        self._reference = lambda: contents
        self._note(*contents.notes)

    def close(self) -> None:
        self.resources.close()

    def imu_stamps_ns(self) -> Iterator[NDArray[np.int64]]:
        return self._bag.imu_stamps_ns() if self._bag else iter(())

    def batches(self) -> Iterator[Batch]:
        batches = self._all_batches()
        return outages.without(batches, self.left_out, self.settings) if self.left_out else batches

    def truth(self) -> NDArray[np.void] | None:
        if self._reference is None:
            return self._bag.truth() if self._bag else None
        if self._truth is None:
            feed = self._feed(self._reference().streams[0])
            rows, notes = reference_rows(feed.stream.columns, feed.chunks(), self.settings["datum"])
            self._note(*(f"{feed.stream.name}: {note}" for note in notes))
            self._truth = rows, feed
        return self._truth[0]

    def _declare(self, parameters: Mapping[str, Any]) -> None:
        """The sensors that a log adds unasked are left out along with the first of their kind."""
        added = parameters.get("sensors", ())
        declaring = {name: parameters[name] for name in (f"{sensor}.type" for sensor in added)}
        if added:
            self.settings = self.settings.updated({"sensors": added, **declaring})
        sources = sources_of(self.settings)
        named = outages.sources_named(self._without_words, self.settings)
        kinds = {sources[name].kind for name in named if sources[name].sensor not in added}
        followers = {n for n, s in sources.items() if s.sensor in added and s.kind in kinds}
        self.left_out = named | followers

    def _all_batches(self) -> Iterator[Batch]:
        self.counts = {}
        imu_span = Span()
        feeds: list[Feed] = []
        replaced = {name for stream in self._aids for name in self._sources_in(stream)}
        for batch in self._base_batches():
            if not imu_span.rows and len(batch.imu):
                feeds = [self._feed(stream) for stream in self._aids]
                if self.reference_name:
                    self.truth()  # now, so that a fault in it does not waste a long run
            imu_span.add(batch.imu[:, 0])
            own = zip(batch.arrival or (), batch.aids, strict=True)
            kept = [
                (index, [aid])
                for index, aid in own
                if source_for(self.settings, aid).name not in replaced
            ]
            others = [feed.arrivals(batch.imu[:, 0]) for feed in feeds if len(batch.imu)]
            yield from _batches(batch.imu, merge(kept, *others, key=itemgetter(0)))
            _check_apart(feeds)
        for feed in feeds:
            if unused := feed.count_rest():
                cause = f"{feed.stem}_after_last_imu"
                self.counts[cause] = self.counts.get(cause, 0) + unused
        for feed in feeds + ([self._truth[1]] if self._truth else []):
            feed.check_overlap(imu_span, self._imu_parts[0].name if self._imu_parts else "the IMU")

    def _feed(self, stream: Stream) -> Feed:
        if self._clock is None:
            with closing(self._base_batches()) as batches:
                next((batch for batch in batches if len(batch.imu)), None)
        unknown = ImuClock(math.nan, math.nan, 1.0, None)
        return Feed(stream, self._clock or unknown, self.settings, self.warn)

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
                        raise _both_at_once(parts[index - 1], stream, IMU)
                if ticks != 1.0:
                    rows[:, 0] /= ticks
                last_s = rows[-1, 0]
                yield Batch(rows, [], []), (index + progress) / len(parts), ticks
            if not ticks:
                raise InputError(f"{stream.name} has a header but no rows.")

    def _role(self, stream: Stream) -> str:
        return role_of(stream, self.settings)

    def _sources_in(self, stream: Stream) -> list[str]:
        return [source.name for source in sources_in(stream, self.settings)]

    def _note(self, *texts: str) -> None:
        for text in filter(None, texts):
            self.warn("assumed", text, OK)

    def _without_replaced(self, streams: Sequence[Stream], unasked: Sequence[str]) -> list[Stream]:
        best = {self._role(stream): stream for stream in sorted(streams, key=lambda s: s.rank)}
        # Post-processed fixes may have another datum, which a log's second receiver would fight.
        for sensor in unasked:
            first = TYPES[self.settings[f"{sensor}.type"]][0].name
            if first in best and best[first].rank != AUTOPILOT:
                best[sensor] = best[first]
        kept = []
        for stream in streams:
            rival = best[self._role(stream)]
            if stream.role == IMU:  # of which only a receiver's is a by-product
                others = [s.name for s in streams if s.role == IMU and s.rank != RECEIVER]
                others += [self._bag.name] if self._bag else []
                name = others[0] if others and stream.rank == RECEIVER else None
            else:
                name = rival.name if rival.rank > stream.rank else None
            if name:
                self._note(f"{name} is used in place of {stream.name}.")
            elif stream.role == GNSS and "heading" in best and best["heading"].rank >= stream.rank:
                columns = ["" if "heading" in column else column for column in stream.columns]
                kept.append(stream._replace(columns=columns))
            else:
                kept.append(stream)
        for index, topic in enumerate(self.topics):
            for stream in (stream for stream in kept if stream.rank != AUTOPILOT):
                if self._bag and topic.role in self._sources_in(stream):
                    self._note(f"{stream.name} is used in place of {topic.name}.")
                    self.topics[index] = topic._replace(role="")
        return kept

    def _check_units(self) -> None:
        """A parameter file that was made for a driver's topics may be given with a log."""
        for name in SI_UNITS.keys() & self.mounting.keys():
            if self.settings.given.get(name, SI_UNITS[name]) != SI_UNITS[name]:
                self.warn(
                    "unit_overridden",
                    f"{name} is set to {self.settings[name]}, but the samples of {self.name} are "
                    f"read in {SI_UNITS[name]}, as their format lays down. Remove that parameter.",
                )

    def _check_roles(self) -> None:
        if self._bag and self._imu_parts:
            raise InputError(f"Both {self._bag.name} and {self._imu_parts[0].name} have an IMU.")
        if sum(stream.rank == AUTOPILOT for stream in self._imu_parts) > 1:
            raise InputError(f"{self.name} has several autopilot logs. Give one at a time.")
        if not (self._bag or self._imu_parts):
            held = ", ".join(f"{topic.name} ({topic.role})" for topic in self.topics)
            text = f"{self.name} has no IMU samples{f', only {held}' if held else ''}."
            reasons = [notice.text for notice in self.notices if notice.level != OK]
            raise InputError(" ".join([text, *(reasons or ["Give the IMU's file as well."])]))
        if self._bag:
            return
        sources = [s for stream in self._aids for s in sources_in(stream, self.settings)]
        has_fixes = any(source.reading is Fix for source in sources)
        if not has_fixes and self.settings["initial.position"] is None:
            self.warn(
                "no_gnss_file",
                f"{self.name} has no gnss.csv, nor other fixes. Add them, or set initial.position, "
                "initial.velocity and initial.attitude_deg.",
                ERROR,
            )
        is_ros_topic = self._imu_parts[0].kind.startswith(names.IMU)
        if self.settings["use_receive_time"] and not is_ros_topic:
            self.warn("no_receive_time", "use_receive_time is ignored: there are no receive times.")


def _first_stamp(stream: Stream) -> float:
    return next((rows[0, 0] for rows, _ in stream.chunks()), math.inf)


def _both_at_once(one: Stream, other: Stream, role: str) -> InputError:
    return InputError(
        f"{one.name} and {other.name} are both read as {role}, and overlap in time. "
        "Give only one of them."
        + " If they are two sensors, list one in `sensors`, and name its file after it."
        * (role != IMU)
    )


def _check_apart(feeds: Sequence[Feed]) -> None:
    """Several files of one sensor must be its parts, one after another."""
    for one, other in combinations(feeds, 2):
        overlap_s = min(one.span.last, other.span.last) - max(one.span.first, other.span.first)
        if one.role == other.role and overlap_s > 0.0:
            raise _both_at_once(one.stream, other.stream, one.role)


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
