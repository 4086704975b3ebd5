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
    one_by_one,
    rms,
)

from polar_nav.core.layouts import ALIGNING, NAVIGATING
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import ERROR


def with_extra_samples(batch, places, change):
    """Insert a changed copy of the sample before each place."""
    extra = change(batch.imu[np.array(places) - 1].copy())
    arrival = [k + int(np.searchsorted(places, k)) for k in batch.arrival]
    return Batch(np.insert(batch.imu, places, extra, axis=0), batch.aids, arrival)


def shifted(seconds):
    return lambda rows: rows + np.eye(7)[0] * seconds


def spoilt(column, value):
    return lambda rows: np.where(np.arange(7) == column, value, shifted(0.005)(rows))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (shifted(0), "imu_duplicate"),
        (shifted(-0.015), "imu_backward"),
        (shifted(-500), "imu_stray"),
        (shifted(1), "imu_stray"),
        (shifted(1e6), "imu_stray"),
        (spoilt(0, 0.0), "imu_stray"),
        (spoilt(0, np.nan), "imu_invalid"),
        (spoilt(2, np.nan), "imu_invalid"),
        (spoilt(4, -np.inf), "imu_invalid"),
        (spoilt(3, 500.0), "imu_invalid"),
        (spoilt(6, 1e30), "imu_invalid"),
    ],
)
def test_a_bad_sample_is_dropped_and_counted_and_changes_nothing(change, cause):
    sim = drive(60)
    batch = with_extra_samples(arriving(sim.batch()), [1234, 2345, 4567], change)
    navigator, solutions = navigate(sim, {}, batch)
    assert_same(solutions.rows, navigate(sim)[1].rows)
    assert navigator.health().counts == {cause: 3}


@pytest.mark.parametrize(("size", "apart_s"), [(2, 0.0), (4, 1e-5), (10, 2e-4)])
def test_samples_stamped_in_bursts_are_spread_out(size, apart_s):
    sim = drive(gnss__std=[0.02, 0.02], gnss__rate=5)
    batch = arriving(sim.batch())
    index = np.arange(len(batch.imu))
    last = np.minimum(index - index % size + size - 1, index[-1])
    batch.imu[:, 0] = batch.imu[last, 0] - (last - index) * apart_s
    navigator, solutions = navigate(sim, {}, batch)
    assert navigator.health().counts["imu_burst"] > 0.4 * len(index)
    assert (np.diff(solutions.rows["t"]) > 0).all()
    assert rms(level_error_m(sim, after(sim, solutions.rows[:-5], 20))) < 0.04


def test_uneven_sample_times_cost_no_accuracy():
    sim = drive(60, imu__grade="perfect", imu__rate=1000, gnss__rate=0)
    steps = np.random.default_rng(0).integers(3, 11, 12000).cumsum() - 3
    imu = sim.batch().imu[[0, *steps[(steps > 0) & (steps <= 60000)]]]
    rows = navigate(sim, sim.initial_state(), Batch(imu))[1].rows
    assert level_error_m(sim, rows).max() < 0.01


def without(sim, since_s, length_s):
    batch = sim.batch()
    seconds = batch.imu[:, 0] - sim.start_s
    return batch._replace(imu=batch.imu[(seconds < since_s) | (seconds > since_s + length_s)])


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
@pytest.mark.parametrize("length_s", [0.05, 0.5, 1.8])
def test_a_short_gap_is_bridged_with_an_honest_covariance(length_s, grade):
    sim = drive(imu__grade=grade)
    navigator, solutions = navigate(sim, {}, without(sim, 68.2, length_s))
    rows = after(sim, solutions.rows, 60)
    assert navigator.health().counts["imu_gap"] == 1
    assert (rows["status"] == NAVIGATING).all()
    assert (np.abs(heading_error_deg(sim, rows)) < 4 * rows["std_heading"]).all()
    assert level_sigmas(sim, rows).max() < 3.5


def test_after_a_long_gap_the_filter_aligns_again():
    sim = drive(150)
    navigator, solutions = navigate(sim, {}, without(sim, 60, 10))
    rows = after(sim, solutions.rows, 60.1)
    assert navigator.health().counts["imu_long_gap"] == 1
    assert (rows["status"][0], rows["status"][-1]) == (ALIGNING, NAVIGATING)
    assert level_error_m(sim, rows).max() < 8
    assert "clock_offset" not in [notice.cause for notice in navigator.take_notices()]


@pytest.mark.parametrize(("jump_s", "cause"), [(0, "time_jump_back"), (1e6, "imu_long_gap")])
def test_a_jump_in_time_is_a_clean_restart(jump_s, cause):
    sim = drive(60)
    first = arriving(sim.batch())
    again = Batch(shifted(jump_s)(first.imu), [a._replace(t=a.t + jump_s) for a in first.aids])
    navigator = Navigator(sim.settings())
    before = navigator.process(first).rows
    rows = np.concatenate([each.rows for each in one_by_one(navigator, arriving(again))])
    assert navigator.health().counts[cause] == 1
    assert (rows["status"][0], rows["status"][-1]) == (ALIGNING, NAVIGATING)
    assert abs(rows["x"][-1] - before["x"][-1]) < 1


def test_a_stray_first_stamp_does_not_cost_the_initial_state():
    sim = drive(30, gnss__rate=0)
    batch = sim.batch()
    batch.imu[0, 0] = 0
    navigator, solutions = navigate(sim, sim.initial_state(), batch)
    assert solutions.rows["t"][-1] > sim.start_s + 29
    assert set(navigator.health().counts) == {"imu_stray"}


def test_stamps_of_zero_name_the_parameter_that_mends_them():
    sim = drive(30)
    batch = arriving(sim.batch())
    batch.imu[:, 0] = 0
    problem = navigate(sim, {}, batch)[0].health().problems[0]
    assert problem.level == ERROR and "use_receive_time" in problem.text


def test_an_imu_below_the_lowest_rate_is_refused():
    sim = drive(60)
    batch = sim.batch()
    assert "imu_unusable" in causes(navigate(sim, {}, batch._replace(imu=batch.imu[::50]))[0])


@pytest.mark.parametrize(
    ("columns", "factor", "cause", "cure"),
    [
        (slice(4, 7), 1 / 9.80665, "accel_in_g", {"imu.accel_unit": "g"}),
        (slice(1, 4), 180 / np.pi, "gyro_in_degrees", {"imu.gyro_unit": "deg/s"}),
    ],
)
def test_a_wrong_unit_is_named_and_its_parameter_mends_it(columns, factor, cause, cure):
    sim = drive(60)
    batch = sim.batch()
    batch.imu[:, columns] *= factor
    navigator = navigate(sim, {}, batch)[0]
    texts = {notice.cause: notice.text for notice in navigator.take_notices()}
    assert next(iter(cure)) in texts[cause]
    assert navigator.health().level == ERROR
    assert_same(navigate(sim, cure, batch)[1].rows, navigate(sim)[1].rows, atol=1e-6)


def test_removed_gravity_is_named_and_gives_no_solution():
    sim = drive(60)
    batch = sim.batch()
    batch.imu[:, 6] -= 9.81
    navigator, solutions = navigate(sim, {}, batch)
    assert navigator.health().problems[0].cause == "gravity_removed"
    assert len(solutions.rows) == 0


@pytest.mark.parametrize("rpy", [[180, 0, 0], [90, 0, 0], [-90, 0, 0], [0, 90, 0], [0, -90, 0]])
def test_an_unstated_mounting_leaves_position_right_and_is_suggested(rpy):
    sim = drive(imu__rpy_deg=rpy)
    navigator, solutions = navigate(sim, {"imu.rpy_deg": [0, 0, 0]})
    assert rms(level_error_m(sim, after(sim, solutions.rows, 20))) < 1.5
    assert solutions.rows["status"][-1] == NAVIGATING
    assert f"imu.rpy_deg, perhaps to {rpy}" in navigator.health().problems[0].text
    navigator, solutions = navigate(sim)
    assert causes(navigator) == set() and abs(solutions.rows["roll"][-1]) < 2
