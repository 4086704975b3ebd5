"""Well-formed input that is false: the source is named and kept out, and its harm undone."""

import numpy as np
import pytest
from drives import (
    SLALOM,
    after,
    arriving,
    assert_same,
    causes,
    drive,
    heading_error_deg,
    level_error_m,
    navigate,
    needs_numba,
    one_by_one,
)
from false_readings import (
    NORTH_DEG_M,
    SIDES,
    WANDERING,
    falsified,
    repeated,
    silently_wrong_s,
    states,
)

from polar_nav import Fix, Heading, Navigator, Smoother, WheelSpeed

pytestmark = needs_numba


@pytest.mark.parametrize("seed", range(3))
def test_sound_sources_stay_fused_and_raise_no_warning(seed):
    extras = {"gnss__velocity_std": 0.1, "heading__std_deg": 0.5, "wheel__std": 0.05}
    sim = drive(180, seed=seed, **SIDES, **extras)
    navigator, solutions = navigate(sim, {"vehicle": "car", "heading.offset_deg": 0})
    assert set(states(navigator).values()) == {"fused"}
    assert {"fix", "velocity", "heading", "wheel_speed", "non_holonomic"} <= set(states(navigator))
    assert not after(sim, solutions.rows, 5)["level"].any()


@pytest.mark.parametrize("turned_deg", [180, 90, -60])
def test_a_turned_antenna_is_excluded_and_its_heading_undone(turned_deg):
    sim = drive(heading__std_deg=0.3, untold__heading_offset_deg=turned_deg, **SIDES)
    navigator, solutions = navigate(sim)
    assert states(navigator)["heading"] == "excluded"
    assert "heading.offset_deg" in navigator.health().problems[0].text
    assert np.abs(heading_error_deg(sim, after(sim, solutions.rows, 40))).max() < 4
    assert silently_wrong_s(sim, solutions.rows) < 3


@pytest.mark.parametrize(
    ("kind", "name", "change"),
    [
        (Heading, "heading", lambda _, first, s: {"true_deg": first.true_deg}),
        (Heading, "heading", lambda a, _, s: {"true_deg": a.true_deg + 0.7 * s}),
        (WheelSpeed, "wheel_speed", lambda a, *_: {"forward_m_s": 0.0}),
        (WheelSpeed, "wheel_speed", lambda a, *_: {"forward_m_s": -a.forward_m_s}),
    ],
)
def test_a_source_that_fails_for_a_while_is_excluded_and_readmitted(kind, name, change):
    sim = drive(150, heading__std_deg=0.3, wheel__std=0.05, **SIDES)
    navigator, solutions = navigate(sim, {}, falsified(sim, kind, change, 65, 125))
    rows = after(sim, solutions.rows, 30)
    assert [c for c in navigator.health().counts if "excluded" in c] == [f"{name}_excluded"]
    assert states(navigator)[name] == "readmitted" and rows["level"][-1] == 0
    assert after(sim, rows, 100)["level"][:200].all()
    assert np.abs(heading_error_deg(sim, after(sim, rows, 100))).max() < 2
    assert level_error_m(sim, rows).max() < 2 and silently_wrong_s(sim, rows) < 15


def test_an_exclusion_is_the_same_message_by_message_and_can_be_smoothed():
    sim = drive(90, heading__std_deg=0.3, **SIDES)
    frozen = falsified(sim, Heading, lambda _, first, s: {"true_deg": first.true_deg}, 35, 70)
    batch, settings = arriving(frozen, late_s=0.3), sim.settings({"frequency": 10})
    navigator, solutions = navigate(sim, {}, batch)
    assert navigator.health().counts["heading_excluded"] == 1
    singly = np.concatenate([each.rows for each in one_by_one(Navigator(settings), batch)])
    assert_same(singly, solutions.rows)
    with Smoother(settings) as smoother:
        smoother.process(batch)
        rows = np.concatenate([each.rows for each in smoother.results()])
    assert np.abs(heading_error_deg(sim, rows)).max() < 2


def test_a_stuck_receiver_is_named_and_never_believed():
    sim = drive(150, wheel__std=0.05, **SIDES)
    stuck = falsified(sim, Fix, repeated, 70, 110)
    navigator, solutions = navigate(sim, {"vehicle": "car"}, stuck)
    assert navigator.health().counts["fix_stuck"] == 1 and solutions.rows["level"][-1] == 0
    assert level_error_m(sim, after(sim, solutions.rows, 30)).max() < 8


@pytest.mark.parametrize(("jump_m", "speed_m_s"), [(300, 0), (20, 0), (0, 4), (0, 1)])
def test_fixes_that_the_imu_rules_out_are_refused_with_a_warning(jump_m, speed_m_s):
    def moved(fix, _, s):
        return {"lat_deg": fix.lat_deg + (jump_m + speed_m_s * s) * NORTH_DEG_M}

    sim = drive(180, imu__grade="navigation", **SIDES)
    navigator, solutions = navigate(sim, {}, falsified(sim, Fix, moved, 120, 160))
    rows = after(sim, solutions.rows, 120)
    assert level_error_m(sim, rows).max() < 5 and rows["level"][50:390].all()
    assert states(navigator)["fix"] == "readmitted" and causes(navigator) == set()


def test_they_are_believed_after_max_coast():
    sim = drive(150, imu__grade="navigation", **SIDES)
    jumped = falsified(sim, Fix, lambda a, *_: {"lat_deg": a.lat_deg + 300 * NORTH_DEG_M}, 90, 999)
    rows = navigate(sim, {"gnss.max_coast": 20}, jumped)[1].rows
    assert rows["t"][level_error_m(sim, rows) > 150][0] - sim.start_s == pytest.approx(110, abs=0.5)


@pytest.mark.parametrize("vehicle", ["any", "car"])
@pytest.mark.parametrize("jump_m", [1.0, 4.0])
def test_real_jumps_never_turn_the_heading(vehicle, jump_m):
    def stepped(fix, _, s):
        return {"lat_deg": fix.lat_deg + jump_m * (1 + s // 11) * NORTH_DEG_M}

    sim = drive(gnss__rate=5, gnss__std=[0.02, 0.03], imu__rate=50)
    jumps = falsified(sim, Fix, stepped, 62, 999)
    navigator, solutions = navigate(sim, {"vehicle": vehicle}, jumps)
    assert np.abs(heading_error_deg(sim, after(sim, solutions.rows, 60))).max() < 1
    assert not {"filter_drifted", "filter_lost"} & set(navigator.health().counts)


@pytest.mark.parametrize("offset_deg", [5, -10])
@pytest.mark.parametrize("seed", range(2))
def test_an_antenna_a_few_degrees_off_is_in_the_sigma_until_it_is_learnt(offset_deg, seed):
    slow = [leg | {"speed": leg["speed"] / 6} if "speed" in leg else leg for leg in SLALOM]
    antenna = {"heading__std_deg": 0.3, "untold__heading_offset_deg": offset_deg}
    sim = drive(seed=seed, speed=2, legs=slow, **antenna, **WANDERING)
    assert silently_wrong_s(sim, navigate(sim)[1].rows) < 5


def test_a_measured_antenna_offset_is_doubted_only_as_far_as_the_data_dispute_it():
    def heading_std_deg(given, offset_deg):
        sim = drive(30, heading__std_deg=0.3, untold__heading_offset_deg=offset_deg)
        return np.median(after(sim, navigate(sim, given)[1].rows, 5)["std_heading"][:100])

    measured = {"heading.offset_deg": 0}
    assert heading_std_deg(measured, 0) < 0.6 * heading_std_deg({}, 0)
    assert heading_std_deg(measured, 8) > 8 / 5


@pytest.mark.parametrize("seed", range(6))
def test_a_side_slip_is_not_blamed_on_the_imu(seed):
    turns = [{"duration": 10, "turn": 80}, {"duration": 10}, {"duration": 10, "turn": -80}]
    legs = [*SLALOM, *SLALOM, *SLALOM, {"duration": 8, "crab": 12, "speed": 5}, *turns, *turns]
    sim = drive(seed=seed, legs=legs, repeat=1, **WANDERING)
    navigator, solutions = navigate(sim, {"vehicle": "car"})
    assert not {"filter_drifted", "heading_lost"} & set(navigator.health().counts)
    assert states(navigator)["non_holonomic"] == "excluded"
    assert abs(heading_error_deg(sim, solutions.rows)[-1]) < 5
