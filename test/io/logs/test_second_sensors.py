"""An autopilot's second receiver and second compass are named sensors."""

import pytest
from log_fixtures import read, write_dataflash, write_table, write_ulog
from pytest import approx

from polar_nav.cli.main import main

STAMPS_US = range(10_000_000, 12_000_000, 10_000)
SLOW_US = STAMPS_US[::20]
PLACES = [(78.5, -15.25), (78.6, -15.5)]
FIELDS = [(125, 250, 500), (100, -200, 400)]  # mG


def ardupilot(used=0, second_status=3, stamps_us=STAMPS_US):
    return {
        "PARM": ("QNf", "TimeUS,Name,Value", [(0, "GPS1_POS_X", 0.5), (0, "GPS2_POS_X", -0.75)]),
        "IMU": (
            "QBffffff",
            "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
            [(t, 0, 0, 0, 0, 0, 0, -9.8) for t in stamps_us],
        ),
        "GPS": (
            "QBBIHLLeffffB",
            "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U",
            [
                (t, i, (3, second_status)[i], t // 1000, 2288, *place, 100, 0, 0, 0, 0, i == used)
                for t in SLOW_US
                for i, place in enumerate(PLACES)
            ],
        ),
        "MAG": (
            "QBhhhB",
            "TimeUS,I,MagX,MagY,MagZ,Health",
            [(t, i, *field, 1) for t in SLOW_US for i, field in enumerate(FIELDS)],
        ),
    }


def px4(used=0):
    receiver = (
        "uint64_t timestamp;double latitude_deg;double longitude_deg;double altitude_msl_m;"
        "double altitude_ellipsoid_m;float eph;float epv;float s_variance_m_s;"
        "float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;uint8_t fix_type;uint64_t time_utc_usec"
    )
    fixes = [[(t, *place, 100, 130, 1, 2, 0.3, 0, 0, 0, 3, 0) for t in SLOW_US] for place in PLACES]
    compass = "uint64_t timestamp;float[3] magnetometer_ga"
    fields = [[(t, *(mg / 1e3 for mg in field)) for t in SLOW_US] for field in FIELDS]
    return {
        "sensor_combined": (
            "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2",
            [(t, 0, 0, 0, 0, 0, -9.8) for t in STAMPS_US],
        ),
        "vehicle_gps_position": (receiver, fixes[used]),
        **{f"sensor_gps{'/1' * i}": (receiver, fixes[i]) for i in (0, 1)},
        **{f"vehicle_magnetometer{'/1' * i}": (compass, fields[i]) for i in (0, 1)},
    }


WRITERS = {
    "dataflash": lambda path, used: write_dataflash(path, ardupilot(used)),
    "ulog": lambda path, used: write_ulog(
        path, px4(used), {"SENS_GPS0_OFFX": 0.5, "SENS_GPS1_OFFX": -0.75}
    ),
}


@pytest.mark.parametrize("used", [0, 1])
@pytest.mark.parametrize("form", WRITERS)
def test_the_receiver_in_use_is_gnss_and_the_other_gnss2(tmp_path, form, used):
    log = read(WRITERS[form](tmp_path / "log", used))
    assert log.recording.mounting["sensors"] == ("gnss2", "mag2")
    assert log.aids["fix"][0][1:3] == approx(PLACES[used])
    assert [fix[1:3] for fix in log.aids["gnss2"]] == [approx(PLACES[1 - used])] * len(SLOW_US)
    assert log.recording.mounting["gnss2.xyz"][0] == (-0.75, 0.5)[used]
    assert log.aids["mag2"][0][1:4] == approx((10e-6, 20e-6, -40e-6))


def test_a_port_with_no_receiver_is_no_sensor(tmp_path):
    log = read(write_dataflash(tmp_path / "log", ardupilot(second_status=0)))
    assert log.recording.mounting["sensors"] == ("mag2",)


@pytest.mark.parametrize(
    ("values", "without", "left"),
    [
        ({}, ["mag"], {"gnss2"}),
        ({}, ["gnss2"], {"mag", "mag2"}),
        ({"sensors": []}, [], {"mag"}),
        ({"sensors": ["aft"], "aft.type": "gnss"}, [], {"mag", "aft"}),
    ],
)
def test_the_user_chooses_which_are_read(tmp_path, values, without, left):
    log = read(write_dataflash(tmp_path / "log", ardupilot()), values, without=without)
    assert log.aids.keys() & {"gnss2", "aft", "mag", "mag2"} == left


def test_post_processed_fixes_replace_both_receivers(tmp_path):
    fixes = write_table(tmp_path / "ppk.csv", "t,lat,lon,alt", [(10.5, 70, 5, 0), (11.5, 70, 5, 0)])
    log = read([write_dataflash(tmp_path / "log", ardupilot()), fixes])
    assert len(log.aids["fix"]) == 2 and "gnss2" not in log.aids


@pytest.mark.parametrize(("skipped", "level"), [(4, "Note"), (20, "Warning")])
def test_a_few_samples_that_the_logger_skipped_get_only_a_note(tmp_path, capsys, skipped, level):
    stamps_us = [*STAMPS_US[:150], *STAMPS_US[150 + skipped :]]
    path = write_dataflash(tmp_path / "log", ardupilot(second_status=0, stamps_us=stamps_us))
    assert main(["replay", str(path), "-o", str(tmp_path / "a.csv")]) == 0
    assert f"{level}: Bridged a gap" in capsys.readouterr().out
