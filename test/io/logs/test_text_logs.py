"""KF-GINS's, RTKLIB's and NMEA files give their readings, on whichever clock the IMU has."""

import gzip
import math
from functools import reduce
from operator import xor

import numpy as np
import pytest
from log_fixtures import read, write_resting_imu, write_table
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.io.streams.gps_time import gps_of_utc, utc_of_gps
from polar_nav.navigation.results import ERROR, WARNING
from polar_nav.sim import ellipsoid

# 2023-11-14 22:13:20 UTC, on the clocks that an IMU's stamps may count.
CLOCKS = {
    "Unix time": 1_700_000_000,
    "since the GPS epoch": 2288 * 604_800 + 252_818,
    "of the GPS week": 252_818,
    "of the UTC day": 80_000,
}


def test_gps_time_gains_a_second_at_each_leap():
    new_year_2017, new_year_2000 = 1_483_228_800, 946_684_800
    utc_s = np.array([315_964_800, new_year_2000, new_year_2017 - 1, new_year_2017])
    assert (gps_of_utc(utc_s) - (utc_s - 315_964_800)).tolist() == [0, 13, 17, 18]
    assert (utc_of_gps(gps_of_utc(utc_s)) == utc_s).all()


def kf_gins(folder, start_s=252_818.0, skipped=()):
    t = (start_s + np.delete(np.arange(1, 2001), skipped) / 200) % 604_800
    increments = np.array([0.1, 0.2, 0.3, 1.0, 2.0, -9.5]) / 200
    write_table(folder / "a.txt", "", [(f"{s:.3f}", *increments) for s in t], "   ")
    t = (start_s + np.arange(1, 10)) % 604_800
    write_table(folder / "b.pos", "", [(s, 30.5, 114.25, 21, 0.1, 0.2, 0.3) for s in t], "\t")
    rows = [(2288, s, 30.5, 114.25, 21, 0, 0, 0, 1.5, -2.5, -170) for s in t]
    write_table(folder / "truth.nav", "", rows, " ")
    (folder / "kf-gins.yaml").write_text("imupath: a.txt\nimudatalen: 7\n")
    return folder


@pytest.mark.parametrize("start_s", [252_818.0, 604_795.0], ids=["midweek", "as the week ends"])
def test_a_folder_of_kf_gins_files(tmp_path, start_s):
    found = read(kf_gins(tmp_path, start_s, skipped=[500, 900, 901]))
    assert found.imu[[0, -1], 0] == approx([start_s + 0.005, start_s + 10.0], abs=1e-6)
    np.testing.assert_allclose(found.imu[:, 1:], [[0.1, -0.2, -0.3, 1, -2, 9.5]] * 1997, rtol=1e-6)
    assert found.recording.mounting == {"imu.sampling": "mean"}
    assert [fix.t - start_s for fix in found.aids["fix"]] == list(range(1, 10))
    assert found.aids["fix"][0][1:4] == (30.5, 114.25, 21.0)
    assert found.aids["fix"][0].covariance_enu_m2[::4] == approx((0.04, 0.01, 0.09))
    assert found.truth[["t", "roll", "pitch", "true_heading"]][-1].item() == (
        start_s + 9,
        1.5,
        -2.5,
        190,
    )
    assert "not read: kf-gins.yaml" in found.said() and not found.said(WARNING)


def test_seconds_of_the_week_meet_an_imu_in_unix_time(tmp_path):
    found = read([write_resting_imu(tmp_path / "imu", 1.7e9), kf_gins(tmp_path) / "b.pos"])
    assert found.aids["fix"][0].t == 1.7e9 + 1


def test_rates_with_no_header_are_not_taken_for_increments(tmp_path):
    rows = [(k / 100, 0.01, 0.02, 0.03, 0.1, 0.2, 9.8) for k in range(100)]
    with pytest.raises(InputError, match=r"(?s)no header.*These can be read.*--column"):
        read(write_table(tmp_path / "rates.txt", "", rows, " "))


LABELS = "Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio"
DEGREES = f"latitude(deg) longitude(deg)  height(m)   {LABELS}"
PLACE, REST = "-0.500000000  -105.250000000  1601.5000", "8 0.1 0.2 0.3 0.0 0.0 -0.0 0.00 3.1"
POS = {
    "GPST": (f"%  GPST   {DEGREES}", f"2023/11/14 22:13:{{gps:06.3f}}  {PLACE}"),
    "UTC": (f"%  UTC    {DEGREES}", f"2023/11/14 22:13:{{utc:06.3f}}  {PLACE}"),
    "JST": (f"%  JST    {DEGREES}", f"2023/11/15 07:13:{{utc:06.3f}}  {PLACE}"),
    "week": (f"%  GPST   {DEGREES}", f"2288 {{week:.3f}}  {PLACE}"),
    "no header": ("", f"2023/11/14 22:13:{{gps:06.3f}}  {PLACE}"),
    "commas": (
        "%  GPST ," + ", ".join(DEGREES.split()),
        "2023/11/14 22:13:{gps:06.3f}," + ",".join(PLACE.split()),
    ),
    "dms": (
        f"%  GPST  latitude(d'\")   longitude(d'\")  height(m)   {LABELS}",
        "2023/11/14 22:13:{gps:06.3f}   -0 30 00.00000 -105 15 00.00000  1601.5000",
    ),
}


def write_pos(path, form="GPST", first="% program   : RTKPOST ver.2.4.3"):
    labels, row = POS[form]
    times = [{"gps": 38.25 + k, "utc": 20.25 + k, "week": 252_818.25 + k} for k in range(5)]
    rows = [
        f"{row.format(**time)} {quality} {REST}"
        for time, quality in zip(times, "12507", strict=True)
    ]
    path.write_text("\r\n".join([first, "%", labels, *rows, ""] if labels else [*rows, ""]))
    return path


@pytest.mark.parametrize("form", POS)
def test_each_form_of_an_rtklib_solution(tmp_path, form):
    found = read([write_pos(tmp_path / "a", form), write_resting_imu(tmp_path / "b", 1.7e9)])
    fixes = found.aids.pop("fix")
    assert [fix[:4] for fix in fixes[:3]] == [
        (1.7e9 + k + 0.25, -0.5, -105.25, 1601.5) for k in range(3)
    ]
    assert fixes[0].covariance_enu_m2[::4] == approx((0.04, 0.01, 0.09))
    assert [fix[1:3] for fix in fixes[3:]] == [(0, 0)] * 2  # no solution, and dead reckoning
    assert not found.aids


def test_an_rtklib_solution_in_ecef_with_velocities(tmp_path):
    axes = ellipsoid.enu_axes(60.0, 30.0)
    covariance = axes.T @ np.diag([0.04, 0.01, 0.09]) @ axes
    elements = covariance[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    roots = np.sign(elements) * np.sqrt(np.abs(elements))
    row = [*ellipsoid.to_ecef(axes[2], 50.0), 1, 9, *roots, 0, 0, *[1, 2, 3] @ axes, *roots]
    labels = "x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m) sdzx(m)"
    labels += " age(s) ratio vx(m/s) vy(m/s) vz(m/s) sdvx sdvy sdvz sdvxy sdvyz sdvzx"
    pos = write_table(tmp_path / "a", f"%  GPST {labels}", [[2288, 252_819, *row]], " ")
    found = read([pos, write_resting_imu(tmp_path / "b", 1.7e9)])
    (fix,), (velocity,) = found.aids["fix"], found.aids["velocity"]
    assert fix[1:4] == approx((60.0, 30.0, 50.0), abs=1e-6) and velocity[1:4] == approx((1, 2, 3))
    assert fix.covariance_enu_m2[::4] == approx((0.04, 0.01, 0.09)) == velocity[4]


def test_an_rtklib_solutions_datum_is_said_or_refused(tmp_path):
    imu = write_resting_imu(tmp_path / "b", 1.7e9)
    pos = write_pos(tmp_path / "a", first="% (lat/lon/height=WGS84/geodetic,Q=1:fix)")
    assert "above the geoid" in read([pos, imu]).said()
    with pytest.raises(InputError, match="not in WGS 84"):
        read([write_pos(pos, first="% (lat/lon/height=Tokyo/ellipsoidal,Q=1:fix)"), imu])


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def nmea(stamps=("221320.50", "221321.50", "221322.50"), kinds="RMC GGA GST HDT", date="141123"):
    bodies = {
        "RMC": f"GNRMC,{{}},A,7830.00000,S,01515.00000,W,19.4384,53.130102,{date},,,A",
        "GGA": "GNGGA,{},7830.00000,S,01515.00000,W,4,12,0.5,100.0,M,-30.5,M,,",
        "GST": "GPGST,{},1.0,1.0,1.0,0.0,0.1,0.2,0.3",
        "HDT": "GPHDT,274.07,T",
    }
    return b"".join(sentence(bodies[k].format(t)) for t in stamps for k in kinds.split())


@pytest.mark.parametrize("clock", CLOCKS)
def test_fixes_with_dates_find_the_imus_clock(tmp_path, clock):
    imu, receiver = write_resting_imu(tmp_path / "imu", CLOCKS[clock]), tmp_path / "receiver"
    receiver.write_bytes(nmea())
    for path, first_s in ((receiver, 0.5), (write_pos(tmp_path / "pos"), 0.25)):
        found = read([imu, path])
        assert found.aids["fix"][0].t == CLOCKS[clock] + first_s and clock in found.said()


def test_an_imu_on_a_clock_of_its_own_needs_the_offset(tmp_path):
    paths = [write_resting_imu(tmp_path / "imu", 100.0), write_pos(tmp_path / "pos")]
    assert "gnss.clock_offset near 1699999900" in read(paths).said(ERROR)
    found = read(paths, {"gnss.clock_offset": 1699999900})
    assert len(found.aids["fix"]) == 5 and not found.said(ERROR)


def read_nmea(folder, data, start_s=1.7e9, **values):
    (folder / "receiver").write_bytes(data)
    return read([write_resting_imu(folder / "imu", start_s), folder / "receiver"], values)


def test_the_sentences_of_one_moment_make_one_fix(tmp_path):
    found = read_nmea(tmp_path, nmea())
    assert [fix[:4] for fix in found.aids["fix"]] == [
        (1.7e9 + k + 0.5, -78.5, -15.25, 69.5) for k in range(3)
    ]
    assert found.aids["fix"][0].covariance_enu_m2[::4] == approx((0.04, 0.01, 0.09))
    assert found.aids["velocity"][0][1:4] == approx((8.0, 6.0, math.nan), abs=1e-4, nan_ok=True)
    assert "heading" not in found.aids and "set heading.offset_deg" in found.said()
    with_heading = read_nmea(tmp_path, nmea(), **{"heading.offset_deg": 0.0})
    assert [heading[1] for heading in with_heading.aids["heading"]] == [274.07] * 3


@pytest.mark.parametrize("kinds", ["GGA", "GGA RMC"])
def test_fixes_run_on_past_midnight(tmp_path, kinds):
    data = nmea(["235959"], kinds) + nmea(["000000", "000001"], kinds, "151123")
    found = read_nmea(tmp_path, data, 1_700_006_390)
    assert [fix.t - 1_700_006_400 for fix in found.aids["fix"]] == [-1, 0, 1]
    assert found.aids["fix"][0].covariance_enu_m2[0] == approx(0.015**2)  # RTK, by its HDOP


@pytest.mark.parametrize(
    "change",
    [
        gzip.compress,
        lambda data: data.replace(b"$GNGGA", b"\xb5b\x01\x07\x00\x00\n\xff$GNGGA"),
        lambda data: data.replace(b"$", b"[2023-11-14 22:13:20] $"),
        lambda data: (
            b"".join(sentence(f"GNGGA,{t},,,,,0,00,99.99,,,,,,") for t in ("", "000003")) + data
        ),
        lambda data: b"".join(line[:-3] + b"\n" for line in data.splitlines()),
    ],
    ids=["gzip", "among binary messages", "after a logger's stamps", "cold start", "no checksums"],
)
def test_nmea_as_receivers_and_loggers_save_it(tmp_path, change):
    found = read_nmea(tmp_path, change(nmea()))
    assert found.aids["fix"] == read_nmea(tmp_path, nmea()).aids["fix"] and not found.said(WARNING)


def test_a_damaged_or_cut_sentence_is_left_out_with_a_warning(tmp_path):
    data = nmea(kinds="GGA")
    for damaged, kept_s in (
        (data.replace(b"7830", b"7831", 1), [1.5, 2.5]),
        (data[:-12], [0.5, 1.5]),
    ):
        found = read_nmea(tmp_path, damaged)
        assert [fix.t - 1.7e9 for fix in found.aids["fix"]] == kept_s
        assert "damaged" in found.said(WARNING)
