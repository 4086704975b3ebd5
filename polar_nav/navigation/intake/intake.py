"""Screen what arrives, in its order of arrival, and pass it to the timeline."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from polar_nav.core.aiding.parts.reading import SOURCE, STAMP
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.imu import sampling
from polar_nav.core.imu.conditions import JUMP_BACK, LONG_GAP
from polar_nav.core.layouts import FIX
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.estimator import Estimator, Outputs
from polar_nav.navigation.intake.aid_screen import AidScreen, Row
from polar_nav.navigation.intake.fix_stream import FixStream
from polar_nav.navigation.intake.parking import parked_state
from polar_nav.navigation.intake.spool import Spool
from polar_nav.navigation.intake.timeline import Timeline
from polar_nav.navigation.settings.tuning import channels_of, screen_of
from polar_nav.navigation.settings.values import Settings, lateness_s, sources_of

CHUNK_SAMPLES = 16384  # small enough to stay in the processor's cache
STRAY_SAMPLES = 4  # a stream with fewer is only a few stray stamps
_MOST_WAITING = 256  # readings kept while no IMU sample has come
_EARLIEST_S = 0.05  # a reading this far before the first sample is still used


class Intake:
    def __init__(self, settings: Settings, decisions: Decisions, archive: Spool | None) -> None:
        self._settings = settings
        self._archive = archive
        self.counts: Counter[str] = Counter()
        self.aids = AidScreen(settings, self.counts)
        self._screens = screen_of(settings)
        self.screen = self._screens[0]
        self._channels = channels_of(settings)
        self._kept = np.empty(CHUNK_SAMPLES + 1, np.int64)
        # How far behind and ahead of the IMU each source's readings may hold.
        self._limits_s = [
            (
                lateness_s(settings, source) + max(delay_s, 0.0),
                settings["imu.max_gap"] - min(delay_s, 0.0),
            )
            for source in sources_of(settings).values()
            for delay_s in source.lag_s(settings)[:1]
        ]
        self._late_s = max(late_s for late_s, _ in self._limits_s)
        self._waiting: deque[Row] = deque(maxlen=_MOST_WAITING)
        self.timeline = Timeline(Estimator(settings, decisions), self._late_s, archive)
        self._first_t = self._newest_t = math.nan  # of this stream's samples
        self._is_first_stream = True

        self.fixes = FixStream()

    def feed(
        self, raw: Array, aids: Sequence[Row | None], arrival: Sequence[int], out: Outputs
    ) -> None:
        """Take IMU rows and the screened aids that arrived among them, and fill in the outputs."""
        done = used = 0
        while True:
            timeline, chunk = self.timeline, raw[done : done + CHUNK_SAMPLES]
            base = timeline.sample_count
            room = timeline.room_for(len(chunk))
            read, count = sampling.clean(self._screens, self._channels, chunk, room, self._kept)
            timeline.sample_count += count
            if count and math.isnan(self._first_t):
                self._first_t = timeline.sample_t(base)
                while self._waiting:
                    self._admit(self._waiting.popleft(), 0, out)
            marked = 0
            while used < len(aids) and arrival[used] <= done + read:
                arrived = int(self._kept[arrival[used] - done])
                marked = self._mark(room, marked, arrived)
                self.add(aids[used], out, base + arrived)
                used += 1
            self._mark(room, marked, count)
            if count:
                self._newest_t = timeline.sample_t(timeline.sample_count - 1)
                timeline.advance(out)
            done += read
            if read < len(chunk):
                self._break_at(float(chunk[read, 0]))
            elif done >= len(raw):
                return

    def add(self, row: Row | None, out: Outputs, arrived: int) -> None:
        """Take a screened aid that came when the timeline held `arrived` samples."""
        if row is None:
            return
        if row[SOURCE] == FIX:
            self.fixes.add(row)
        if not math.isnan(self._first_t):
            self._admit(row, arrived, out)
            return
        if len(self._waiting) == _MOST_WAITING:
            self.counts["before_imu"] += 1
        self._waiting.append(row)

    def mount(self, name: str, settings: Settings) -> None:
        self._settings = settings
        source = sources_of(settings)[name]
        self.aids.renew(source, settings)
        states = self.timeline.estimator.states
        states.stated = settings.given
        states.renew(source.number, source.blocks(settings))

    def restart(self, uses_initial: bool = False, paused_until: float | None = None) -> None:
        """Begin a new stream. It keeps the counts and datum, and in a pause a parked state."""
        old = self.timeline
        old.seal()
        parked = None if paused_until is None else parked_state(old.estimator, paused_until)
        if self._archive is not None:
            self._archive.end_stream(parked)
        past = old.estimator.decisions
        decisions = Decisions(
            past.counts,
            uses_initial=uses_initial,
            saved=parked.state if parked else None if past.parked else past.saved,
            parked=parked,
            first_position=past.first_position,
        )
        self.timeline = Timeline(Estimator(self._settings, decisions), self._late_s, self._archive)
        self.timeline.settled = old.settled
        for name in ("row", "last_quat_eb"):
            self.timeline.cursor[name] = old.cursor[name]
        self._first_t = self._newest_t = math.nan
        self._is_first_stream = uses_initial
        self.screen["steps"] = -1
        self.screen["watch"]["restart"] = self.screen["watch"]["conditions"] = 0

    def _mark(self, samples: Array, start: int, end: int) -> int:
        """Raise the level of these samples to that of the fixes that came before them."""
        if level := self.fixes.level:
            levels = samples[start:end, sampling.LEVEL]
            np.maximum(levels, level, out=levels)
        return end

    def _break_at(self, t: float) -> None:
        # A stray first stamp has nothing before it to give it away, and so looks like a break.
        samples = self.timeline.estimator.engine["motion"]["samples"]
        if self._is_first_stream and samples < STRAY_SAMPLES:
            self.counts["imu_stray"] += int(samples)
            self.restart(uses_initial=True)
        else:
            is_back = t < self._newest_t
            self.counts["time_jump_back" if is_back else "imu_long_gap"] += 1
            self.restart(paused_until=None if is_back else t)
            self.screen["watch"]["restart"] = JUMP_BACK if is_back else LONG_GAP

    def _admit(self, row: Row, arrived: int, out: Outputs) -> None:
        timeline, t = self.timeline, row[STAMP]
        if arrived:
            now = timeline.sample_t(arrived - 1)
        else:
            now = self._first_t if math.isnan(self._newest_t) else self._newest_t
        fault, (late_s, ahead_s) = "", self._limits_s[int(row[SOURCE])]
        if t < now - late_s:
            fault = "late"
        elif t > now + ahead_s:
            fault = "ahead"
        if row[SOURCE] == FIX:
            self.fixes.compare_clocks(t, now, not fault)
        if t < self._first_t - _EARLIEST_S and (not fault or now == self._first_t):
            self.counts["before_imu"] += 1
        elif fault:
            self.counts[f"{self._settings.aid_names[int(row[SOURCE])]}_{fault}"] += 1
        elif t <= timeline.earliest_t:
            self.counts["before_command"] += 1
        elif not timeline.insert(row, arrived, out):
            self.counts[f"{self._settings.aid_names[int(row[SOURCE])]}_duplicate"] += 1
