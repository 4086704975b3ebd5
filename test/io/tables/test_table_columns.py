"""Any table can be read: by its columns' usual names and stated units, or by `--column`."""

import math
import os
import threading

import numpy as np
import pytest
from log_fixtures import read, write_resting_imu, write_table
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.navigation.results import ERROR, WARNING

HEADER = "t,wx,wy,wz,ax,ay,az"
DEG, G = math.pi / 180.0, 9.80665


def samples(start_s=100.0, count=500):
    values = np.random.default_rng(2).normal(size=(count, 6))
    return np.column_stack([start_s + np.arange(count) / 50, values])


def fixes(start_s=100.0, step_s=1.0):
    return np.array([(start_s + t, 60.0, 10.0, 5.0) for t in np.arange(0.0, 9.5, step_s)])


@pytest.mark.parametrize(
    ("header", "time", "rate", "force"),
    [
        ("t [ms],wx （°/s）,wy (deg/sec),wz [dps],ax (g),ay (G),az [g]", 1e-3, DEG, G),
        (HEADER + "\nµs,deg/s,deg/s,deg/s,mg,mg,mg", 1e-6, DEG, G / 1e3),
        ("time_us,gyro_x_dps,gyro_y_dps,gyro_z_dps,acc_x_g,acc_y_g,acc_z_g", 1e-6, DEG, G),
        ("TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", 1e-6, 1.0, 1.0),
        ("Time (s),wx_rad_s,wy_rad_s,wz_rad_s,ax_m_s2,ay_mps2,az (m/s/s)", 1.0, 1.0, 1.0),
        (
            "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
            "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]",
            *(1e-9, 1.0, 1.0),
        ),
    ],
    ids=lambda value: str(value)[:12],
)
def test_stated_units_are_converted(tmp_path, header, time, rate, force):
    path = write_table(tmp_path / "a", header, samples() / [time, *[rate] * 3, *[force] * 3])
    found = read(path)
    np.testing.assert_allclose(found.imu, samples(), rtol=1e-14)
    assert "forward, left, up" in found.said()


def test_each_sensors_units_are_converted(tmp_path):
    write_resting_imu(tmp_path / "imu.csv", 0.0)
    header = "t,lat (rad),lon [rad],alt (ft),ve (km/h),vn (kn),std_ve (cm/s),std_vn (mm/s)"
    write_table(tmp_path / "gnss.csv", header, [(1, 60 * DEG, 10 * DEG, 100, 36, 10, 20, 300)])
    write_table(tmp_path / "pressure.csv", "t,pressure (hPa)", [(1, 1013.25)])
    (tmp_path / "mag.csv").write_bytes("t,mx (µT),my (G),mz (nT)\n1,20,0.3,4e4\n".encode("cp1252"))
    aids = {name: found[0] for name, found in read(tmp_path).aids.items()}
    assert aids["fix"][1:4] == approx((60.0, 10.0, 30.48))
    assert aids["velocity"][1:3] == approx((10.0, 5.14444))
    assert aids["velocity"][4][:2] == approx((0.04, 0.09))
    assert (aids["pressure"][1], *aids["mag"][1:4]) == approx((101_325.0, 2e-5, 3e-5, 4e-5))


@pytest.mark.parametrize("start_s", [0.0, 100.0, 1.7e9])
@pytest.mark.parametrize("step_s", [0.1, 1.0, 3.0])
def test_stamps_in_any_unit_are_found_for_each_file(tmp_path, start_s, step_s):
    imu, gnss = samples(start_s), fixes(start_s, step_s)
    for imu_ticks in (1.0, 1e3, 1e6, 1e9):
        write_table(tmp_path / "imu.csv", HEADER, imu * [imu_ticks, 1, 1, 1, 1, 1, 1])
        for ticks in (1.0, 1e3, 1e6, 1e9):
            write_table(tmp_path / "gnss.csv", "t,lat,lon,alt", gnss * [ticks, 1, 1, 1])
            found = read(tmp_path)
            assert found.imu[:, 0] == approx(imu[:, 0], rel=0, abs=1e-6)
            assert [fix.t for fix in found.aids["fix"]] == approx(gnss[:, 0], rel=0, abs=1e-6)
            assert ("stamps are taken to be in" in found.said()) == (imu_ticks * ticks > 1.0)


def test_sparse_fixes_and_fixes_on_another_clock_stay_in_seconds(tmp_path):
    write_resting_imu(tmp_path / "imu.csv", 0.0, count=30_000)
    write_table(tmp_path / "gnss.csv", "t,lat,lon,alt", fixes(0.0) * [200, 1, 1, 1])
    assert read(tmp_path).aids["fix"][-1].t == 1800.0
    write_table(tmp_path / "gnss.csv", "t,lat,lon,alt", fixes(0.0, 0.001) * [20_000, 1, 1, 1])
    assert read(tmp_path).aids["fix"][1].t == 20.0  # though they go on long after the IMU
    write_table(tmp_path / "gnss.csv", "t,lat,lon,alt", fixes(456_000.0, 2.0))
    assert "starts 456000.000 s after" in read(tmp_path).said(ERROR)


def test_a_stamp_in_two_columns(tmp_path):
    rows = [(*divmod(round(row[0] * 1e9), 10**9), *row[1:]) for row in samples()]
    found = read(write_table(tmp_path / "a", "secs,nsecs" + HEADER[1:], rows))
    np.testing.assert_allclose(found.imu, samples(), rtol=1e-15)
    rows = [(1_700_000_000_000 + 1000 * sec, *rest) for sec, *rest in rows]
    with pytest.raises(InputError, match="not whole seconds and nanoseconds"):
        read(write_table(tmp_path / "a", "secs,nsecs" + HEADER[1:], rows))


def test_our_own_name_wins_and_other_names_must_not_compete(tmp_path):
    rows = np.column_stack([np.zeros(500), samples()])
    assert (read(write_table(tmp_path / "a", "time," + HEADER, rows)).imu == samples()).all()
    path = write_table(tmp_path / "a", "time,timestamp" + HEADER[1:], rows)
    with pytest.raises(InputError, match="two columns named t, 'time' and 'timestamp'"):
        read(path)
    assert (read(path, columns=["t=timestamp"]).imu == samples()).all()


def test_columns_are_named_by_header_or_number_with_unit_and_sign(tmp_path):
    rows = (samples() / [1e-3, DEG, -1, 1, 1, 1, -G])[:, ::-1]
    paths = [write_table(tmp_path / "a.txt", "", rows, " ")]
    paths.append(write_table(tmp_path / "b.txt", "Uhr;Breite;Länge (°);Höhe", fixes(), ";"))
    columns = ["t=7", "wx=6[deg/s]", "wy=-5", "wz=4", "ax=3", "ay=2", "az=-1[g]"]
    columns = [f"a.txt:{column}" for column in columns]
    columns += ["t=Uhr", "lat=breite", "lon=Länge (°)", "alt=Höhe"]
    found = read(paths, columns=columns)
    np.testing.assert_allclose(found.imu, samples(), rtol=1e-14)
    assert [fix[:4] for fix in found.aids["fix"]] == [tuple(row) for row in fixes()]
    with pytest.raises(InputError, match="--column vu=climb fits no table"):
        read(paths, columns=[*columns, "vu=climb"])
    with pytest.raises(InputError, match=r"lacks alt.* --column alt=HEADER"):
        read(paths, columns=columns[:-1])
    with pytest.raises(InputError, match="is not NAME=HEADER"):
        read(paths, columns=["wx"])


@pytest.mark.parametrize("is_held", [True, False], ids=["held", "empty"])
def test_one_table_may_hold_the_imu_and_the_fixes(tmp_path, is_held):
    rows = [
        (*row, 60 + k // 50, 10, 5, 3.0) if is_held or k % 50 == 0 else (*row, "", "", "", "")
        for k, row in enumerate(samples())
    ]
    path = write_table(tmp_path / "a", HEADER + ",latitude,longitude,altitude,speed", rows)
    found = read(path)
    assert (found.imu == samples()).all() and list(found.aids) == ["fix"]
    assert [fix[:2] for fix in found.aids["fix"]] == [(100.0 + k, 60.0 + k) for k in range(10)]
    assert "wheel_speed" in read(path, columns=["speed=speed"]).aids


def test_a_sensor_that_lacks_a_column_in_a_shared_table_is_named(tmp_path):
    rows = np.column_stack([samples(), np.ones((500, 3))])
    found = read(write_table(tmp_path / "a", HEADER + ",lat,lon,msl", rows))
    assert "--column alt=HEADER" in found.said(WARNING)
    with pytest.raises(InputError, match="--column wz=HEADER"):
        read(write_table(tmp_path / "a", HEADER.replace("wz", "r") + ",lat,lon,alt", rows))


def test_parts_of_one_sensors_log_follow_each_other(tmp_path):
    parts = [(HEADER, samples()[200:]), (HEADER, samples()[:200])]
    parts += [("t,lat,lon,alt", fixes()[5:]), ("t,lat,lon,alt", fixes()[:5])]
    paths = [write_table(tmp_path / str(k), *part) for k, part in enumerate(parts)]
    found = read(paths)
    assert (found.imu == samples()).all() and not found.said(WARNING)
    assert [fix.t for fix in found.aids["fix"]] == fixes()[:, 0].tolist()
    for header, rows in ((HEADER, samples()), ("t,lat,lon,alt", fixes())):
        with pytest.raises(InputError, match="overlap in time"):
            read([*paths, write_table(tmp_path / "again", header, rows)])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)) * 9, "binary format"),
        (b"\0\1" * 100_000, "binary format"),
        (b"a,b,c\n1,2,3\n", "no columns that are known, in 'a,b,c'"),
        (b"Dear diary\n", "no header"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unknown_file_gets_the_list_of_what_can_be_read(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=rf"(?s){cause}.*ULog.*NMEA.*t,wx,wy.*--column"):
        read(tmp_path / "a")


def test_fixes_alone_ask_for_the_imus_file(tmp_path):
    with pytest.raises(InputError, match=r"no IMU samples, only a \(fix\)"):
        read(write_table(tmp_path / "a", "t,lat,lon,alt", fixes()))


def test_a_pipe_can_be_read_once(tmp_path):
    text = write_table(tmp_path / "a", HEADER, samples(count=2000)).read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[text], daemon=True).start()
    assert (read(pipe).imu == samples(count=2000)).all()
    with pytest.raises(InputError, match="cannot be read twice"):
        read(pipe)
