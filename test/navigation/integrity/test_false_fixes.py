"""Which is false when the fixes and the IMU part: cases in which the first guess is wrong."""

import numpy as np
import pytest
from drives import SLALOM, after, drive, level_error_m, level_sigmas, navigate, needs_numba, rms
from false_readings import (
    NORTH_DEG_M,
    SIDES,
    WANDERING,
    falsified,
    repeated,
    silently_wrong_s,
    states,
)

from polar_nav import Fix

pytestmark = needs_numba


def test_wheels_that_fail_with_the_fixes_outvote_the_imu():
    def error_m(**wheels):
        sim = drive(150, imu__grade="navigation", **SIDES, **wheels)
        batch = sim.batch()
        batch.imu[(batch.imu[:, 0] - sim.start_s) // 5 == 18, 4] += 0.5
        return level_error_m(sim, after(sim, navigate(sim, {}, batch)[1].rows, 125)).max()

    assert error_m(wheel__std=0.05) < 2
    assert error_m() > 50  # alone, the fixes could as well be spoofed


def test_wheels_that_agree_with_the_imu_leave_runaway_fixes_refused():
    def away(fix, _, seconds):
        return {"lat_deg": fix.lat_deg + 3 * seconds * NORTH_DEG_M}

    sim = drive(180, imu__grade="navigation", wheel__std=0.05, **WANDERING)
    navigator, solutions = navigate(sim, {"vehicle": "car"}, falsified(sim, Fix, away, 120, 160))
    assert level_error_m(sim, after(sim, solutions.rows, 120)).max() < 10
    assert states(navigator)["wheel_speed"] == "fused"


@pytest.mark.parametrize("seed", range(2))
def test_fixes_that_wander_faster_than_stated_are_not_taken_for_spoofing(seed):
    receiver = WANDERING | {"gnss__rate": 10, "gnss__correlation_time": 20}
    sim = drive(300, seed=seed, imu__grade="navigation", **receiver)
    navigator, solutions = navigate(sim)
    assert {"fix_wander", "fix_rejected"} & set(navigator.health().counts)
    assert solutions.rows["fix_age"].max() < 10 and level_sigmas(sim, solutions.rows).max() < 4


def test_a_lone_false_claim_of_rtk_leaves_no_small_sigma():
    def claimed(fix, *_):
        return {"covariance_enu_m2": np.eye(3).ravel() * 1e-4}

    sims = [drive(seed=seed, imu__grade="navigation", gnss__std=[2, 2]) for seed in range(4)]
    for sim in sims:
        rows = after(sim, navigate(sim, {}, falsified(sim, Fix, claimed, 70, 71))[1].rows, 75)
        assert level_sigmas(sim, rows).max() < 4


@pytest.mark.parametrize("seed", range(4))
def test_a_new_filter_learns_that_fixes_are_fifty_times_worse_than_they_claim(seed):
    sim = drive(300, seed=seed, gnss__std=[1, 1])
    rtk = {"covariance_enu_m2": np.eye(3).ravel() * 0.02**2}
    rows = navigate(sim, {}, falsified(sim, Fix, lambda *_: rtk, 0, 999))[1].rows
    assert rms(level_error_m(sim, after(sim, rows, 100))) < 2


@pytest.mark.parametrize("seed", range(3))
def test_a_stuck_receiver_is_not_believed_once_the_speed_has_grown_unsure(seed):
    legs = [*SLALOM, *SLALOM, {"duration": 8, "speed": 0.6}, {"duration": 40}]
    sim = drive(seed=seed, legs=legs, repeat=1, **SIDES | {"gnss__std": [0.02, 0.04]})
    rows = after(sim, navigate(sim, {}, falsified(sim, Fix, repeated, 75, 999))[1].rows, 75)
    assert rows["fix_age"][-1] > 30 and silently_wrong_s(sim, rows) == 0


def test_a_receiver_that_holds_its_position_from_just_before_a_stop_is_believed():
    legs = [*SLALOM, *SLALOM, {"duration": 8, "speed": 0}, {"duration": 90}]
    sim = drive(legs=legs, repeat=1, **SIDES)
    navigator, solutions = navigate(sim, {}, falsified(sim, Fix, repeated, 65.4, 999))
    assert "fix_repeated" in navigator.health().counts
    rows = after(sim, solutions.rows, 110)
    assert not rows["level"].any() and level_error_m(sim, rows).max() < 2
