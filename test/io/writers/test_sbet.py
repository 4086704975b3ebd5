"""SBET and smrmsg, by their published layout and by PDAL."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surveys import SUNDAY_S, table, turn_deg

from polar_nav.sim.ellipsoid import enu_axes, into

WEEK_START_S = SUNDAY_S - 18.0 - 604_800.0
FRD_TO_FLU = Rotation.from_euler("x", 180, degrees=True)


def sbet_of(survey):
    return np.fromfile(survey.folder / "out.sbet", "<f8").reshape(-1, 17)


def test_the_records_hold_the_cameras_true_motion(survey):
    sbet, out = sbet_of(survey), table(survey.folder / "out.csv")
    t = out["t"]
    assert sbet[:, 0] == pytest.approx(t - WEEK_START_S, abs=1e-6)
    assert sbet[0, 0] < 604_800 < sbet[-1, 0]
    lat, lon = np.degrees(sbet[:, 1:3].T)
    assert np.c_[lat, lon] == pytest.approx(np.c_[out["lat"], out["lon"]], abs=1e-11)
    assert sbet[:, 3] == pytest.approx(out["alt"], abs=1e-6)

    enu, wander = enu_axes(lat, lon), sbet[:, 10]
    ned_to_ecef = Rotation.from_matrix((enu[:, [1, 0, 2]] * [[1], [1], [-1]]).transpose(0, 2, 1))
    angles = np.column_stack([sbet[:, 9] - wander, sbet[:, 8], sbet[:, 7]])
    step_s = 2**-6
    (before, early), (now, attitude), (after, late) = (
        survey.camera(t + k * step_s) for k in (-1, 0, 1)
    )
    frd = attitude * FRD_TO_FLU
    error = ned_to_ecef * Rotation.from_euler("ZYX", angles) * frd.inv()
    assert np.degrees(error.magnitude()).max() < 0.01

    # As in the sample from POSPac in PDAL's tests, the wander axes are north, west and up at 0.
    east, north, up = into(enu, (after - before) / (2 * step_s)).T
    cos, sin = np.cos(wander), np.sin(wander)
    expected = np.c_[north * cos - east * sin, -east * cos - north * sin, up]
    assert sbet[:, 4:7] == pytest.approx(expected, abs=0.01)
    rate = FRD_TO_FLU.apply((early.inv() * late).as_rotvec()) / (2 * step_s)
    assert sbet[:, 14:] == pytest.approx(rate, abs=2e-4)
    places = [survey.sim.truth(t + k * step_s) for k in (-1, 1)]
    accel = np.transpose([places[1][v] - places[0][v] for v in ("vx", "vy", "vz")]) / (2 * step_s)
    assert sbet[:, 11:14] == pytest.approx(frd.inv().apply(accel), abs=3e-3)
    assert np.abs(accel).max() > 2 and len(now) == 301


def test_the_wander_axes_do_not_turn_even_over_a_pole(survey):
    sbet = sbet_of(survey)
    enu, wander = enu_axes(*np.degrees(sbet[:, 1:3].T)), sbet[:, 10:11]
    ahead = enu[:, 1] * np.cos(wander) - enu[:, 0] * np.sin(wander)
    left = np.cross(enu[:, 2], ahead)
    assert np.abs((np.diff(ahead, axis=0) * left[1:]).sum(1)).max() < 1e-9
    heading_deg = np.degrees(sbet[:, 9])
    assert np.abs(turn_deg(heading_deg[1:], heading_deg[:-1])).max() < 2


def test_the_sigmas_are_in_metres_and_arc_minutes(survey):
    sigmas = np.fromfile(survey.folder / "out.smrmsg", "<f8").reshape(-1, 10)
    out = table(survey.folder / "out.csv")
    assert (sigmas[:, 0] == sbet_of(survey)[:, 0]).all()
    expected = [out[f"std_{axis}"] for axis in "neu"]
    expected += [60 * out[f"std_{angle}"] for angle in ("roll", "pitch", "heading")]
    assert sigmas[:, [1, 2, 3, 7, 8, 9]] == pytest.approx(np.transpose(expected), abs=1e-6)
    assert ((sigmas[:, 4:7] > 1e-5) & (sigmas[:, 4:7] < 0.01)).all()


@pytest.mark.skipif(not shutil.which("pdal"), reason="needs the pdal command")
def test_pdal_reads_both_files_and_puts_a_laser_return_in_its_place(survey, tmp_path):
    def pdal(*stages):
        text = {"type": "writers.text", "filename": str(tmp_path / "o.csv"), "precision": 6}
        pipeline = json.dumps([*stages, text])
        subprocess.run(["pdal", "pipeline", "--stdin"], input=pipeline, text=True, check=True)
        return table(tmp_path / "o.csv")

    sbet, out = str(survey.folder / "out.sbet"), table(survey.folder / "out.csv")
    read, sigmas = pdal(sbet), pdal(str(survey.folder / "out.smrmsg"))
    for theirs, ours in {
        "Y": "lat",
        "X": "lon",
        "Z": "alt",
        "Roll": "roll",
        "ZVelocity": "vu",
    }.items():
        assert read[theirs] == pytest.approx(out[ours], abs=2e-6)
    assert sigmas["NorthPositionRMS"] == pytest.approx(out["std_n"], abs=2e-6)
    assert sigmas["HeadingRMS"] == pytest.approx(60 * out["std_heading"], abs=2e-6)

    t, frd_m = out["t"][1:-1], np.array([20.0, 50.0, 100.0])
    returns = np.column_stack([np.tile(frd_m, (len(t), 1)), t - WEEK_START_S])
    np.savetxt(tmp_path / "scan.txt", returns, "%.9f", ",", header="X,Y,Z,GpsTime", comments="")
    georeference = {
        "type": "filters.georeference",
        "trajectory_file": sbet,
        "trajectory_options": {"type": "readers.sbet", "angles_as_degrees": False},
        "scan2imu": " ".join(map(str, np.eye(4).ravel())),
    }
    ground = pdal(str(tmp_path / "scan.txt"), georeference)
    position, attitude = survey.camera(t)
    expected = position + attitude.apply(FRD_TO_FLU.apply(frd_m))
    error_m = np.c_[ground["X"], ground["Y"], ground["Z"]] - expected
    error_m = into(enu_axes(out["lat"], out["lon"])[1:-1], error_m)
    assert np.abs(error_m[:, :2]).max() < 0.03
    # PDAL 2.10 weighs two records' heights the wrong way round, which shows only in a climb.
    assert np.abs(error_m[np.abs(out["vu"][1:-1]) < 0.05, 2]).max() < 0.03
