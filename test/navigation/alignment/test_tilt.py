"""A start with no fix, as in a hangar."""

import numpy as np
import pytest
from drives import arriving, drive
from scipy.spatial.transform import Rotation

from polar_nav.navigation.navigator import Navigator


def tilts_of(navigator, imu):
    for row in imu.tolist():
        assert navigator.add_imu(row[0], row[1:4], row[4:]) is None
        if (tilt := navigator.take_tilt()) is not None:
            yield tilt


def test_tilt_follows_a_rocking_body_without_lag_and_learns_the_level_biases():
    t, bias = np.arange(3000) / 50, np.radians([1.0, -0.8, 0.0])

    def angles(t):  # yaw, pitch with the nose down, and roll
        return np.column_stack([0 * t, 0.2 + 0.1 * np.sin(t), -0.1 + 0.3 * np.sin(1.7 * t)])

    before, body, later = (Rotation.from_euler("ZYX", angles(t + h)) for h in (-1e-4, 0, 1e-4))
    rates = (before.inv() * later).as_rotvec() / 2e-4
    forces = body.inv().apply([0, 0, 9.81]) + np.random.default_rng(0).normal(0, 0.05, (3000, 3))
    navigator = Navigator({"frequency": 10})
    tilts = list(tilts_of(navigator, np.column_stack([t, rates + bias, forces])))

    assert len(tilts) == 600 and navigator.take_tilt() is None
    found = np.array([(tilt.t, -tilt.pitch_deg, tilt.roll_deg, tilt.std_deg) for tilt in tilts])
    errors = np.abs(found[:, 1:3] - np.degrees(angles(found[:, 0])[:, 1:]))
    assert (errors < 3 * found[:, 3:]).all() and errors[-100:].max() < 0.3
    last, k = tilts[-1], round(tilts[-1].t * 50)
    assert last.rate_rad_s == pytest.approx(rates[k], abs=np.radians(0.2))
    w, x, y, z = last.quat_body_to_level
    assert (Rotation.from_quat([x, y, z, w]).inv() * body[k]).magnitude() < np.radians(0.4)
    assert navigator.health().status == "waiting"
    assert "No usable fix has come" in navigator.health().problems[0].text


def test_there_is_no_tilt_once_there_is_a_solution():
    sim = drive(30)
    navigator = Navigator(sim.settings())
    assert len(navigator.process(arriving(sim.batch())).rows) and navigator.take_tilt() is None


@pytest.mark.parametrize("force", [0.0, 1.0, np.nan])
def test_there_is_no_tilt_without_gravity(force):
    imu = np.column_stack([np.arange(100) / 50, np.full((100, 5), 1e-3), np.full(100, force)])
    assert list(tilts_of(Navigator(), imu)) == []
