"""The Jacobians of a gyrocompass, a range and a pose, by differences."""

import numpy as np
import pytest
from filters import differences, own_values, random_filter, rotation, units, update_of
from scipy.spatial.transform import Rotation

from polar_nav.core import dispatch  # noqa: F401 - names every model's blocks
from polar_nav.core.aiding import (
    heading,
    pose,
    slant_range,
)
from polar_nav.core.algebra.vectors import add
from polar_nav.core.kalman.covariance import covariance_of, reset
from polar_nav.core.kalman.history import Past
from polar_nav.core.kalman.state import view_of
from polar_nav.core.layouts import GEOGRAPHIC, GRID

SETTINGS = {
    "sensors": ["gyro", "lbl", "slam"],
    **{"gyro.type": "heading", "gyro.offset_deg": 53},
    **{"lbl.type": "range", "lbl.xyz": (1.2, -0.7, 0.9), "lbl.scale": 1.02},
    **{"slam.type": "pose", "slam.xyz": (-2.0, 0.5, -1.0)},
}
LAG = 0.01
FRAME = Rotation.from_euler("xyz", [0.3, -1.1, 2.0])  # the poses' own, in ECEF


def filter_with_sensors(frame, seed):
    f = random_filter(frame, seed, SETTINGS)
    own = own_values(f, "slam", SETTINGS)
    own[pose.SCALE], own[pose.QUAT_EF :][:4] = 0.03, np.roll(FRAME.as_quat(), 1)
    np.minimum(f["layout"]["prior_variance"], 0.01, out=f["layout"]["prior_variance"])  # see units
    reset(f, 0, 1e-6 * covariance_of(f))  # so that no second-order term counts
    return f


def gyrocompass(f, _):
    view, lag = view_of(f), LAG + own_values(f, "gyro", SETTINGS)[heading.OWN_DELAY]
    past = Past(view, view, view.rate, view.force)
    return heading.baseline_heading(update_of(f, "gyro", SETTINGS), past, lag, 1.0, 1.0)


def beacon(f, truth):
    place = add(view_of(truth).position_ecef, (3000.0, -2000.0, 1500.0))
    return slant_range.beacon_range(update_of(f, "lbl", SETTINGS), view_of(f), LAG, place, 0.0, 1.0)


def move_along(k):
    return lambda f, _: pose.mean_speed(
        update_of(f, "slam", SETTINGS), view_of(f), LAG, k, 0.0, 1.0
    )


def attitude_about(k, lag=0.0):
    """The gyros' bias over the lag is left out of the model."""

    def observe(f, truth):
        view = view_of(truth)
        to_ecef = Rotation.from_matrix(np.transpose(view.axes_ecef)) * rotation(view.quat_nb)
        in_frame = FRAME.inv() * to_ecef * Rotation.from_rotvec(-lag * np.array(view.rate))
        quat_fb = tuple(np.roll(in_frame.as_quat(), 1))
        return pose.frame_attitude(update_of(f, "slam", SETTINGS), view_of(f), lag, k, quat_fb, 1.0)

    return observe


MODELS = {"gyrocompass": gyrocompass, "range": beacon}
MODELS |= {
    f"{make.__name__} {k}": make(k) for make in (move_along, attitude_about) for k in range(3)
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("frame", "seed"), [(GEOGRAPHIC, 0), (GRID, 1)])
def test_the_jacobian_agrees_with_differences(frame, seed, name):
    truth = filter_with_sensors(frame, seed)
    row = MODELS[name](truth, truth).row * units(truth)
    measured = -differences(lambda f: MODELS[name](f, truth).residual, truth)
    np.testing.assert_allclose(measured, row, rtol=1e-3, atol=1e-4 * np.abs(row).max())


@pytest.mark.parametrize("k", range(3))
def test_a_true_attitude_leaves_no_residual(k):
    truth = filter_with_sensors(GRID, 0)
    assert attitude_about(k, LAG)(truth, truth).residual == pytest.approx(0.0, abs=1e-12)
