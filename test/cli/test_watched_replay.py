"""Looking at the health along a replay, and what its summary then says."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from drives import arriving, assert_same, drive

from polar_nav import Batch, Heading, Navigator
from polar_nav.cli.main import main
from polar_nav.cli.watch import Watch
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.report.review.review import Review


@pytest.mark.parametrize("late_s", [0.0, 0.7])
def test_looking_does_not_change_the_solution(late_s):
    batch, review = arriving(drive(60).batch(), late_s), Review()
    looks_s = []
    review.recorder = SimpleNamespace(add_health=lambda t_s, health: looks_s.append(t_s))
    navigators = Navigator(covariance=True), Navigator(covariance=True)
    watched, expected = Watch(navigators[0], review).process(batch), navigators[1].process(batch)
    assert_same(watched.rows, expected.rows)
    np.testing.assert_array_equal(watched.covariance, expected.covariance)
    assert_same(
        np.concatenate([watched.innovations, navigators[0].finish().innovations]),
        np.concatenate([expected.innovations, navigators[1].finish().innovations]),
    )
    assert looks_s[-1] == pytest.approx(60) and np.diff(looks_s).max() < 0.26


def test_a_looping_recording_is_timed_as_one_run():
    lap, review = arriving(drive(30).batch()), Review()
    count = len(lap.imu)
    arrival = [k * count + place for k in range(3) for place in lap.arrival]
    watch = Watch(Navigator(), review)
    review.add(watch.process(Batch(np.vstack([lap.imu] * 3), lap.aids * 3, arrival)))
    assert review.clock.now_s == pytest.approx(90, abs=0.1)
    (rows,) = review.history.frame.spans[0]
    assert rows.end_s == pytest.approx(90, abs=0.1)
    assert [round(span.end_s) for span in review.history.came("time_jump_back")] == [31, 61]


@pytest.mark.parametrize("more", [[], ["--smooth"], ["-o", "a.html", "-o", "b.html"]])
def test_the_summary_times_an_outage_that_is_over(tmp_path, monkeypatch, capsys, more):
    monkeypatch.chdir(tmp_path)
    write_csv_recording(tmp_path / "drive", drive(120).batches())
    assert main(["replay", "drive", "-o", "out.csv", "--outage", "65:12", *more]) == 0
    text = capsys.readouterr().out
    ((start_s, end_s),) = re.findall(
        r"Warning: The filter coasted .* ([\d.]+) s to ([\d.]+) s", text
    )
    assert (float(start_s), float(end_s)) == pytest.approx((67, 77), abs=0.1)
    assert "is not known" not in text and "has been accepted" not in text
    assert ("finding its heading" in text) == ("--smooth" not in more)


def test_the_summary_tells_of_a_source_that_was_excluded_and_came_back(tmp_path, capsys):
    sim = drive(300, heading__std_deg=0.5)
    imu, aids, _ = sim.batch()
    aids = [
        aid._replace(true_deg=(aid.true_deg + 60) % 360)
        if isinstance(aid, Heading) and 100 < aid.t - sim.start_s < 160
        else aid
        for aid in aids
    ]
    write_csv_recording(tmp_path / "drive", [Batch(imu, aids)])
    assert main(["replay", str(tmp_path / "drive"), "-o", str(tmp_path / "out.csv")]) == 0
    text = capsys.readouterr().out
    (line,) = re.findall(r" heading: (?:fused|readmitted), test ratio .*; excluded (.*)", text)
    start_s, end_s = map(float, re.findall(r"([\d.]+) s", line))
    assert 90 < start_s < 125 and 160 < end_s < 240
    assert re.search(r"Warning: Only from .*heading\.offset_deg", text)
    assert re.search(r"Learnt +\S+: .* ± ", text)


@pytest.mark.parametrize("more", [[], ["--smooth"], ["-p", "frequency:=10"]])
def test_a_problem_between_two_looks_is_named(tmp_path, monkeypatch, capsys, more):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Watch, "_pace", lambda *_: (1.0, 1e3, 1e3))
    batch = drive(120).batch()
    since_s = batch.imu[:, 0] - batch.imu[0, 0]
    batch.imu[(since_s > 70) & (since_s < 75), 6] = batch.imu[since_s < 70, 6].mean()
    write_csv_recording(tmp_path / "drive", [batch])
    assert main(["replay", "drive", "-o", "out.csv", *more]) == 0
    text = capsys.readouterr().out
    assert re.search(r"Only from 7[\d.]+ s to [\d.]+ s: “Part of the IMU is stuck", text)
    assert "not recorded" not in text
