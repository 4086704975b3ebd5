"""The solution and its sigmas at an instrument."""

import json

import numpy as np
import pytest
from drives import assert_same, drive, navigate
from scipy.spatial.transform import Rotation
from surveys import table

from polar_nav import Settings
from polar_nav.io.products.instrument import Instrument
from polar_nav.io.products.track import Track
from polar_nav.sim.ellipsoid import enu_axes, into
from polar_nav.sim.truth import POSITION, QUATERNION, VELOCITY, columns


def track_at(lat, **parameters):
    sim = drive(30, position=[lat, 120, 60], imu__xyz=[0.5, 0.2, 1.0])
    navigator, solutions = navigate(sim, parameters, covariance=True)
    return navigator.settings, Track(solutions.rows, solutions.covariance)


@pytest.mark.parametrize(("lat", "grid"), [(52, "paper"), (-85, "paper"), (-85, "chart")])
def test_an_instrument_at_base_link_has_the_filters_own_row(lat, grid):
    settings, track = track_at(lat, **{"frame.grid_heading": grid})
    assert len(set(track.rows["status"])) > 1
    moved = Instrument(settings.updated({"output.xyz": [1e-12, 0, 0]})).moved(track)
    assert_same(moved.rows, track.rows, atol=1e-6)


def test_the_sigmas_are_the_scatter_of_an_instrument_on_a_boom():
    settings, track = track_at(-85, **{"imu.grade": "industrial"})
    track, xyz, rpy_deg = track.part([-1]), np.array([40.0, -25.0, 10.0]), [10, 40, 80]
    settings = settings.updated({"output.xyz": xyz, "output.rpy_deg": rpy_deg})
    (row,), (moved,) = track.rows, Instrument(settings).moved(track).rows

    # In the grid frame, errors of position are in ECEF, and the estimate's axes are off by −φ.
    errors = np.random.default_rng(0).multivariate_normal(
        np.zeros(9), track.covariance[0, :9, :9], 40_000
    )
    enu = enu_axes(track.rows["lat"], track.rows["lon"])[0]
    north = np.cross(enu[2], [0, 1, 0]) / np.hypot(enu[2, 0], enu[2, 2])
    grid = np.array([np.cross(north, enu[2]), north, enu[2]])
    body = Rotation.from_rotvec(-errors[:, :3] @ grid) * Rotation.from_quat(
        [row[name] for name in QUATERNION]
    )
    places = errors[:, 6:] + body.apply(xyz - settings["imu.xyz"])
    sigmas = [moved[name] for name in ("std_e", "std_n", "std_u", "std_pitch", "std_roll")]
    in_enu = Rotation.from_matrix(enu) * body * Rotation.from_euler("xyz", rpy_deg, degrees=True)
    angles_deg = in_enu.as_euler("ZYX", degrees=True)[:, 1:]
    assert sigmas == pytest.approx([*(places @ enu.T).std(0), *angles_deg.std(0)], rel=0.02)
    assert np.hypot(moved["std_e"], moved["std_n"]) > 1.1 * np.hypot(row["std_e"], row["std_n"])


def test_every_file_describes_the_camera(survey):
    out = table(survey.folder / "out.csv")
    position, attitude = survey.camera(out["t"])
    assert np.abs(columns(out, POSITION) - position).max() < 0.02
    error = Rotation.from_quat(columns(out, QUATERNION)) * attitude.inv()
    assert np.degrees(error.magnitude()).max() < 0.01
    velocity = (survey.camera(out["t"] + 2**-8)[0] - survey.camera(out["t"] - 2**-8)[0]) * 2**7
    assert np.abs(columns(out, VELOCITY) - velocity).max() < 0.01
    enu = into(enu_axes(out["lat"], out["lon"]), velocity)
    assert np.abs(columns(out, ("ve", "vn", "vu")) - enu).max() < 0.01

    poses = np.loadtxt(survey.folder / "out.tum")
    distances_m = [np.linalg.norm(each - each[0], axis=1) for each in (poses[:, 1:4], position)]
    assert distances_m[0] == pytest.approx(distances_m[1], abs=0.03)
    line = json.loads((survey.folder / "out.geojson").read_text())["features"][0]["geometry"]
    start = np.ravel(line["coordinates"][0][0] if "Multi" in line["type"] else line["coordinates"])
    assert start[:2] == pytest.approx([out["lon"][0], out["lat"][0]], abs=2e-7)


def test_the_default_is_base_link():
    assert Instrument(Settings()).is_base_link
