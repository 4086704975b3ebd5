"""simulate, relocate, demo and reproduce, as a user runs them."""

import csv
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from drives import needs_numba

import polar_nav
from polar_nav.cli.main import main
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.sim.catalogue import BUILT_IN, load_simulation

SCENARIO = """\
vehicle: car
position: [48.0, 11.0, 500]
legs:
  - {duration: 15}
  - {duration: 10, speed: 12}
  - {duration: 15, turn: 90}
  - {duration: 20, turn: -120, speed: 8}
imu: {grade: tactical, rate: 50, rpy_deg: [180, 0, 0]}
gnss: {rate: 5, std: [0.05, 0.1], xyz: [0.5, 0, 1.5], velocity_std: 0.05}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "car.yaml").write_text(SCENARIO)
    return tmp_path


def advice(capsys):
    """The arguments of the replay that the last command suggested."""
    return shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("output", ["my drive", "drive.mcap"])
def test_the_suggested_replay_follows_the_truth(folder, capsys, output):
    assert main(["simulate", "car.yaml", "-o", output]) == 0
    assert main([*advice(capsys), "-o", "out.csv"]) == 0
    last = table(folder / "out.csv")[-1]
    truth = load_simulation("car.yaml").truth(float(last["t"]))[0]
    assert [float(last[axis]) for axis in "xyz"] == pytest.approx(list(truth[[*"xyz"]]), abs=0.15)
    assert "Error against the truth" in (folder / "report.html").read_text()


def test_a_seed_fixes_the_recording(folder):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        assert main(["simulate", "car.yaml", "-o", name, "--seed", seed]) == 0
    a, b, c = ((folder / name / "imu.csv").read_bytes() for name in "abc")
    assert a == b != c


def test_a_scenario_can_start_from_a_built_in_one(folder):
    (folder / "mine.yaml").write_text("base: traverse\nimu: {grade: consumer}\n")
    scenario = load_simulation("mine.yaml").scenario
    assert (scenario["imu.grade"], scenario["gnss.rate"]) == ("consumer", 5)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_scenario_goes_where_it_says(name):
    sim = load_simulation(name)
    rows = sim.truth(sim.start_s + np.arange(0, sim.duration_s, 10))
    assert (rows["alt"] < 0 if name == "under_ice" else rows["alt"] > 0).all()
    if name == "under_ice":
        assert rows["lat"][150] == pytest.approx(89.9, abs=0.01) and rows["lat"].max() > 89.998
    elif name == "jammed":
        assert 77 < rows["lat"].min() < rows["lat"].max() < 83
    elif name == "icebreaker":
        assert np.count_nonzero(np.diff(rows["lat"] > 70)) >= 6
        assert np.ptp(rows["lon"]) > 359 and rows["roll"].max() > 10
    elif name == "paper":
        assert sim.duration_s == 4 * 3600 and 25 < rows["lat"].min() < rows["lat"].max() < 45
    else:
        assert np.hypot(rows["x"], rows["y"]).min() < 1e-3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate transplar -o out", "neither a scenario file nor a built-in scenario (demo, "),
        ("simulate car.yaml -o out.csv", "ends in .mcap for a bag, or a folder"),
        ("simulate car.yaml -o .", "would replace the input"),
        ("simulate car.yaml -o out --seed -1", "car.yaml: seed is -1, outside its range"),
        ("relocate nothing --to 80,0 -o out", "does not exist"),
        ("reproduce -o . --recording a b c", "one recording and at most its parameter file"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(folder, capsys, command, message):
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["car.yaml"]


def test_a_relocated_drive_passes_over_the_south_pole(folder, capsys):
    main(["simulate", "car.yaml", "-o", "drive"])
    parameters = advice(capsys)[4:]
    move = ["relocate", "drive", "--to", "-90,0", "--at", "45", *parameters]
    assert main([*move, "-o", "drive"]) == 1
    assert main([*move, "-o", "south.mcap"]) == 0
    assert main([*advice(capsys), "-o", "out.csv"]) == 0
    rows = [row for row in table(folder / "out.csv") if abs(float(row["t"]) - 1045) < 0.3]
    assert min(np.hypot(float(row["x"]), float(row["y"])) for row in rows) < 0.3
    assert {(row["frame"], row["status"], row["z"][0]) for row in rows} == {
        ("grid", "navigating", "-")
    }


def test_without_ros_the_demo_says_so_and_crosses_the_pole(folder, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "polar_nav.ros.playback.live_run", None)
    assert main(["demo", "-o", "demo"]) == 0
    assert "offline, because ROS 2" in capsys.readouterr().out
    features = json.loads((folder / "demo/track.geojson").read_text())["features"]
    frames = [feature["properties"]["frame"] for feature in features]
    assert frames[0] == frames[-1] == "geographic" and "grid" in frames
    assert max(float(row["lat"]) for row in table(folder / "demo/solution.csv")) > 89.999
    assert "about the North Pole" in (folder / "demo/report.html").read_text()
    assert load_settings(folder / "demo/params.yaml")["imu.grade"] == "navigation"


def test_with_ros_the_demo_goes_through_the_node_and_matches_offline(folder):
    pytest.importorskip("rclpy")
    take_off = "{'at': 0, 'legs': [{'duration': 10}, {'duration': 40, 'speed': 80, 'turn': 60}]}"
    shortened_demo = (
        "import sys; from polar_nav.sim import catalogue; from polar_nav.cli.main import main;"
        "load = catalogue.load_simulation;"
        f"catalogue.load_simulation = lambda name: load(name, {take_off});"
        "sys.exit(main(['demo', '-o', 'live']) or main(['demo', '-o', 'offline', '--offline']))"
    )
    paths = [str(Path(polar_nav.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-c", shortened_demo]
    out = subprocess.check_output(command, env=environment, text=True, timeout=300)
    assert "through the real ROS 2 node" in out and "offline, as asked" in out
    live, offline = (
        np.array([[float(row[name]) for name in "txyz"] for row in table(folder / path)])
        for path in ("live/solution.csv", "offline/solution.csv")
    )
    assert len(live) > 200 and f"published {len(live)} odometry" in out
    np.testing.assert_allclose(live, offline, rtol=0, atol=1e-3)


@needs_numba
def test_reproduce_prints_the_tables_and_draws_the_figures(folder, capsys, monkeypatch):
    shorter = {"imu.rate": 20, "legs": [{"duration": 1800}, {"duration": 2400, "speed": 200}]}
    monkeypatch.setattr(
        "polar_nav.sim.paper.load_simulation",
        lambda name, changes: load_simulation(name, changes | shorter),
    )
    main(["simulate", "car.yaml", "-o", "drive"])
    (folder / "p.yaml").write_text("imu.rpy_deg: [180, 0, 0]\ngnss.xyz: [0.5, 0, 1.5]\n")
    assert main(["reproduce", "-o", "out", "--flights", "1", "--recording", "drive", "p.yaml"]) == 0
    text = (folder / "out/tables.txt").read_text()
    assert text in capsys.readouterr().out and "not public" in text
    averages = [line.split() for line in text.splitlines() if line.startswith("  average")]
    assert [row[2] for row in averages] == ["(0.628)", "(4.06)", "(4.06)"]
    assert float(averages[0][3]) < 1e-3 < float(averages[1][3])
    assert text.count("  drive  ") == 3
    for name in ("figure3", "figure4", "figure4_recording1"):
        assert (folder / f"out/{name}.png").read_bytes().startswith(b"\x89PNG")
