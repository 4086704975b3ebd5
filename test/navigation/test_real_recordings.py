"""The figures of benchmarks/accuracy.py that the project holds itself to."""

import pytest
from accuracy import CAR, heading_error_deg, tracking
from drives import needs_numba
from outages import drift, smoothed_error_m
from recordings import CASES, OTHERS, SUITE, Run

pytestmark = needs_numba

HELD = 1.03  # times a recording's present figure, which leaves room for rounding and no more


def test_the_car_is_tracked_with_the_defaults(recordings):
    result = tracking(Run(recordings / "rtk_car", {}))
    assert result.aligned_s < 45 and result.rms_m < 0.15 and result.course_deg < 2


def test_the_upside_down_rover_is_tracked_with_the_defaults(recordings):
    result = tracking(Run(recordings / "um7_ros2", {}))
    assert result.aligned_s < 30 and result.rms_m < 0.3


def test_the_multirotors_late_fixes_leave_its_heading_right(recordings):
    assert heading_error_deg(recordings / "arducopter") < 6


def test_the_ring_laser_finds_its_heading_and_keeps_it(recordings):
    rows = Run(recordings / "ring_laser_parked", {"imu.grade": "navigation"}).filtered()
    assert rows["true_heading"][rows["t"] >= 300] == pytest.approx(90.60, abs=0.05)


@pytest.mark.parametrize("case", SUITE, ids=lambda case: case.name)
def test_outages_are_bridged_honestly(recordings, case):
    run = Run(recordings / case.name, case.set_up)
    result = drift(run, case)
    assert result.error_m < HELD * case.error_m and result.over_sigma < 1.4
    assert smoothed_error_m(run, case) < (0.4 if case.name == "rtk_car" else result.error_m)


@pytest.mark.parametrize("case", OTHERS, ids=lambda case: case.name)
def test_the_same_noise_is_honest_on_the_other_recordings(recordings, case):
    run = Run(recordings / case.name, case.set_up)
    result = drift(run, case, schedules=1)
    assert result.over_sigma < 1.4 and smoothed_error_m(run, case) < result.error_m


@pytest.mark.parametrize("name", ["rtk_car", "um7_ros2"])
def test_the_constraints_of_a_car_cut_its_drift(recordings, name):
    case = CASES[name]
    result = drift(Run(recordings / name, case.set_up | CAR), case)
    assert result.error_m < HELD * case.car_error_m and result.over_sigma < 1.4
