"""Dates, an instrument's frame, and what `replay` refuses to make."""

import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from log_fixtures import write_ulog
from surveys import FLIGHT, SUNDAY_S, recorded, replay, table, write_geoid

from polar_nav.cli.main import main
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.bags.storage.sink import open_sink
from polar_nav.io.messages import encode, names
from polar_nav.io.messages.decode import Transform
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.sim.simulation import Simulation

SIM = Simulation(
    FLIGHT, {"position": [78, 15, 900], "start_time": 1000, "legs": FLIGHT["legs"][:1]}
)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    return recorded(SIM, tmp_path_factory.mktemp("undated"))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("t\n2025-01-26T00:00:05Z\n")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o o.sbet", "o.sbet needs the date"),
        ("-o o.nc", "--start-time 2025-01-31T12:00:00.25Z, or --gps-week"),
        ("-o o.nmea", "they start at 1000.000 s"),
        ("--crs EPSG:34130 -o o.csv", "no CRS that PROJ can use"),
        ("--crs EPSG:3031 --gps-week 2351 -o o.sbet -o o.nc", "outside the area of use"),
        ("--crs EPSG:3413", "--crs needs an output that ends in .csv or .nc"),
        ("--geoid e.csv -o o.csv", "no grid that PROJ can read"),
        ("--geoid south.gtx -o o.csv", "has no value"),
        ("--at e.csv -o o.csv", "the solution from 1000.000 to 1015.000 s. Give the stamps a date"),
        ("--at e.csv --gps-week 2350 -o o.csv", "Put the column t on the IMU's clock"),
        ("--at none.csv -o o.csv", "Cannot read none.csv"),
        ("--at e.csv -o e.csv", "would replace the input"),
        ("--at e.csv", "--at needs an output that ends in .csv"),
        ("-p output.frame:=camera", "no transform on /tf_static leads there"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(flight, tmp_path, capsys, flags, words):
    write_geoid(tmp_path / "south.gtx", rows=4)
    assert main(["replay", *flight, "-o", "o.tum", *flags.split()]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert sorted(path.name for path in tmp_path.iterdir()) == ["e.csv", "south.gtx"]


@pytest.mark.parametrize("flags", ["--start-time 12:00", "--start-time 5", "--gps-week -1"])
def test_what_is_no_date_is_refused(flight, capsys, flags):
    with pytest.raises(SystemExit):
        main(["replay", *flight, "-o", "o.nc", *flags.split()])
    assert "is not a" in capsys.readouterr().err


def test_a_start_time_dates_the_stamps_and_so_the_events(flight, tmp_path):
    start = ("--start-time", "2025-01-26T01:00:00.25+01:00")
    summary = replay(*flight, *start, "--at", "e.csv", "-o", "o.csv", "-o", "o.sbet")
    assert table(tmp_path / "o.csv")["t"] == pytest.approx([1004.75])
    assert np.fromfile("o.sbet")[0] == pytest.approx(18.25)
    assert "GPS week 2351" in summary and "Wrote o.smrmsg" in summary


def test_seconds_of_a_gps_week_stay_as_they_are_and_lose_their_leap_seconds_in_utc(
    flight, tmp_path
):
    replay(*flight, "--gps-week", "2351", "-o", "o.sbet", "-o", "o.nmea")
    assert np.fromfile("o.sbet")[0] == 1000.0
    assert (tmp_path / "o.nmea").read_text().startswith("$INZDA,001622.000,26,01,2025,")


def test_an_autopilots_log_is_dated_by_its_own_fixes(tmp_path):
    imu = "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2"
    fix = (
        "uint64_t timestamp;double latitude_deg;double longitude_deg;double altitude_msl_m;"
        "double altitude_ellipsoid_m;float eph;float epv;float s_variance_m_s;float vel_n_m_s;"
        "float vel_e_m_s;float vel_d_m_s;uint8_t fix_type;uint64_t time_utc_usec"
    )
    stamps_us, parked = range(10**7, 13 * 10**6, 10**4), (78, 15, 0, 30, 1, 1, 0.1, 0, 0, 0, 3)
    samples = [(t, 0, 0, 0, 0, 0, -9.83) for t in stamps_us]
    fixes = [(t, *parked, round(SUNDAY_S * 1e6) + t) for t in stamps_us[::20]]
    topics = {"sensor_combined": (imu, samples), "vehicle_gps_position": (fix, fixes)}
    replay(write_ulog(tmp_path / "parked.ulg", topics), "-o", "o.nmea")
    assert "$INZDA,000012.000,26,01,2025," in (tmp_path / "o.nmea").read_text()


def test_sbet_has_no_row_without_a_heading(flight, tmp_path, capsys):
    summary = replay(flight[0], "--gps-week", "2351", "-o", "o.sbet", "-o", "o.csv")
    out = table(tmp_path / "o.csv")
    assert (np.fromfile("o.sbet")[::17] == out["t"][out["status"] != "aligning"]).all()
    missing = (out["status"] == "aligning").sum()
    assert f"o.sbet leaves out {missing} rows that have no heading" in summary
    assert main(["replay", flight[0], "--outage=0.1:99", "--gps-week=2351", "-onone.sbet"]) == 1
    assert "needs the heading, which was never found" in capsys.readouterr().err


@pytest.mark.parametrize("output", ["o.sbet", "o.nc"])
def test_a_clock_that_goes_back_is_refused_where_times_must_rise(tmp_path, capsys, output):
    sim = Simulation(FLIGHT, {"position": [78, 15, 900], "legs": FLIGHT["legs"][:1]})
    write_csv_recording(tmp_path / "twice", [*sim.batches(), *sim.batches()])
    assert main(["replay", "twice", "-pinitial.position:=[78, 15, 900]", "-o", output]) == 1
    assert f"the stamps go back to {SUNDAY_S - 24:.0f}"[:-1] in capsys.readouterr().err


def test_a_bags_static_transforms_place_the_instrument(flight, tmp_path):
    write_bag_recording(tmp_path / "flight.mcap", SIM.batches())
    half = np.sqrt(0.5)
    links = [
        Transform("base_link", "pod", (1.0, 0.0, -1.0), (0.0, 0.0, half, half)),
        Transform("pod", "camera", (2.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)),
    ]
    with open_sink(tmp_path / "tf.mcap") as sink:
        sink.declare("tf_static", names.TF_MESSAGE, True)
        sink.write("tf_static", 10**12, encode.transforms([(0, link) for link in links]))
    common = ("flight.mcap", "tf.mcap", *flight[1:])
    replay(*common, "-poutput.frame:=camera", "-o", "a.csv")
    replay(*common, "-poutput.xyz:=[1, 2, -1]", "-poutput.rpy_deg:=[0, 0, 90]", "-o", "b.csv")
    by_frame, by_hand = table(tmp_path / "a.csv"), table(tmp_path / "b.csv")
    for name in ("x", "y", "z", "true_heading", "std_e"):
        assert by_frame[name] == pytest.approx(by_hand[name], abs=1e-6)


@pytest.mark.slow
def test_a_full_disk_leaves_no_netcdf_file(flight, tmp_path):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    command = [
        sys.executable,
        "-m",
        "polar_nav.cli",
        "replay",
        *flight,
        "--gps-week=2351",
        "-oo.nc",
    ]
    result = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1
    assert "Cannot write o.nc" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]
