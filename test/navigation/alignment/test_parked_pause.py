"""The IMU pauses for longer than imu.max_gap, while the vehicle stands or does not."""

import numpy as np
import pytest
from drives import (
    SLALOM,
    after,
    arriving,
    assert_same,
    drive,
    heading_error_deg,
    navigate,
    needs_numba,
    one_by_one,
)

from polar_nav.core.layouts import ALIGNING, NAVIGATING
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.smoothing.smoother import Smoother

pytestmark = needs_numba
PARKED_S = 80  # it has then stood for 12 s


def parks(*meanwhile, **changes):
    legs = [*SLALOM, *SLALOM, {"duration": 8, "speed": 0}, {"duration": 13}, *meanwhile]
    return drive(legs=[*legs, {"duration": 60}], repeat=1, imu__rate=50, **changes)


def paused(sim, *pauses):
    batch = sim.batch()
    seconds = batch.imu[:, 0] - sim.start_s
    is_kept = np.all([(seconds < t) | (seconds > t + length) for t, length in pauses], axis=0)
    return arriving(batch._replace(imu=batch.imu[is_kept]))


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
@pytest.mark.parametrize(
    "pauses", [[(PARKED_S, 5)], [(PARKED_S, 40)], [(80, 5), (85.5, 5), (99, 3)]]
)
def test_a_parked_vehicle_keeps_its_heading_and_biases(grade, pauses):
    sim = parks(imu__grade=grade)
    navigator, solutions = navigate(sim, {}, paused(sim, *pauses))
    rows = after(sim, solutions.rows, PARKED_S + 1)
    before = solutions.rows[-len(rows) - 1]
    assert (rows["status"] == NAVIGATING).all() and rows["t"][-1] > sim.start_s + 140
    assert (np.abs(heading_error_deg(sim, rows)) < 4 * rows["std_heading"]).all()
    assert rows["std_heading"][0] < before["std_heading"] + 0.3
    assert rows["std_heading"][-1] < 2 * navigate(sim)[1].rows["std_heading"][-1] + 0.1
    for name in ("bgx", "bgy", "bgz", "bax", "bay", "baz"):
        assert rows[name][0] == pytest.approx(before[name], rel=0.1, abs=2e-4)
    assert not {"clock_offset", "fixes_ahead"} & {n.cause for n in navigator.take_notices()}


@pytest.mark.parametrize(
    ("meanwhile", "length_s"),
    [
        (
            [{"duration": 5, "speed": 4}, {"duration": 5, "turn": 90}, {"duration": 5, "speed": 0}],
            17,
        ),
        ([{"duration": 20, "turn": 180}], 8),
    ],
    ids=["driven off", "still turning"],
)
def test_a_vehicle_that_has_moved_aligns_again(meanwhile, length_s):
    sim = parks(*meanwhile)
    navigator, solutions = navigate(sim, {}, paused(sim, (PARKED_S, length_s)))
    assert (after(sim, solutions.rows, PARKED_S + 1)["status"] == ALIGNING).all()
    assert navigator.health().counts["saved_state_contradicted"] == 1


def test_a_gyro_bias_that_changed_while_the_imu_was_off_is_not_trusted():
    sim = parks()
    batch = paused(sim, (PARKED_S, 5))
    batch.imu[batch.imu[:, 0] > sim.start_s + PARKED_S + 1, 3] += np.radians(0.8)
    rows = after(sim, navigate(sim, {"vehicle": "car"}, batch)[1].rows, PARKED_S + 1)
    assert (np.abs(heading_error_deg(sim, rows)) < 4 * rows["std_heading"]).all()
    assert rows["status"][-1] == NAVIGATING


def test_single_messages_and_the_smoother_keep_it_too():
    sim = parks()
    batch, settings = paused(sim, (PARKED_S, 5)), sim.settings({"frequency": 10})
    rows = np.concatenate([each.rows for each in one_by_one(Navigator(settings), batch)])
    assert_same(rows, navigate(sim, {}, batch)[1].rows)
    with Smoother(settings) as smoother:
        smoother.process(batch)
        smoothed = after(sim, np.concatenate([s.rows for s in smoother.results()]), PARKED_S + 1)
        assert "not_smoothed" not in [notice.cause for notice in smoother.take_notices()]
    assert (smoothed["status"] == NAVIGATING).all() and smoothed["t"][0] < sim.start_s + 88
    assert (np.abs(heading_error_deg(sim, smoothed)) < 4 * smoothed["std_heading"]).all()
    assert smoothed["std_heading"][-1] == pytest.approx(rows["std_heading"][-1], rel=0.05)
