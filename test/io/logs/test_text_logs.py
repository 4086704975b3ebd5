"""KF-GINS's, RTKLIB's and NMEA files give their readings, on whichever clock the IMU has."""

import gzip
import math
import os
from functools import reduce
from operator import xor

import numpy as np
import pytest
from log_fixtures import read, write_resting_imu, write_table
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.io.streams.gps_time import gps_of_utc, utc_of_gps
from polar_nav.io.streams.stream import SI_UNITS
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
    assert found.recording.mounting == {"imu.sampling": "mean", **SI_UNITS}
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


def read_pos(folder, lines, **values):
    (folder / "a").write_text("".join(f"{line}\n" for line in lines))
    return read([folder / "a", write_resting_imu(folder / "b", 1.7e9, 700)], values)


def pos_rows(place, rest=f"1 {REST}"):
    return [f"2023/11/14 22:14:{k:02}.000 {place(k)} {rest}" for k in range(40)]


def test_a_backward_rtklib_solution_is_turned_round(tmp_path):
    rows = pos_rows(lambda k: f"60.{k:09} 10.000000000 5.0000")
    assert read_pos(tmp_path, rows[::-1]).aids == read_pos(tmp_path, rows).aids


@pytest.mark.parametrize(
    "place",
    ["-0 30 00.00000 -105 15 00.00000 1601.5000", "-1678006.8974 -6154858.0356 -55300.4258"],
)
def test_rtklibs_other_forms_are_told_without_a_header(tmp_path, place):
    fix = read_pos(tmp_path, pos_rows(lambda k: place)).aids["fix"][0]
    assert fix[1:4] == approx((-0.5, -105.25, 1601.5), abs=1e-3)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        (lambda k: "3.1250 -12.5000 0.2500", "holds a baseline"),
        (lambda k: PLACE if k else PLACE.replace("-0.", "-o."), "line 1: '-o.5.* latitude"),
    ],
)
def test_what_is_not_degrees_is_not_read_as_such(tmp_path, place, cause):
    with pytest.raises(InputError, match=cause):
        read_pos(tmp_path, pos_rows(place))


@pytest.mark.parametrize(
    ("std_m", "values", "expected_m"),
    [(0.01, {}, 0.01), (0.5, {}, None), (0.01, {"gnss.default_std": [1, 2]}, None)],
)
def test_fixes_of_no_stated_quality_are_trusted_only_if_they_are_smooth(
    tmp_path, std_m, values, expected_m
):
    noise = np.random.default_rng(1).normal(0.0, std_m / 111e3, (40, 2))
    rows = pos_rows(lambda k: f"{1e-4 * k + noise[k, 0]:.9f} {10 + noise[k, 1]:.9f} 5.0", "")
    lines = ["%  GPST latitude(deg) longitude(deg) height(m)", *rows]
    fixes = read_pos(tmp_path, lines, **values).aids["fix"]
    assert [fix.lon_deg for fix in fixes] == approx([10.0] * 40, abs=1e-4)
    covariance = fixes[0].covariance_enu_m2
    assert (covariance and math.sqrt(covariance[0])) == approx(expected_m, rel=0.5)


def test_a_files_name_need_not_be_utf8(tmp_path):
    pos = write_pos(tmp_path / os.fsdecode(b"troms\xf8.pos"))
    found = read([pos, write_resting_imu(tmp_path / "b", 1.7e9)], reference=pos)
    recording = found.recording
    for text in (recording.name, recording.topics[0].name, recording.reference_name, found.said()):
        assert text.encode().startswith(rb"troms\xf8.pos")


def test_a_receivers_time_is_not_believed_without_a_fix(tmp_path):
    cold = b"".join(
        sentence(f"GNZDA,0{k // 60:03}{k % 60:02}.00,06,01,1980,,")
        + sentence(f"GNGGA,0{k // 60:03}{k % 60:02}.00,,,,,0,00,,,M,,M,,")
        for k in range(200)
    )
    found = read_nmea(tmp_path, cold + nmea() + cold + nmea(["221329.50"]))
    assert [fix.t - 1.7e9 for fix in found.aids["fix"]] == [0.5, 1.5, 2.5, 9.5]


def test_the_date_carries_a_log_over_a_pause_of_days(tmp_path):
    (tmp_path / "a").write_bytes(nmea() + nmea(date="171123"))
    found = read(write_resting_imu(tmp_path / "imu", 1.7e9), reference=tmp_path / "a")
    assert found.truth["t"][[0, 3]].tolist() == [1.7e9 + 0.5, 1.7e9 + 3 * 86_400 + 0.5]


@pytest.mark.parametrize(("knots", "velocities"), [("0.05", [(0.0, 0.0)]), ("5.0", [])])
def test_with_no_course_only_rest_is_a_velocity(tmp_path, knots, velocities):
    data = sentence(f"GNRMC,221321.00,A,7830.0,S,01515.0,W,{knots},,141123,,,A")
    assert [v[1:3] for v in read_nmea(tmp_path, data).aids.get("velocity", [])] == velocities


@pytest.mark.parametrize(
    "spoil",
    [
        lambda line: line.replace(b"78", b"7\xf3"),
        lambda line: line[:30] + bytes(3 << 20) + b"\n",
        lambda line: b"\x01\x9c\x05\n",
    ],
    ids=["a bad byte", "zeros", "garbage"],
)
def test_nmeas_damage_is_named_by_its_line(tmp_path, spoil):
    lines = nmea(kinds="GGA GST").splitlines(keepends=True)
    lines[2] = spoil(lines[2])
    found = read_nmea(tmp_path, b"".join(lines))
    assert [fix.t - 1.7e9 for fix in found.aids["fix"]] == [0.5, 2.5]
    assert f"at line 3. {len(lines[2].rstrip())} bytes are left out" in found.said(WARNING)


def test_binary_messages_do_not_shift_the_line_numbers(tmp_path):
    lines = [b"\xd3\0\2\r\r\1\2\3" + line for line in nmea(kinds="GGA").splitlines(True)]
    lines[2] = lines[2].replace(b"7830", b"7831")
    assert "damaged at line 3." in read_nmea(tmp_path, b"".join(lines)).said(WARNING)
    with pytest.raises(InputError, match="line 40003: the line is longer"):
        read_nmea(tmp_path, nmea(kinds="GGA")[:-2] + (b"\n" + b"-" * 60) * 40_000 + b"x" * 70_000)


@pytest.mark.parametrize(
    "form",
    [
        "2023-11-14T23:13:2{}.500+01:00 @",
        "[2023/11/14 22:13:2{}.5] @",
        "22:13:2{}.50\t@",
        "170000000{}.5,@",
        "\\s:gyro1,c:170000000{}500*5B\\@",
        "NMEA,@,170000000{}500",
    ],
)
def test_a_gyrocompass_is_read_at_its_loggers_time(tmp_path, form):
    headings = [sentence(f"HEHDT,{k}.5,T").decode().strip() for k in range(3)]
    lines = [form.format(k).replace("@", heading) for k, heading in enumerate(headings)]
    (tmp_path / "gyro").write_text("\n".join([*lines, ""]))
    (tmp_path / "gnss").write_bytes(nmea())
    paths = [tmp_path / "gyro", tmp_path / "gnss", write_resting_imu(tmp_path / "imu", 1.7e9)]
    found = read(paths, {"heading.offset_deg": 0.0})
    assert found.aids["heading"] == [(1.7e9 + k + 0.5, k + 0.5, None) for k in range(3)]
    assert len(found.aids["fix"]) == 3 and not found.said(WARNING)


def test_headings_with_no_time_are_refused(tmp_path):
    with pytest.raises(InputError, match="Have the logger write its time on each line"):
        read_nmea(tmp_path, nmea(kinds="HDT"))
