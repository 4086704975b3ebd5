import numpy as np
import pytest
from drives import (
    SLALOM,
    drive,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    rms,
)

from polar_nav.core.layouts import ALIGNING, GEOGRAPHIC, GRID
from polar_nav.navigation.intake import spool
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.smoothing.smoother import Smoother


def smooth(sim, parameters=None, batches=None):
    with Smoother(sim.settings({"frequency": 10} | (parameters or {}))) as smoother:
        for batch in batches or sim.batches():
            smoother.process(batch)
        rows = np.concatenate([solutions.rows for solutions in smoother.results()])
        return rows, [notice.cause for notice in smoother.take_notices()]


def apart_m(rows, others):
    return np.linalg.norm([rows[name] - others[name] for name in "xyz"], axis=0).max()


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
def test_smoothing_beats_filtering_and_knows_by_how_much(grade):
    sims = [drive(300, seed=seed, imu__grade=grade, gnss__outages=[[150, 20]]) for seed in range(3)]
    forward = np.concatenate([level_error_m(sim, navigate(sim)[1].rows) for sim in sims])
    smoothed = [smooth(sim)[0] for sim in sims]
    assert rms(np.concatenate(list(map(level_error_m, sims, smoothed)))) < 0.6 * rms(forward)
    assert 0.7 < rms(np.concatenate(list(map(level_sigmas, sims, smoothed)))) < 1.3


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
@pytest.mark.parametrize(("mode", "frame"), [("geographic", GEOGRAPHIC), ("grid", GRID)])
def test_a_switch_leaves_no_trace_in_the_smoothed_solution(mode, frame, grade):
    sim = drive(300, position=[-80, 130, 0], imu__grade=grade, gnss__std=[3, 3])
    steady = smooth(sim, {"frame.mode": mode})[0]
    switched = smooth(sim, {"frame.mode": mode, "frame.switch_at": 150})[0]
    assert (switched["frame"][0], switched["frame"][-1]) == (frame, 1 - frame)
    assert apart_m(switched, steady) < 1e-3


def test_the_stretch_before_the_first_fix_and_alignment_is_recovered():
    legs = [{"duration": 100}, *SLALOM * 3]
    sim = drive(speed=0, legs=legs, repeat=1, course=200, gnss__outages=[[0, 5]])
    rows = smooth(sim)[0]
    assert rows["t"][0] == sim.start_s and (rows["status"] != ALIGNING).all()
    assert (np.abs(heading_error_deg(sim, rows)) < 4 * rows["std_heading"]).all()
    assert rows["std_heading"][0] < 8
    assert level_sigmas(sim, rows).max() < 3.5


def test_the_result_does_not_depend_on_the_blocks(monkeypatch):
    sim = drive(60)
    whole = smooth(sim, sim.initial_state())[0]
    monkeypatch.setattr(spool, "_BLOCK_SAMPLES", 7)
    assert apart_m(smooth(sim, sim.initial_state())[0], whole) < 1e-7


def test_the_quaternion_keeps_its_sign_from_block_to_block():
    sim = drive(legs=[{"duration": 20, "turn": 200}], repeat=6)  # far enough to turn q into −q
    rows = smooth(sim)[0]
    quats = np.column_stack([rows[f"q{name}"] for name in "wxyz"])
    assert np.sum(quats[1:] * quats[:-1], axis=1).min() > 0.99


def test_each_side_of_a_long_gap_is_smoothed():
    sim = drive(180)
    imu, aids, _ = sim.batch()
    rows, causes = smooth(sim, {}, [Batch(np.delete(imu, np.s_[9000:10000], axis=0), aids)])
    assert "imu_long_gap" in causes and len(rows) > 1690
    assert (rows["status"] != ALIGNING).all()
    assert rms(level_error_m(sim, rows)) < 0.7


def test_a_recording_that_never_aligns_is_given_as_filtered_with_a_notice():
    sim = drive(speed=0, legs=[{"duration": 30}], repeat=1)
    rows, causes = smooth(sim)
    assert "not_smoothed" in causes
    assert apart_m(rows, navigate(sim)[1].rows) == 0
