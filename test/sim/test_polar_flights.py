"""The whole filter against simulated truth, where other filters fail."""

import numpy as np
import pytest
from drives import needs_numba

from polar_nav.core.layouts import ALIGNING, GEOGRAPHIC, GRID
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.sim.consistency import polar_run
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import errors

pytestmark = needs_numba

WEAVE = [{"duration": 40, "turn": 30, "crab": 5}, {"duration": 60}, {"duration": 40, "turn": -30}]
CROSSING = {
    "vehicle": "aircraft",
    "speed": 250,
    "at": 490,
    "legs": [*WEAVE, *WEAVE, *WEAVE, {"duration": 1380}],
    "imu": {"grade": "navigation", "rate": 100},
}


def navigate(sim, parameters):
    navigator = Navigator(sim.settings(parameters))
    rows = np.concatenate([navigator.process(batch).rows for batch in sim.batches()])
    return rows, sim.truth(rows["t"])


def level_rms_m(rows, truth):
    return np.sqrt((errors(rows, truth).position_m[:, :2] ** 2).sum(1).mean())


@pytest.mark.parametrize(("lat", "sampling"), [(90, "mean"), (-90, "instant")])
def test_a_perfect_imu_ends_within_a_centimetre_after_80_minutes(lat, sampling):
    legs = [{"duration": 600}, {"duration": 120, "turn": 25}, {"duration": 4080}]
    sensors = {"imu": {"grade": "perfect", "rate": 200, "sampling": sampling}, "gnss.rate": 0}
    sim = Simulation(CROSSING, {"position": [lat, 35, 9000], "at": 3600, "legs": legs}, sensors)
    parameters = {"frame.enter_latitude": 85, "frequency": 1}
    rows, truth = navigate(sim, sim.initial_state() | parameters)
    assert (rows["frame"][0], rows["frame"][-1]) == (GEOGRAPHIC, GRID)
    assert rows["t"][-1] - rows["t"][0] > 4798
    assert np.hypot(truth["x"], truth["y"]).min() < 3
    assert np.linalg.norm(errors(rows, truth).position_m, axis=1).max() < 0.01


@pytest.mark.parametrize("miss", [0, 10, 1000])
@pytest.mark.parametrize("lat", [90, -90])
def test_position_and_grid_heading_hold_over_a_pole(lat, miss):
    sim = Simulation(CROSSING, {"position": [lat, -70, 9000], "miss": miss, "seed": miss})
    rows, truth = navigate(sim, {"frequency": 10})
    assert level_rms_m(rows, truth) < 1.5
    near = np.abs(rows["t"] - sim.start_s - 490) < 60
    assert np.ptp(np.unwrap(truth["true_heading"][near], period=360)) > 160
    assert np.abs(np.diff(np.unwrap(rows["grid_heading"][near], period=360))).max() < 0.05
    assert np.abs((rows["grid_heading"] - truth["grid_heading"] + 1)[near] % 360 - 1).max() < 0.1


@pytest.mark.parametrize(("lat", "course"), [(0, 60), (55, 270), (-75, 90)])
def test_position_holds_across_the_antimeridian(lat, course):
    sim = Simulation(CROSSING, {"position": [lat, 180, 9000], "course": course})
    rows, truth = navigate(sim, {"frequency": 10})
    assert rows["lon"].min() < -179.9 and rows["lon"].max() > 179.9
    assert rows["status"][-1] != ALIGNING
    assert level_rms_m(rows, truth) < 1.5


@pytest.mark.parametrize("grade", GRADES)
def test_the_covariance_is_honest_through_a_switch_and_over_the_pole(grade):
    """A small version of benchmarks/consistency.py."""
    # A navigation-grade attitude error lasts the whole flight, so each run is only one draw of it.
    runs = [polar_run(grade, seed) for seed in range(20 if grade == "navigation" else 8)]
    for rows, _ in runs:
        assert (rows["frame"][0], rows["frame"][-1]) == (GEOGRAPHIC, GRID)
        assert np.hypot(rows["x"], rows["y"]).min() < 100
    mean = np.concatenate([nees for _, nees in runs]).mean(0)
    assert mean.min() > 0.7 and mean.max() < 1.4, mean
