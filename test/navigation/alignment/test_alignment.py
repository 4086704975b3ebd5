"""Finding the heading from nothing, and each source that helps."""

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

from polar_nav.core.layouts import ALIGNING, NAVIGATING
from polar_nav.navigation.readings import Batch, Heading

PARKED = {"speed": 0, "repeat": 1, "sway__angles": [2, 1, 0.5], "imu__rate": 50}


def parked(seconds, **changes):
    return drive(legs=[{"duration": seconds}], **(PARKED | changes))


@pytest.mark.parametrize("crab", [0, 25, 90, 180, -130])
@pytest.mark.parametrize("speed", [0, 60])
def test_heading_is_found_whichever_way_the_vehicle_points(speed, crab):
    sim = drive(90, speed=speed, crab=crab, seed=abs(crab))
    rows = navigate(sim)[1].rows
    aligning, known = rows[rows["status"] == ALIGNING], rows[rows["status"] != ALIGNING]
    assert aligning["t"].max() < known["t"].min() < sim.start_s + 45
    assert np.isnan(aligning["true_heading"]).all() and np.isnan(aligning["grid_heading"]).all()
    assert level_sigmas(sim, aligning).max() < 3.5
    assert (np.abs(heading_error_deg(sim, known)) < 4 * known["std_heading"]).all()
    assert known["std_heading"][-1] < 2


@pytest.mark.parametrize("speed", [0, 30])
@pytest.mark.parametrize("fixes", [{}, {"gnss__std": [0.02, 0.03], "gnss__rate": 5}])
def test_no_heading_is_claimed_without_a_manoeuvre(speed, fixes):
    navigator, solutions = navigate(parked(600, speed=speed, **fixes))
    assert (solutions.rows["status"] == ALIGNING).all()
    assert "cannot find it from the earth's rate" in navigator.take_notices()[0].text


def test_a_long_cruise_loses_the_heading_and_a_turn_finds_it_again():
    turns = [{"duration": 15, "turn": 90}, {"duration": 15, "turn": -90}]
    sim = drive(legs=[*turns, {"duration": 1500}, *turns, *turns], repeat=1, speed=30, imu__rate=50)
    navigator, solutions = navigate(sim)
    rows = solutions.rows[solutions.rows["status"] != ALIGNING]
    assert navigator.health().counts["heading_lost"] == 1
    assert (np.abs(heading_error_deg(sim, rows)) < 4 * rows["std_heading"]).all()
    assert solutions.rows["status"][-1] == NAVIGATING


@needs_numba
@pytest.mark.parametrize("lat", [45, 80, -88, 89.9])
def test_gyrocompassing_is_as_good_as_it_says(lat):
    errors, stds = [], []
    for seed in range(12):
        sim = parked(
            600, position=[lat, 50, 0], course=31 * seed, seed=seed, imu__grade="navigation"
        )
        last = navigate(sim, {"frequency": 0.1})[1].rows[-1:]
        errors.append(heading_error_deg(sim, last)[0])
        stds.append(last["std_heading"][0])
        assert (last["status"] == ALIGNING) == (lat == 89.9)
    # A gyro bias of 0.01°/h hides this much heading in the earth's level rate.
    floor_deg = np.degrees(0.01 / (15.041 * np.cos(np.radians(lat))))
    assert floor_deg < np.median(stds) < 4 * floor_deg
    assert 0.5 < rms(np.divide(errors, stds)) < 1.6


@pytest.mark.parametrize("place", [[40, 10, 0], [89.9, -120, 0], [-89.9, 170, 0]])
def test_a_second_antenna_gives_heading_at_rest(place):
    sim = parked(30, position=place, heading__std_deg=0.5, heading__offset_deg=90)
    rows = after(sim, navigate(sim)[1].rows, 10)
    assert (rows["status"] == NAVIGATING).all()
    assert np.abs(heading_error_deg(sim, rows)).max() < 1.5


def test_a_wrong_initial_heading_gives_way_to_the_second_antenna():
    sim = parked(40, heading__std_deg=0.5)
    navigator, solutions = navigate(sim, {"initial.attitude_deg": [0, 0, 200]})
    assert navigator.health().counts["heading_lost"] == 1
    assert abs(heading_error_deg(sim, solutions.rows)[-1]) < 1.5


def test_a_wild_heading_is_rejected():
    sim = parked(30, heading__std_deg=0.5)
    imu, aids, _ = sim.batch()
    navigator = navigate(sim, {}, Batch(imu, [*aids, Heading(sim.start_s + 20.5, 130, 0.5)]))[0]
    assert navigator.health().counts == {"heading_rejected": 1}


@pytest.mark.parametrize("miss", [0, 8, 60])
def test_readings_against_true_north_do_no_harm_beside_the_pole(miss):
    aids = {"gnss__velocity_std": 0.03, "heading__std_deg": 0.1, "gnss__rate": 5}
    sim = drive(position=[90, 0, 0], at=60, miss=miss, gnss__std=[3, 3], **aids)
    navigator, solutions = navigate(sim)
    rows = after(sim, solutions.rows, 20)
    assert not any("rejected" in cause for cause in navigator.health().counts)
    assert (np.abs(heading_error_deg(sim, rows)) < 4.5 * rows["std_heading"]).all()
    assert level_sigmas(sim, rows).max() < 3.5


def test_gnss_velocity_improves_position_unless_it_is_turned_off():
    sim = drive(300, gnss__std=[3, 3], gnss__velocity_std=0.05)
    rows = (navigate(sim, {"gnss.use_velocity": used})[1].rows for used in (True, False))
    with_velocity, without = (rms(level_error_m(sim, after(sim, each, 30))) for each in rows)
    assert with_velocity < 0.5 * without


def test_the_car_constraints_and_the_wheels_each_shorten_the_drift_in_an_outage():
    def drift_m(vehicle, **changes):
        sims = [drive(150, seed=seed, gnss__outages=[[90, 61]], **changes) for seed in range(4)]
        return rms([level_error_m(s, navigate(s, {"vehicle": vehicle})[1].rows)[-1] for s in sims])

    free, constrained = drift_m("any"), drift_m("car")
    assert constrained < 0.5 * free
    assert drift_m("car", wheel__std=0.05) < constrained
    assert drift_m("any", wheel__std=0.05) < 0.7 * free


def test_a_standing_car_does_not_drift_and_a_cruising_one_is_not_stopped():
    legs = [
        {"duration": 30},
        *({"duration": 8, "speed": speed} for speed in (12, 3, 12, 0)),
        {"duration": 120},
        {"duration": 5, "speed": 3},
        {"duration": 15},
    ]
    sim = drive(speed=0, legs=legs, repeat=1, gnss__outages=[[63, 200]])
    rows = navigate(sim, {"vehicle": "car"})[1].rows
    assert level_error_m(sim, rows[rows["t"] < sim.start_s + 180])[-1] < 3
    assert 2 < np.linalg.norm([rows[name][-1] for name in ("vx", "vy", "vz")]) < 4


def test_lever_arms_and_mounting_are_taken_out():
    mounts = {
        "imu__xyz": [1.5, -0.4, 0.8],
        "gnss__xyz": [-2, 0.5, 2],
        "imu__rpy_deg": [10, -20, 70],
    }
    sim = drive(gnss__std=[0.02, 0.02], gnss__rate=10, imu__grade="tactical", **mounts)
    rows = after(sim, navigate(sim)[1].rows, 40)
    assert rms(level_error_m(sim, rows)) < 0.02
    assert rms(heading_error_deg(sim, rows)) < 0.1


@pytest.mark.parametrize("name", ["initial.position", "initial.velocity", "initial.attitude_deg"])
def test_each_initial_value_replaces_its_part_of_alignment(name):
    sim = drive(30, gnss__outages=[[0, 3]], imu__grade="tactical")
    rows = navigate(sim, {name: sim.initial_state()[name]})[1].rows
    first_s = {"initial.position": 0, "initial.velocity": 3, "initial.attitude_deg": 4}[name]
    assert rows["t"][0] - sim.start_s == pytest.approx(first_s, abs=0.1)
    assert (rows["status"][0] == NAVIGATING) == (name == "initial.attitude_deg")
    assert level_sigmas(sim, rows).max() < 3.5
    known = rows[rows["status"] == NAVIGATING]
    assert (np.abs(heading_error_deg(sim, known)) < 4 * known["std_heading"]).all()


@pytest.mark.parametrize(("lat", "paper"), [(70, 46.78), (-70, 133.22)])
def test_the_charts_grid_heading_is_true_heading_less_longitude(lat, paper):
    sim = parked(2, position=[lat, 45, 0], course=90, sway__angles=[0, 0, 0])
    for convention, expected in (("paper", paper), ("chart", 45 if lat > 0 else 135)):
        rows = navigate(sim, sim.initial_state() | {"frame.grid_heading": convention})[1].rows
        assert rows["grid_heading"][0] == pytest.approx(expected, abs=0.01)


def test_on_the_pole_true_heading_is_withheld_and_grid_heading_is_not():
    sim = parked(2, gnss__rate=0)
    start = {"initial.position": [90, 30, 0], "initial.attitude_deg": [0, 0, 100]}
    first = navigate(sim, start)[1].rows[0]
    assert np.isnan(first["true_heading"]) and first["grid_heading"] == pytest.approx(70)


@needs_numba
@pytest.mark.parametrize("seed", range(6))
def test_the_gentle_turns_of_a_ship_never_give_a_consumer_imu_a_false_heading(seed):
    straight = {"duration": 60}
    legs = [straight, straight | {"turn": 90}, straight, straight | {"turn": -90}]
    ship = {"position": [60, 5, 0], "course": 0, "speed": 6, "gnss__std": [1, 1]}
    sim = drive(seed=seed, legs=legs, repeat=3, imu__rate=50, **ship)
    rows = navigate(sim, {"frequency": 1})[1].rows
    assert (np.abs(heading_error_deg(sim, rows)) < 5 * rows["std_heading"]).all()
