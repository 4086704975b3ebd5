"""The Jacobians of pressure, body velocity, the magnetometer and sea level, by differences."""

import numpy as np
import pytest
from filters import copy_of, differences, own_values, random_filter, units, update_of

from polar_nav.core import dispatch  # noqa: F401 - names every model's blocks
from polar_nav.core.aiding import (
    body_velocity,
    magnetometer,
    pressure,
    sea_level,
)
from polar_nav.core.aiding.parts.fusion import absorb
from polar_nav.core.algebra.rotations import about_z, rotate, unrotate
from polar_nav.core.algebra.vectors import AXES, add, combine, scale
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import view_of
from polar_nav.core.layouts import GEOGRAPHIC, GRID

SETTINGS = {
    "vehicle": "ship",
    "pressure.xyz": (1.2, -0.7, 0.9),
    "body_velocity.xyz": (-2.0, 0.5, -1.0),
    "body_velocity.rpy_deg": (170, 10, 45),
    "body_velocity.reference": "fluid",
    "mag.hard_iron": (2e-5, -1e-5, 3e-5),
}
LAG = 0.01
FIELD_UT = (9.0, 15.0, -45.0)  # in navigation axes


def filter_with_sensors(frame, seed):
    f = random_filter(frame, seed, SETTINGS)
    depth, log, compass = (own_values(f, name) for name in ("pressure", "body_velocity", "mag"))
    depth[pressure.STEADY_HEIGHT], depth[pressure.SCALE] = 500.0, 0.04
    log[body_velocity.SCALE], compass[magnetometer.SCALE] = 0.03, 0.05
    log[body_velocity.FLOW :][:3] = combine(view_of(f).axes_ecef, (3.0, -4.0, 0.0))
    compass[magnetometer.FIELD :][:3] = combine(view_of(f).axes_ecef, FIELD_UT)
    return f


def magnetic(k, heading_error_rad):
    def observe(f, truth):
        field_n = rotate(about_z(heading_error_rad), scale(1.05, FIELD_UT))
        now_b = unrotate(view_of(truth).quat_nb, field_n)
        field_b = add(now_b + LAG * np.cross(view_of(truth).rate, now_b), (20.0, -10.0, 30.0))
        return magnetometer.field_observations(update_of(f, "mag"), view_of(f), LAG, field_b, 1.0)[
            k
        ]

    return observe


def speed_along(k):
    return lambda f, _: body_velocity.sensor_speed(
        update_of(f, "body_velocity"), view_of(f), LAG, AXES[k], 0.0, 1.0, True
    )


MODELS = {
    "pressure": lambda f, _: pressure.pressure_height(
        update_of(f, "pressure"), view_of(f), LAG, 0.0, 1.0
    ),
    "sea level": lambda f, _: sea_level.afloat(update_of(f), view_of(f), 0.1),
}
MODELS |= {f"body velocity {k}": speed_along(k) for k in range(3)}
MODELS |= {f"field {k}, {off} off": magnetic(k, off) for k in range(3) for off in (0.0, 2.0)}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
def test_the_jacobian_agrees_with_differences(frame, name):
    for seed in range(4):
        truth = filter_with_sensors(frame, seed)
        row = MODELS[name](truth, truth).row * units(truth)
        measured = -differences(lambda f: MODELS[name](f, truth).residual, truth)  # noqa: B023
        # That the flow stays level over a position error is left out of the model.
        np.testing.assert_allclose(measured, row, rtol=1e-3, atol=1e-3 * np.abs(row).max())


def test_a_schmidt_update_is_joseph_s_with_the_other_gains_at_zero():
    f = filter_with_sensors(GRID, 0)
    before, u = covariance_of(copy_of(f)), update_of(f, "mag")
    o = MODELS["field 0, 0.0 off"](f, f)._replace(residual=0.1, variance=1e-8)
    absorb(u._replace(corrected=magnetometer._own_states(u)), o, 1.0, False)

    slots = f["layout"]["slot"][: len(before)] - u.at
    is_own = (slots >= magnetometer.HARD_IRON) & (slots <= magnetometer.SCALE)
    gain = is_own * (before @ o.row) / (o.row @ before @ o.row + o.variance)
    kept = np.eye(len(before)) - np.outer(gain, o.row)
    expected, unit = kept @ before @ kept.T + o.variance * np.outer(gain, gain), units(f)
    np.testing.assert_allclose(u.error, -0.1 * gain, rtol=1e-9)
    np.testing.assert_allclose((u.covariance - expected) / np.outer(unit, unit), 0.0, atol=1e-9)
