"""The report of a run, as one self-contained page."""

import math
from collections.abc import Iterator
from datetime import datetime, timezone

import numpy as np

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.core.output.layouts import ALIGNING, COASTING, FRAME_NAMES
from polar_nav.io.solution_writer import RunSummary, SolutionWriter
from polar_nav.navigation.results import Solutions
from polar_nav.report import markup
from polar_nav.report.charts import Charts
from polar_nav.report.comparison import Comparison, compare
from polar_nav.report.digest import Digest
from polar_nav.report.style import length_text, plot_style
from polar_nav.report.track_map import track_figure
from polar_nav.sim.truth import VELOCITY, Rows, columns

_MARKS = "Grey is aligning, amber is without fixes, and a dashed line is a frame switch."
_MAX_EVENTS = 40
_DATED_STAMPS_S = (3e8, 5e9)  # stamps outside these are not calendar times


class HtmlWriter(SolutionWriter):
    """Its memory does not grow with the length of the run."""

    needs_truth = True

    def start(self) -> None:
        self._digest = Digest()

    def write(self, solutions: Solutions, datum: Datum) -> None:
        self._digest.add(solutions)

    def finish(self, summary: RunSummary) -> None:
        rows = self._digest.rows.rows()
        with plot_style(), np.errstate(invalid="ignore"):  # unknown values are NaN
            cards = [*self._plots(rows, summary.truth)] if len(rows) else []
        cards += self._tables(rows, summary)
        body = markup.header("polar_nav report", summary.name, _outline(rows, summary))
        text = markup.page(f"{summary.name} · polar_nav", f"{body}<main>{''.join(cards)}</main>")
        self.temporary.write_text(text, encoding="utf-8", errors="replace")

    def _plots(self, rows: Rows, truth: Rows | None) -> Iterator[str]:
        comparison = compare(rows, truth)
        charts = Charts(self._digest, comparison)
        yield markup.tiles(_tiles(self._digest, rows, comparison))
        track, caption = track_figure(self._digest, self.settings)
        yield markup.figure_card("Track", f"{caption}.", track)
        yield markup.figure_card("Grid and true heading", _MARKS, charts.motion())
        if comparison:
            note = "Solution less truth. The band is the filter's own, horizontal for position."
            yield markup.figure_card("Error against the truth", note, charts.errors(comparison))
        note = "One sigma, as the filter reports it."
        yield markup.figure_card("Uncertainty", note, charts.sigmas())
        note = "These should look like noise. The few largest in metres are drawn at the edge."
        yield markup.figure_card("Innovations and rejected fixes", note, charts.innovations())
        yield markup.figure_card("IMU biases", "Estimates in body axes.", charts.biases())
        note = "Right wing down and nose up are positive."
        yield markup.figure_card("Attitude", note, charts.attitude())

    def _tables(self, rows: Rows, summary: RunSummary) -> Iterator[str]:
        if events := _events(self._digest, rows):
            note = "Times count from the first solution."
            if len(events) > _MAX_EVENTS:
                note += f" Only {_MAX_EVENTS} events are listed."
            table = markup.table(("Time", "Event"), events[:_MAX_EVENTS])
            yield markup.card("Switches and outages", note, table)

        notices = dict.fromkeys([*summary.health.problems, *summary.notices])
        counts = [(cause, f"{n:,}") for cause, n in summary.health.counts.items() if n]
        yield markup.card(
            "Health",
            "" if notices or counts else "Nothing was dropped or repaired.",
            markup.messages((notice.level, notice.text) for notice in notices),
            markup.table(("Dropped or repaired", "Count"), counts) if counts else "",
        )
        given = [(name, str(value)) for name, value in sorted(self.settings.given.items())]
        yield markup.card(
            "Parameters",
            "The others are at their defaults." if given else "All are at their defaults.",
            markup.table(("Name", "Value"), given) if given else "",
        )


def _outline(rows: Rows, summary: RunSummary) -> str:
    if not len(rows):
        return "There is no solution."
    health, start_s = summary.health, rows["t"][0]
    start = f"stamp {start_s:.3f} s"
    if _DATED_STAMPS_S[0] < start_s < _DATED_STAMPS_S[1]:
        start = f"{datetime.fromtimestamp(start_s, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
    rate = f" of IMU data at {health.imu_rate_hz:.0f} Hz" if health.imu_rate_hz > 0.0 else ""
    warnings = " See the warnings under Health." if any(n.level for n in summary.notices) else ""
    return (
        f"{_duration_text(np.ptp(rows['t']))}{rate}, from {start}. "
        f"It ends {health.status}, in the {FRAME_NAMES[rows['frame'][-1]]} frame.{warnings}"
    )


def _tiles(
    digest: Digest, rows: Rows, comparison: Comparison | None
) -> Iterator[tuple[str, str, str]]:
    speed = np.linalg.norm(columns(rows, VELOCITY), axis=1)
    distance_m = float((speed[1:] * np.diff(rows["t"]).clip(0.0)).sum())
    yield "Distance", length_text(distance_m), f"at up to {speed.max():.1f} m/s"
    highest = rows["lat"][np.abs(rows["lat"]).argmax()]
    if abs(highest) > 85.0:
        pole = "North Pole" if highest > 0.0 else "South Pole"
        yield "Closest approach", length_text(digest.pole_distance_m), f"to the {pole}"
    frames = " and ".join(FRAME_NAMES[frame] for frame in np.unique(rows["frame"]))
    yield "Frame switches", f"{digest.switch_count:,}", frames
    yield "Fixes used", f"{digest.accepted.count:,}", f"{digest.rejected.count:,} rejected"
    aligned = rows["status"] != ALIGNING
    if comparison:
        level_m = np.hypot(*comparison.position_error_m[:, :2].T)
        note = "horizontal RMS"
        if np.isfinite(level_m[aligned]).any():
            level_m, note = level_m[aligned], "horizontal RMS, aligned"
        yield "Position error", length_text(_rms(level_m)), note
        heading_deg = np.abs(comparison.heading_error_deg[aligned])
        yield "Heading error", _median_angle_text(heading_deg), "median, once aligned"
    else:
        yield "Innovations", length_text(digest.innovation_rms_m), "horizontal RMS"
        sigma_deg = rows["std_heading"][aligned]
        yield "Heading sigma", _median_angle_text(sigma_deg), "median, once aligned"


def _events(digest: Digest, rows: Rows) -> list[tuple[str, str]]:
    events = [
        (row["t"], f"Switch to the {FRAME_NAMES[row['frame']]} frame at latitude {row['lat']:.3f}°")
        for row in digest.switches
    ]
    for status, words in ((ALIGNING, "Aligning"), (COASTING, "Coasting without fixes")):
        for start_s, end_s in digest.spans[status]:
            events.append((start_s, f"{words} for {_duration_text(end_s - start_s)}"))
    return [(_duration_text(t_s - rows["t"].min()), text) for t_s, text in sorted(events)]


def _rms(values: np.ndarray) -> float:
    return math.sqrt(np.nanmean(values**2))


def _median_angle_text(degrees: np.ndarray) -> str:
    known = degrees[np.isfinite(degrees)]
    return f"{float(f'{np.median(known):.2g}'):g}°" if len(known) else "–"


def _duration_text(seconds: float) -> str:
    if seconds < 59.95:
        return f"{max(seconds, 0.0):.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    text = f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
    return text.removesuffix(" 0 s").removesuffix(" 0 min")
