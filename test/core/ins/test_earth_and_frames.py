import numpy as np
import pytest
from filters import random_filter, rotation
from scipy.spatial.transform import Rotation

from polar_nav.core.algebra import rotations
from polar_nav.core.ins import earth, frames
from polar_nav.core.layouts import GEOGRAPHIC, GRID


@pytest.mark.parametrize("lat_deg", [-90, -89.99999, -45, 0, 1e-7, 33, 80, 90])
@pytest.mark.parametrize("height_m", [-400, 0, 12e3, 100e3])
def test_geodetic_coordinates_survive_ecef(lat_deg, height_m):
    position = earth.geodetic_to_ecef(np.radians(lat_deg), 2.0, height_m)
    lat, lon, height = earth.ecef_to_geodetic(position)
    assert (np.degrees(lat), lon) == pytest.approx((lat_deg, 2.0), abs=1e-11)
    assert height == pytest.approx(height_m, abs=1e-7)


def test_the_ellipsoid_and_gravity_have_their_published_values():
    assert earth.geodetic_to_ecef(np.pi / 2, 0, 0)[2] == pytest.approx(6356752.3142, abs=1e-4)
    assert earth.gravity_m_s2(0, 0) == pytest.approx(9.7803253359, abs=1e-10)
    assert earth.gravity_m_s2(1, 0) == pytest.approx(9.8321849378, abs=2e-10)
    gradient = earth.gravity_m_s2(0.7, 1) - earth.gravity_m_s2(0.7, 0)
    assert gradient == pytest.approx(-3.086e-6, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_grid_axes_are_the_geographic_ones_turned_by_sigma(seed):
    lat, lon, _ = random_filter(GEOGRAPHIC, seed)["position"]
    enu = np.array(earth.enu_axes(lat, lon))
    turn = Rotation.from_euler("z", frames.grid_angle_rad(lat, lon)).as_matrix()
    np.testing.assert_allclose(frames.grid_axes(tuple(enu[2])), turn @ enu, atol=1e-14)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
def test_a_frame_says_how_its_axes_and_coordinates_move(frame, seed):
    position = random_filter(frame, seed)["position"]
    local = frames.local_terms(frame, tuple(position))
    axes = np.array(frames.place_in_ecef(frame, tuple(position))[1])
    np.testing.assert_allclose(local.earth_rate, axes[:, 2] * 7.292115e-5, atol=1e-18)
    for step, axis, unit in zip(np.array(local.steps), axes, np.eye(3), strict=True):
        (to, after), (since, before) = (
            frames.place_in_ecef(frame, tuple(position + sign * step)) for sign in (1, -1)
        )
        np.testing.assert_allclose(np.subtract(to, since) / 2, axis, atol=1e-8)
        turn = Rotation.from_matrix(np.array(before) @ np.array(after).T).as_rotvec() / 2
        np.testing.assert_allclose(frames.axes_turn(local, tuple(unit)), turn, atol=1e-14)


def test_rotations_agree_with_scipy():
    rng = np.random.default_rng(0)
    for size in np.repeat([1e-9, 0.028, 0.03, 1.0, 2.0], 10):
        angle, vector = rng.normal(size=(2, 3)) * [[size], [1]]
        expected = Rotation.from_rotvec(angle)
        q = rotations.from_rotation_vector(tuple(angle))
        from_axes = rotations.from_axes(tuple(map(tuple, expected.as_matrix().T)))
        np.testing.assert_allclose(rotations.rotate(q, vector), expected.apply(vector), atol=1e-14)
        np.testing.assert_allclose(
            rotations.to_rotation_vector(q), expected.as_rotvec(), atol=1e-14
        )
        assert (rotation(from_axes) * expected.inv()).magnitude() < 1e-14
        assert (rotation(rotations.compose(q, q)) * (expected * expected).inv()).magnitude() < 1e-14
