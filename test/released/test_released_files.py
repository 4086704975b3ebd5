"""A release's files open whole, and the outputs keep their columns in their order."""

import csv
import json

import numpy as np
import pytest
from surface import HERE, offered

from polar_nav import Fix, Heading, Navigator, Velocity
from polar_nav.cli.main import main
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.io.recording import open_recording

pytestmark = pytest.mark.quick
RECORDING, PARAMETERS = HERE / "recording-0.1.0", HERE / "parameters-0.1.0.yaml"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def stacked(rows, names):
    return np.column_stack([rows[name] for name in names.split()])


def test_a_parameter_file_opens_whole():
    given = load_settings(PARAMETERS).given
    assert given.keys() == offered("parameters").keys()
    assert (given["gnss.xyz"], given["frame.leave_latitude"]) == ((0.5, 0.0, 1.5), 74.5)
    assert (given["heading.convention"], given["publish_tf"]) == ("compass", False)


def test_a_csv_recording_opens_whole():
    imu, gnss, truth = (table(RECORDING / f"{name}.csv") for name in ("imu", "gnss", "truth"))
    with open_recording(RECORDING, load_settings(PARAMETERS)) as recording:
        batches = list(recording.batches())
        names = "t lat lon alt x y z vx vy vz qw qx qy qz roll pitch true_heading bgx baz"
        assert stacked(recording.truth(), names) == pytest.approx(stacked(truth, names), rel=1e-12)
        assert not recording.notices and not any(recording.counts.values())
    samples = np.concatenate([batch.imu for batch in batches])
    assert samples == pytest.approx(stacked(imu, "t wx wy wz ax ay az"), rel=1e-12)

    def read(kind, numbers):
        return np.array([numbers(a) for b in batches for a in b.aids if isinstance(a, kind)])

    fixes = read(Fix, lambda fix: [*fix[:4], *np.sqrt(fix.covariance_enu_m2[::4])])
    velocities = read(Velocity, lambda v: [*v[:4], *np.sqrt(v.variance_enu_m2_s2)])
    for found, names in (
        (fixes, "t lat lon alt std_e std_n std_u"),
        (velocities, "t ve vn vu std_ve std_vn std_vu"),
        (read(Heading, list), "t dual_heading std_dual_heading"),
    ):
        assert found == pytest.approx(stacked(gnss, names), rel=1e-12)


def test_the_arrays_keep_their_fields():
    settings = load_settings(PARAMETERS)
    with open_recording(RECORDING, settings) as recording:
        solutions = Navigator(settings, covariance=True).process(next(recording.batches()))
    for name in ("rows", "innovations"):
        then = offered("columns")[name]
        assert list(getattr(solutions, name).dtype.names[: len(then)]) == then
    assert solutions.covariance.shape == (len(solutions.rows), 15, 15)


def test_they_replay_into_the_same_columns(tmp_path):
    outputs = [tmp_path / f"out.{kind}" for kind in ("csv", "tum", "geojson")]
    flags = [word for path in outputs for word in ("-o", str(path))]
    assert main(["replay", str(RECORDING), "--params", str(PARAMETERS), *flags]) == 0

    then = offered("columns")
    header, *_, last = csv.reader(outputs[0].read_text().splitlines())
    assert header[: len(then["solution_csv"])] == then["solution_csv"]
    assert last[1:3] == ["grid", "navigating"]
    rows, truth = table(outputs[0]), table(RECORDING / "truth.csv")[-1]
    (end,) = rows[rows["t"] == truth["t"]]
    assert np.linalg.norm(stacked(end, "x y z") - stacked(truth, "x y z")) < 1.5
    assert abs(end["true_heading"] - truth["true_heading"]) < 2.0

    t, _, _, up_m, _, _, qz, qw = np.loadtxt(outputs[1])[rows["t"] == truth["t"]][0]
    assert (t, up_m) == pytest.approx((end["t"], end["alt"]), abs=0.01)
    assert 90.0 - np.degrees(2.0 * np.arctan(qz / qw)) == pytest.approx(
        end["true_heading"], abs=0.1
    )
    for feature in json.loads(outputs[2].read_text())["features"]:
        assert set(then["geojson"]) <= feature["properties"].keys()
