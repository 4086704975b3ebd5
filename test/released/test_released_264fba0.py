"""The files that commit 264fba0 took and wrote open whole, as does a state of each version."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surface import HERE, offered

from polar_nav import Batch, BodyVelocity, Fix, MagneticField, Navigator, Pressure, WheelSpeed
from polar_nav.cli.main import main
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.io.recording import open_recording
from polar_nav.io.state_file import read_state
from polar_nav.sim.ellipsoid import enu_axes, to_geodetic

pytestmark = pytest.mark.quick
RELEASE = "264fba0"
RECORDING, PARAMETERS = HERE / f"recording-{RELEASE}", HERE / f"parameters-{RELEASE}.yaml"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_its_parameter_file_opens_whole():
    given = load_settings(PARAMETERS).given
    assert given.keys() >= offered("parameters", RELEASE).keys()
    assert (given["gnss.max_coast"], given["mag.std"], given["tf.mode"]) == (20.0, 1e-6, "both")


@pytest.mark.parametrize(
    ("stem", "kind", "numbers"),
    [
        ("wheel", WheelSpeed, list),
        ("pressure", Pressure, list),
        ("body_velocity", BodyVelocity, lambda aid: [*aid[:4], *np.sqrt(aid[4])]),
        ("mag", MagneticField, lambda aid: [*aid[:4], *np.sqrt(aid[4])]),
    ],
)
def test_each_sensors_file_opens_whole(stem, kind, numbers):
    with open_recording(RECORDING, load_settings(PARAMETERS)) as recording:
        aids = [aid for batch in recording.batches() for aid in batch.aids]
        assert not recording.notices
    found = [numbers(aid) for aid in aids if isinstance(aid, kind)]
    np.testing.assert_allclose(found, table(RECORDING / f"{stem}.csv").tolist(), rtol=1e-12)


def test_they_replay_into_the_same_columns_and_fields(tmp_path):
    words = ["replay", RECORDING, "--params", PARAMETERS, "-o", tmp_path / "out.csv"]
    assert main([str(word) for word in words]) == 0
    then, rows = offered("columns", RELEASE), table(tmp_path / "out.csv")
    assert list(rows.dtype.names[: len(then["solution_csv"])]) == then["solution_csv"]
    end, truth = rows[-1], table(RECORDING / "truth.csv")[-1]
    assert np.linalg.norm([end[axis] - truth[axis] for axis in "txyz"]) < 1.0
    assert abs(end["true_heading"] - truth["true_heading"]) < 2.0

    fields = Navigator().finish().rows.dtype.names
    assert list(fields[: len(then["rows"])]) == then["rows"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_parked_vehicle_resumes_from_its_state_file(version):
    path = HERE / f"state-version-{version}.json"
    state, stored = read_state(path), json.loads(path.read_text())["state"]
    to_ecef = Rotation.from_quat(np.roll(stored["quat_body_to_ecef"], -1))
    lat, lon, height_m = (float(v[0]) for v in to_geodetic(np.array([stored["position_ecef_m"]])))
    imu = np.random.default_rng(0).normal(0.0, 1e-4, (60, 7))
    imu[:, 0] = 9000.0 + np.arange(60) / 20.0
    imu[:, 4:] += to_ecef.inv().apply(9.82 * enu_axes(lat, lon)[2])
    navigator = Navigator(load_settings(PARAMETERS), resume=state)
    navigator.process(Batch(imu, [Fix(t, lat, lon, height_m) for t in imu[::10, 0]]))

    assert navigator.health().counts["saved_state_resumed"] == 1
    now = navigator.saved_state()
    turn = to_ecef.inv() * Rotation.from_quat(np.roll(now.quat_body_to_ecef, -1))
    assert np.degrees(turn.magnitude()) < 0.5
    learnt = {each.name: each.value for each in now.calibration}
    then = {each["name"]: each["value"] for each in stored.get("calibration", ())}
    assert learnt["car.axle_x"] == pytest.approx(then.get("car.axle_x", [0.0]), abs=0.01)
    assert {each.name: list(each.value) for each in state.calibration} == then
    assert state.datum == (stored.get("datum") and tuple(stored["datum"]))
