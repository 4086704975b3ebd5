"""A vehicle that stands, and one that only seems to."""

import numpy as np
import pytest
from drives import SLALOM, after, drive, heading_error_deg, level_error_m, navigate, needs_numba
from false_readings import SIDES, silently_wrong_s

pytestmark = needs_numba


def parking(*then, **changes):
    legs = [*SLALOM, *SLALOM, {"duration": 8, "speed": 0}, *then]
    return drive(legs=legs, repeat=1, **SIDES | changes)


def test_any_vehicle_at_rest_holds_its_heading_while_the_gyros_warm_up():
    sim = parking({"duration": 200})
    batch = sim.batch()
    seconds = np.maximum(batch.imu[:, :1] - sim.start_s - 70, 0)
    batch.imu[:, 1:4] += np.radians(0.4) * -np.expm1(-seconds / 250) * (-0.6, 0.4, 1)
    rows = after(sim, navigate(sim, {}, batch)[1].rows, 75)
    assert np.ptp(heading_error_deg(sim, rows)) < 1 and silently_wrong_s(sim, rows) == 0
    assert rows["bgz"][-1] - rows["bgz"][0] == pytest.approx(np.radians(0.21), rel=0.25)


@pytest.mark.parametrize("turn_s", [10, 100])
def test_ground_that_turns_is_not_rest(turn_s):
    sim = parking({"duration": 30}, {"duration": turn_s, "turn": 45}, {"duration": 20})
    rows = after(sim, navigate(sim)[1].rows, 75)
    assert abs(heading_error_deg(sim, rows)[-1]) < 5 and silently_wrong_s(sim, rows) == 0


def test_ground_that_drifts_is_not_rest():
    floe = {"position": [86, 40, 0], "speed": 0.2, "legs": [{"duration": 900}], "repeat": 1}
    sim = drive(**floe, crab=70, imu__grade="navigation", imu__rate=20)
    navigator, solutions = navigate(sim, {"vehicle": "car"})
    assert navigator.health().status == "navigating"
    assert abs(heading_error_deg(sim, solutions.rows)[-1]) < 3
    assert silently_wrong_s(sim, solutions.rows) < 10


@pytest.mark.parametrize("seed", range(3))
def test_the_sigma_covers_a_turn_so_slow_that_it_passes_for_bias(seed):
    sim = parking({"duration": 30}, {"duration": 250, "turn": 45}, seed=seed)
    assert silently_wrong_s(sim, after(sim, navigate(sim)[1].rows, 75)) < 10


@pytest.mark.parametrize("speed_m_s", [0.05, 0.1])
@pytest.mark.parametrize("seed", range(2))
def test_a_creep_that_rtk_shows_is_not_held(speed_m_s, seed):
    creep = {"duration": 30}, {"duration": 4, "speed": speed_m_s}, {"duration": 120}
    sim = parking(*creep, seed=seed, gnss__std=[0.02, 0.04])
    rows = after(sim, navigate(sim, {"vehicle": "car"})[1].rows, 75)
    assert level_error_m(sim, rows).max() < 0.5 and silently_wrong_s(sim, rows) < 10
