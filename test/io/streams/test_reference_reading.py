"""A reference may give position, attitude or both, from a table, a log or a topic."""

import numpy as np
import pytest
from bag_fixtures import START_NS, drive, write_mcap
from log_fixtures import read, write_resting_imu, write_table
from pytest import approx
from scipy.spatial.transform import Rotation

from polar_nav.errors import InputError
from polar_nav.io.messages import encode, names
from polar_nav.io.streams import reference
from polar_nav.navigation.results import WARNING
from polar_nav.sim import ellipsoid

PLACE, ANGLES = (89.9, -120.0, 300.0), (20.0, -35.0, 250.0)
AXES = ellipsoid.enu_axes(*PLACE[:2])
ECEF = ellipsoid.to_ecef(AXES[2], PLACE[2])
# The angles are those of forward, right, down in north, east, down.
TO_ENU = Rotation.from_matrix(
    [[0, 1, 0], [1, 0, 0], [0, 0, -1]]
    @ Rotation.from_euler("ZYX", ANGLES[::-1], degrees=True).as_matrix()
    @ np.diag([1, -1, -1])
)
TO_ECEF = Rotation.from_matrix(AXES.T) * TO_ENU


def values(row, names):
    return row[names.split()].item()


def assert_is_the_pose(row, has_position=True, has_attitude=True):
    nothing = approx([np.nan] * 3, nan_ok=True)
    assert values(row, "lat lon alt") == (approx(PLACE, abs=1e-6) if has_position else nothing)
    assert values(row, "x y z") == (approx(ECEF, rel=0, abs=1e-6) if has_position else nothing)
    assert values(row, "roll pitch true_heading") == (approx(ANGLES) if has_attitude else nothing)
    if has_position and has_attitude:
        assert abs(TO_ECEF.as_quat() @ values(row, "qx qy qz qw")) == approx(1.0, abs=1e-12)
    else:
        assert np.isnan(row["qw"])


@pytest.fixture
def of_table(tmp_path):
    def of_table(header, cells, stamps=(1, 2, 3), values=None, **options):
        table = write_table(tmp_path / "ref.csv", header, [(t, *cells) for t in stamps])
        return read(write_resting_imu(tmp_path / "imu", 0.0), values, reference=table, **options)

    return of_table


@pytest.mark.parametrize(
    ("header", "cells", "given"),
    [
        ("t,lat,lon,alt,roll,pitch,heading", (*PLACE, *ANGLES), (True, True)),
        ("time,Latitude,Longitude,Height", PLACE, (True, False)),
        (
            "t,roll (rad),pitch (rad),heading (rad)",
            np.radians(ANGLES) - [0, 0, 2 * np.pi],
            (False, True),
        ),
        ("t,x,y,z,qx,qy,qz,qw", (*ECEF, *TO_ECEF.as_quat()), (True, True)),
        ("t,lat,lon,alt,qx,qy,qz,qw", (*PLACE, *TO_ENU.as_quat()), (True, True)),
        ("t,x,y,z,qx,qy,qz,qw", (1, 2, 3, *TO_ENU.as_quat()), (False, True)),
    ],
)
def test_a_table_is_completed_from_what_it_gives(of_table, header, cells, given):
    found = of_table(header, cells)
    assert found.truth["t"].tolist() == [1, 2, 3] and found.recording.reference_name == "ref.csv"
    assert_is_the_pose(found.truth[0], *given)


def test_a_local_pose_is_placed_by_the_datum(of_table):
    datum = {"datum": [*PLACE[:2], 100.0]}
    found = of_table("t,x,y,z,qx,qy,qz,qw", (0, 0, 200, *TO_ENU.as_quat()), values=datum)
    assert_is_the_pose(found.truth[0])


def test_a_height_or_an_angle_that_is_not_given_stays_unknown(of_table):
    row = of_table("t,lat,lon,heading", (*PLACE[:2], 250)).truth[0]
    assert values(row, "x y z") == approx(ellipsoid.to_ecef(AXES[2], 0.0), rel=0, abs=1e-6)
    assert np.isnan(values(row, "alt roll pitch qw")).all() and row["true_heading"] == 250


def test_yaw_is_not_taken_for_a_heading_unasked(of_table):
    with pytest.raises(InputError, match=r"no position or attitude .* heading=yaw"):
        of_table("t,yaw", [250])
    assert of_table("t,yaw", [110], columns=["heading=-yaw"]).truth["true_heading"][0] == 250
    assert "heading=yaw" in of_table("t,roll,pitch,yaw", ANGLES).said()


def test_a_reference_on_another_clock_is_reported(of_table):
    found = of_table("t,heading", [1], stamps=range(5000, 5030))
    assert "ref.csv starts 5000.000 s after" in found.said(WARNING)


def test_a_long_reference_is_thinned_evenly(of_table, monkeypatch):
    monkeypatch.setattr(reference, "MAX_ROWS", 300)
    monkeypatch.setattr("polar_nav.io.tables.text_file._BLOCK_BYTES", 777)
    stamps = np.arange(1001) / 64
    assert (of_table("t,heading", [1], stamps).truth["t"] == stamps[::4]).all()


def test_a_bags_topics(tmp_path):
    mounting = Rotation.from_euler("xyz", [10, 20, 30], degrees=True)
    numbers = {
        ("/earth", names.ODOMETRY): [*ECEF, *TO_ECEF.as_quat(), *[0] * 78],
        ("/local", names.POSE): [1, 2, 3, *TO_ENU.as_quat()],
        ("/ahrs", names.IMU): [*(TO_ENU * mounting).as_quat(), *[0] * 33],
    }
    messages = drive(100)
    for (topic, kind), body in numbers.items():
        frames = ("a", "b") if kind == names.ODOMETRY else ("a",)
        messages.append((topic, kind, START_NS, encode.stamped(START_NS, frames, np.array(body))))
    fix = encode.nav_sat_fix(START_NS, "a", [*PLACE, *[0] * 9])
    bag = write_mcap(tmp_path / "a.mcap", [*messages, ("/rtk", names.NAV_SAT_FIX, START_NS, fix)])

    def row(text):
        (found,) = read(bag, {"imu.rpy_deg": [10, 20, 30]}, reference=text).truth
        assert found["t"] == approx(START_NS / 1e9, rel=0, abs=1e-6)
        return found

    assert_is_the_pose(row("/earth"))
    assert_is_the_pose(row(f"{bag}:/earth"))
    assert_is_the_pose(row("local"), has_position=False)
    assert_is_the_pose(row("/ahrs"), has_position=False)
    assert_is_the_pose(row("/rtk"), has_attitude=False)
    for wrong in ("/none", bag):
        with pytest.raises(InputError, match=r"These fit: /ahrs, /earth"):
            row(wrong)
