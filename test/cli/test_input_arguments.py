"""What `replay`, `inspect` and `relocate` take as inputs, and how they answer a missing library."""

import sys
from pathlib import Path

import numpy as np
import pytest
from drives import drive
from log_fixtures import read, write_table

from polar_nav.cli.main import main
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.io.tables.csv_solution import read_solution

FOREIGN = ["imu.txt", "gps.txt", "--column", "lat=breite", "lon=laenge"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """One drive as a CSV folder, and as two tables with other names and units."""
    monkeypatch.chdir(tmp_path)
    simulation = drive(60, wheel__std=0.1)
    write_csv_recording("drive", simulation.batches(), simulation.truth())
    found = read("drive")
    header = "time_ms gyro_x gyro_y gyro_z acc_x acc_y acc_z"
    write_table(Path("imu.txt"), header, found.imu * [1e3, 1, 1, 1, 1, 1, 1], "\t")
    rows = [(*fix[:4], *np.sqrt(fix.covariance_enu_m2[::4])) for fix in found.aids["fix"]]
    write_table(Path("gps.txt"), "t;breite;laenge;alt;std_e;std_n;std_u", rows, ";")


def track(*words):
    assert main(["replay", *words, "-o", "out.csv"]) == 0
    rows = read_solution(Path("out.csv"), print)
    return np.column_stack([rows[name] for name in "xyz"])


def test_other_tables_replay_as_the_folder_does_without_its_wheels(capsys):
    foreign = track(*FOREIGN)
    assert "imu.txt is read as imu, with t from 'time_ms' in ms" in capsys.readouterr().out
    assert np.abs(track("drive", "--without", "wheel") - foreign).max() < 1e-4
    assert np.abs(track("drive") - foreign).max() > 0.01
    assert (
        track("imu.txt", "--column", *FOREIGN[3:], "-p", "vehicle:=any", "gps.txt") == foreign
    ).all()


def test_a_misspelt_source_or_a_missing_reference_stops_the_run_at_once(capsys):
    assert main(["replay", "drive", "--without", "weel", "-o", "out.csv"]) == 1
    assert main(["replay", "drive", "--reference", "none.csv", "-o", "out.csv"]) == 1
    errors = capsys.readouterr().err
    assert "no source 'weel'" in errors and "none.csv does not exist" in errors
    assert not Path("out.csv").exists()


def test_a_reference_is_an_input_that_no_output_replaces():
    table = write_table(Path("ref.csv"), "t,heading", [(1, 2)]).read_text()
    assert main(["replay", "drive", "--reference", "ref.csv", "-o", "ref.csv"]) == 1
    assert Path("ref.csv").read_text() == table


def test_a_solution_serves_as_a_reference():
    ours = track("drive")
    truth = read("drive", reference="out.csv").truth
    assert (np.column_stack([truth[name] for name in "xyz"]) == ours).all()
    assert np.isnan(truth["qw"][0]) and np.isfinite(truth["qw"][-1])  # it began by aligning


def test_inspect_and_relocate_take_the_same_inputs(capsys):
    assert main(["inspect", *FOREIGN]) == 0
    assert "gps.txt: CSV, used as fix" in capsys.readouterr().out
    assert main(["relocate", *FOREIGN, "--to", "89,0", "-o", "moved"]) == 0
    assert read("moved").aids["fix"][0].lat_deg == pytest.approx(89.0, abs=0.01)


def test_advice_for_a_made_bag_names_the_topic_of_each_source_in_it(capsys):
    assert main(["relocate", "drive", "--to", "89,0", "-o", "moved.mcap"]) == 0
    advice = capsys.readouterr().out
    assert "-p wheel.topic:=wheel/odometry" in advice and "mag.topic" not in advice


@pytest.mark.parametrize("command", ["replay", "inspect"])
def test_a_missing_library_is_named_in_one_line(command, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    monkeypatch.delitem(sys.modules, "polar_nav.io.logs.ulog", raising=False)
    Path("flight").write_bytes(b"ULog\x01\x12\x35\x01")
    assert main([command, "flight", "-o", "out.csv"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("pip install pyulog")
