"""F and Φ against differences of the nonlinear code."""

import numpy as np
import pytest
from filters import copy_of, differences, error_of, random_filter, rotation, units

from polar_nav.core.algebra.vectors import ZERO, vec
from polar_nav.core.ins import strapdown
from polar_nav.core.ins.error_model import error_dynamics
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import navigation, store_navigation
from polar_nav.core.kalman.switch import switch_frame
from polar_nav.core.layouts import GEOGRAPHIC, GRID

pytestmark = [
    pytest.mark.parametrize("seed", range(8)),
    pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID]),
]


def stepped(f, dt):
    interval = strapdown.Interval(dt, vec(f["rate"]), vec(f["force"]), ZERO, ZERO)
    angle, delta_v = strapdown.increments(interval, vec(f["gyro_bias"]), vec(f["accel_bias"]))
    after = copy_of(f)
    store_navigation(after, strapdown.step(f["frame"], navigation(f), dt, angle, delta_v)[0])
    return after


def switched(f):
    after = copy_of(f)
    switch_frame(after)
    return after


def test_the_error_model_is_the_strapdown_step_linearized(frame, seed):
    f = random_filter(frame, seed)
    # Slow motion lets the step be long, so that rounding does not hide the smallest terms.
    f["rate"] = f["gyro_bias"]
    f["force"] = f["accel_bias"] + rotation(f["quat_nb"]).inv().apply((0.1, -0.2, 9.8))
    position, dt = vec(f["position"]), 0.02
    force_n = vec(rotation(f["quat_nb"]).apply(f["force"] - f["accel_bias"]))
    local = local_terms(frame, position)
    model = error_dynamics(frame, position, local, vec(f["velocity"]), f["quat_nb"], force_n, 15).T

    def error_rate(estimate):
        def over(dt):
            ahead, behind = (error_of(stepped(estimate, d), stepped(f, d)) for d in (dt, -dt))
            return (ahead - behind) / (2 * dt)

        return (4 * over(dt) - over(2 * dt)) / 3

    measured = differences(error_rate, f) / units(f)[:, None]
    expected = model * units(f) / units(f)[:9, None]
    # Block by block, so that the small position terms are held to their own size.
    for row in range(0, 9, 3):
        for column in range(0, 15, 3):
            block = np.s_[row : row + 3, column : column + 3]
            tolerance = 1e-3 * np.abs(expected[block]).max() + 1e-8
            np.testing.assert_allclose(measured[block], expected[block], rtol=0, atol=tolerance)


def test_phi_is_the_switch_linearized(frame, seed):
    f = random_filter(frame, seed)
    after = copy_of(f)
    phi = switch_frame(after)
    measured = differences(lambda estimate: error_of(switched(estimate), after), f)
    scale = units(after)[:, None]
    np.testing.assert_allclose(measured / scale, phi * units(f) / scale, atol=1e-7)


def test_a_switch_there_and_back_restores_the_filter(frame, seed):
    f = random_filter(frame, seed)
    there = switched(f)
    back = switched(there)
    assert (there["frame"], back["frame"]) == (1 - frame, frame)
    np.testing.assert_allclose(error_of(back, f) / units(f), 0, atol=1e-8)
    scale = np.outer(units(f), units(f))
    np.testing.assert_allclose(covariance_of(back) / scale, covariance_of(f) / scale, atol=1e-9)
