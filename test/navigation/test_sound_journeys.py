"""Random journeys on which nothing is wrong, and much of the time the motion shows little.

POLAR_NAV_JOURNEYS sets how many are run.
"""

import os

import numpy as np
import pytest
from drives import SLALOM, after, drive, error_of, heading_error_deg, navigate, needs_numba, rms

from polar_nav import Batch, Navigator
from polar_nav.core.layouts import ALIGNING

pytestmark = [needs_numba, pytest.mark.slow]

JOURNEYS = int(os.environ.get("POLAR_NAV_JOURNEYS", "24"))


def wandering(rng, speed, turn_s):
    legs = [{"duration": 15}, {"duration": turn_s, "speed": speed}]
    for _ in range(3):
        legs += [
            {"duration": turn_s, "turn": rng.uniform(-110, 110)},
            {"duration": turn_s, "speed": speed * rng.uniform(0.6, 1.4)},
            {"duration": rng.uniform(5, 50)},
        ]
    return {"speed": 0, "legs": legs}


def platform(rng, kind):
    """The scenario, and the `vehicle` that is true of it."""
    circle = {"speed": rng.uniform(3, 12), "legs": [{"duration": 240, "turn": 1200}]}
    floe = {"speed": 0.15, "crab": 70, "legs": [{"duration": 240, "turn": 0.8}]}
    sea = {"sway.angles": [3, 1, 0.5], "sway.heave": 0.5, "gnss.xyz": [-8, 1, 15]}
    return (
        (wandering(rng, 10, 10), "car"),
        (wandering(rng, 40, 25) | {"vehicle": "aircraft", "pressure.std": 5}, "any"),
        (wandering(rng, 5, 30) | sea, "ship"),
        (floe | {"gnss.xyz": [-8, 1, 15], "heading.std_deg": 0.2}, "ship"),
        (circle | {"wheel.std": 0.05}, "car"),
        ({"speed": 0, "legs": [{"duration": 200}], "heading.std_deg": 0.3}, "car"),
    )[kind]


def journey(seed):
    rng = np.random.default_rng(seed)
    scenario, vehicle = platform(rng, seed % 6)
    rtk = {"gnss.std": [0.02, 0.04]}
    scenario |= rtk if rng.random() < 0.4 else {"gnss.correlation_time": 120}
    scenario |= {"gnss.velocity_std": 0.05} if rng.random() < 0.5 else {}
    sim = drive(
        seed=seed,
        repeat=1,
        position=[rng.choice([20, 60, 78, 88, -78]), rng.uniform(-180, 180), 30],
        course=rng.uniform(0, 360),
        imu__grade=str(rng.choice(["consumer", "industrial", "tactical", "navigation"])),
        imu__rate=50,
        gnss__outages=[[130, rng.choice([1, 30, 60])]],
        **scenario,
    )
    return sim, {"vehicle": vehicle, "frequency": 2, "heading.offset_deg": 0}


def squared_sigmas(seed):
    """Each row's NEES per degree of freedom, of the level position, the height and the heading."""
    sim, parameters = journey(seed)
    navigator, solutions = navigate(sim, parameters)
    assert not [cause for cause in navigator.health().counts if cause.endswith("_excluded")], seed
    rows = solutions.rows
    position = error_of(sim, rows).position_m ** 2
    heading = (heading_error_deg(sim, rows) / rows["std_heading"]) ** 2
    return (
        position[:, :2].sum(1) / (rows["std_e"] ** 2 + rows["std_n"] ** 2),
        position[:, 2] / rows["std_u"] ** 2,
        np.where(rows["status"] == ALIGNING, np.nan, heading),
    )


def test_the_sigmas_are_neither_too_small_nor_too_large():
    runs = [np.array(squared_sigmas(seed)) for seed in range(JOURNEYS)]
    assert [seed for seed, run in enumerate(runs) if (run > 25).sum(1).max() > 40] == []
    together = np.hstack(runs)
    assert np.isfinite(together[2]).mean() > 0.75
    nees = np.nanmean(together, axis=1)
    assert (nees > 0.25).all() and (nees < 1.5).all(), nees


@pytest.mark.parametrize("wheels", [{}, {"wheel__std": 0.05}])
def test_dead_reckoning_never_grows_surer_of_its_heading(wheels):
    sim = drive(600, imu__rate=50, gnss__outages=[[60, 600]], **wheels)
    navigator, solutions = navigate(sim, {"vehicle": "car"})
    rows = after(sim, solutions.rows, 60)
    assert rows["std_heading"].min() > 0.9 * rows["std_heading"][0]
    assert rows["std_heading"][-1] > 3 * rows["std_heading"][0]
    assert rms(heading_error_deg(sim, rows) / rows["std_heading"]) < 2.5
    assert navigator.health().counts == {}


def test_a_steady_turn_teaches_no_lever_arm_delay_or_scale():
    legs = [*SLALOM, {"duration": 600, "turn": 3000}]
    sim = drive(legs=legs, repeat=1, gnss__std=[0.02, 0.04], imu__rate=50, gnss__rate=5)
    navigator, stds = Navigator(sim.settings({"vehicle": "car"})), []
    for batch in list(sim.batches(4000))[:7]:  # from 80 s to 560 s
        navigator.process(batch)
        stds.append(np.concatenate([each.std for each in navigator.health().calibration[:5]]))
    assert (stds[-1] > 0.98 * stds[0]).all() and navigator.health().counts == {}


def test_a_slow_imu_gets_as_much_from_the_constraints_as_a_fast_one():
    legs = [*SLALOM, *SLALOM, {"duration": 60}]
    sim = drive(legs=legs, repeat=1, gnss__outages=[[60, 99]], imu__sampling="mean")
    car, batch = {"vehicle": "car", "imu.vibration_gain": 0}, sim.batch()
    means = batch.imu[1:].reshape(-1, 20, 7).mean(1)  # at 5 Hz
    means[:, 0] = batch.imu[20::20, 0]
    fast, slow = (navigate(sim, car, Batch(imu, batch.aids))[1] for imu in (batch.imu, means))
    assert slow.rows["std_u"][-1] == pytest.approx(fast.rows["std_u"][-1], rel=0.15)


def test_a_stated_value_that_the_data_contradict_is_reported():
    def notices(error_s):
        rtk = {"gnss__std": [0.02, 0.03], "gnss__rate": 5}
        navigator, _ = navigate(drive(**rtk, gnss__delay=0.1, untold__gnss_delay=error_s))
        return {each.cause: each.text for each in navigator.take_notices()}

    assert "gnss.delay" in notices(0.2)["calibration_contradicted"]
    assert "calibration_contradicted" not in notices(0.0)
