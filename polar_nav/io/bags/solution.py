"""Writes the solution as a bag of the node's output topics."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.core.layouts import INNOVATION
from polar_nav.io.bags.storage.sink import open_sink, stamps_ns
from polar_nav.io.messages import encode, names
from polar_nav.io.messages.health import health_message
from polar_nav.io.messages.names import HEAVE, TF, Topic, output_topics
from polar_nav.io.messages.stamps import seconds
from polar_nav.io.messages.topics import SolutionEncoder
from polar_nav.io.products.track import Heaving, Track, has_heave
from polar_nav.io.solution_writer import RunSummary, SolutionWriter
from polar_nav.io.source import Recording
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings

_TF_STATIC = Topic("tf_static", names.TF_MESSAGE, latched=True)
_ROWS_AT_ONCE = 2048


class BagWriter(SolutionWriter):
    """Given the bag that is being replayed, outputs carry its IMU's stamps to the nanosecond."""

    needs_covariance = True

    def __init__(
        self,
        path: str | Path,
        settings: Settings,
        recording: Recording | None = None,
        is_smoothed: bool = False,
    ) -> None:
        super().__init__(path, settings)
        self._encoder = SolutionEncoder(settings)
        self._topics = output_topics(settings) + ((TF,) if settings["publish_tf"] else ())
        self._heaving = Heaving(settings, is_smoothed) if has_heave(settings) else None
        self._datum: Datum | None = None
        self._last_ns = 0
        self._latest: dict[str, bytes] = {}
        exact = recording.imu_stamps_ns() if recording else iter(())
        self._stamps = _ExactStamps(exact)

    def start(self) -> None:
        self._sink = self.resources.enter_context(open_sink(self.temporary))
        for topic in self._topics + ((_TF_STATIC,) if self.settings["publish_tf"] else ()):
            self._sink.declare(*topic)
        if self._heaving:
            self._sink.declare(*HEAVE)

    def write(self, solutions: Solutions, datum: Datum) -> None:
        self._next_datum = datum
        for start in range(0, len(solutions.rows), _ROWS_AT_ONCE):
            part = Track(*solutions[:2]).part(slice(start, start + _ROWS_AT_ONCE))
            for track in self._heaving.add(part) if self._heaving else [part]:
                self._write_rows(track, datum)

    def finish(self, summary: RunSummary) -> None:
        for track in self._heaving.rest() if self._heaving else ():
            self._write_rows(track, self._next_datum)
        raw = health_message(self._last_ns, summary.health, "polar_nav")
        self._sink.declare("diagnostics", names.DIAGNOSTICS)
        self._sink.write("diagnostics", self._last_ns, raw)

    def _write_rows(self, track: Track, datum: Datum) -> None:
        solutions = Solutions(track.rows, track.covariance, np.empty(0, INNOVATION))
        stamps = self._stamps.of(solutions.rows["t"]).tolist()
        self._last_ns = stamps[-1]
        if datum != self._datum:
            self._datum = datum
            self._encoder.set_datum(datum)
            if self.settings["publish_tf"]:
                raw = encode.transform(stamps[0], self._encoder.earth_to_map())
                self._sink.write(_TF_STATIC.name, stamps[0], raw)
        self._encoder.follow(solutions)
        messages = {
            topic: self._encoder.encode(topic.name, solutions, stamps) for topic in self._topics
        }
        if track.heave_m is not None:
            heaves_m = track.heave_m.tolist()
            messages[HEAVE] = [None if math.isnan(h) else encode.float64(h) for h in heaves_m]
        for k, stamp_ns in enumerate(stamps):
            for topic, raws in messages.items():
                message = raws[k]
                if message is None or (topic.latched and message == self._latest.get(topic.name)):
                    continue
                self._latest[topic.name] = message
                self._sink.write(topic.name, stamp_ns, message)


class _ExactStamps:
    """Finds the stamps of solutions by reading the IMU's own alongside, in flat memory."""

    def __init__(self, blocks: Iterator[NDArray[np.int64]]) -> None:
        self._blocks = blocks
        self._known: dict[float, int] = {}
        self._first_t = self._last_t = -np.inf

    def of(self, t: NDArray[np.float64]) -> NDArray[np.int64]:
        found = stamps_ns(t)
        for k, time in enumerate(t.tolist()):
            # A time between samples is one that the Navigator repaired, and stays as it is.
            while time not in self._known and not self._first_t <= time <= self._last_t:
                if not self._advance():
                    return found
            found[k] = self._known.get(time, found[k])
        return found

    def _advance(self) -> bool:
        for block_ns in self._blocks:
            if len(block_ns):
                t = seconds(block_ns).tolist()
                self._known = dict(zip(t, block_ns.tolist(), strict=True))
                self._first_t, self._last_t = min(self._last_t, t[0]), t[-1]
                return True
        return False
