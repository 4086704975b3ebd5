"""The appended states' dynamics against differences, and the sparse products against numpy."""

import numpy as np
import pytest
from filters import copy_of, differences, error_of, random_filter, units, update_of

from polar_nav.core.algebra.vectors import ZERO, vec
from polar_nav.core.banks import step_filter
from polar_nav.core.ins.error_state import PHI, VEL
from polar_nav.core.ins.strapdown import Interval, increments, step
from polar_nav.core.kalman.calibration import ACCEL_SCALE, GYRO_SCALE, sensor_errors
from polar_nav.core.kalman.history import past_of
from polar_nav.core.kalman.state import navigation, store_navigation, view_of
from polar_nav.core.kalman.transition import step_navigation_states, transition_over
from polar_nav.core.layouts import GEOGRAPHIC, GRID

DT = 0.02


def integrated(f):
    after = copy_of(f)
    interval = Interval(DT, vec(f["rate"]), vec(f["force"]), ZERO, ZERO)
    angle, delta_v = increments(interval, *sensor_errors(f, interval))
    nav, delta_v_n = step(f["frame"], navigation(f), DT, angle, delta_v)
    store_navigation(after, nav)
    after["epoch"]["delta_v"], after["epoch"]["delta_angle"], after["t"] = delta_v_n, angle, DT
    return after


@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
def test_the_scale_factors_drive_the_errors_as_the_strapdown_step_does(frame):
    f = random_filter(frame, 2, {"imu.grade": "industrial"})
    f["rate"], f["force"] = (0.3, -0.4, 0.5), (3.0, -4.0, 14.0)
    after, u = integrated(f), update_of(f)
    transition = np.eye(len(u.error))
    step_filter(u.engine, copy_of(after), u.model, 0, transition)
    measured = differences(lambda each: error_of(integrated(each), after), f) / units(f)
    for first_slot, block in ((GYRO_SCALE, PHI), (ACCEL_SCALE, VEL)):
        part = np.ix_(range(block, block + 3), f["layout"]["place"][first_slot : first_slot + 3])
        np.testing.assert_allclose(
            transition[part], measured[part], atol=0.01 * np.abs(measured[part]).max()
        )


def test_a_transition_of_nine_dense_rows_equals_the_full_product():
    rng = np.random.default_rng(3)
    root, columns = rng.normal(size=(24, 24)), np.zeros((24, 9))
    columns[:20] = rng.normal(size=(20, 9))
    covariance, dynamics = root @ root.T, np.vstack([columns.T, np.zeros((15, 24))])
    full = np.eye(24) + 0.1 * dynamics + 0.005 * dynamics @ dynamics
    expected = full @ covariance @ full.T
    step_navigation_states(covariance, transition_over(columns, 0.1))
    np.testing.assert_allclose(covariance, expected, atol=1e-10)


def test_the_past_is_that_of_the_closed_form_for_a_steady_turn():
    f = random_filter(GRID, 0)
    f["gyro_bias"] = f["accel_bias"] = 0.0
    f["rate"], f["force"], lag = (0.0, 0.0, 0.8), (2.0, 0.0, 9.8), 0.63
    past = past_of(f, update_of(f).engine["history"], view_of(f), lag)
    w, turn = 0.8, 0.8 * lag
    delta_v = 2.0 / w * np.array([np.sin(turn), np.cos(turn) - 1.0])
    moment = 2.0 / w**2 * np.array([1.0 - np.cos(turn), np.sin(turn) - turn])
    np.testing.assert_allclose(lag * np.array(past.mean.force[:2]), delta_v, atol=2e-3)
    np.testing.assert_allclose(0.5 * lag**2 * np.array(past.weighted.force[:2]), moment, atol=2e-3)
