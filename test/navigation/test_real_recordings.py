"""The figures of benchmarks/accuracy.py that the project holds itself to."""

import pytest
from accuracy import CAR, CASES, Run, drift, tracking
from drives import needs_numba

pytestmark = needs_numba


def test_the_car_is_tracked_with_the_defaults(recordings):
    result = tracking(Run(recordings / "rtk_car", {}))
    assert result.aligned_s < 45 and result.rms_m < 0.15 and result.course_deg < 2


def test_the_upside_down_rover_is_tracked_with_the_defaults(recordings):
    result = tracking(Run(recordings / "um7_ros2", {}))
    assert result.aligned_s < 30 and result.rms_m < 0.3


def test_the_ring_laser_finds_its_heading_and_keeps_it(recordings):
    rows = Run(recordings / "ring_laser_parked", {"imu.grade": "navigation"}).filtered()
    assert rows["true_heading"][rows["t"] >= 300] == pytest.approx(90.60, abs=0.05)


@pytest.mark.parametrize(("variant", "limit_m"), [({}, 11), (CAR, 3)])
def test_the_car_coasts_through_ten_outages(recordings, variant, limit_m):
    result = drift(recordings, CASES[0], variant)
    assert result.outages == 10 and result.within_three_sigmas >= 9
    assert result.end_m < limit_m and result.smoothed_m < 0.4


@pytest.mark.parametrize("case", CASES[1:], ids=lambda case: case.name)
def test_the_same_noise_is_honest_in_the_other_outages(recordings, case):
    result = drift(recordings, case, case.variants[0])
    assert result.within_three_sigmas >= 0.9 * result.outages
    assert result.smoothed_m < result.end_m
