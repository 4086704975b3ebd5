"""Fixes whose errors change slowly, as a real receiver's do, against the truth."""

import numpy as np
import pytest
from drives import (
    after,
    drive,
    error_of,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    rms,
)

from polar_nav import Smoother

RECEIVER = {"imu__rate": 50, "gnss__rate": 5, "gnss__std": [2, 4], "gnss__correlation_time": 60}
AS_WHITE = {"gnss.wander_time": 0}


def sigmas(sims, parameters=None):
    """The RMS of the level, vertical and heading errors, each over its reported sigma."""
    found = []
    for sim in sims:
        rows = after(sim, navigate(sim, parameters)[1].rows, sim.duration_s / 3)
        up = error_of(sim, rows).position_m[:, 2] / rows["std_u"]
        found.append(
            [level_sigmas(sim, rows), up, heading_error_deg(sim, rows) / rows["std_heading"]]
        )
    return [rms(np.concatenate(each)) for each in zip(*found, strict=True)]


@needs_numba
@pytest.mark.parametrize("grade", ["consumer", "navigation"])
def test_the_sigmas_are_honest_where_white_noise_would_not_be(grade):
    sims = [drive(300, seed=seed, imu__grade=grade, **RECEIVER) for seed in range(8)]
    assert all(0.7 < ratio < 1.4 for ratio in sigmas(sims))
    assert min(sigmas(sims, AS_WHITE)[:2]) > 3


@needs_numba
def test_a_gyrocompass_is_not_misled():
    parked = {"speed": 0, "legs": [{"duration": 600}], "repeat": 1, "imu__grade": "navigation"}
    sims = [drive(seed=seed, **parked, **RECEIVER) for seed in range(8)]
    assert sigmas(sims)[2] < 1.5
    slower = RECEIVER | {"gnss__correlation_time": 120}  # which the test of the mean cannot catch
    sims = [drive(seed=seed, **parked, **slower) for seed in range(8)]
    assert sigmas(sims)[2] < 1.5 and sigmas(sims, AS_WHITE)[2] > 3


def test_independent_errors_are_still_averaged():
    sim = drive(60, **RECEIVER | {"gnss__correlation_time": 0})
    # A new receiver is allowed a slow error until 24 fixes have ruled that out.
    own, white = (after(sim, navigate(sim, each)[1].rows, 10) for each in ({}, AS_WHITE))
    assert level_error_m(sim, own) == pytest.approx(level_error_m(sim, white), abs=1e-3)
    assert own["std_e"] == pytest.approx(white["std_e"], rel=1e-3)


def test_an_outlier_does_not_make_the_slow_error_vanish():
    sim = drive(60, **RECEIVER)
    batch = sim.batch()
    batch.aids[200] = batch.aids[200]._replace(lat_deg=52.1)
    assert after(sim, navigate(sim, {}, batch)[1].rows, 20)["std_n"].min() > 1.8


def test_the_first_rtk_fix_is_taken_at_once_and_smoothing_keeps_the_sigmas_honest():
    sim, rtk = drive(90, **RECEIVER), drive(90, imu__rate=50, gnss__rate=5, gnss__std=[0.02, 0.02])
    batch = sim.batch()
    batch = batch._replace(aids=batch.aids[:300] + rtk.batch().aids[300:])
    navigator, solutions = navigate(sim, {}, batch)
    assert level_error_m(sim, after(sim, solutions.rows, 59.9))[0] > 1
    assert level_error_m(sim, after(sim, solutions.rows, 60.05)).max() < 0.1
    assert navigator.health().counts == {}

    with Smoother(navigator.settings) as smoother:
        smoother.process(batch)
        rows = np.concatenate([each.rows for each in smoother.results()])
    assert level_sigmas(sim, after(sim, rows, 10)).max() < 3.5
