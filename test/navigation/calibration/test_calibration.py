"""Errors of the installation that the filter is not told of."""

import numpy as np
import pytest
from drives import (
    after,
    drive,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    rms,
)

from polar_nav import Navigator, Smoother

pytestmark = needs_numba

RTK = {"gnss__std": [0.02, 0.03], "gnss__rate": 5, "imu__grade": "industrial"}
CAR = {"vehicle": "car"}


def learnt(navigator):
    return {each.name: each for each in navigator.health().calibration}


@pytest.mark.parametrize(
    ("untold", "parameters", "name", "axis", "true"),
    [
        ({"untold__gnss_delay": 0.22}, {}, "gnss.delay", 0, 0.22),
        ({"untold__gnss_delay": -0.1}, {}, "gnss.delay", 0, -0.1),
        ({"untold__gnss_delay": 0.15, "gnss__delay": 0.3}, {}, "gnss.delay", 0, 0.45),
        ({"untold__gnss_delay_drift": 0.9}, {}, "gnss.delay_drift", 0, 250),
        ({"untold__gnss_xyz": [0.6, -0.4, 0]}, {}, "gnss.xyz", 0, 0.6),
        ({"untold__gnss_xyz": [0.6, -0.4, 0]}, {}, "gnss.xyz", 1, -0.4),
        ({"untold__gyro_scale": [0, 0, 0.006]}, {}, "imu.gyro_scale", 2, 0.006),
        ({"untold__accel_scale": [0.006, 0, 0]}, {}, "imu.accel_scale", 0, 0.006),
        ({"untold__imu_rpy_deg": [0, 2, -3]}, CAR, "imu.rpy_deg", 1, 2),
        ({"untold__imu_rpy_deg": [0, 2, -3]}, CAR, "imu.rpy_deg", 2, -3),
        ({"untold__axle_x": -1.2}, CAR, "car.axle_x", 0, -1.2),
        ({"untold__wheel_scale": 0.04, "wheel__std": 0.05}, CAR, "wheel.scale", 0, 1 / 1.04),
        (
            {"untold__heading_offset_deg": 4, "heading__std_deg": 0.3},
            {},
            "heading.offset_deg",
            0,
            4,
        ),
    ],
)
def test_each_state_converges_within_its_sigma(untold, parameters, name, axis, true):
    sim = drive(240, **RTK, **untold)
    navigator, solutions = navigate(sim, parameters)
    found, stated = learnt(navigator)[name], np.ravel(navigator.settings.get(name, 0))[axis]
    assert abs(found.value[axis] - true) < 3.5 * found.std[axis]
    assert found.std[axis] < 0.3 * abs(true - stated)
    rows = after(sim, solutions.rows, 150)
    assert rms(level_sigmas(sim, rows)) < 2 and rms(heading_error_deg(sim, rows)) < 0.3


def test_a_delay_that_nothing_reveals_costs_nothing():
    cruise = {"speed": 250, "legs": [{"duration": 300}], "repeat": 1, "imu__grade": "industrial"}
    sim = drive(**cruise)
    own, paper = (
        after(sim, navigate(sim, {"filter.states": s})[1].rows, 30) for s in ("auto", "paper")
    )
    assert rms(level_error_m(sim, own)) < 1.03 * rms(level_error_m(sim, paper))
    assert rms(own["std_e"]) < 1.1 * rms(paper["std_e"]) and not own["gnss_delay"].any()
    stated = navigate(sim, {"gnss.delay_std": 0.1})[1].rows[-1]
    assert np.hypot(stated["std_e"], stated["std_n"]) == pytest.approx(25, rel=0.1)


def test_a_sigma_of_zero_fixes_a_parameter_and_paper_learns_nothing():
    sim = drive(60, **RTK, untold__gnss_delay=0.05)
    navigator, solutions = navigate(sim, {"gnss.delay_std": 0, "gnss.xyz_std": 0})
    assert not solutions.rows["gnss_delay"].any()
    assert not {"gnss.delay", "gnss.xyz"} & set(learnt(navigator))
    navigator, solutions = navigate(sim, {"filter.states": "paper"}, covariance=True)
    assert learnt(navigator) == {} and solutions.covariance.shape[1:] == (15, 15)


def test_the_smoother_applies_it_from_the_first_sample():
    sim = drive(**RTK, untold__gnss_delay=0.2, untold__gnss_xyz=[0.5, 0.3, 0])
    with Smoother(sim.settings({"frequency": 10})) as smoother:
        smoother.process(sim.batch())
        rows = np.concatenate([each.rows for each in smoother.results()])[5:]
    assert rows["gnss_delay"] == pytest.approx(0.2, abs=0.015)
    assert level_error_m(sim, rows).max() < 0.15


def test_the_saved_state_keeps_it():
    untold = {"untold__gnss_delay": 0.2, "untold__imu_rpy_deg": [0, 0, 3]}
    saved = navigate(drive(**RTK, **untold), CAR)[0].saved_state()
    parked = drive(speed=0, legs=[{"duration": 10}], repeat=1, **RTK, **untold)
    resumed = Navigator(parked.settings(CAR), resume=saved)
    assert resumed.process(parked.batch()).rows["gnss_delay"][-1] == pytest.approx(0.2, abs=0.02)
    assert learnt(resumed)["imu.rpy_deg"].value[2] == pytest.approx(3, abs=0.3)


def test_the_default_grade_comes_to_serve_a_good_imu():
    outages = [[start_s, 25] for start_s in range(300, 600, 60)]
    sim = drive(
        600, gnss__std=[0.02, 0.03], gnss__rate=5, imu__grade="tactical", gnss__outages=outages
    )
    default = {"imu.grade": "consumer"}
    frozen = default | {"imu.gyro_noise": 0.6, "imu.accel_noise": 300}
    own, stated = (after(sim, navigate(sim, p)[1].rows, 300) for p in (default, frozen))
    assert rms(own["std_e"]) < 0.6 * rms(stated["std_e"]) and rms(level_sigmas(sim, own)) < 1.2
    assert rms(level_error_m(sim, own)) < 0.4 * rms(level_error_m(sim, stated))
