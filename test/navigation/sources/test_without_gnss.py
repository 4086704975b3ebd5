"""Height, body velocity and the vertical channel, through outages short and long."""

import math

import numpy as np
import pytest
from drives import (
    after,
    arriving,
    assert_same,
    drive,
    error_of,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    rms,
)

from polar_nav import Fix, Navigator, Pressure, Settings, Smoother
from polar_nav.io.recording import open_recording
from polar_nav.navigation.intake.outages import withhold, without
from polar_nav.sim.catalogue import load_simulation

pytestmark = needs_numba

BAROMETER = {"pressure__std": 4, "untold__pressure_offset": 70, "untold__pressure_scale": 0.04}
ODOMETRY = {
    "body_velocity__std": 0.05,
    "body_velocity__rpy_deg": [180, 0, 45],
    "body_velocity__xyz": [1, 0.5, 0],
    "untold__body_velocity_scale": 0.02,
    "untold__body_velocity_rpy_deg": [0, 1, 2],
}
AIRSPEED = {
    "body_velocity__std": 0.3,
    "body_velocity__axes": "x",
    "body_velocity__reference": "fluid",
    "untold__body_velocity_scale": 0.05,
    "untold__flow": [4, -3],
}


def rows_of(sim, left_out=(), parameters=None):
    navigator = Navigator(sim.settings({"frequency": 1} | (parameters or {})))
    batches = without(sim.batches(), left_out)
    return np.concatenate([navigator.process(batch).rows for batch in batches])


def height_error_m(sim, rows):
    return np.abs(error_of(sim, rows).position_m[:, 2])


def assert_within_three_sigmas(sim, rows):
    assert level_sigmas(sim, rows).max() < 3
    assert (height_error_m(sim, rows) / rows["std_u"]).max() < 3


def with_outage(**sensors):
    return drive(270, imu__rate=50, gnss__outages=[[180, 100]], **sensors)


def without_altitudes(batch):
    aids = [aid._replace(alt_m=math.nan) if isinstance(aid, Fix) else aid for aid in batch.aids]
    return batch._replace(aids=aids)


@pytest.mark.parametrize(
    ("left_out", "level_m", "up_m"), [([], 4e3, 200), (["pressure"], 5e3, 2e3)]
)
def test_a_flight_outlasts_two_hours_of_jamming(left_out, level_m, up_m):
    sim = load_simulation("jammed", {"imu.rate": 10})
    rows = after(sim, rows_of(sim, left_out), 1800)
    assert rows["t"][-1] - rows["t"][0] > 7190
    assert level_error_m(sim, rows)[-1] < level_m
    assert height_error_m(sim, rows)[-1] < up_m
    assert_within_three_sigmas(sim, rows)


def test_a_submersible_passes_the_pole_within_a_thousandth_of_its_distance():
    sim = load_simulation("under_ice", {"imu.rate": 10})
    rows = after(sim, rows_of(sim), 1500)
    assert level_error_m(sim, rows)[-1] < 0.001 * 14_400
    assert height_error_m(sim, rows)[-1] < 2
    assert_within_three_sigmas(sim, rows)


def test_an_unseen_descent_does_not_drag_the_horizontal():
    def drift_m(climb_m):
        legs = [{"duration": 300}, {"duration": 2400}, {"duration": 1200, "climb": climb_m}]
        scenario = {"imu.rate": 10, "gnss.outages": [[300, 9000]], "legs": [*legs, legs[1]]}
        sim = load_simulation("jammed", scenario | {"speed": 130, "position": [78, 15, 9000]})
        rows = after(sim, rows_of(sim, ["pressure"], sim.initial_state()), 300)
        assert_within_three_sigmas(sim, rows)
        return error_of(sim, rows).position_m[-1, :2]

    assert np.linalg.norm(drift_m(-8000) - drift_m(0)) < 500


def test_a_run_with_no_fix_at_all_keeps_its_height_bounded():
    sim = drive(30, legs=[{"duration": 7200}], imu__grade="navigation", imu__rate=10, gnss__rate=0)
    rows = rows_of(sim, parameters=sim.initial_state())
    assert height_error_m(sim, rows).max() < 3000
    assert rows["std_u"].max() < 3000


def test_gravity_disturbances_widen_the_coasting_sigma_of_high_grades_alone():
    def sigma_m(grade, std_ug):
        sim = drive(600, imu__grade=grade, imu__rate=10, gnss__outages=[[300, 400]])
        return rows_of(sim, parameters={"gravity.std": std_ug})["std_e"][-1]

    assert sigma_m("navigation", 50) > 1.1 * sigma_m("navigation", 0)
    assert sigma_m("industrial", 50) == sigma_m("industrial", 0)


@pytest.mark.parametrize("frame", ["geographic", "grid"])
def test_a_barometer_holds_the_height(frame):
    sim = with_outage(**BAROMETER)
    rows = after(sim, rows_of(sim, parameters={"frame.mode": frame}), 180)
    assert height_error_m(sim, rows).max() < min(2.5, 3 * rows["std_u"].max())
    assert rows["std_u"][-1] < 0.4 * rows_of(sim, ["pressure"])["std_u"][-1]


def test_a_barometer_gives_the_height_that_fixes_lack():
    sim = drive(imu__rate=50, **BAROMETER)
    navigator, solutions = navigate(sim, batch=without_altitudes(sim.batch()))
    assert np.ptp(after(sim, solutions.rows, 5)["alt"]) < 15
    assert navigator.health().counts.keys() == {"fix_no_altitude"}


def test_fixes_without_altitude_do_not_push_the_height():
    sim = drive(300, imu__rate=50)
    assert np.ptp(navigate(sim, batch=without_altitudes(sim.batch()))[1].rows["alt"]) < 300


def test_a_pressure_in_the_wrong_unit_is_named_and_does_no_harm():
    sim = drive(imu__rate=50, **BAROMETER)
    batch = sim.batch()
    aids = [
        Pressure(a.t, a.pressure_pa / 100) if isinstance(a, Pressure) else a for a in batch.aids
    ]
    navigator, solutions = navigate(sim, batch=batch._replace(aids=aids))
    assert height_error_m(sim, after(sim, solutions.rows, 20)).max() < 3
    assert any("Pa" in notice.text for notice in navigator.take_notices())


@pytest.mark.parametrize(("sensor", "share"), [(ODOMETRY, 0.1), (AIRSPEED, 0.4)])
def test_a_body_velocity_with_untold_errors_holds_the_position(sensor, share):
    sim = with_outage(**sensor)
    aided, free = (after(sim, rows_of(sim, left_out), 180) for left_out in ([], ["body_velocity"]))
    assert level_error_m(sim, aided).max() < share * level_error_m(sim, free).max()
    assert level_sigmas(sim, aided).max() < 3


@pytest.mark.parametrize("height_m", [20, 3800])
def test_a_ship_keeps_its_height_on_the_sea_or_a_lake(height_m):
    sim = with_outage(position=[70, 13, height_m])
    rows = after(sim, rows_of(sim, parameters={"vehicle": "ship"}), 180)
    assert height_error_m(sim, rows).max() < 2
    assert rows["std_u"][-1] < 0.2 * rows_of(sim)["std_u"][-1]


def test_a_ship_may_drift_sideways():
    sim = drive(legs=[{"duration": 20, "crab": 60}, {"duration": 10}], imu__grade="navigation")
    rows = rows_of(sim, parameters=sim.initial_state() | {"vehicle": "ship"})
    assert np.degrees(np.abs(error_of(sim, rows).attitude_rad)).max() < 3
    assert rms(level_sigmas(sim, rows)) < 1.5


def test_every_sensor_may_be_late_and_be_smoothed():
    sim = drive(60, imu__rate=50, mag__std=3e-7, gnss__outages=[[35, 15]], **BAROMETER, **ODOMETRY)
    batch = sim.batch()
    quiet = batch._replace(aids=[aid for aid in batch.aids if aid.t < sim.start_s + 58])
    on_time, late = (navigate(sim, batch=arriving(quiet, s))[1].rows for s in (0.0, 0.7))
    assert_same(late[-1:], on_time[-1:], atol=1e-9)
    with Smoother(sim.settings({"frequency": 10})) as smoother:
        smoother.process(batch)
        smoothed = np.concatenate([part.rows for part in smoother.results()])
    assert rms(level_error_m(sim, smoothed)) < 0.8 * rms(level_error_m(sim, on_time))
    assert rms(level_sigmas(sim, smoothed)) < 2


def test_real_wheels_shorten_the_drift_in_an_outage(recordings):
    settings = Settings({"vehicle": "car"})
    with open_recording(recordings / "highway_car", settings) as recording:
        batches = list(recording.batches())

    def end_ecef_m(given):
        navigator = Navigator(settings)
        last = [navigator.process(batch).rows for batch in given][-1][-1]
        return np.array([last["x"], last["y"], last["z"]])

    coasting = list(withhold(batches, [(35.0, 30.0)]))
    aided, free = (
        end_ecef_m(without(coasting, out)) - end_ecef_m(batches) for out in ([], ["wheel"])
    )
    assert np.linalg.norm(aided) < 0.7 * np.linalg.norm(free)
