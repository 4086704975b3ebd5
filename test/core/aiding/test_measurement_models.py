"""Each measurement's Jacobian against differences of its residual, and the update against numpy."""

import numpy as np
import pytest
from filters import copy_of, differences, own_values, random_filter, units, update_of

from polar_nav.core.aiding import (
    gnss_position,
    gnss_velocity,
    heading,
    heading_hold,
    non_holonomic,
    wheel,
)
from polar_nav.core.aiding.parts import true_north
from polar_nav.core.aiding.parts.fusion import Observation, absorb
from polar_nav.core.algebra.vectors import AXES, Z_AXIS, add
from polar_nav.core.ins import earth
from polar_nav.core.kalman.calibration import DELAY
from polar_nav.core.kalman.covariance import reset
from polar_nav.core.kalman.history import Past
from polar_nav.core.kalman.state import view_of
from polar_nav.core.layouts import GEOGRAPHIC, GRID

SETTINGS = {"gnss.xyz": (1.2, -0.7, 0.9), "heading.offset_deg": 53, "vehicle": "car"}
LAG = 0.04


def held(f):
    """The lag, and a motion over it whose rate and force do not change."""
    view, f["level_force"]["significance"] = view_of(f), 1.0
    return Past(view, view, view.rate, view.force), LAG + f["value"][DELAY]


def fix_along(k):
    def observe(f, truth):
        fix = add(view_of(truth).position_ecef, (3.0, -2.0, 1.0))
        axis = earth.enu_axes(*earth.ecef_to_geodetic(fix)[:2])[k]
        return gnss_position.position_along(update_of(f), *held(f), fix, axis, 1.0)

    return observe


def velocity_along(k):
    def observe(f, _):
        past, lag = held(f)
        lag += own_values(f, "velocity")[gnss_velocity.OWN_DELAY]
        axis = (*true_north.true_axes(past.mean), Z_AXIS)[k]
        return gnss_velocity.velocity_along(update_of(f, "velocity"), past, lag, axis, 0.0, 1.0)

    return observe


def baseline_heading(f, _):
    past, lag = held(f)
    lag += own_values(f, "heading")[heading.OWN_DELAY]
    return heading.baseline_heading(update_of(f, "heading"), past, lag, 1.0, 1.0)


def axle_along(k):
    return lambda f, _: non_holonomic.axle_speed(update_of(f), view_of(f), AXES[k], 1.0)


def standing_along(k):
    def observe(f, truth):
        f = copy_of(f)
        f["velocity"] -= truth["velocity"]  # it is used only at rest
        return non_holonomic.standing_speed(update_of(f), view_of(f), AXES[k], 1.0)

    return observe


def standing_turn(f, truth):
    rate = truth["gyro_bias"] - f["gyro_bias"]
    return heading_hold.standing_turn(update_of(f), view_of(f), tuple(rate), 1.0)


MODELS = {
    "heading": baseline_heading,
    "wheel": lambda f, _: wheel.wheel_speed(
        update_of(f, "wheel_speed"), view_of(f), LAG, 20.0, 1.0
    ),
    "turn": standing_turn,
} | {
    f"{make.__name__} {k}": make(k)
    for make in (fix_along, velocity_along, axle_along, standing_along)
    for k in range(3)
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
def test_the_jacobian_agrees_with_differences(frame, name):
    for seed in range(4):
        truth = random_filter(frame, seed, SETTINGS)
        row = MODELS[name](truth, truth).row * units(truth)
        measured = -differences(lambda f: MODELS[name](f, truth).residual, truth)  # noqa: B023
        # The earth's rate and the tilt of gravity over the lag are left out of the models.
        np.testing.assert_allclose(measured, row, rtol=1e-4, atol=1e-4 * np.abs(row).max())


def with_covariance(covariance):
    f = random_filter(GRID, 0)
    reset(f, 0, covariance)
    return update_of(f)


def test_updates_one_at_a_time_equal_the_textbook_update():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(15, 15))
    before, rows = root @ root.T, rng.normal(size=(3, 15))
    residuals, variances = rng.normal(size=3), rng.uniform(0.1, 1, 3)
    u = with_covariance(before)
    for observation in zip(residuals, variances, rows, strict=True):
        absorb(u, Observation(*observation), 1.0, False)
    covariance, error = u.covariance, u.error
    gain = before @ rows.T @ np.linalg.inv(rows @ before @ rows.T + np.diag(variances))
    np.testing.assert_allclose(error, -gain @ residuals, atol=1e-12)
    np.testing.assert_allclose(covariance, before - gain @ rows @ before, atol=1e-12)


def test_a_fix_far_finer_than_the_prior_leaves_its_own_variance():
    u = with_covariance(np.eye(15) * 1e12)
    absorb(u, Observation(1.0, 1e-8, np.eye(15)[6]), 1.0, False)
    assert u.covariance[6, 6] == pytest.approx(1e-8, rel=1e-6)
