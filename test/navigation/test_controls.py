"""Resetting, setting the heading or pose, and resuming from a saved state."""

import math
from dataclasses import replace

import numpy as np
import pytest
from drives import SLALOM, drive, heading_error_deg, level_error_m, navigate

from polar_nav.core.layouts import ALIGNING, NAVIGATING
from polar_nav.errors import InputError
from polar_nav.navigation.navigator import Navigator

STOP = [*SLALOM, *SLALOM, {"duration": 6, "speed": 0}, {"duration": 4}]


def parked(**changes):
    return drive(**({"speed": 0, "legs": [{"duration": 20}], "repeat": 1} | changes))


def test_reset_forgets_the_heading():
    sim = drive()
    first, second = sim.batches(6001)
    navigator = navigate(sim, {}, first)[0]
    navigator.reset()
    assert navigator.health().status == "waiting"
    assert navigator.process(second).rows["status"][[0, -1]].tolist() == [ALIGNING, NAVIGATING]


@pytest.mark.parametrize("is_running", [True, False])
def test_a_heading_can_be_set_before_or_after_the_start(is_running):
    sim = parked(position=[89.5, 77, 0], course=250, imu__grade="tactical")
    navigator, (first, second) = Navigator(sim.settings()), sim.batches(1001)
    if is_running:
        navigator.process(first)
    navigator.set_heading(250, 1)
    last = navigator.process(second).rows[-1:]
    assert last["status"] == NAVIGATING and abs(heading_error_deg(sim, last)) < 0.5


def test_a_fix_overtaken_by_a_command_is_not_blamed_on_lateness():
    sim = parked()
    batch = sim.batch()
    navigator = navigate(sim, {}, batch._replace(aids=batch.aids[:-1]))[0]
    navigator.set_heading(40, 1)
    navigator.add(batch.aids[-1])
    assert navigator.health().counts == {"before_command": 1}


def test_a_pose_starts_the_filter_without_a_fix():
    sim = parked(gnss__rate=0, imu__xyz=[2, 1, 0])
    truth, navigator = sim.truth()[0], Navigator(sim.settings())
    navigator.set_pose([truth[n] for n in "xyz"], [truth[f"q{n}"] for n in "wxyz"], 0.5, 2)
    first = navigator.process(sim.batch()).rows[:1]
    assert level_error_m(sim, first) < 1e-6 and abs(heading_error_deg(sim, first)) < 1e-6


@pytest.mark.parametrize(
    "call",
    [
        lambda navigator: navigator.set_heading(math.nan, 1),
        lambda navigator: navigator.set_heading(10, -1),
        lambda navigator: navigator.set_pose((6.4e6, 0), (1, 0, 0, 0), 1, 1),
        lambda navigator: navigator.set_pose((0, 0, 0), (1, 0, 0, 0), 1, 1),
        lambda navigator: navigator.set_pose((6.4e6, 0, 0), (0, 0, 0, 0), 1, 1),
    ],
)
def test_a_senseless_control_is_refused(call):
    with pytest.raises(InputError):
        call(Navigator())


@pytest.fixture(scope="module")
def stopped():
    """A state saved near the pole, and the keys of a journey that starts where it was saved."""
    sim = drive(position=[89.9, 20, 0], legs=STOP, repeat=1)
    end = sim.truth()[-1]
    place = {"position": [end["lat"], end["lon"], end["alt"]], "course": end["true_heading"]}
    return navigate(sim)[0].saved_state(), place


def test_nothing_is_saved_while_heading_is_unknown():
    assert navigate(parked())[0].saved_state() is None


def test_a_parked_vehicle_resumes_with_its_heading(stopped):
    saved, place = stopped
    sim = parked(**place)
    navigator, solutions = navigate(sim, resume=saved)
    assert navigator.health().counts == {"saved_state_resumed": 1}
    assert (solutions.rows["status"] == NAVIGATING).all()
    assert np.abs(heading_error_deg(sim, solutions.rows)).max() < 3
    assert solutions.rows["std_heading"].max() < np.degrees(saved.heading_std_rad) + 1


@pytest.mark.parametrize("change", [{"miss": 100}, {"imu__rpy_deg": [12, 0, 0]}])
def test_a_state_that_fixes_or_gravity_contradict_is_not_used(stopped, change):
    saved, place = stopped
    navigator, solutions = navigate(
        parked(**place, **change), {"imu.rpy_deg": [0] * 3}, resume=saved
    )
    assert navigator.health().counts == {"saved_state_contradicted": 1}
    assert (solutions.rows["status"] == ALIGNING).all()


def test_a_vehicle_turned_while_off_is_found_out_once_it_drives(stopped):
    saved, place = stopped
    turned = place | {"course": (place["course"] + 150) % 360}
    sim = drive(speed=0, legs=[{"duration": 5}, *SLALOM * 3], repeat=1, **turned)
    navigator, solutions = navigate(sim, resume=replace(saved, heading_std_rad=0.002))
    assert navigator.health().counts["saved_state_contradicted"] == 1
    assert abs(heading_error_deg(sim, solutions.rows)[-1]) < 3
