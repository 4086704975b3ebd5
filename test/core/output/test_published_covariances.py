"""Published covariances against the scatter of what is published, over sampled errors."""

import numpy as np
import pytest
from filters import random_filter, with_error
from scipy.spatial.transform import Rotation

from polar_nav.core.algebra.rotations import IDENTITY
from polar_nav.core.ins import earth
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.layouts import GEOGRAPHIC, GRID, NAVIGATING, SOLUTION
from polar_nav.core.output import published
from polar_nav.core.output.solution import describe
from polar_nav.navigation.settings.tuning import model_of
from polar_nav.navigation.settings.values import Settings

IMU_XYZ = (40.0, -25.0, 10.0)  # long, so that attitude errors show in the position


@pytest.fixture(scope="module", params=[(GEOGRAPHIC, 4), (GEOGRAPHIC, 1), (GRID, 4), (GRID, 1)])
def sampled(request):
    """Rows of a filter and of estimates scattered about it, whose own covariance is exactly P."""
    f = random_filter(*request.param)
    draws = np.random.default_rng(0).normal(size=(200, 15))
    draws = np.vstack([draws, -draws])
    draws = draws @ np.linalg.inv(np.linalg.cholesky(draws.T @ draws / len(draws))).T
    filters = [
        f,
        *(with_error(f, error) for error in draws @ np.linalg.cholesky(covariance_of(f)).T),
    ]
    rows, model = np.zeros(len(filters), SOLUTION), model_of(Settings({"imu.xyz": IMU_XYZ}))[0]
    for row, each in zip(rows, filters, strict=True):
        describe(row, each, covariance_of(f), model, NAVIGATING, IDENTITY)
    return rows, np.tile(covariance_of(f), (len(rows), 1, 1))


def turns(quats_xyzw):
    """The rotations from the first attitude, about the fixed frame's axes."""
    return (Rotation.from_quat(quats_xyzw) * Rotation.from_quat(quats_xyzw[0]).inv()).as_rotvec()


def assert_scatter(values, covariance):
    errors, size = values[1:] - values[0], values.shape[1]
    covariance = covariance.reshape(size, size)
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    np.testing.assert_allclose(
        errors.T @ errors / len(errors) / scale, covariance / scale, atol=3e-3
    )


def test_odometry_has_its_pose_in_the_fixed_frame_and_its_twist_in_the_body(sampled):
    datum = (0.3, -2.0)  # far away, so that the map's axes are nothing like the local ones
    origin, axes = earth.geodetic_to_ecef(*datum, 0.0), earth.enu_to_ecef_quat(*datum)
    out = published.odometry(*sampled, origin, axes, IMU_XYZ)
    assert_scatter(np.hstack([out[:, :3], turns(out[:, 3:7])]), out[0, 7:43])
    assert_scatter(out[:, 43:49], out[0, 49:])


def test_the_fix_and_the_sigmas_are_east_north_up(sampled):
    row = sampled[0][0]
    enu = np.array(earth.enu_axes(*np.radians([row["lat"], row["lon"]])))
    covariance = published.position_covariance_enu(*sampled, IMU_XYZ)[0]
    assert_scatter(np.column_stack([sampled[0][name] for name in "xyz"]) @ enu.T, covariance)
    stds = [row["std_e"], row["std_n"], row["std_u"]]
    np.testing.assert_allclose(stds, np.sqrt(covariance[::4]), rtol=1e-6)
    quats = np.column_stack([sampled[0][name] for name in ("qx", "qy", "qz", "qw")])
    assert_scatter(np.degrees(turns(quats) @ enu[2:].T), np.array([row["std_heading"] ** 2]))


def test_the_grid_attitude_is_against_the_grid_axes_of_its_own_position(sampled):
    out = published.grid_attitude(*sampled)
    assert_scatter(turns(out[:, :4]), out[0, 4:])
