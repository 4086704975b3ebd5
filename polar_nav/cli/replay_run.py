"""One offline run: a recording, through the filter or the smoother, into the outputs."""

import dataclasses
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.cli.pace import Pace
from polar_nav.cli.progress import announce, batches_with_progress, progress_bar
from polar_nav.cli.second_look import problems_during
from polar_nav.cli.summary import failure_text, summary_text
from polar_nav.cli.tally import Tally
from polar_nav.cli.watch import Watch
from polar_nav.cli.writers import check_use, writer_for
from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.errors import InputError
from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.output import guard_inputs, output_errors
from polar_nav.io.products.columns import Request
from polar_nav.io.products.instrument import with_output_frame
from polar_nav.io.solution_writer import RunSummary
from polar_nav.io.source import Recording
from polar_nav.navigation.intake.outages import withhold
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import OK, Health, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.warm_up import warm_up
from polar_nav.report.review.review import Review
from polar_nav.report.review.separation import Separation
from polar_nav.report.review.spans import Span

if TYPE_CHECKING:
    from polar_nav.navigation.smoothing.smoother import Smoother


class Replay:
    def __init__(
        self, recording: Recording, outputs: Sequence[Path], settings: Settings, request: Request
    ) -> None:
        guard_inputs(outputs, recording.files)
        self._recording, self._request = recording, request
        self._settings = settings = _mounted(settings, recording)
        self._review = review = Review(settings)
        review.history.pauses = [Span(*pause) for pause in recording.parked_pauses_s]
        review.history.routine = recording.routine
        self._writers = [writer_for(path, settings, review, recording, request) for path in outputs]
        self._paths = [path for writer in self._writers for path in writer.paths]
        guard_inputs(self._paths, recording.files)
        check_use(outputs, request)
        self._pace = Pace(settings["frequency"]) if request.events else None
        self._tally = Tally(settings)
        self._datum: Datum | None = self._settings["datum"]

    def run(self, outages: Sequence[tuple[float, float]]) -> RunSummary:
        """Write the outputs and print the summary, or raise and leave no output."""
        covariance = any(writer.needs_covariance for writer in self._writers)
        settings = self._settings.updated({"frequency": 0.0}) if self._pace else self._settings
        with ExitStack() as stack:
            for writer in self._writers:
                stack.enter_context(writer)
            self._find_reference()
            warm_up(announce, messages=covariance)
            reading = stack.enter_context(
                closing(batches_with_progress(self._recording, "Navigating"))
            )
            batches: Iterable[Batch] = map(self._tally.add_batch, map(self._date, reading))
            if outages:
                batches = withhold(batches, outages, self._settings)
            batches = map(self._tally.add_passed, batches)
            engine: Navigator | Smoother
            if self._request.is_smoothed:
                from polar_nav.navigation.smoothing import smoother

                engine = smoother.Smoother(settings, covariance=covariance)
                watch = Watch(stack.enter_context(engine), self._review)
                batches = self._with_forward_rows(batches, stack)
                results = self._smoothed(engine, map(watch.process, batches))
            else:
                engine = Navigator(settings, covariance=covariance)
                watch = Watch(engine, self._review)
                results = _filtered(engine, map(watch.process, batches))
            for solutions in results:
                self._write(solutions, engine.first_position)
            self._look_again(settings, outages)
            summary = self._finish(engine.health(), [*watch.notices, *engine.take_notices()])
        print(summary_text(summary, self._tally, self._review, self._paths))
        return summary

    def _look_again(self, settings: Settings, outages: Sequence[tuple[float, float]]) -> None:
        history, counts = self._review.history, dict(self._recording.counts)
        if not (spans := history.unexplained()):
            return
        with closing(batches_with_progress(self._recording, "Explaining")) as reading:
            batches = withhold(reading, outages, settings) if outages else reading
            for found in problems_during(spans, self._review.clock.laps, batches, settings):
                history.add_brief(*found)
        self._recording.counts = counts  # of the whole pass

    def _date(self, batch: Batch) -> Batch:
        """Stamps that lack a date are refused at once, and not after a long run."""
        calendar = self._request.calendar
        calendar.begin(batch.imu[:, 0])
        for writer in self._writers:
            if writer.needs_date and calendar.first_stamp_s is not None:
                calendar.offset_s(writer.path)
        return batch

    def _find_reference(self) -> None:
        """A simulation's own truth has no name, and is worth its reading only for a report."""
        name = self._recording.reference_name
        if (name or self._review.recorder) and (reference := self._recording.truth()) is not None:
            self._review.compare_with(reference, name or "the truth")

    def _with_forward_rows(self, batches: Iterable[Batch], stack: ExitStack) -> Iterator[Batch]:
        """A report compares them with the smoothed ones. The Smoother does not give them out."""
        if not self._review.recorder:
            yield from batches
            return
        file = stack.enter_context(tempfile.TemporaryFile(prefix="polar_nav-"))  # noqa: SIM115
        self._review.separation = separation = Separation(file, self._review.clock)
        navigator = Navigator(self._settings)
        for batch in batches:
            yield batch  # first, so that the review's clock has passed these rows
            with output_errors(tempfile.gettempdir()):
                separation.add_forward(navigator.process(batch).rows)

    def _smoothed(self, smoother: "Smoother", forward: Iterable[object]) -> Iterator[Solutions]:
        for _ in forward:
            pass
        with progress_bar("Smoothing") as show:
            for solutions in smoother.results():
                yield solutions
                show(self._tally.share_done)

    def _write(self, solutions: Solutions, first_position: Datum | None) -> None:
        due = solutions
        if self._pace:
            due = self._pace.due(solutions, self._request.calendar.first_stamp_s or 0.0)
        self._tally.add_solutions(due)
        self._review.add(due)
        self._datum = self._datum or first_position
        if self._datum is None:  # no fix has been used, so there is nothing to write yet
            return
        for writer in self._writers:
            with output_errors(writer.path):
                writer.write(solutions if writer.is_full_rate else due, self._datum)

    def _finish(self, health: Health, notices: list[Notice]) -> RunSummary:
        counts = Counter(health.counts) + Counter(self._recording.counts)
        if withheld := self._tally.fixes - self._tally.fixes_passed:
            self._recording.warn("outage", f"--outage withheld {withheld} fixes.", OK)
        untimed = list(self._recording.notices)
        for writer in self._writers if self._tally.rows else ():
            with output_errors(writer.path):
                writer.flush()
            untimed += writer.notices()
        notices = self._review.conclude(health, notices, untimed)
        health = dataclasses.replace(health, counts=dict(counts))
        summary = RunSummary(self._recording.name, health, notices)
        if not self._tally.rows:
            raise InputError(failure_text(summary, self._tally))
        for writer in self._writers:
            with output_errors(writer.path):
                writer.finish(summary)
        return summary


def _mounted(settings: Settings, recording: Recording) -> Settings:
    settings = with_mounting(settings, recording.mounting)
    if not settings["output.frame"]:
        return settings
    from polar_nav.io.bags.static_tree import static_tree

    return with_output_frame(settings, static_tree(recording))


def _filtered(navigator: Navigator, forward: Iterable[Solutions | None]) -> Iterator[Solutions]:
    yield from filter(None, forward)
    yield navigator.finish()
