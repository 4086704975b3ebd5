"""`polar-nav replay`, as its user runs it."""

import csv
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import polar_nav
from polar_nav.cli.main import main
from polar_nav.core.layouts import COASTING
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.io.tables.csv_solution import read_solution
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.ellipsoid import enu_axes
from polar_nav.sim.simulation import Simulation

COMMAND = [sys.executable, "-m", "polar_nav.cli"]
ROOT = Path(polar_nav.__file__).parents[1]
DRIVE = {
    "position": [78.2, 15.6, 30.0],
    "speed": 10,
    "legs": [{"duration": 10, "turn": 90, "speed": 20}, {"duration": 10, "turn": -60, "speed": 8}],
    "repeat": 4,
    "gnss": {"std": [0.05, 0.05], "rate": 4},
}


@pytest.fixture(scope="module")
def drive():
    return Simulation(DRIVE)


@pytest.fixture(scope="module")
def original(drive, tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "drive"
    write_csv_recording(path, drive.batches(), drive.truth())
    return path


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(original, tmp_path / "drive")


def replayed(*arguments):
    assert main(["replay", *map(str, arguments), "-o", "out.csv"]) == 0
    return read_solution(Path("out.csv"), print)


def xyz(rows):
    return np.column_stack([rows[name] for name in "xyz"])


def test_the_csv_holds_the_navigators_solution(drive, folder):
    expected = Navigator(Settings({"frequency": 10})).process(drive.batch()).rows
    rows = replayed(folder, "-p", "frequency:=10")
    tolerances = {"t": 0, "frame": 0, "status": 0, "lat": 1e-12, "lon": 1e-12}
    tolerances |= dict.fromkeys(("qw", "qx", "qy", "qz", "bgx", "bax"), 1e-12)
    with Path("out.csv").open() as file:
        first, *_, last = csv.DictReader(file)
    assert list(first)[-6:] == ["ve", "vn", "vu", "speed", "course", "aided_by"]
    for name in list(first)[:-6]:
        np.testing.assert_allclose(rows[name], expected[name], 0, tolerances.get(name, 1e-7))
    assert (first["frame"], first["status"], first["true_heading"]) == ("grid", "aligning", "")
    assert (last["status"], last["aided_by"]) == ("navigating", "gnss")


@pytest.mark.parametrize("datum", [None, [78.0, 16.0, 100.0]])
def test_tum_is_the_pose_in_the_map_frame(drive, folder, datum):
    rows = replayed(folder, "-o", "out.tum", *(["-p", f"datum:={datum}"] if datum else []))
    tum = np.loadtxt("out.tum")
    datum = datum or list(drive.batch().aids[0][1:4])
    there = Simulation({"position": datum, "legs": [{"duration": 2}]})
    ecef_to_map = enu_axes(*datum[:2])
    np.testing.assert_array_equal(tum[:, 0], rows["t"])
    expected_m = (xyz(rows) - xyz(there.truth())[0]) @ ecef_to_map.T
    np.testing.assert_allclose(tum[:, 1:4], expected_m, rtol=0, atol=1e-5)
    body_to_ecef = Rotation.from_quat(np.column_stack([rows[f"q{name}"] for name in "xyzw"]))
    body_to_map = Rotation.from_quat(tum[:, 4:]).as_matrix()
    np.testing.assert_allclose(body_to_map, ecef_to_map @ body_to_ecef.as_matrix(), 0, 1e-11)


def test_a_bag_gives_what_the_csv_folder_gives(drive, folder):
    write_bag_recording(Path("drive.mcap"), drive.batches())
    np.testing.assert_allclose(xyz(replayed("drive.mcap")), xyz(replayed(folder)), 0, 1e-4)


def test_each_kind_of_output_is_written_in_one_run(folder):
    names = ["a.tum", "a.geojson", "a.html", "a.mcap", "bag"]
    replayed(folder, "-p", "frequency:=2", *(f"--output={name}" for name in names))
    assert {path.name for path in Path().iterdir()} == {"drive", "out.csv", *names}
    assert Path("bag/metadata.yaml").is_file()


def test_the_summary_counts_what_was_dropped(folder, capsys):
    lines = (folder / "imu.csv").read_text().split("\n")
    for k in (500, 900, 1300):
        lines[k] = lines[k].rpartition(",")[0] + ",nan"
    (folder / "imu.csv").write_text("\n".join(lines)[:-60])
    replayed(folder)
    text = capsys.readouterr().out
    table = {line[:23].strip(): line[23:] for line in text.split("\n") if line.startswith("  ")}
    assert table["Status at the end"] == "navigating"
    assert table["Frame"].startswith("grid")
    assert table["IMU rate"].startswith("100.0 Hz")
    assert table["Fix rate"].startswith("4.0 Hz")
    assert 0 <= float(table["Age of last fix"].split()[0]) < 0.3
    assert 0 < float(table["Heading sigma"][:-1]) < 2
    assert 0.3 < float(table["Innovation ratio"].split()[0]) < 2
    assert "3 imu_invalid" in table["Dropped or repaired"]
    assert "imu.csv is cut short at line 8002" in text


def test_smoothing_bridges_an_outage(drive, folder):
    arguments = [folder, "--outage", "40:15", "70:2"]
    filtered, smoothed = replayed(*arguments), replayed(*arguments, "--smooth")
    coasting_s = filtered["t"][filtered["status"] == COASTING] - drive.start_s
    assert 42 < coasting_s.min() < 44 and 54.5 < coasting_s.max() < 55.5
    worst_m = [
        np.linalg.norm(xyz(rows) - xyz(drive.truth(rows["t"])), axis=1).max()
        for rows in (filtered, smoothed)
    ]
    assert worst_m[1] < worst_m[0] / 3


def test_the_initial_state_stands_in_for_gnss(folder):
    flight = Simulation(DRIVE, {"imu.grade": "perfect", "gnss.rate": 0})
    write_csv_recording("flight", flight.batches())
    state = [f"-p{name}:={value}" for name, value in flight.initial_state().items()]
    rows = replayed("flight", *state)
    assert np.abs(xyz(rows) - xyz(flight.truth(rows["t"]))).max() < 0.5


def no_gnss(folder):
    (folder / "gnss.csv").unlink()


def blank_fixes(folder):
    (folder / "gnss.csv").write_text("t,lat,lon,alt\n1001,0,0,0\n1002,0,0,0\n")


def other_clock(folder):
    (folder / "gnss.csv").write_text("t,lat,lon,alt\n5000,78,15,0\n")


def bad_late_line(folder):
    with (folder / "imu.csv").open("a") as file:
        file.write("oops\n")


@pytest.mark.parametrize(
    ("damage", "arguments", "cause"),
    [
        (no_gnss, [], "no gnss.csv"),
        (no_gnss, ["--smooth"], "no gnss.csv"),
        (blank_fixes, [], "2 no_fix"),
        (other_clock, [], "4000.000 s after"),
        (bad_late_line, [], "line 8003"),
        (None, ["--outage", "0:1000"], "--outage withheld"),
        (None, ["-o", "drive/imu.csv"], "would replace the input"),
        (None, ["-o", "drive"], "would replace the input"),
        (None, ["-o", "out.xlsx"], "no output format"),
        (None, ["-o", "drive/imu.csv/out.csv"], "Cannot write"),
        (None, ["-p", "imu.grad:=tactical"], "Did you mean 'imu.grade'"),
        (None, ["--imu-topic", "/imu"], "no topics"),
    ],
)
def test_a_failure_names_its_cause_and_changes_nothing(folder, capsys, damage, arguments, cause):
    if damage:
        damage(folder)
    Path("out.csv").write_text("earlier")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    assert main(["replay", "drive", "-o", "out.csv", *arguments]) == 1
    message = capsys.readouterr().err
    assert cause in message and message.count("polar-nav: error") == 1
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


@pytest.mark.parametrize("outage", ["10", "10:0", "a:b", "nan:5"])
def test_a_wrong_outage_is_refused(outage, capsys):
    with pytest.raises(SystemExit):
        main(["replay", "drive", "-o", "out.csv", "--outage", outage])
    assert "is not START:LENGTH" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["out.csv", "out.mcap"])
def test_a_full_disk_leaves_no_output(folder, name):
    output = folder.parent / name
    replayed(folder, "-o", "out.mcap")  # so that the limit does not meet a first compilation
    Path("out.csv").unlink()
    Path("out.mcap").unlink()
    result = subprocess.run(
        [*COMMAND, "replay", folder, "-o", output, "-o", folder.parent / "fits.tum"],
        cwd=ROOT,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert result.stderr == f"polar-nav: error: Cannot write {output}: File too large.\n"
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_output(folder, number):
    text = (folder / "imu.csv").read_bytes()
    (folder / "imu.csv").unlink()
    os.mkfifo(folder / "imu.csv")  # holds the run in mid-course
    process = subprocess.Popen(
        [*COMMAND, "replay", folder, "-o", folder.parent / "out.csv"],
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stderr=subprocess.PIPE,
        text=True,
    )
    with (folder / "imu.csv").open("wb") as pipe:
        pipe.write(text)
        pipe.flush()
        assert list(folder.parent.glob(".partial-*/out.csv"))
        process.send_signal(number)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert "interrupted" in message and "Traceback" not in message
    assert list(folder.parent.iterdir()) == [folder]


def test_a_terminal_gets_a_progress_bar(folder):
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, "replay", folder, "-o", folder.parent / "out.csv"],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        check=True,
    )
    os.close(theirs)
    assert b"Navigating   0%|" in os.read(ours, 10_000)
    os.close(ours)


def test_help_imports_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported and "replay" in result.stdout
    assert not imported & {"numpy", "numba", "scipy", "matplotlib", "rosbags", "yaml", "tqdm"}
