"""The report of a run, as one self-contained page."""

from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.core.layouts import ALIGNING, FRAME_NAMES
from polar_nav.io.solution_writer import RunSummary, SolutionWriter
from polar_nav.navigation.results import ERROR, WARNING, Calibration, Health, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.report import markup
from polar_nav.report.digest import Digest
from polar_nav.report.explorer.embedding import CONTROLS, embedded, place_for
from polar_nav.report.explorer.panels import cards_of
from polar_nav.report.explorer.traces import MOTION, Traces
from polar_nav.report.review import wording
from polar_nav.report.review.comparison import Score
from polar_nav.report.review.findings import Finding
from polar_nav.report.review.history import History
from polar_nav.report.review.review import Review
from polar_nav.report.review.wording import Phrase, duration_text, figure_text
from polar_nav.report.style import length_text, plot_style
from polar_nav.report.track_map import track_map
from polar_nav.sim.truth import VELOCITY, Rows, columns

_LARGEST_BYTES = 9_500_000
_MAX_EVENTS = 40
_DATED_STAMPS_S = (3e8, 5e9)  # stamps outside these are not calendar times


class HtmlWriter(SolutionWriter):
    """Shows what `review` sees while this is open. Memory does not grow with the run's length."""

    def __init__(self, path: str | Path, settings: Settings, review: Review) -> None:
        super().__init__(path, settings)
        self._review = review

    def start(self) -> None:
        self._digest = Digest(self.settings)
        traces = self._review.recorder  # that of another report of this run
        if not isinstance(traces, Traces):
            traces = Traces(
                self.temporary.parent, self.resources, self.path, self.settings.aid_names
            )
        self._traces = self._review.recorder = traces

    def write(self, solutions: Solutions, datum: Datum) -> None:
        self._digest.add(solutions)

    def finish(self, summary: RunSummary) -> None:
        rows = self._digest.rows.rows()
        head = markup.header("polar_nav report", summary.name, self._outline(rows, summary))
        tables = "".join(self._tables(summary.health))
        scripts: list[str] = []
        if len(rows):
            with plot_style(), np.errstate(invalid="ignore"):  # unknown values are NaN
                body, scripts = self._with_plots(rows, tables)
        else:
            body = self._health_card("") + tables
        text = markup.page(f"{summary.name} · polar_nav", f"{head}<main>{body}</main>", scripts)
        self.temporary.write_text(text, encoding="utf-8", errors="replace")

    def _with_plots(self, rows: Rows, tables: str) -> tuple[str, list[str]]:
        review, traces = self._review, self._traces
        cut_deg = _quietest_angle_deg(columns(rows, ("grid_heading", "true_heading")))
        for name in ("grid_heading", "true_heading"):
            traces.series["motion"].cuts_deg[MOTION.index(name)] = cut_deg
        if review.reference is not None and len(review.clock.laps) == 1:
            traces.add_true_biases(
                review.reference["t"] + review.clock.laps[0].offset_s, review.reference
            )

        for name in review.history.sources:
            traces.series[f"ratio {name}"].blanks = review.history.absent(name)

        cards = cards_of(traces, review)
        sections = [CONTROLS, self._health_card(place_for("lanes"))]
        for k, card in enumerate(cards):
            table = {"errors": self._scores_table(), "learnt": _learnt_table(review.learnt)}.get(
                card.key, ""
            )
            sections.append(markup.card(card.title, card.note, table, place_for("panels", k)))
        figure, caption, on_map = track_map(self._digest, self.settings)
        track = markup.figure_card("Track", f"{caption}.", figure, place_for("track"))
        body = markup.tiles(self._tiles(rows))
        body += f'<aside>{track}</aside><div class="column">{"".join(sections)}{tables}</div>'
        plots, scripts = embedded(
            review, traces, cards, on_map, _LARGEST_BYTES - len(body.encode())
        )
        return body + plots, scripts

    def _health_card(self, lanes: str) -> str:
        findings, history = self._review.findings, self._review.history
        warnings = [
            (each.level, _linked(each, history) if lanes else each.words)
            for each in findings
            if each.level
        ]
        notes = [(finding.level, finding.words) for finding in findings if not finding.level]
        content = [lanes, markup.messages(warnings)]
        content += [markup.folded(f"Notes ({len(notes)})", markup.messages(notes))] if notes else []
        return markup.card("Health", "" if warnings else "There was no warning.", *content)

    def _scores(self) -> dict[str, Score]:
        return self._review.comparison.scores if self._review.comparison else {}

    def _scores_table(self) -> str:
        heads = ("Error", "RMS", "Median", "Mean", "Worst", "RMS in sigmas", "Within 3")
        rows: list[tuple[str | Phrase, ...]] = [
            (
                score.name,
                figure_text(score.rms, score.unit),
                figure_text(score.median, score.unit, 2),
                figure_text(score.mean, score.unit),
                [f"{figure_text(score.worst, score.unit)} ", wording.at(score.worst_s)],
                figure_text(score.ratio_rms, digits=2),
                wording.share_text(score.share_within_3_sigma),
            )
            for score in self._scores().values()
        ]
        return markup.table(heads, rows)

    def _tables(self, health: Health) -> Iterator[str]:
        if sources := self._review.sources():
            rows = [
                (self._review.history.title(name), state, figure_text(ratio, digits=2), trouble)
                for (name, state, ratio, *_), trouble in sources
            ]
            table = markup.table(("Source", "State", "Test ratio", "Before that"), rows)
            yield markup.card("Sources", "As each stood at the end.", table)
        if events := self._events():
            note = f"Only {_MAX_EVENTS} are listed." if len(events) > _MAX_EVENTS else ""
            table = markup.table(("Time", "Event"), events[:_MAX_EVENTS])
            yield markup.card("Switches and outages", note, table)
        counts = [
            (wording.title_of(cause), f"{n:,}", cause)
            for cause, n in sorted(health.counts.items())
            if n
        ]
        yield markup.card(
            "Dropped or repaired",
            "" if counts else "Nothing was.",
            markup.table(("Cause", "Count", "Name in Troubleshooting"), counts) if counts else "",
        )
        given = [
            (name, str(list(value) if isinstance(value, tuple) else value))
            for name, value in sorted(self.settings.given.items())
        ]
        yield markup.card(
            "Parameters",
            "The others are at their defaults." if given else "All are at their defaults.",
            markup.table(("Name", "Value"), given) if given else "",
        )

    def _events(self) -> list[tuple[Phrase, str]]:
        history = self._review.history
        frames = [(span.start_s, k) for k, spans in history.frame.spans.items() for span in spans]
        events = [(t, t, f"Switch to the {FRAME_NAMES[k]} frame") for t, k in sorted(frames)[1:]]
        for words, spans in (
            ("Aligning", history.status.spans[ALIGNING]),
            ("Coasting without fixes", history.carriers.free),
            ("Dead reckoning", history.carriers.reckoned),
        ):
            for start_s, end_s, *_ in spans:
                events.append((start_s, end_s, f"{words} for {duration_text(end_s - start_s)}"))
        return [
            ([wording.Moment(wording.time_text(start_s), start_s, end_s)], text)
            for start_s, end_s, text in sorted(events)
        ]

    def _outline(self, rows: Rows, summary: RunSummary) -> str:
        if not len(rows):
            return "There is no solution."
        health, clock = summary.health, self._review.clock
        start_s = 0.0 - clock.laps[0].offset_s
        start = f"stamp {start_s:.3f} s"
        if _DATED_STAMPS_S[0] < start_s < _DATED_STAMPS_S[1]:
            start = f"{datetime.fromtimestamp(start_s, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
        rate = f" of IMU data at {health.imu_rate_hz:.0f} Hz" if health.imu_rate_hz > 0.0 else ""
        poor = self._review.poor_health()
        levels = [finding.level for finding in self._review.findings]
        told = [
            f"{count} {noun}{'s' * (count > 1)}"
            for noun, count in (("error", levels.count(ERROR)), ("warning", levels.count(WARNING)))
            if count
        ]
        verdict = f"Its health was {poor}. " if poor else ""
        verdict += f"It has {' and '.join(told)}. " if told else ""
        recovered = ", having recovered" if poor else "" if told else ", in good health"
        ending = (recovered, ", with a warning", ", with an error")[health.level]
        return (
            f"{duration_text(clock.now_s)}{rate}, from {start}. {verdict}"
            f"It ends {health.status}, in the {FRAME_NAMES[rows['frame'][-1]]} frame{ending}."
        )

    def _tiles(self, rows: Rows) -> Iterator[tuple[str, str, str]]:
        digest, scores = self._digest, self._scores()
        speed = np.linalg.norm(columns(rows, VELOCITY), axis=1)
        distance_m = float((speed[1:] * np.diff(rows["t"]).clip(0.0)).sum())
        yield "Distance", length_text(distance_m), f"at up to {speed.max():.1f} m/s"
        highest = rows["lat"][np.abs(rows["lat"]).argmax()]
        if abs(highest) > 85.0:
            pole = "North Pole" if highest > 0.0 else "South Pole"
            yield "Closest approach", length_text(digest.pole_distance_m), f"to the {pole}"
        frames = " and ".join(FRAME_NAMES[frame] for frame in np.unique(rows["frame"]))
        yield "Frame switches", f"{digest.switch_count:,}", frames
        yield "Fixes used", f"{digest.accepted:,}", f"{digest.rejected:,} rejected"
        if "horizontal" in scores:
            yield "Position error", length_text(scores["horizontal"].rms), "horizontal RMS"
        else:
            yield "Innovations", length_text(digest.innovation_rms_m), "horizontal RMS"
        if "heading" in scores:
            yield (
                "Heading error",
                figure_text(scores["heading"].median, "°", 2),
                "median, once aligned",
            )
        else:
            sigmas_deg = rows["std_heading"][
                (rows["status"] != ALIGNING) & (rows["std_heading"] >= 0)
            ]
            text = figure_text(np.median(sigmas_deg), "°", 2) if len(sigmas_deg) else "–"
            yield "Heading sigma", text, "median, once aligned"


def _linked(finding: Finding, history: History) -> Phrase:
    """Add the way from a warning to the test ratio of each source that it is about."""
    words = list(finding.words)
    for name in finding.sources if finding.spans else ():
        text = f"Test ratio: {history.title(name)}"
        words += [" ", wording.Moment(text, *finding.spans[0].widened()[:2], name)]
    return words


def _learnt_table(learnt: list[Calibration]) -> str:
    rows = [(wording.title_of(each.name), wording.learnt_text(each), each.name) for each in learnt]
    return markup.table(("What", "At the end", "Parameter"), rows) if rows else ""


def _quietest_angle_deg(angles_deg: Array) -> float:
    """Return where to cut the compass rose so that the curves wrap least."""
    known = angles_deg[np.isfinite(angles_deg)]
    cuts_deg = np.arange(0.0, 360.0, 15.0)
    return float(min(cuts_deg, key=lambda cut: (np.abs((known - cut) % 360.0 - 180.0) > 168).sum()))
