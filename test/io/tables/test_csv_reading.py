"""CSV folders as people save them give the same readings, or an error that names the cause."""

import gzip
import math
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from polar_nav.errors import InputError
from polar_nav.io.recording import open_recording
from polar_nav.io.tables import text_file
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.navigation.readings import Batch, Fix, Heading, Velocity
from polar_nav.navigation.settings.values import Settings

START_S = 1_700_000_000
HEADER = "t,wx,wy,wz,ax,ay,az"


@pytest.fixture(params=[30, 1500], ids=["small", "large"])
def imu(request, monkeypatch):
    """A large file takes the quick parsers, in several blocks."""
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", 50_001)
    values = np.random.default_rng(1).normal(size=(request.param, 6))
    return np.column_stack([START_S + np.arange(request.param) / 64, values])


def text_of(imu):
    return "\n".join([HEADER, *(",".join(map(repr, row)) for row in imu.tolist())]) + "\n"


def read(folder, imu=None, gnss="t,lat,lon,alt\n1700000000,1,2,3\n", **values):
    for name, content in (("imu.csv", imu), ("gnss.csv", gnss)):
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with open_recording(folder, Settings(values)) as recording:
        batches = list(recording.batches())
    aids = [aid for batch in batches for aid in batch.aids]
    return np.concatenate([batch.imu for batch in batches]), aids, recording.notices


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def at_line(text, number, change):
    lines = text.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def with_iso_time(line, zone=timezone.utc):
    stamp, rest = line.split(",", 1)
    return (
        line if stamp == "t" else f"{datetime.fromtimestamp(float(stamp), zone).isoformat()},{rest}"
    )


SAME = {
    "plain": lambda s: s,
    "gzip": lambda s: gzip.compress(s.encode()),
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf16": lambda s: s.encode("utf-16"),
    "utf16 unmarked": lambda s: s.encode("utf-16-be"),
    "excel unicode text": lambda s: s.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page title": lambda s: ("Zürich, 5 °C\n" + s).encode("cp1252"),
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "no final line end": lambda s: s.rstrip(),
    "semicolons": lambda s: s.replace(",", ";"),
    "decimal commas": lambda s: "sep=;\n" + s.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda s: each_line(
        s, lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'
    ),
    "spaces": lambda s: s.replace(",", "  "),
    "padded": lambda s: s.replace(",", " , "),
    "capitals": lambda s: s.upper(),
    "column order": lambda s: each_line(s, lambda line: ",".join(line.split(",")[::-1])),
    "text column": lambda s: each_line(s, lambda line: "note," + line),
    "quoted text column": lambda s: each_line(s, lambda line: '"a, b",' + line),
    "lines within cells": lambda s: (
        "a,b,"
        + each_line(s, lambda line: line if line == HEADER else f'"x\ny","[1\n 2\n 3]",{line}')
    ),
    "inch marks": lambda s: each_line(s, lambda line: '5",' + line),
    "trailing separator": lambda s: s.replace("\n", ",\n"),
    "title": lambda s: "Flight 7, t in seconds\n\n" + s,
    "comment header": lambda s: "# " + s,
    "units in header": lambda s: s.replace("t,wx", "t [s],wx (rad/sec)", 1),
    "units row": lambda s: at_line(s, 2, lambda r: "s,rad/s,rad/s,rad/s,m/s²,m/s2,m/s^2\n" + r),
    "row of no units": lambda s: at_line(s, 2, lambda row: "-,-,-,-,-,-,-\n" + row),
    "blank rows": lambda s: at_line(s, 9, lambda row: f"\n  \n,,,,,,\n{row}") + "\n\n",
    "comment row": lambda s: at_line(s, 9, lambda row: f"# restarted\n{row}"),
    "joined logs": lambda s: at_line(s, 9, lambda row: f"{HEADER}\n{row}"),
    "code fence": lambda s: f"```csv\n{s}```\n",
    "minus sign": lambda s: s.replace("-", "−"),
    "iso": lambda s: each_line(s, with_iso_time),
    "iso with no zone": lambda s: each_line(s, with_iso_time).replace("+00:00", ""),
    "iso with a zone": lambda s: each_line(
        s, lambda line: with_iso_time(line, timezone(-timedelta(hours=3, minutes=30)))
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_saved_another_way_gives_the_same_samples(tmp_path, imu, form):
    samples, _, notices = read(tmp_path, SAME[form](text_of(imu)))
    np.testing.assert_array_equal(samples, imu)
    assert notices == []


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("about 5", "'about 5' in column az is not a plain number"),
        ("#DIV/0!", "not a plain number"),
        ("(1.5)", "not a plain number"),
        ("1.5-", "not a plain number"),
        ("1_000", "not a plain number"),
        ("1.2.3", "not a plain number"),
        ("1e", "not a plain number"),
        ("10²", "not a plain number"),
        ('"1,234.5"', "no thousands separators"),
        ("9,81", "8 cells, but the header has 7"),
        ("9" * 70_000, "longer than the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_text_is_named_with_its_line(tmp_path, imu, cell, cause):
    line = len(imu) - 3
    text = at_line(text_of(imu), line, lambda row: f"{row.rpartition(',')[0]},{cell}")
    with pytest.raises(InputError, match=rf"imu\.csv, line {line}: .*{cause}"):
        read(tmp_path, text.replace("\n", "\r\n"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: "", "is empty"),
        (lambda s: HEADER, "no rows"),
        (lambda s: s.partition("\n")[2], "no header"),
        (lambda s: s.replace("wz", "gz"), "line 1: the header lacks wz"),
        (lambda s: s.replace("wz", "wx"), "two columns named wx"),
        (lambda s: s.replace("wx", "wx (LSB)"), "wx is in 'LSB', which is not one of rad/s"),
        (lambda s: at_line(s, 2, lambda _: "s,,,,V,V,V"), "line 2: ax is in 'V'"),
        (lambda s: at_line(s, 5, lambda row: row[:30]), "line 5: the row has 2 cells"),
        (lambda s: at_line(s, 5, lambda _: "01/02/2024 10:00,1,2,3,4,5,6"), "line 5: .* ISO time"),
        (lambda s: at_line(s, 5, lambda _: "2024-13-01T10:00:00,1,2,3,4,5,6"), "line 5: .*month"),
        (lambda s: at_line(s.replace(",", ";"), 5, lambda r: r.replace(".", ",")), "decimal mark"),
        (lambda s: gzip.compress(s.encode())[:-8] + bytes(8), "damaged gzip"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, imu, change, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, change(text_of(imu)))


def test_stamps_that_count_rows_or_are_newest_first_are_refused(tmp_path, imu):
    with pytest.raises(InputError, match="Seconds need their fraction"):
        read(tmp_path, text_of(np.column_stack([np.arange(len(imu)), imu[:, 1:]])))
    with pytest.raises(InputError, match="runs backwards"):
        read(tmp_path, text_of(imu[::-1]))


def test_a_stated_unit_is_read_once_its_parameter_is_set(tmp_path, imu):
    text = text_of(imu).replace("wx", "wx (°/s)")
    np.testing.assert_array_equal(read(tmp_path, text, **{"imu.gyro_unit": "deg/s"})[0], imu)


def test_unknown_values_pass_on_to_be_screened(tmp_path, imu):
    samples, _, _ = read(tmp_path, at_line(text_of(imu), 5, lambda _: "0,NaN,,n/a,inf,-inf,1e400"))
    imu[3] = [0, math.nan, math.nan, math.nan, math.inf, -math.inf, math.inf]
    np.testing.assert_array_equal(samples, imu)


@pytest.mark.parametrize("tail", ["", "\0" * 200_000], ids=["cut", "zeroed"])
def test_a_last_line_cut_short_is_left_out_with_a_warning(tmp_path, imu, tail):
    samples, _, (notice,) = read(tmp_path, text_of(imu)[:-50] + tail)
    np.testing.assert_array_equal(samples, imu[:-1])
    assert f"imu.csv is cut short at line {len(imu) + 1}" in notice.text


def test_a_cut_gzip_is_read_up_to_the_cut(tmp_path, imu):
    packed = gzip.compress(text_of(imu).encode())
    samples, _, (notice,) = read(tmp_path, packed[: len(packed) * 3 // 4])
    assert 0.65 * len(imu) < len(samples) < 0.8 * len(imu)
    np.testing.assert_array_equal(samples, imu[: len(samples)])
    assert notice.cause == "file_cut_short"


def test_gnss_rows_give_each_kind_of_reading(tmp_path):
    gnss = (
        "T,Lat,Lon,Alt,Std E,Std N,Std U,ve,vn,vu,dual_heading,heading\n"
        "1,10,20,30,1,2,3,4,5,6,45,99\n"
        "2,11,21,31,,,,,,,,99\n"
        "3,,,,,,,,,,46,99\n"
    )
    _, aids, _ = read(tmp_path, f"{HEADER}\n1,0,0,0,0,0,0\n3,0,0,0,0,0,0\n", gnss)
    assert aids == [
        Fix(1, 10, 20, 30, (1, 0, 0, 0, 4, 0, 0, 0, 9)),
        Velocity(1, 4, 5, 6),
        Heading(1, 45),
        Fix(2, 11, 21, 31),
        Heading(3, 46),
    ]


def test_part_of_a_group_of_columns_is_refused(tmp_path, imu):
    with pytest.raises(InputError, match=r"gnss\.csv, line 1: the header lacks std_u"):
        read(tmp_path, text_of(imu), "t,lat,lon,alt,std_e,std_n\n")


def test_files_on_different_clocks_are_reported_with_the_offset(tmp_path, imu):
    _, _, (notice,) = read(tmp_path, text_of(imu), f"t,lat,lon,alt\n{START_S + 86400},1,2,3\n")
    assert "86400.000 s after" in notice.text


def test_the_folder_is_checked(tmp_path, imu):
    with pytest.raises(InputError, match="does not exist"):
        open_recording(tmp_path / "none", Settings())
    with pytest.raises(InputError, match=r"neither imu\.csv nor a bag"):
        open_recording(tmp_path, Settings())
    (tmp_path / "IMU.CSV").write_text(text_of(imu))
    assert [notice.cause for notice in read(tmp_path, gnss=None)[2]] == ["no_gnss_file"]
    assert read(tmp_path, gnss=None, **{"initial.position": [1, 2, 3]})[2] == []
    (tmp_path / "imu.csv.gz").touch()
    with pytest.raises(InputError, match="Keep one"):
        open_recording(tmp_path, Settings())


def test_an_exported_recording_reads_back_exactly(tmp_path, imu):
    aids = [
        Fix(imu[3, 0], 89.1 / 7, -179.9 / 7, 1 / 3, (4.0, 0, 0, 0, 9.0, 0, 0, 0, 0.25)),
        Velocity(imu[3, 0], 0.1, -0.2, 1e-9, (1.0, 1.0, 4.0)),
        Heading(imu[9, 0], 359.5, 0.2),
        Fix(imu[20, 0], 1.0, 2.0, 3.0),
    ]
    write_csv_recording(tmp_path / "out", [Batch(imu[:10], aids[:3]), Batch(imu[10:], aids[3:])])
    samples, read_aids, _ = read(tmp_path / "out", gnss=None)
    np.testing.assert_array_equal(samples, imu)
    assert read_aids == aids
