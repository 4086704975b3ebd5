"""Each measurement's Jacobian against differences of its residual, and the update against numpy."""

import numpy as np
import pytest
from filters import copy_of, differences, random_filter, units

from polar_nav.core.aiding import car, heading, position, true_north, velocity, wheel
from polar_nav.core.algebra.vectors import AXES, Z_AXIS, add, vec
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import view_of
from polar_nav.core.kalman import update
from polar_nav.core.output.layouts import GEOGRAPHIC, GRID

LEVER, LAG = (1.2, -0.7, 0.9), 0.04


def fix_along(k):
    def observe(f, truth):
        fix = add(view_of(truth).position_ecef, (3.0, -2.0, 1.0))
        axis = earth.enu_axes(*earth.ecef_to_geodetic(fix)[:2])[k]
        return position.position_along(view_of(f), LEVER, LAG, fix, axis, 1.0)

    return observe


def velocity_along(k):
    def observe(f, _):
        axis = (*true_north.true_axes(view_of(f)), Z_AXIS)[k]
        return velocity.velocity_along(view_of(f), LEVER, LAG, axis, 0.0, 1.0)

    return observe


def body_speed_along(k):
    return lambda f, _: wheel.speed_along_body(view_of(f), LEVER, LAG, AXES[k], 0.0, 1.0)


def standing_along(k):
    def observe(f, truth):
        f = copy_of(f)
        f["velocity"] -= truth["velocity"]  # it is used only at rest
        return car.standing_speed(view_of(f), AXES[k])

    return observe


MODELS = {
    "heading": lambda f, _: heading.baseline_heading(view_of(f), (0.6, 0.8, 0.0), LAG, 1.0, 1.0),
    "turn": lambda f, _: car.standing_turn(view_of(f), vec(f["rate"] - f["gyro_bias"]), 1.0),
} | {
    f"{make.__name__} {k}": make(k)
    for make in (fix_along, velocity_along, body_speed_along, standing_along)
    for k in range(3)
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
def test_the_jacobian_agrees_with_differences(frame, name):
    for seed in range(4):
        truth = random_filter(frame, seed)
        row = MODELS[name](truth, truth).row * units(truth)
        measured = -differences(lambda f: MODELS[name](f, truth).residual, truth)  # noqa: B023
        # The earth's rate and the tilt of gravity over the lag are left out of the models.
        np.testing.assert_allclose(measured, row, rtol=1e-4, atol=1e-4 * np.abs(row).max())


def test_updates_one_at_a_time_equal_the_textbook_update():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(15, 15))
    before, rows = root @ root.T, rng.normal(size=(3, 15))
    residuals, variances = rng.normal(size=3), rng.uniform(0.1, 1, 3)
    covariance, error = before.copy(), np.zeros(15)
    for observation in zip(residuals, variances, rows, strict=True):
        update.absorb(covariance, error, update.Observation(*observation), 1.0)
    gain = before @ rows.T @ np.linalg.inv(rows @ before @ rows.T + np.diag(variances))
    np.testing.assert_allclose(error, -gain @ residuals, atol=1e-12)
    np.testing.assert_allclose(covariance, before - gain @ rows @ before, atol=1e-12)


def test_a_fix_far_finer_than_the_prior_leaves_its_own_variance():
    covariance, row = np.eye(15) * 1e12, np.eye(15)[6]
    update.absorb(covariance, np.zeros(15), update.Observation(1.0, 1e-8, row), 1.0)
    assert covariance[6, 6] == pytest.approx(1e-8, rel=1e-6)
