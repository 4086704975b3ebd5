"""`--at`: the solution at each event's own time."""

import csv
from datetime import datetime, timezone

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surveys import CAMERA, replay, table

from polar_nav import Settings
from polar_nav.errors import InputError
from polar_nav.io.products.event_table import EventTable
from polar_nav.io.products.events import Sampler
from polar_nav.io.products.track import Track
from polar_nav.sim.truth import POSITION, QUATERNION, columns


def events_in(path, data):
    path.write_bytes(data)
    events = EventTable(path)
    ((times_s, cells),) = events.chunks()
    return events.labels, times_s.tolist(), cells


@pytest.mark.parametrize(
    "data",
    [
        b"t,name\n1.5,a b\n2,#7\n",
        b'\xef\xbb\xbfExposures\r\n\r\nname;Time [ms]\r\n"a b";1500,0\r\n\r\n#7;2000\r\n',
        "# t\tname\ns\t-\n# cloud\n1.5\ta b\n2e0\t#7".encode("utf-16"),
        b"name,t\na b,1970-01-01T01:00:01.5+01:00\nname,t\n#7,1970-01-01 00:00:02\n",
    ],
)
def test_a_table_of_events_is_read_as_people_save_it(tmp_path, data):
    assert events_in(tmp_path / "e.csv", data) == (["name"], [1.5, 2.0], [["a b"], ["#7"]])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"image,when\na,1\n", "no header with the column t"),
        (b"time,stamp\n1,2\n", "two times"),
        (b"t[min]\n1\n", "t is in 'min'"),
        (b"t,name\n1,a\n12:00:01,b\n", "line 3: '12:00:01' in column t is neither"),
        (b"t,name\n1,a\n#REF!,b\n", "line 3: '#REF!'"),
        (b"t,name\n1,a,b\n", "line 2: the row has 3 cells"),
        (b't,name\n1,"a\n2,b\n', "line 3: unexpected end"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        events_in(tmp_path / "e.csv", data)


def test_rows_are_interpolated_across_batches_but_not_across_a_break(survey):
    start_s = survey.sim.start_s
    rows = survey.sim.truth(start_s + np.r_[0:20:0.1, 23:25:0.1, 10:11:0.1])
    times_s = start_s + np.r_[np.random.default_rng(0).uniform(0, 19.9, 500), 0, 23, 21, -1, np.nan]
    sampler = Sampler(times_s, Settings())
    found = [each for part in np.array_split(rows, 40) for each in sampler.samples(Track(part))]
    events = np.concatenate([numbers for numbers, _ in found])
    assert sorted(events) == list(range(502))
    sampled, truth = np.concatenate([t.rows for _, t in found]), survey.sim.truth(times_s[events])
    assert (sampled["t"] == truth["t"]).all()
    assert columns(sampled, POSITION) == pytest.approx(columns(truth, POSITION), abs=2e-4)
    assert sampled["roll"] == pytest.approx(truth["roll"], abs=0.02)


@pytest.mark.parametrize("smooth", [(), ("--smooth",)])
def test_each_exposure_gets_the_cameras_pose_whatever_the_frequency(survey, tmp_path, smooth):
    times_s = survey.sim.start_s + np.r_[np.random.default_rng(0).uniform(2, 30, 50), 31, -5]
    lines = [f"IMG_{k}.jpg,{t!r}" for k, t in enumerate(times_s.tolist())]
    (tmp_path / "e.csv").write_text("\n".join(["image,t", *lines]))
    common = (*survey.arguments, *CAMERA, *smooth, "-pfrequency:=1")
    flags = ("--at", tmp_path / "e.csv", "--crs", survey.crs, "-o", tmp_path / "out.csv")
    summary = replay(*common, *flags, "-o", tmp_path / "with.tum")
    assert "Warning: The solution does not reach 2 of the 52 events" in summary

    out = table(tmp_path / "out.csv")
    assert list(out)[-4:] == ["omega", "phi", "kappa", "image"]
    assert (out["t"] == times_s).all() and list(out["image"]) == [x.split(",")[0] for x in lines]
    assert list(out["status"][50:]) == ["", ""] and np.isnan(out["easting"][50:]).all()
    position, attitude = survey.camera(times_s[:50])
    assert np.abs(columns(out, POSITION)[:50] - position).max() < 0.03
    error = Rotation.from_quat(columns(out, QUATERNION)[:50]) * attitude.inv()
    assert np.degrees(error.magnitude()).max() < 0.01

    replay(*common, "-o", tmp_path / "without.tum")
    assert (tmp_path / "with.tum").read_text() == (tmp_path / "without.tum").read_text()


def test_the_events_text_is_carried_and_never_becomes_a_formula(southern, tmp_path):
    t = datetime.fromtimestamp(southern.sim.start_s + 3.25, timezone.utc).isoformat()
    plain = ["-12.5", "+3e5", "007", 'a "b", c', "two\nlines", "Ny-Ålesund", "a=b", ""]
    formulas = ["=1+1", "@SUM(A1)", "-2+3", "+cmd|' /C calc'!A0", "\t=1"]
    with (tmp_path / "e.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[t, text, "78"] for text in plain + formulas]
        csv.writer(file).writerows([["t", "=Note", "Lat"], *rows, ["", "no time", "79"]])
    replay(*southern.arguments, "--at", tmp_path / "e.csv", "-o", tmp_path / "out.csv")
    out = table(tmp_path / "out.csv")
    assert list(out["'=Note"]) == [*plain, *(f"'{text}" for text in formulas), "no time"]
    assert out["event_Lat"][0] == 78 and out["lat"][0] == pytest.approx(-78, abs=0.01)
    assert np.isnan([out["t"][-1], out["lat"][-1]]).all()
