"""What is said must fit what has happened."""

import numpy as np
import pytest
from drives import arriving, assert_same, causes, drive, navigate, one_by_one

from polar_nav.errors import SettingsError
from polar_nav.io.recording import open_recording
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.navigation.intake.outages import withhold
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import ERROR
from polar_nav.navigation.settings.values import source_for


def texts(navigator):
    return {problem.cause: problem.text for problem in navigator.health().problems}


def test_a_rocket_raises_nothing_about_units_or_gravity():
    """Three seconds on the pad, ten of boost at 8 g, then a spinning coast."""
    t = np.arange(3000) / 50
    imu = np.random.default_rng(0).normal(size=(len(t), 7)) * np.repeat([0, 2e-3, 0.05], [1, 3, 3])
    imu[:, 0] = t
    imu[:, 3] += np.clip(t - 3, 0, 12)
    imu[:, 6] += np.select([t < 3, t < 13], [9.8, 80.0], -8 * np.exp((13 - t) / 20))
    navigator = Navigator({"initial.position": [67.9, 21.1, 300]})
    for second in np.split(imu, 60):
        navigator.process(Batch(second))
        assert causes(navigator) <= {"aligning", "coasting"}


@pytest.mark.parametrize("blank", [np.nan, 0.0])
def test_rates_and_force_in_alternate_messages_are_named(blank):
    sim = drive(30)
    batch = arriving(sim.batch())
    batch.imu[::2, 1:4] = batch.imu[1::2, 4:] = blank
    navigator = navigate(sim, {}, batch)[0]
    assert navigator.health().problems[0][:2] == ("imu_alternating", ERROR)
    assert not {"gravity_removed", "imu_invalid"} & {n.cause for n in navigator.take_notices()}


@pytest.mark.parametrize(("first", "cause"), [(1, "imu_no_rates"), (4, "imu_no_force")])
def test_an_absent_triple_is_named(first, cause):
    sim = drive(30)
    batch = sim.batch()
    batch.imu[:, first : first + 3] = np.nan
    navigator, solutions = navigate(sim, {}, batch)
    assert len(solutions.rows) == 0 and navigator.health().problems[0][:2] == (cause, ERROR)
    assert "IMU sample is awaited" in texts(navigator)["no_position"]


def test_what_is_awaited_is_said():
    sim = drive(30)
    batch = arriving(sim.batch())
    assert "No usable fix" in texts(navigate(sim, {}, Batch(batch.imu))[0])["no_position"]
    shifted = batch._replace(aids=[aid._replace(t=aid.t + 1e5) for aid in batch.aids])
    assert "on the IMU's clock" in texts(navigate(sim, {}, shifted)[0])["no_position"]
    navigator = navigate(sim)[0]
    navigator.reset()
    navigator.add_imu(sim.start_s + 31, (0, 0, 0), (0, 0, 9.8))
    assert "Fixes have come before" in texts(navigator)["no_position"]
    batch.imu[:, 4:] = (0, 0, 6.5)
    assert "9.8 m/s², not 6.5" in texts(navigate(sim, {}, batch)[0])["no_position"]


def test_an_imu_that_stops_is_not_taken_for_a_clock_offset():
    sim = drive(60)
    batch = sim.batch()
    navigator = navigate(sim, {}, arriving(batch._replace(imu=batch.imu[:4000])))[0]
    assert causes(navigator) == {"imu_stopped"} and navigator.health().level == ERROR


def with_second_receiver(sim, other, lag_s):
    extra = [aid._replace(t=aid.t + lag_s) for aid in other.batch().aids]
    return arriving(Batch(sim.batch().imu, [*sim.batch().aids, *extra]))


@pytest.mark.parametrize(
    "changes",
    [
        {"gnss__xyz": [0, 1, 0]},
        {"gnss__xyz": [-2, 0, 0], "gnss__rate": 1},
        {"gnss__std": [1.5, 3], "gnss__rate": 1},
    ],
    ids=["abreast", "astern and slower", "poorer"],
)
@pytest.mark.parametrize("lag_s", [0, 0.003])
def test_two_receivers_on_one_topic_are_named(changes, lag_s):
    rtk = {"gnss__std": [0.02, 0.04], "gnss__rate": 5}
    sim, other = drive(60, **rtk), drive(60, seed=5, **rtk | changes)
    navigator, solutions = navigate(sim, {}, with_second_receiver(sim, other, lag_s))
    assert "two_receivers" in causes(navigator) and solutions.rows["level"][-1] == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda k, fix: fix,
        lambda k, fix: fix._replace(t=fix.t + 0.04 * (k % 2)),
        lambda k, fix: fix._replace(lat_deg=float(np.float32(fix.lat_deg)), covariance_enu_m2=None),
    ],
    ids=["plain", "uneven stamps", "rounded"],
)
def test_one_receiver_is_not_taken_for_two(change):
    sim = drive(60, gnss__std=[0.02, 0.04], gnss__rate=5)
    imu, fixes, _ = sim.batch()
    navigator = Navigator(sim.settings())
    for k in range(0, len(fixes), 30):
        aids = [change(i, fix) for i, fix in enumerate(fixes[k : k + 30])]
        navigator.process(Batch(imu[20 * k : 20 * k + 600], aids))
        assert "two_receivers" not in causes(navigator)


@pytest.mark.parametrize("offset_s", [18.0, -3600.0])
def test_a_clock_offset_is_suggested_and_then_leaves_no_trace(offset_s, tmp_path):
    sim = drive(30, imu__rate=50, gnss__velocity_std=0.2, wheel__std=0.1)
    batch, cure = arriving(sim.batch(), 0.1), {"gnss.clock_offset": offset_s}
    settings = sim.settings({"frequency": 10} | cure)
    aids = [a._replace(t=a.t + offset_s * source_for(settings, a).is_gnss) for a in batch.aids]
    shifted = batch._replace(aids=aids)
    advice = texts(navigate(sim, {}, shifted)[0])["clock_offset"]
    assert f"gnss.clock_offset: {offset_s:.0f}," in advice

    live = np.concatenate([each.rows for each in one_by_one(Navigator(settings), shifted)])
    assert_same(live, navigate(sim, {}, batch)[1].rows, atol=1e-4)
    unordered = Batch(batch.imu, aids)
    assert_same(navigate(sim, cure, unordered)[1].rows, navigate(sim)[1].rows, atol=1e-4)
    kept = next(withhold([unordered], [(10.5, 5)], settings)).aids
    assert {aid.t - offset_s - sim.start_s for aid in aids if aid not in kept} == {
        11,
        12,
        13,
        14,
        15,
    }

    write_csv_recording(tmp_path / "drive", [unordered])
    navigator = Navigator(settings)
    with open_recording(tmp_path / "drive", settings) as recording:
        rows = np.concatenate([navigator.process(each).rows for each in recording.batches()])
        assert recording.notices == [] and recording.counts == {}
    np.testing.assert_allclose(rows["x"], navigate(sim)[1].rows["x"], rtol=0, atol=0.01)


def test_a_clock_offset_is_refused_with_receive_times():
    with pytest.raises(SettingsError, match="use_receive_time"):
        Navigator({"gnss.clock_offset": 18, "use_receive_time": True})
