"""A stuck or clipped IMU, through the whole Navigator."""

import numpy as np
import pytest
from drives import (
    after,
    arriving,
    assert_same,
    causes,
    drive,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    one_by_one,
)

from polar_nav.core.layouts import ALIGNING, NAVIGATING
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import ERROR

pytestmark = needs_numba
RTK = {"gnss__std": [0.05, 0.1], "gnss__rate": 2}
WHOLE = [1, 2, 3, 4, 5, 6]


def stuck(sim, columns, since_s, length_s):
    batch = arriving(sim.batch())
    seconds = batch.imu[:, 0] - sim.start_s
    span = (seconds >= since_s) & (seconds < since_s + length_s)
    batch.imu[np.ix_(span, columns)] = batch.imu[span][0, columns]
    return batch


def assert_honest_and_recovered(sim, rows):
    aligned = rows[rows["status"] != ALIGNING]
    wrong = np.abs(heading_error_deg(sim, aligned)) > 5 * aligned["std_heading"]
    assert wrong.sum() < 10 and (level_sigmas(sim, rows) > 5).sum() < 10  # a second of each
    assert rows["status"][-1] == NAVIGATING and abs(heading_error_deg(sim, rows[-1:])[0]) < 5


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
@pytest.mark.parametrize("columns", [WHOLE, [1, 2, 3], [4, 5, 6], [1], [3], [4], [6]], ids=str)
@pytest.mark.parametrize("length_s", [1.2, 40])
def test_the_filter_stays_honest_through_a_stuck_imu_and_recovers(grade, columns, length_s):
    sim = drive(210, imu__grade=grade, seed=len(columns))
    navigator, solutions = navigate(sim, {}, stuck(sim, columns, 86, length_s))
    rows = after(sim, solutions.rows, 60)
    assert_honest_and_recovered(sim, rows)
    assert level_error_m(sim, rows).max() < 30
    assert ("imu_stuck" if columns == WHOLE else "imu_axis_stuck") in navigator.health().counts
    assert not {"clock_offset", "gyro_in_degrees"} & {n.cause for n in navigator.take_notices()}


def test_a_slow_car_does_not_end_up_backward_after_its_yaw_gyro_stuck():
    legs = [{"duration": 8, "speed": 1.4}, {"duration": 10, "turn": 90}]
    legs += [{"duration": 8, "speed": 1}, {"duration": 10, "turn": -100}]
    for seed in range(3):
        sim = drive(speed=1, legs=legs, repeat=11, seed=seed, imu__rate=50, **RTK)
        rows = navigate(sim, {"vehicle": "car"}, stuck(sim, [3], 110, 160))[1].rows
        assert_honest_and_recovered(sim, after(sim, rows, 275))


def test_the_level_of_the_rows_is_that_of_the_health():
    sim = drive(60, imu__rate=50)
    navigator, levels = Navigator(sim.settings({"frequency": 5})), []
    for solutions in one_by_one(navigator, stuck(sim, [4], 40, 8)):
        if solutions.rows["t"][0] > sim.start_s + 35:
            levels.append((solutions.rows["level"][0], navigator.health().level))
    assert {(0, 0), (ERROR, ERROR)} <= set(levels) and all(row == said for row, said in levels)


def test_a_frozen_imu_is_no_imu():
    sim = drive(60)
    navigator, solutions = navigate(sim, {}, stuck(sim, WHOLE, 40, 30))
    assert solutions.rows["t"][-1] < sim.start_s + 40.3
    assert navigator.health().level == ERROR and causes(navigator) == {"imu_stuck"}


def test_a_stuck_channel_is_named():
    sim = drive(60)
    problem = navigate(sim, {}, stuck(sim, [2, 4], 40, 30))[0].health().problems[0]
    assert problem.level == ERROR and "stuck at one value, in wy, ax." in problem.text


@pytest.mark.parametrize(("turn_deg", "is_lost"), [(330, False), (900, True)])
@pytest.mark.parametrize("stated", [None, 200])
def test_a_clipped_spin_costs_as_much_heading_as_it_hid(turn_deg, is_lost, stated):
    legs = [{"duration": 8, "speed": 10}, {"duration": 7, "turn": 70}, {"duration": 8, "speed": 0}]
    spin = [{"duration": 3, "turn": turn_deg}, {"duration": 10}]
    sim = drive(speed=0, legs=2 * legs + spin + 2 * legs, repeat=1)
    batch = sim.batch()
    assert np.abs(batch.imu[:, 3]).max() > np.radians(200)
    batch.imu[:, 1:4] = np.clip(batch.imu[:, 1:4], *np.radians([-200, 200]))
    navigator, solutions = navigate(sim, {"imu.gyro_range": stated}, batch)
    assert_honest_and_recovered(sim, after(sim, solutions.rows, 40))
    assert (after(sim, solutions.rows, 58)["status"][0] == ALIGNING) == is_lost
    texts = {notice.cause: notice.text for notice in navigator.take_notices()}
    assert "full scale, in wz." in texts["imu_clipped"] and "gyro_in_degrees" not in texts


def test_a_range_in_the_wrong_unit_is_set_aside():
    sim = drive(60)
    navigator, solutions = navigate(sim, {"imu.gyro_range": 4.36})
    assert "imu.gyro_range, which is in °/s" in navigator.health().problems[0].text
    assert causes(navigator) == {"imu_range_exceeded"}
    assert_honest_and_recovered(sim, after(sim, solutions.rows, 30))


@pytest.mark.parametrize("columns", [WHOLE, [3]], ids=str)
def test_batches_and_single_messages_agree(columns):
    sim = drive(60, imu__rate=50)
    batch = stuck(sim, columns, 35, 8)
    whole, solutions = navigate(sim, {}, Batch(*batch))
    single = Navigator(sim.settings({"frequency": 10}))
    assert_same(np.concatenate([each.rows for each in one_by_one(single, batch)]), solutions.rows)
    assert single.health().counts == whole.health().counts and causes(single) == causes(whole)
