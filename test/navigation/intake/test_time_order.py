"""The solution depends on the readings and their order, and on nothing else."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from drives import arriving, assert_same, causes, drive, navigate, needs_numba, one_by_one

from polar_nav.core.layouts import GEOGRAPHIC, GRID
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch

EVERY_AID = {"gnss__velocity_std": 0.2, "heading__std_deg": 2, "wheel__std": 0.1}


@pytest.mark.parametrize("late_s", [-0.3, 0.0, 0.2, 1.7])
def test_messages_one_by_one_give_the_batch_exactly(late_s):
    sim = drive(60, gnss__rate=4, gnss__outliers=0.1, **EVERY_AID)
    batch, parameters = arriving(sim.batch(), late_s), {"vehicle": "car", "frame.switch_at": 20}
    whole, solutions = navigate(sim, parameters, batch, covariance=True)
    single = Navigator(whole.settings, covariance=True)
    outputs = list(one_by_one(single, batch))
    assert_same(np.concatenate([output.rows for output in outputs]), solutions.rows)
    assert (np.concatenate([output.covariance for output in outputs]) == solutions.covariance).all()
    innovations = np.concatenate([*(o.innovations for o in outputs), single.finish().innovations])
    expected = np.concatenate([solutions.innovations, whole.finish().innovations])
    assert_same(innovations, expected)


@pytest.mark.parametrize("late", ["0.2 s", "2 s", "out of order"])
@pytest.mark.parametrize("switch_s", [3.4, 56.5])
def test_late_fixes_leave_the_state_of_timely_ones_across_a_switch(late, switch_s):
    sim = drive(60, position=[75, 100, 0], gnss__outages=[[57, 10]], gnss__rate=2)
    batch, parameters = sim.batch(), {"frame.mode": "geographic", "frame.switch_at": switch_s}
    shuffled = np.random.default_rng(0).uniform(0, 2, len(batch.aids))
    delays = {"0.2 s": 0.2, "2 s": 2.0, "out of order": shuffled}[late]
    timely = navigate(sim, parameters, covariance=True)[1]
    navigator, tardy = navigate(sim, parameters, arriving(batch, delays), covariance=True)
    assert (timely.rows["frame"][0], timely.rows["frame"][-1]) == (GEOGRAPHIC, GRID)
    assert_same(tardy.rows[-5:], timely.rows[-5:], atol=1e-9)
    assert (tardy.covariance[-1] == timely.covariance[-1]).all()
    assert navigator.health().counts == {"frame_switch": 1}


def test_an_output_knows_only_the_fixes_that_had_arrived():
    sim = drive(30)
    batch = arriving(sim.batch(), 0.5)
    without_last = Batch(batch.imu, batch.aids[:20], batch.arrival[:20])
    full, short = (navigate(sim, {}, each)[1].rows for each in (batch, without_last))
    unaware = full["t"] < batch.aids[20].t + 0.49
    assert_same(full[unaware], short[unaware])
    assert (full["x"][~unaware] != short["x"][~unaware]).all()


def test_a_fix_ahead_of_the_imu_is_held_until_it_is_due():
    sim = drive(30)
    navigator, early = navigate(sim, {}, arriving(sim.batch(), -0.5))
    assert_same(early.rows, navigate(sim)[1].rows)
    assert navigator.health().counts == {}


def test_the_delay_parameter_undoes_late_stamps():
    delayed, prompt = drive(60, gnss__delay=0.25), drive(60)
    rows = navigate(delayed)[1].rows
    rows["gnss_delay"] -= 0.25
    assert_same(rows, navigate(prompt)[1].rows, atol=1e-8)


@pytest.mark.parametrize("offset_s", [-3 * 86400.0, -4.0, 5.0, 3 * 86400.0])
def test_a_clock_offset_is_reported_with_its_size(offset_s):
    sim = drive(30)
    batch = arriving(sim.batch())
    shifted = batch._replace(aids=[aid._replace(t=aid.t + offset_s) for aid in batch.aids])
    navigator, solutions = navigate(sim, {}, shifted)
    problem = navigator.health().problems[0]
    assert len(solutions.rows) == 0 and problem.cause == "clock_offset"
    assert f"{abs(offset_s):.0f}.0" in problem.text or f"{abs(offset_s) - 1:.0f}.9" in problem.text
    assert "use_receive_time" in problem.text


def test_fixes_steadily_a_second_ahead_draw_a_warning():
    sim = drive(30)
    assert "fixes_ahead" in causes(navigate(sim, {}, arriving(sim.batch(), -1.2))[0])


@pytest.mark.parametrize(("frequency", "count"), [(0, 3001), (50, 1501), (7, 211), (500, 3001)])
def test_outputs_come_at_the_frequency_and_on_the_imus_stamps(frequency, count):
    sim = drive(30)
    rows = navigate(sim, sim.initial_state() | {"frequency": frequency})[1].rows
    assert len(rows) == count
    assert np.isin(rows["t"], sim.batch().imu[:, 0]).all()


@needs_numba
def test_memory_is_flat():
    sim = drive(1800, imu__rate=50)
    navigator, sizes = Navigator(sim.settings()), []
    batches = [arriving(batch, 0.3) for batch in sim.batches(3000)]
    tracemalloc.start()
    for batch in batches:
        navigator.process(batch)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[5] < 100_000


def test_plain_python_gives_the_compiled_solution(tmp_path):
    script = """
import sys
sys.modules["numba"] = None
import numpy as np
from drives import arriving, drive, navigate
sim = drive(30, position=[75, 100, 0], imu__rate=50, gnss__velocity_std=0.2)
np.save(sys.argv[1], navigate(sim, {"frame.switch_at": 20}, arriving(sim.batch(), 0.2))[1].rows)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, tmp_path / "rows"], check=True, env=environment)
    sim = drive(30, position=[75, 100, 0], imu__rate=50, gnss__velocity_std=0.2)
    rows = navigate(sim, {"frame.switch_at": 20}, arriving(sim.batch(), 0.2))[1].rows
    assert_same(np.load(tmp_path / "rows.npy"), rows, atol=1e-6)
