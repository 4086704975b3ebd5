import math

import numpy as np
import pytest

from polar_nav.io.streams.interleave import Interleaver

IMU_T = 1000.0 + np.arange(6000) / 100
FIX_T = 1000.505 + np.arange(59.0)
ON_TIME = 51 + 100 * np.arange(59)


def arrivals(imu_t, fix_t, block=700, delay_s=0.0):
    interleaver = Interleaver(([t] for t in fix_t), delay_s)
    return np.array(
        [
            start + index
            for start in range(0, len(imu_t), block)
            for index, _ in interleaver.arrivals(imu_t[start : start + block])
        ]
    )


@pytest.mark.parametrize("block", [1, 700, 6000])
def test_a_row_arrives_before_the_first_sample_past_its_time(block):
    np.testing.assert_array_equal(arrivals(IMU_T, FIX_T, block), ON_TIME)
    np.testing.assert_array_equal(arrivals(IMU_T, FIX_T + 3.0, block, delay_s=3.0), ON_TIME)


@pytest.mark.parametrize("stray", [0.0, 1030.0, 2e9, math.nan, math.inf])
@pytest.mark.parametrize("places", [[0], [10], [10, 11, 12]])
def test_stray_fix_stamps_move_no_other_row(stray, places):
    fix_t = FIX_T.copy()
    fix_t[places] = stray
    np.testing.assert_array_equal(
        np.delete(arrivals(IMU_T, fix_t), places), np.delete(ON_TIME, places)
    )


@pytest.mark.parametrize("stray", [0.0, 1040.0, 2e9, math.nan])
@pytest.mark.parametrize("places", [[0], [699], [700], list(range(1010, 1020))])
def test_stray_imu_stamps_move_no_row(stray, places):
    imu_t = IMU_T.copy()
    imu_t[places] = stray
    np.testing.assert_array_equal(arrivals(imu_t, FIX_T), ON_TIME)


@pytest.mark.parametrize("block", [3, 1002, 6000])
def test_a_row_from_the_end_of_a_pause_waits_until_the_filter_believes_the_jump(block):
    imu_t = np.delete(IMU_T, slice(1000, 1351))
    assert arrivals(imu_t, np.delete(FIX_T, [10, 11, 12]), block)[9:12].tolist() == [
        951,
        1004,
        1100,
    ]


def test_gaps_in_either_file_move_no_row():
    imu_t, fix_t = np.delete(IMU_T, np.s_[1000:2000]), np.delete(FIX_T, np.s_[30:45])
    np.testing.assert_array_equal(arrivals(imu_t, fix_t), np.searchsorted(imu_t, fix_t))


@pytest.mark.parametrize("block", [700, 6000])
@pytest.mark.parametrize("extra", [[], [1060.5, 1061.5]])
def test_files_that_start_again_do_so_together(block, extra):
    found = arrivals(np.tile(IMU_T, 2), [*FIX_T, *extra, *FIX_T], block)
    np.testing.assert_array_equal(found, [*ON_TIME, *[6000] * len(extra), *(ON_TIME + 6000)])
