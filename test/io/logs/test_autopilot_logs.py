"""PX4 and ArduPilot logs, old and new, give their readings in our axes and units."""

import math

import numpy as np
import pytest
from log_fixtures import read, write_dataflash, write_table, write_ulog
from pytest import approx
from scipy.spatial.transform import Rotation

from polar_nav import Navigator, Settings
from polar_nav.cli.main import main
from polar_nav.errors import InputError
from polar_nav.io.recording import open_recording
from polar_nav.io.tables.csv_solution import read_solution
from polar_nav.navigation.health.causes import CAUSES
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import WARNING

STAMPS_US = range(10_000_000, 14_000_000, 10_000)
SLOW_US = STAMPS_US[::20]
UTC_S = 1_700_000_000  # at the stamp 10 s, which is 252,818 s into GPS week 2288
ATTITUDE = Rotation.from_euler("ZYX", [200.0, 10.0, -30.0], degrees=True).as_quat()[[3, 0, 1, 2]]


def px4(is_new=True):
    imu = "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2"
    sample = (0.125, 0.25, 0.5, 1.0, 2.0, -9.75)
    receiver = (
        "float eph;float epv;float s_variance_m_s;float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;"
        "uint8_t fix_type;uint64_t time_utc_usec"
    )

    def fix(t):
        return 1.5, 2.5, 0.25, 3.0, 4.0, 0.5, 3 if t > 10e6 else 0, UTC_S * 10**6 + t - 10**7

    topics = {
        "vehicle_attitude": ("uint64_t timestamp;float[4] q", [(t, *ATTITUDE) for t in SLOW_US]),
        "vehicle_global_position": (
            "uint64_t timestamp;double lat;double lon;float alt",
            [(t + 100_000, 78.5, 180.0 if k % 2 else -180.0, 101) for k, t in enumerate(SLOW_US)],
        ),
    }
    if is_new:
        return topics | {
            "sensor_combined": (
                imu + ";uint32_t gyro_integral_dt",
                [(t, *sample, 10_000) for t in STAMPS_US],
            ),
            "vehicle_gps_position": (
                "uint64_t timestamp;double latitude_deg;double longitude_deg;double altitude_msl_m;"
                f"double altitude_ellipsoid_m;float heading;{receiver}",
                [(t, 78.5, -15.25, 100.0, 130.0, -math.pi / 2, *fix(t)) for t in SLOW_US],
            ),
            "vehicle_air_data": (
                "uint64_t timestamp;uint64_t timestamp_sample;float baro_pressure_pa",
                [(t + 5000, t, 89_874.6) for t in SLOW_US],
            ),
            "vehicle_magnetometer": (
                "uint64_t timestamp;float[3] magnetometer_ga",
                [(t, 0.125, 0.25, 0.5) for t in SLOW_US],
            ),
            "airspeed_validated": (
                "uint64_t timestamp;float true_airspeed_m_s;int8_t airspeed_source",
                [(10_000_000, -2.0, 1), (10_100_000, 30.0, 0), (10_200_000, 20.0, 1)],
            ),
        }
    return topics | {
        "sensor_combined": (
            f"{imu};float gyro_integral_dt;int32_t magnetometer_timestamp_relative;"
            "float[3] magnetometer_ga;int32_t baro_timestamp_relative;float baro_alt_meter",
            [
                (t, *sample, 0.01, -(t % 200_000), 0.125, 0.25, 0.5, -(t % 200_000), 1000.0)
                for t in STAMPS_US
            ],
        ),
        "vehicle_gps_position": (
            "uint64_t timestamp;int32_t lat;int32_t lon;int32_t alt;int32_t alt_ellipsoid;"
            + receiver,
            [(t, 785_000_000, -152_500_000, 100_000, 130_000, *fix(t)) for t in SLOW_US],
        ),
        "airspeed": ("uint64_t timestamp;float true_airspeed_m_s", [(10_200_000, 20.0)]),
    }


def ardupilot(is_new=True):
    sample, fix = (0.125, 0.25, 0.5, 1.0, 2.0, -9.75), (78.5, -15.25, 100.0, 5.0, 53.130102, 0.5)
    rates = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
    # At 1,000 m in the standard atmosphere, the density is 0.90746 of that at sea level.
    airspeed = 20.0 * math.sqrt(0.90746)
    if not is_new:
        stamps = [t // 1000 for t in SLOW_US]
        return {
            "IMU": ("Iffffff", f"TimeMS,{rates}", [(t // 1000, *sample) for t in STAMPS_US]),
            "IMU2": ("Iffffff", f"TimeMS,{rates}", [(t // 1000, *[7] * 6) for t in STAMPS_US]),
            "GPS": (
                "BIHLLeEffI",
                "Status,TimeMS,Week,Lat,Lng,Alt,Spd,GCrs,VZ,T",
                [(3 if t > 10_000 else 1, 252_808_000 + t, 2288, *fix, t) for t in stamps],
            ),
            "UBX3": (
                "IBfff",
                "TimeMS,Instance,hAcc,vAcc,sAcc",
                [(t, 0, 1.5, 2.5, 0.25) for t in stamps],
            ),
            "BARO": ("If", "TimeMS,Press", [(t, 89_874.6) for t in stamps]),
            "MAG": ("Ihhh", "TimeMS,MagX,MagY,MagZ", [(t, 125, 250, 500) for t in stamps]),
            "ARSP": ("If", "TimeMS,Airspeed", [(10_000, 2.0), (10_200, airspeed)]),
            "ATT": ("IccC", "TimeMS,Roll,Pitch,Yaw", [(t, -30, 10, 200) for t in stamps]),
        }
    return {
        "PARM": ("QNf", "TimeUS,Name,Value", [(0, "GPS2_POS_Z", -0.5), (0, "GPS1_POS_Z", 9.0)]),
        "IMU": (
            "QBffffff",
            f"TimeUS,I,{rates}",
            [row for t in STAMPS_US for row in ((t, 0, *sample), (t, 1, *[7] * 6))],
        ),
        "GPS": (
            "QBBIHLLeffffB",
            "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U",
            [
                (t, i, 3 if t > 10e6 else 1, 252_808_000 + t // 1000, 2288, *place, 270, i)
                for t in SLOW_US
                for i, place in enumerate([[1.0] * 6, fix])
            ],
        ),
        "GPA": (
            "QBCCCBf",
            "TimeUS,I,HAcc,VAcc,SAcc,VV,Und",
            [(t, i, 1.5 if i else 9, 2.5, 0.25, 1, -30.0) for t in SLOW_US for i in (0, 1)],
        ),
        "BARO": ("QBfB", "TimeUS,I,Press,H", [(t, 0, 89_874.6, 1) for t in SLOW_US]),
        "MAG": (
            "QBhhhB",
            "TimeUS,I,MagX,MagY,MagZ,Health",
            [(t, 0, 125, 250, 500, 1) for t in SLOW_US] + [(13_900_000, 0, 0, 0, 0, 0)],
        ),
        "ARSP": ("QBf", "TimeUS,I,Airspeed", [(10_200_000, 0, airspeed)]),
        "ATT": ("Qfff", "TimeUS,Roll,Pitch,Yaw", [(t, -30, 10, 200) for t in SLOW_US]),
        "POS": ("QLLf", "TimeUS,Lat,Lng,Alt", [(t + 100_000, 78.5, 180, 101) for t in SLOW_US]),
    }


WRITERS = {
    "ulog": lambda path: write_ulog(path, px4()),
    "old ulog": lambda path: write_ulog(path, px4(is_new=False)),
    "dataflash": lambda path: write_dataflash(path, ardupilot()),
    "old dataflash": lambda path: write_dataflash(path, ardupilot(is_new=False)),
    "dataflash as text": lambda path: write_dataflash(path, ardupilot(), as_text=True),
}


@pytest.mark.parametrize("form", WRITERS)
def test_every_form_gives_the_same_flight(tmp_path, form):
    log = read(WRITERS[form](tmp_path / "no_extension"))
    assert log.imu[:, 0] == approx(np.array(STAMPS_US) / 1e6, abs=1e-12)
    assert (log.imu[:, 1:] == [0.125, -0.25, -0.5, 1.0, -2.0, 9.75]).all()

    no_fix, *fixes = log.aids["fix"]
    has_geoid = form != "old dataflash"
    assert no_fix[:3] == (10.0, 0.0, 0.0) and len(fixes) == len(log.aids["velocity"]) == 19
    assert fixes[0][:4] == approx((10.2, 78.5, -15.25, 130.0 if has_geoid else 100.0))
    assert ("above the ellipsoid" if has_geoid else "above sea level") in log.said()
    assert fixes[0].covariance_enu_m2[::4] == approx((2.25, 2.25, 6.25))
    assert log.aids["velocity"][0][:4] == approx((10.2, 4.0, 3.0, -0.5))
    assert log.aids["velocity"][0][4] == approx((0.0625,) * 3)
    headings = [heading.true_deg for heading in log.aids.get("heading", [])]
    assert headings == approx([] if "old" in form else [270.0] * 19)

    assert len(log.aids["pressure"]) == len(log.aids["mag"]) == 20
    assert log.aids["pressure"][1][:2] == approx((10.2, 89_874.6), abs=0.1)
    assert log.aids["mag"][1][:4] == approx((10.2, 12.5e-6, -25e-6, -50e-6))
    (airspeed,) = log.aids["body_velocity"]
    assert airspeed[:4] == approx((10.2, 20.0, math.nan, math.nan), abs=1e-3, nan_ok=True)
    assert log.recording.mounting["body_velocity.reference"] == "fluid"
    assert log.recording.mounting["mag.year"] == 2023.9

    assert log.recording.reference_name == "the autopilot's own solution"
    row = log.truth[5]
    assert row[["roll", "pitch", "true_heading"]].item() == approx((-30, 10, 200), abs=1e-4)
    if form != "old dataflash":  # across ±180°, and at the fixes' height datum
        assert (row["lat"], abs(row["lon"]), row["alt"]) == approx((78.5, 180.0, 131.0))
        assert math.isnan(log.truth["lat"][0])
    assert not log.said(WARNING)


def test_the_installation_comes_from_the_logs_parameters(tmp_path):
    logged = {"EKF2_GPS_DELAY": 110.0, "EKF2_GPS_POS_Y": 0.25, "EKF2_GPS_POS_Z": -0.5}
    given = read(write_ulog(tmp_path / "a.ulg", px4(), logged)).recording.mounting
    assert (given["gnss.delay"], given["gnss.xyz"]) == (0.11, (0.0, -0.25, 0.5))
    assert given["imu.sampling"] == "mean" and "imu.xyz" not in given
    given = read(write_dataflash(tmp_path / "a.bin", ardupilot())).recording.mounting
    assert given["gnss.xyz"] == (0.0, 0.0, 0.5)  # of the receiver that is in use


def test_samples_logged_at_a_lower_rate_are_not_means_over_their_steps(tmp_path):
    topics = px4()
    fields, rows = topics["sensor_combined"]
    topics["sensor_combined"] = fields, rows[::4]
    assert "imu.sampling" not in read(write_ulog(tmp_path / "a.ulg", topics)).recording.mounting


@pytest.mark.parametrize("form", ["ulog", "dataflash", "dataflash as text"])
def test_a_log_is_read_up_to_a_cut(tmp_path, form, capfd):
    path = WRITERS[form](tmp_path / "log")
    whole, data = read(path), path.read_bytes()
    path.write_bytes(data[: len(data) // 2 + 3])
    log = read(path)
    assert 150 < len(log.imu) < 220 and (log.imu == whole.imu[: len(log.imu)]).all()
    assert "cut short" in log.said(WARNING)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("form", ["ulog", "dataflash"])
def test_a_log_with_nothing_in_it_or_past_the_limit_is_refused(tmp_path, form, monkeypatch):
    path = WRITERS[form](tmp_path / "log")
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match=r"no sensor readings|Cannot read"):
        read(path)
    monkeypatch.setattr(f"polar_nav.io.logs.{form}.MAX_BYTES", 99)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)


@pytest.mark.parametrize("form", ["ulog", "dataflash", "old dataflash"])
def test_fixes_in_utc_replace_the_logs_own_on_its_clock(tmp_path, form):
    rows = [(UTC_S + k / 2, 70.0, 20.0, 5.0) for k in range(6)]
    log = read(
        [WRITERS[form](tmp_path / "log"), write_table(tmp_path / "ppk", "t,lat,lon,alt", rows)]
    )
    assert [fix[:2] for fix in log.aids["fix"]] == [approx((10 + k / 2, 70.0)) for k in range(6)]
    assert "ppk is used in place of log:" in log.said() and "pressure" in log.aids


def test_the_public_ulog_replays_with_no_flags(recordings, tmp_path):
    log, output = recordings / "native/px4_parked.ulg", tmp_path / "out.csv"
    assert main(["replay", str(log), "-o", str(output)]) == 0
    ours, theirs = read_solution(output, print)[-1], read(log).truth[-1]
    assert (ours["lat"], ours["lon"]) == approx((63.41705, 10.40823), abs=1e-4)
    assert (ours["roll"], ours["pitch"]) == approx((theirs["roll"], theirs["pitch"]), abs=1.0)


def test_the_public_dataflash_log_agrees_with_its_csv_form(recordings):
    log = read(recordings / "native/arducopter.bin")
    form = read(recordings / "arducopter", reference=recordings / "arducopter/reference.csv.gz")
    np.testing.assert_allclose(log.imu[: len(form.imu)], form.imu, rtol=1e-6, atol=1e-12)
    assert log.aids.keys() == {*form.aids, "mag2"}
    for name, expected in form.aids.items():
        found = {aid.t: aid for aid in log.aids[name]}
        for aid in expected:
            assert found[aid.t][:4] == approx(aid[:4], rel=1e-6, abs=1e-9)
        # The CSV form's sigmas were interpolated, where ours are those logged with each fix.
        same = [found[aid.t][4] == approx(aid[4]) for aid in expected if None not in aid]
        assert sum(same) >= 0.95 * len(same)
    for name in ("t", "roll", "pitch", "true_heading"):
        assert log.truth[name][: len(form.truth)] == approx(form.truth[name])


def with_receiver(tmp_path, extra, values, logged):
    """Read a ULog whose receiver has further fields, with `values` for each stamp."""
    topics = px4()
    fields, rows = topics["vehicle_gps_position"]
    topics["vehicle_gps_position"] = f"{fields};{extra}", [(*r, *values(r[0])) for r in rows]
    return read(write_ulog(tmp_path / "a.ulg", topics, logged))


def test_px4s_gnss_topics_give_what_its_gps_topics_gave(tmp_path):
    topics = px4()
    expected = read(write_ulog(tmp_path / "a.ulg", topics)).aids
    rows = [row[:5] + row[6:] for row in topics.pop("vehicle_gps_position")[1]]
    fields = (
        "uint64_t timestamp;double latitude;double longitude;double altitude_msl;"
        "double altitude_ellipsoid;float eph;float epv;float speed_accuracy;float vel_north;"
        "float vel_east;float vel_down;uint8_t fix_type;uint64_t time_utc_usec"
    )
    topics["vehicle_gnss_heading"] = (
        "uint64_t timestamp;uint64_t timestamp_sample;float heading;float heading_accuracy",
        [(t + 90_000, t, -math.pi / 2, math.radians(0.5)) for t in SLOW_US],
    )
    selected = (
        "uint64_t timestamp;uint64_t timestamp_sample;sensor_gnss receiver;float[3] antenna_offset",
        [(t + 111_000, t, t + 110_000, *rest, 0.5, 0.25, -1.0) for t, *rest in rows],
    )
    for more in ({}, {"vehicle_gnss": selected}):
        own = {"sensor_gnss": (fields, rows[::5] if more else rows)}
        log = read(write_ulog(tmp_path / "a.ulg", topics | own | more))
        assert log.aids["fix"][1:] == expected["fix"][1:]
        assert log.aids["velocity"] == expected["velocity"]
        assert log.aids["heading"][1] == approx((10.2, 270.0, 0.5))
    assert log.recording.mounting["gnss.xyz"] == (0.5, -0.25, 1.0)


@pytest.mark.parametrize(("ids", "slot"), [({}, 0), ({"SENS_GPS0_ID": 5, "SENS_GPS1_ID": 7}, 1)])
def test_a_px4_receiver_has_the_parameters_of_its_slot(tmp_path, ids, slot):
    logged = {
        "SENS_GPS0_OFFY": 1,
        "SENS_GPS1_OFFY": 2,
        "SENS_GPS0_DELAY": 50,
        "SENS_GPS1_DELAY": 90,
    }
    given = with_receiver(tmp_path, "uint32_t device_id", lambda t: [7], logged | ids).recording
    assert given.mounting["gnss.xyz"] == (0.0, -1.0 - slot, 0.0)
    assert given.mounting["gnss.delay"] == (0.05, 0.09)[slot]


@pytest.mark.parametrize(
    ("sampled_us", "fixes_s"),
    [
        (lambda t: 0, [10.09, 13.69]),
        (lambda t: t - 300, [10.09, 13.69]),
        (lambda t: t - 80_000, [10.12, 13.72]),
        (lambda t: t - 80_000 if t > 12e6 else 0, [10.09, 13.72]),
    ],
    ids=["no stamp", "stamped when read", "PPS", "PPS from midway"],
)
def test_the_delay_is_taken_off_once(tmp_path, sampled_us, fixes_s):
    field, logged = "uint64_t timestamp_sample", {"EKF2_GPS_DELAY": 110.0}
    log = with_receiver(tmp_path, field, lambda t: [sampled_us(t)], logged)
    delay_s = log.recording.mounting.get("gnss.delay", 0.0)
    assert [log.aids["fix"][k].t - delay_s for k in (1, -1)] == approx(fixes_s, abs=1e-6)


@pytest.mark.parametrize(("drivers_rad", "true_deg"), [(math.nan, 180.0), (0.0, 270.0)])
def test_the_baselines_angle_is_taken_off_unless_the_driver_has(tmp_path, drivers_rad, true_deg):
    logged = {"EKF2_GPS_YAW_OFF": 90.0}
    log = with_receiver(tmp_path, "float heading_offset", lambda t: [drivers_rad], logged)
    assert log.aids["heading"][0].true_deg == approx(true_deg)


@pytest.mark.parametrize(("known", "height_m"), [(0, 100.0), (5, 130.0)])
def test_the_least_integer_is_no_ellipsoidal_height(tmp_path, known, height_m):
    messages = ardupilot()
    rows = [(t, 1, 130.0 if k < known else -(2**31) / 100) for k, t in enumerate(SLOW_US)]
    messages["GPA"] = "QBe", "TimeUS,I,AEl", rows
    log = read(write_dataflash(tmp_path / "a.bin", messages))
    assert {fix.alt_m for fix in log.aids["fix"][1:]} == {height_m}
    assert log.truth["alt"][5] == approx(height_m + 1.0)


def test_a_text_log_may_hold_text_that_is_not_utf8(tmp_path):
    messages = ardupilot() | {"MSG": ("QN", "TimeUS,Message", [(0, "Troms@, 5 C")])}
    path = write_dataflash(tmp_path / "a.log", messages, as_text=True)
    path.write_bytes(path.read_bytes().replace(b"@", b"\xf8"))
    assert len((log := read(path)).imu) == len(STAMPS_US) and not log.said(WARNING)


def test_no_sensor_is_blamed_for_a_pause_in_logging(tmp_path):
    messages = {
        name: (letters, columns, [*rows, *((t + 30_000_000, *rest) for t, *rest in rows)])
        for name, (letters, columns, rows) in ardupilot().items()
    }
    with open_recording(write_dataflash(tmp_path / "a.bin", messages), Settings()) as recording:
        batches = list(recording.batches())
    navigator = Navigator(recording.mounting)
    for batch in batches:
        navigator.process(batch)
    counts = navigator.health().counts
    assert counts["imu_long_gap"] == 1 and not [c for c in counts if c.endswith(("ahead", "late"))]
    is_later = [aid.t >= 40.0 for batch in batches for aid in batch.aids]
    assert sum(is_later) == len(is_later) / 2
    assert any("no samples from 4.0 s to 30.0 s" in notice.text for notice in recording.notices)


@pytest.mark.parametrize("pause_s", [2, 26])
@pytest.mark.parametrize(("rate", "speed"), [(0.0, 0.0), (0.2, 0.0), (0.0, 5.0)])
def test_a_pause_gets_warnings_only_if_the_vehicle_moves(tmp_path, capsys, pause_s, rate, speed):
    noise = np.random.default_rng(0).normal(0.0, 0.002, (len(STAMPS_US), 6))
    samples = noise + np.array([0, 0, rate, 0, 0, -9.83])
    imu, gps = [], []
    for shift_us in (0, (4 + pause_s) * 10**6):
        imu += [(t + shift_us, 0, *row) for t, row in zip(STAMPS_US, samples, strict=True)]
        for t in np.add(SLOW_US, shift_us).tolist():
            place = 78.5 + speed * t / 1.117e11, 15.0, 100.0
            gps.append((t, 0, 3, 252_808_000 + t // 1000, 2288, *place, speed, 0, 0, 0, 1))
    messages = {"IMU": (*ardupilot()["IMU"][:2], imu), "GPS": (*ardupilot()["GPS"][:2], gps)}
    log = write_dataflash(tmp_path / "a.bin", messages)
    arguments = ["replay", str(log), "-o", str(tmp_path / "a.csv")]
    assert main([*arguments, "-p", "initial.attitude_deg:=[0, 0, 0]"]) == 0
    text = capsys.readouterr().out
    warned = [line for line in text.splitlines() if line.startswith("Warning")]
    assert "has no samples from 4.0 s" in text
    assert any("IMU" in line for line in warned) == bool(rate or speed)
    assert rate or speed or not [line for line in warned if "eading" not in line]


@pytest.mark.parametrize(
    ("sample", "cause"),
    [((4.0, 0, 0, 0, 0, -9.8), "rate_too_high"), ((0, 0, 0, 0, 0, -1.0), "force_not_gravity")],
)
def test_no_unit_is_advised_for_a_log(tmp_path, sample, cause):
    topics = px4()
    noisy = sample + np.random.default_rng(0).normal(0.0, 0.01, (len(STAMPS_US), 6))
    noisy[100, 0] = 1e20
    rows = [(t, *values, 10_000) for t, values in zip(STAMPS_US, noisy, strict=True)]
    topics["sensor_combined"] = topics["sensor_combined"][0], rows
    log = read(write_ulog(tmp_path / "a.ulg", topics))
    assert "1 in all, the first stamped 11.000 s" in log.said(WARNING)
    navigator = Navigator(log.recording.mounting)
    navigator.process(Batch(log.imu))
    assert navigator.health().problems[0].cause == cause
    assert not any("_unit" in notice.text for notice in navigator.take_notices())


@pytest.mark.parametrize("cause", ["filter_drifted", "filter_lost", "inconsistent"])
def test_advice_that_any_log_may_get_names_no_unit(cause):
    assert "unit" not in CAUSES[cause][1]


def test_a_unit_that_is_set_against_the_logs_own_is_named(tmp_path):
    log = read(write_ulog(tmp_path / "a.ulg", px4()), {"imu.gyro_unit": "deg/s"})
    assert "imu.gyro_unit is set to deg/s" in log.said(WARNING)
