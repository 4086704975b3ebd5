"""Follows a run, and tells at its end what happened when."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import ALIGNING
from polar_nav.navigation.results import (
    WARNING,
    Calibration,
    Health,
    Notice,
    Solutions,
    SourceHealth,
)
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.review.clock import Follower, RunClock
from polar_nav.report.review.comparison import Comparison, Errors
from polar_nav.report.review.findings import Finding, findings_of, untimed
from polar_nav.report.review.history import History
from polar_nav.report.review.learnt import moved
from polar_nav.report.review.separation import Separation
from polar_nav.report.review.spans import Span, shared_s
from polar_nav.report.review.wording import (
    Moment,
    Phrase,
    duration_text,
    during,
    figure_text,
    whenever,
)


class Recorder(Protocol):
    """Takes all that the review sees, in the run's time, to plot it."""

    def add_health(self, t_s: float, health: Health) -> None: ...

    def add_rows(self, t_s: Array, rows: Records) -> None: ...

    def add_innovations(self, t_s: Array, innovations: Records) -> None: ...

    def add_errors(self, errors: Errors) -> None: ...

    def add_separation(self, separation: Errors) -> None: ...


class SourceReview(NamedTuple):
    health: SourceHealth  # when it was last seen
    trouble: Phrase  # when it was excluded, or else suspect; empty if never


class Review:
    """Give it a look at the health after the readings, and only then their solutions."""

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = Settings() if settings is None else settings
        self.learnt: list[Calibration] = []  # what the data moved, once it is concluded
        self.clock = RunClock()
        self.history = History(self._settings)
        self.reference: Records | None = None
        self.comparison: Comparison | None = None
        self.recorder: Recorder | None = None
        self.separation: Separation | None = None  # of a smoothed run, for the recorder
        self.findings: list[Finding] = []  # worst first, once it is concluded
        self._sources: dict[str, SourceHealth] = {}
        self._row_times_s, self._innovation_times_s = Follower(self.clock), Follower(self.clock)

    def compare_with(self, reference: Records, name: str) -> None:
        self.reference, self.comparison = reference, Comparison(name, reference, self.clock)

    def look(self, health: Health, samples: int = 0) -> None:
        """Take the health, `samples` IMU samples after the look before."""
        step_s = samples / health.imu_rate_hz if health.imu_rate_hz > 0.0 else 0.0
        self.clock.tick(health.t, step_s)
        self.history.add_health(self.clock.now_s, health, step_s)
        self._sources.update((source.name, source) for source in health.sources)
        if self.recorder:
            self.recorder.add_health(self.clock.now_s, health)

    def add(self, solutions: Solutions) -> None:
        rows, _, innovations = solutions
        if len(innovations):
            t_s = self._innovation_times_s(innovations["t"])
            self.history.add_innovations(t_s, innovations)
            if self.recorder:
                self.recorder.add_innovations(t_s, innovations)
        if len(rows):
            t_s = self._row_times_s(rows["t"])
            self.history.add_rows(t_s, rows)
            found = self.comparison.add(rows) if self.comparison else []
            if self.recorder:
                self.recorder.add_rows(t_s, rows)
                for errors in found:
                    self.recorder.add_errors(errors)
                for each in self.separation.of_smoothed(t_s, rows) if self.separation else ():
                    self.recorder.add_separation(each)

    def conclude(
        self, health: Health, of_engine: Iterable[Notice], of_recording: Iterable[Notice] = ()
    ) -> list[Notice]:
        """Take the last look and all the notices, and return those with their times."""
        self.look(health)
        self.learnt = moved(health.calibration, self._settings)
        found = findings_of(self.history, health, of_engine)
        found += map(untimed, [*of_recording, *self._nothing_compared()])
        self.findings = sorted(found, key=lambda finding: (-finding.level, finding.spans[:1]))
        return [finding.notice for finding in self.findings]

    def sources(self) -> list[SourceReview]:
        return [
            SourceReview(self._at_end(each), self._trouble(name))
            for name, each in self._sources.items()
        ]

    def poor_health(self) -> str:
        """Say how long the rows' level was raised, but for a first alignment. Empty if never."""
        spans, aligning = self.history.warned(), self.history.status.spans.get(ALIGNING)
        if aligning and self.history.status.state != ALIGNING:
            start_s, end_s = aligning[0][:2]
            if start_s <= min(
                each[0].start_s for each in self.history.status.spans.values() if each
            ):
                spans = [Span(max(s.start_s, end_s), s.end_s) for s in spans if s.end_s > end_s]
        if not (poor_s := sum(span.end_s - span.start_s for span in spans)):
            return ""
        share = figure_text(100.0 * poor_s / max(self.clock.now_s, poor_s), digits=2)
        text = f"poor for {duration_text(poor_s)}, which is {share}% of the run"
        if reckoned_s := shared_s(spans, self.history.carriers.reckoned):
            part = duration_text(reckoned_s)
            text += f" ({'all' if part == duration_text(poor_s) else part} of it in dead reckoning)"
        return text

    def _at_end(self, source: SourceHealth) -> SourceHealth:
        absent = self.history.absent(source.name)
        if (
            source.state in ("fused", "readmitted")
            and absent
            and absent[-1].end_s >= self.clock.now_s
        ):
            return source._replace(state="absent")
        return source

    def _trouble(self, name: str) -> Phrase:
        lane, missed = self.history.sources[name], self.history.missed(f"{name}_excluded")
        words: list[str | Moment] = []
        for state in ("excluded", "suspect"):
            if not words and (spans := self.history.sharp(lane.spans[state])):
                words = [f"{state} ", *during(spans, lasts=lane.state == state)]
                missed = [
                    span for span in missed if not span.widened().meets(lane.spans["excluded"])
                ]
        if missed:
            words += ["; " if words else "", "excluded for a while ", *whenever(missed)]
        return words

    def _nothing_compared(self) -> list[Notice]:
        if not self.comparison or self.comparison.scores or self.history.status.state is None:
            return []
        first_s, last_s = self.comparison.stamps_s
        text = (
            f"Nothing could be compared with {self.comparison.name}. Its stamps run from "
            f"{first_s:.3f} to {last_s:.3f} s, and the IMU's start at "
            f"{0.0 - self.clock.laps[0].offset_s:.3f} s. It must be on the IMU's clock, and a "
            "heading is compared only once ours is known."
        )
        return [Notice("reference_unused", WARNING, text)]
