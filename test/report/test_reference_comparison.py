"""Errors against a reference, which the tests put in and the comparison must find."""

import numpy as np
import pytest
from runs import flight, play, solution
from scipy.spatial.transform import Rotation

from polar_nav.core.layouts import ALIGNING
from polar_nav.report.review.review import Review
from polar_nav.sim.ellipsoid import enu_axes, to_ecef
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, QUATERNION, VELOCITY, columns

pytestmark = pytest.mark.quick
TURNS = {"position": [60, 10, 900], "speed": 50, "legs": [{"duration": 100, "turn": 720}]}


def put(rows, names, values):
    for name, column in zip(names, np.transpose(values), strict=True):
        rows[name] = column


def off_course(sim, step_s):
    """2 m north, 1 m down, 0.5° to the right and 0.2° nose up, at sigmas of 1."""
    rows = solution(sim, stamps_s=sim.start_s + np.arange(0.0, 100.0, step_s))
    enu = enu_axes(rows["lat"], rows["lon"])
    put(rows, POSITION, columns(rows, POSITION) + 2 * enu[:, 1] - enu[:, 2])
    right = Rotation.from_rotvec(-np.radians(0.5) * enu[:, 2])
    put(rows, QUATERNION, (right * Rotation.from_quat(columns(rows, QUATERNION))).as_quat())
    rows["true_heading"] = (rows["true_heading"] + 0.5) % 360
    rows["pitch"] += 0.2
    return rows


def reviewed(rows, reference):
    review = Review()
    review.compare_with(reference, "survey.csv")
    review.conclude(play(review, rows), [])
    return review


def sizes(scores):
    assert all(score.worst == pytest.approx(score.rms, abs=3e-3) for score in scores.values())
    return pytest.approx({name: score.mean for name, score in scores.items()}, abs=2e-3)


@pytest.mark.parametrize(("ours_s", "theirs_s"), [(0.02, 7.3), (0.37, 0.05), (0.1, 0.1)])
def test_the_denser_of_the_two_is_interpolated(ours_s, theirs_s):
    sim = Simulation(TURNS)
    rows = off_course(sim, ours_s)
    reference = sim.truth(sim.start_s + np.arange(0.033, 99.0, theirs_s))
    scores = reviewed(rows, reference).comparison.scores
    assert sizes(scores) == {
        "horizontal": 2,
        "vertical": -1,
        "heading": 0.5,
        "roll": 0,
        "pitch": 0.2,
    }
    assert scores["horizontal"].count == pytest.approx(99 / max(ours_s, theirs_s), abs=1)


def test_nothing_is_compared_across_a_gap_of_either():
    sim = Simulation(TURNS)
    for rows, reference in (
        (off_course(sim, 0.5), np.delete(sim.truth(), np.s_[401:500])),
        (np.delete(off_course(sim, 0.1), np.s_[401:500]), sim.truth()[:-1:5]),
    ):
        score = reviewed(rows, reference).comparison.scores["horizontal"]
        assert (score.count, score.worst) == (181, pytest.approx(2, abs=1e-3))


@pytest.mark.parametrize(
    ("kept", "expected"),
    [
        (POSITION, {"horizontal": 2}),
        (("true_heading",), {"heading": 0.5}),
        (("roll", "pitch"), {"roll": 0, "pitch": 0.2}),
    ],
)
def test_a_reference_may_give_only_some_quantities(kept, expected):
    sim = Simulation(TURNS)
    reference = sim.truth(sim.start_s + np.arange(0.013, 99.0, 0.05))
    put(reference, POSITION, to_ecef(enu_axes(reference["lat"], reference["lon"])[:, 2], 0.0))
    for name in {*POSITION, *VELOCITY, *QUATERNION, "alt", "roll", "pitch", "true_heading"} - {
        *kept
    }:
        reference[name] = np.nan
    reference["x"][::7] = np.nan
    scores = reviewed(off_course(sim, 0.02), reference).comparison.scores
    assert {name: score.mean for name, score in scores.items()} == pytest.approx(expected, abs=0.01)


def test_heading_over_the_pole_is_compared_without_true_north():
    sim = flight(90, miss=0.5)
    rows = solution(sim)
    rows["true_heading"] += 90
    assert reviewed(rows, sim.truth()).comparison.scores["heading"].worst < 1e-9


def test_the_figures_are_those_of_numpy():
    sim, random = flight(40), np.random.default_rng(1)
    rows = solution(sim)
    errors, sigmas = random.normal(0.3, 1, len(rows)), random.uniform(0.2, 1, len(rows))
    rows["roll"], rows["std_roll"] = rows["roll"] + errors, sigmas
    rows["status"][:400] = ALIGNING
    scores = reviewed(rows, sim.truth()).comparison.scores
    roll = scores["roll"]
    assert (roll.count, scores["heading"].count) == (1001, 601)
    assert (roll.mean, roll.rms) == pytest.approx((errors.mean(), np.sqrt(np.mean(errors**2))))
    assert roll.median == pytest.approx(np.median(np.abs(errors)), rel=0.005)
    assert (roll.worst, roll.worst_s) == pytest.approx(
        (max(abs(errors)), abs(errors).argmax() / 10)
    )
    assert roll.ratio_rms == pytest.approx(np.sqrt(np.mean((errors / sigmas) ** 2)))
    assert roll.share_within_3_sigma == pytest.approx(np.mean(np.abs(errors) <= 3 * sigmas))


def test_a_reference_on_another_clock_is_named():
    sim = flight(40)
    reference = sim.truth()
    reference["t"] += 1e6
    (finding,) = reviewed(solution(sim), reference).findings
    assert finding.level == 1
    assert "survey.csv. Its stamps run from 1001000.000 to 1001100.000 s" in finding.notice.text
