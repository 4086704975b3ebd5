"""Dead reckoning on other sensors is told from coasting on the IMU alone."""

import pytest
from runs import flight, play, solution, write_report

from polar_nav import AID_NAMES, Notice
from polar_nav.core.layouts import COASTING
from polar_nav.report.review.review import Review

FIX, WHEEL, DVL = (1 << AID_NAMES.index(name) for name in ("fix", "wheel_speed", "body_velocity"))


@pytest.fixture
def rows():
    """No fixes from 20 s to 60 s, and nothing else either from 50 s."""
    rows = solution(flight(40))
    rows["aided_by"] = FIX | WHEEL
    rows["status"][200:600], rows["level"][200:600] = COASTING, 1
    rows["aided_by"][201:400], rows["aided_by"][400:500], rows["aided_by"][500:600] = WHEEL, DVL, 0
    return rows


def told(rows, **run):
    review = Review()
    (notice,) = review.conclude(play(review, rows, **run), [])
    return notice.text, review.poor_health()


def test_the_warning_names_what_carried_the_solution_and_when_nothing_did(rows):
    assert told(rows) == (
        "The filter went without fixes from 20 s to 60 s. It was carried by wheel and "
        "body_velocity. The IMU alone carried it from 50 s to 60 s.",
        "poor for 40.0 s, which is 40% of the run (30.0 s of it in dead reckoning)",
    )


def test_a_receiver_that_lingers_in_aided_by_carries_nothing(rows):
    rows["aided_by"] &= FIX
    assert told(rows)[0] == "The filter coasted without fixes from 20 s to 60 s."


def test_a_warning_that_stands_also_says_when_the_imu_was_alone(rows):
    rows["status"][600:], rows["aided_by"][600:] = COASTING, DVL
    standing = (Notice("coasting", 1, "No fix."),)
    text, _ = told(rows, health_at=lambda t: {"problems": standing * bool(t >= 20)})
    assert text.endswith("from 20 s to the end. The IMU alone carried it from 50 s to 60 s.")


def test_the_report_lists_each_stretch(rows, tmp_path):
    page = write_report(tmp_path / "a.html", rows).read_text("utf-8")
    assert "Dead reckoning for 30.0 s" in page and "Coasting without fixes for 10.0 s" in page
    assert '"state":"dead reckoning"' in page
