"""Each warning gets its time, and what has passed is not said to stand."""

import numpy as np
import pytest
from runs import HEALTH, flight, play, solution

from polar_nav.cli.summary import summary_text
from polar_nav.cli.tally import Tally
from polar_nav.core.layouts import ALIGNING, COASTING, INNOVATION
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.results import Calibration, Notice, Solutions, SourceHealth
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources import SOURCES
from polar_nav.report.review.clock import Follower, RunClock
from polar_nav.report.review.presence import Presence
from polar_nav.report.review.review import Review
from polar_nav.report.review.spans import Lane
from polar_nav.report.review.wording import plain

pytestmark = pytest.mark.quick
ALIGNS = Notice("aligning", 1, "Heading is not known yet.")
COASTS = Notice("coasting", 1, "No fix has been accepted for 4 s.")
NOISY = Notice("fixes_noisy", 1, "The fixes scatter.")


@pytest.fixture
def rows():
    return solution(flight(40))


def told(rows, notices, **run):
    review = Review()
    return [notice[1:] for notice in review.conclude(play(review, rows, **run), notices)]


def test_a_run_that_ends_well_speaks_of_its_troubles_in_the_past(rows):
    rows["status"][:123], rows["status"][400:555] = ALIGNING, COASTING
    assert told(rows, [ALIGNS, COASTS]) == [
        (1, "The filter coasted without fixes from 40 s to 55.5 s."),
        (0, "The filter was finding its heading from the start to 12.3 s."),
    ]


def test_a_problem_that_stands_at_the_end_keeps_its_words(rows):
    rows["status"][100:200] = rows["status"][955:] = COASTING
    assert told(rows, [], health_at=lambda t: {"problems": (COASTS,) * bool(t > 95)}) == [
        (1, f"{COASTS.text} This held from 10 s to 20 s and from 95.5 s to the end.")
    ]


@pytest.mark.parametrize(
    ("level", "when"), [(1, "23.4 s to 61.7 s"), (0, "about 25 s to about 65 s")]
)
def test_the_rows_level_times_what_rare_looks_saw(rows, level, when):
    rows["level"][234:617] = level
    run = {"health_at": lambda t: {"problems": (NOISY,) * bool(23.4 < t < 61.7)}, "step": 100}
    assert told(rows, [NOISY], **run) == [(1, f"Only from {when}: “The fixes scatter.”")]


def test_a_level_that_the_status_explains_times_nothing_else(rows):
    rows["level"][210:], rows["status"][210:] = 1, COASTING
    run = {"health_at": lambda t: {"problems": (NOISY,) * bool(t > 28)}, "step": 100}
    assert (1, "The fixes scatter. This held from about 25 s to the end.") in told(rows, [], **run)


def test_a_warning_that_no_look_saw_is_still_told(rows):
    rows["level"][420:450] = 1
    ((level, text),) = told(rows, [], step=100)
    assert level == 1 and "poor from 42 s to 45 s" in text


def test_events_are_timed_by_their_readings_or_else_by_the_looks(rows):
    innovations = np.zeros(6, INNOVATION)
    innovations["t"] = 1000 + np.array([5.5, 20, 30, 40, 50, 90.2])
    notices = [Notice("fix_rejected", 1, "Rejected."), Notice("imu_gap", 1, "Bridged.")]

    def health_at(t):
        return {"counts": {"fix_rejected": 6, "imu_gap": int(t > 70.5)}}

    assert [
        text for _, text in told(rows, notices, innovations=innovations, health_at=health_at)
    ] == [
        "Rejected. This happened 6 times, at 5.5 s, at 20 s, at 30 s, and so on, lastly at 90.2 s.",
        "Bridged. This happened once, between 70 s and 71 s.",
    ]


def test_the_summary_has_each_source_what_was_learnt_and_the_errors(rows):
    def health_at(t):
        state = "fused" if t < 30 else "excluded" if t < 60 else "readmitted"
        return {
            "sources": (SourceHealth("fix", "fused", 0.314), SourceHealth("heading", state, 0.5)),
            "calibration": (
                Calibration("gnss.delay", (0.09312,), (0.0042,), "s"),
                Calibration("gnss.xyz", (1.234, -0.001, 0.0), (0.05, 0.2, 0.0), "m"),
            ),
        }

    review, tally = Review(), Tally(Settings())
    review.compare_with(rows.copy(), "survey.csv")
    rows["pitch"] += 4.0
    health = play(review, rows, health_at=health_at)
    tally.add_solutions(Solutions(rows, None, np.empty(0, INNOVATION)))
    text = summary_text(RunSummary("run", health, review.conclude(health, [])), tally, review, [])
    for words in (
        "fix: fused, test ratio 0.31\n",
        "heading: readmitted, test ratio 0.5; excluded from 30 s to 60 s\n",
        "gnss.delay: 0.0931 ± 0.0042 s\n",
        "gnss.xyz: [1.234 ± 0.050, 0.00 ± 0.20, 0] m\n",
        "against survey.csv",
        "pitch: 4° RMS, median 4°, mean 4°, worst 4°",
        "4 sigma RMS, 0% within 3 sigma",
    ):
        assert words in text


def test_an_exclusion_between_two_looks_is_told_from_its_count(rows):
    def health_at(t):
        sources = (SourceHealth("heading", "fused", 0.5),)
        return {"sources": sources, "counts": {"heading_excluded": int(t > 42)}}

    review = Review()
    health = play(review, rows, health_at=health_at, step=300)
    (notice,) = review.conclude(health, [Notice("heading_excluded", 1, "It is excluded.")])
    assert notice.text == "Only for a while between 30 s and 60 s: “It is excluded.”"
    assert plain(review.sources()[0].trouble) == "excluded for a while between 30 s and 60 s"


@pytest.mark.parametrize("jump_s", [-500.0, -20.0, 1.7e9])
def test_time_goes_on_where_the_stamps_jump(jump_s):
    t_s, clock = np.arange(0.0, 100.0, 0.5), RunClock()
    stamps_s = 1000.0 + t_s + jump_s * (t_s > 43.0)
    for stamp_s in stamps_s[::10]:
        clock.tick(stamp_s, 5.0)
    for first in (3, 150):  # a solution may start only after the jump
        follow = Follower(clock)
        found_s = np.concatenate([follow(part) for part in np.array_split(stamps_s[first:], 9)])
        assert found_s == pytest.approx(t_s[first:])


@pytest.mark.parametrize("step_s", [0.1, 1.0, 40.0])
def test_a_sensor_is_absent_only_in_gaps_that_are_long_for_it(step_s):
    presence = Presence()
    for part in np.array_split(step_s * np.r_[0:50, 51:100, 150:200], 7):
        presence.add(part)
    (gap,) = presence.absences(201 * step_s)
    assert gap[:2] == pytest.approx((99 * step_s, 150 * step_s))


def test_a_sensor_that_has_stopped_ends_absent(rows):
    review, innovations = Review(), np.zeros(60, INNOVATION)
    innovations["t"], innovations["accepted"] = 1000 + np.arange(60), 1
    sources = (SourceHealth("altitude", "fused", 0.1), SourceHealth("sea_level", "fused", 0.1))
    play(review, rows, innovations, lambda t: {"sources": sources})
    assert [source.health.state for source in review.sources()] == ["absent", "fused"]


def test_countless_spans_are_joined_where_they_lie_closest():
    lane = Lane()
    for start_s in (0.0, 1e6):
        lane.see_all(start_s + np.arange(10_000.0), np.arange(10_000) % 2 == 0)
    spans = lane.spans[True]
    assert len(spans) <= 2000 and (spans[0].start_s, spans[-1].end_s) == (0, 1e6 + 9999)
    assert not any(span.start_s < 5e5 < span.end_s for span in spans)


def test_a_run_without_a_solution_keeps_its_notices():
    problem = Notice("no_imu", 2, "No usable IMU sample has come.")
    assert Review().conclude(HEALTH, [NOISY], [problem]) == [problem, NOISY]


@pytest.mark.parametrize(("name", "count", "level"), [("mag", 2, 0), ("mag", 20, 1), ("fix", 2, 1)])
def test_a_rare_rejection_is_a_note_unless_it_is_of_a_fix(rows, name, count, level):
    innovations, cause = np.zeros(1000, INNOVATION), f"{name}_rejected"
    innovations["t"], innovations["kind"] = rows["t"][:1000], SOURCES[name].kind
    innovations["accepted"][count:] = 1
    run = {"innovations": innovations, "health_at": lambda t: {"counts": {cause: count}}}
    assert [each[0] for each in told(rows, [Notice(cause, 1, "Rejected.")], **run)] == [level]
