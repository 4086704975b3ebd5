"""The sensors that `sensors` names, through the Python API."""

import math

import numpy as np
import pytest
from drives import (
    after,
    assert_same,
    causes,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    rms,
)
from scipy.spatial.transform import Rotation

from polar_nav import (
    Batch,
    BodyVelocity,
    Fix,
    Heading,
    InputError,
    Named,
    Navigator,
    Pose,
    Range,
    Settings,
    SettingsError,
    Smoother,
)
from polar_nav.io.state_file import read_state, write_state
from polar_nav.navigation.sources import SOURCES, messages
from polar_nav.sim.simulation import Simulation

BEACON = [82.002, 10.01, -200.0]
TURNS = [
    {"duration": 10, "speed": 3},
    {"duration": 20, "turn": 90},
    {"duration": 10, "speed": 1.5},
    {"duration": 20, "turn": -90},
]
DVL = {"body_velocity": {"std": 0.01, "rate": 2}}
SLAM = {"sensors": ["slam"], "slam": {"type": "pose", "xyz": [0.3, 0, 0.6], "rpy_deg": [0, 0, 90]}}
ALL = {
    "sensors": ["aft", "gyro", "usbl", "lbl", "slam"],
    "aft": {"type": "gnss", "xyz": [-4, 0, 3]},
    "gyro": {"type": "heading"},
    "usbl": {"type": "position"},
    "lbl": {"type": "range", "beacon": BEACON},
    "slam": {"type": "pose"},
}


def journey(*changes, then_s=0):
    legs = [*TURNS, {"duration": then_s}] if then_s else TURNS
    imu = {"grade": "tactical", "rate": 20}
    return Simulation(
        {"position": [82, 10, 0], "legs": legs, "imu": imu, "gnss.std": [1, 2]}, *changes
    )


def edited(batch, edit):
    """`edit` gives each aid's replacement, or None to leave it out."""
    return Batch(batch.imu, [aid for aid in map(edit, batch.aids) if aid is not None])


def with_lateness(batch, late_s):
    times = np.array([aid.t + late_s(aid) for aid in batch.aids])
    order = [k for k in np.argsort(times, kind="stable") if times[k] <= batch.imu[-1, 0]]
    arrival = batch.imu[:, 0].searchsorted(times[order]).tolist()
    return Batch(batch.imu, [batch.aids[k] for k in order], arrival)


def texts(navigator):
    return {n.cause: n.text for n in (*navigator.take_notices(), *navigator.health().problems)}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sensors": ["a"], "a.type": "sonar"}, "a.type must be one of gnss, .*pose, not 'sonar'"),
        ({"sensors": ["a"]}, "a.type is not set"),
        ({"a.type": "pose"}, "List 'a' in `sensors`"),
        ({"sensors": ["a", "a"], "a.type": "pose"}, "has 'a' twice"),
        ({"sensors": ["imu"], "imu.type": "pose"}, "cannot be named 'imu'"),
        ({"sensors": ["truth"], "truth.type": "pose"}, "cannot be named 'truth'"),
        ({"sensors": ["a/b"]}, "A name is a letter"),
        ({"sensors": ["a"], "a.type": "pose", "a.beacon": BEACON}, "no parameter 'a.beacon'"),
    ],
)
def test_a_wrong_list_is_refused_with_its_fault(values, words):
    with pytest.raises(SettingsError, match=words):
        Settings(values)


def test_a_bad_reading_is_counted_under_its_sensors_name():
    navigator = Navigator(journey(ALL).settings())
    navigator.add(Named("aft", Fix(1.0, math.nan, 10.0, 0.0)))
    navigator.add(Named("usbl", Fix(1.0, 95.0, 10.0, 0.0)))
    navigator.add(Named("gyro", Heading(1.0, math.inf)))
    navigator.add(Named("lbl", Range(1.0, -3.0)))
    navigator.add(Named("slam", Pose(1.0, *[0.0] * 7)))
    assert navigator.health().counts == {f"{name}_invalid": 1 for name in ALL["sensors"]}
    assert "lbl.beacon" in texts(navigator)["lbl_invalid"]


def test_a_refused_batch_changes_nothing():
    sim = journey(ALL, {"legs": TURNS[:1]})
    batch, dropped = sim.batch(), Named("aft", Fix(sim.start_s, math.nan, 0.0, 0.0))
    untouched, expected = navigate(sim)
    navigator = Navigator(untouched.settings)
    for wrong in (
        Named("aft", Fix(sim.start_s + 9.0, "north", 0.0, 0.0)),
        Named("fore", Fix(sim.start_s, 82.0, 10.0, 0.0)),
        Named("gyro", Fix(sim.start_s, 82.0, 10.0, 0.0)),
        Range(sim.start_s, 5.0),
    ):
        with pytest.raises(InputError):
            navigator.process(Batch(batch.imu, [dropped, *batch.aids, wrong]))
    assert_same(navigator.process(batch).rows, expected.rows)
    assert navigator.health().counts == untouched.health().counts


@needs_numba
def test_every_kind_is_fused_smoothed_and_saved(tmp_path):
    sim = journey(ALL)
    navigator, solutions = navigate(sim)
    health, names = navigator.health(), navigator.settings.aid_names
    assert health.aided_by == ("gnss", "aft", "usbl", "lbl", "slam") and not health.problems
    accepted = solutions.innovations[solutions.innovations["accepted"] != 0]
    assert {names[kind] for kind in accepted["kind"]} == {"fix", *ALL["sensors"]}

    with Smoother(navigator.settings) as smoother:
        smoother.process(sim.batch())
        smoothed = np.concatenate([each.rows for each in smoother.results()])
    assert rms(level_error_m(sim, smoothed)) < 0.7 * rms(level_error_m(sim, solutions.rows))

    write_state(tmp_path / "state.json", navigator.saved_state())
    learnt = {each.name for each in read_state(tmp_path / "state.json").calibration}
    assert {"aft.xyz", "gyro.offset_deg", "lbl.scale", "slam.rpy_deg"} <= learnt


@needs_numba
def test_a_second_receiver_carries_the_first_ones_outage():
    sim = journey({"sensors": ["aft"], "aft": ALL["aft"], "gnss.outages": [[40, 200]]}, then_s=60)
    navigator, solutions = navigate(sim)
    assert (navigator.health().status, navigator.health().aided_by) == ("navigating", ("aft",))
    assert level_error_m(sim, after(sim, solutions.rows, 60)).max() < 4.0


@needs_numba
def test_acoustic_readings_may_be_20_s_late_and_a_minute_apart():
    usbl = {"type": "position", "rate": 1 / 60, "std": [1, 1]}
    lbl = ALL["lbl"] | {"rate": 1 / 60}
    sensors = {"sensors": ["usbl", "lbl"], "usbl": usbl, "lbl": lbl}
    sim = journey(sensors, {"gnss.outages": [[50, 900]]}, then_s=150)
    late = with_lateness(sim.batch(), lambda aid: 20.0 * isinstance(aid, Named))
    patient = {"usbl.max_lateness": 25, "lbl.max_lateness": 25}
    (navigator, solutions), (_, on_time) = (navigate(sim, patient, b) for b in (late, None))
    assert not navigator.health().counts
    for axis in "xyz":
        assert solutions.rows[axis][-1] == pytest.approx(on_time.rows[axis][-1], abs=0.5)

    hasty, without = navigate(sim, {}, late)
    assert "usbl.max_lateness" in texts(hasty)["usbl_late"]
    assert without.rows["std_e"][-1] > 3.0 * solutions.rows["std_e"][-1]


@needs_numba
def test_fixes_that_arrive_too_late_name_max_lateness_first():
    sim = journey()
    navigator, _ = navigate(sim, {}, with_lateness(sim.batch(), lambda _: 4.0))
    worst = navigator.health().problems[0].text
    assert "gnss.max_lateness" in worst.partition("gnss.clock_offset")[0]


@needs_numba
def test_poses_alone_navigate_from_an_initial_state():
    sim = journey(SLAM, {"gnss.rate": 0, "imu.grade": "consumer", "imu.rate": 50})
    navigator, solutions = navigate(sim, sim.initial_state())
    assert level_error_m(sim, solutions.rows).max() < 3.0
    assert navigator.health().aided_by == ("slam",) and "slam" in texts(navigator)["coasting"]


@needs_numba
def test_a_restart_moves_the_poses_frame_and_not_the_vehicle():
    sim = journey(SLAM, {"gnss.outages": [[40, 100]], "imu.grade": "consumer", "imu.rate": 50})
    turn = Rotation.from_euler("z", 70, degrees=True)

    def restarted(aid):
        if not isinstance(aid, Named) or aid.t < sim.start_s + 50:
            return aid
        place, quat = (
            turn.apply(aid[1:4]) + np.array([30, -20, 1]),
            turn * Rotation.from_quat(aid[4:]),
        )
        return Named("slam", Pose(aid.t, *place, *quat.as_quat()))

    (_, steady), (navigator, moved) = (
        navigate(sim, {}, batch) for batch in (None, edited(sim.batch(), restarted))
    )
    assert np.abs(level_error_m(sim, moved.rows) - level_error_m(sim, steady.rows)).max() < 0.5
    assert any("loop closure" in text for text in texts(navigator).values())
    assert navigator.health().aided_by == ("slam",)


@needs_numba
def test_a_gyrocompass_gives_heading_at_rest():
    gyro = {"sensors": ["gyro"], "gyro": {"type": "heading", "offset_deg": 90}}
    sim = journey(gyro, {"legs": [{"duration": 15}], "course": 200, "imu.grade": "consumer"})
    navigator, solutions = navigate(sim)
    assert navigator.health().status == "navigating"
    assert abs(heading_error_deg(sim, solutions.rows)[-1]) < 1.0


@needs_numba
def test_a_dvls_lever_arm_is_learnt():
    sim = journey(DVL, {"body_velocity.xyz": [2, 1, 0], "repeat": 2})
    navigator, _ = navigate(sim, {"body_velocity.xyz": [0, 0, 0]})
    (lever,) = (each for each in navigator.health().calibration if each.name == "body_velocity.xyz")
    assert lever.value[:2] == pytest.approx((2.0, 1.0), abs=0.3)


@needs_numba
def test_a_rejected_dvl_names_its_lever_arm():
    sim = journey(DVL)

    def wild(aid):
        is_hit = isinstance(aid, BodyVelocity) and aid.t > sim.start_s + 55
        return aid._replace(y_m_s=3.0) if is_hit else aid

    navigator, _ = navigate(sim, {}, edited(sim.batch(), wild))
    assert "body_velocity.xyz" in texts(navigator)["body_velocity_rejected"]


@needs_numba
def test_the_drift_of_ice_is_allowed_for():
    ice = {"body_velocity.reference": "ice", "untold.flow": [0.25, 0.1]}
    sim = journey(DVL, ice, {"repeat": 4, "gnss.outages": [[120, 900]]})
    navigator, solutions = navigate(sim)
    assert level_sigmas(sim, solutions.rows)[-1] < 2.5 and causes(navigator) == {"coasting"}
    assert level_error_m(sim, solutions.rows)[-1] < 0.5 * 120 * math.hypot(0.25, 0.1)


@needs_numba
def test_a_ping_is_taken_in_the_track_that_it_states():
    legs = {"repeat": 3, "gnss.outages": [[90, 900]], "untold.flow": [0.6, -0.4]}
    sim, in_water = (
        journey(DVL, legs, {"body_velocity.reference": r}) for r in ("ground", "fluid")
    )
    water = {aid.t: aid for aid in in_water.batch().aids if isinstance(aid, BodyVelocity)}
    given = {"body_velocity.topic": "dvl"}
    read = SOURCES["body_velocity"].topic.reader(messages.DVL, sim.settings(given))

    def ping(aid):
        if not isinstance(aid, BodyVelocity):
            return aid
        is_water = aid.t - sim.start_s > 130 or (aid.t - sim.start_s) % 20 > 15
        vector = messages.vector_of(water[aid.t] if is_water else aid)
        return read(aid.t, messages.Ping(vector, True, is_water))

    navigator, solutions = navigate(sim, given, edited(sim.batch(), ping))
    assert not navigator.health().counts and level_error_m(sim, solutions.rows)[-1] < 5.0


@needs_numba
def test_a_tracked_vehicle_may_slide_in_turns():
    legs = [{"duration": 5, "speed": 2}]
    for sign in (1, -1, 1, -1):
        legs += [{"duration": 3, "turn": 45 * sign, "crab": 8 * sign}]
        legs += [{"duration": 3, "turn": 45 * sign, "crab": 0}, {"duration": 8}]
    sensors = {"imu": {"grade": "industrial", "rate": 50}, "gnss.std": [0.02, 0.04]}
    sim = journey(sensors, {"legs": legs, "wheel.std": 0.03, "gnss.outages": [[45, 100]]})
    navigator, solutions = navigate(sim, {"vehicle": "tracked"})
    assert level_sigmas(sim, after(sim, solutions.rows, 20)).max() < 3.0
    assert not navigator.health().counts


@needs_numba
def test_a_saved_state_resumes_with_no_gnss_and_says_so():
    parked = {"legs": [{"duration": 20}], "course": 200}
    first = journey(parked)
    saved = navigate(first, first.initial_state())[0].saved_state()
    sim = journey(DVL, parked, {"gnss.outages": [[0, 15]], "start_time": 5000})
    batch, navigator = sim.batch(), Navigator(sim.settings(), resume=saved)
    is_early = batch.imu[:, 0] < 5014.0
    rows = navigator.process(Batch(batch.imu[is_early], [a for a in batch.aids if a.t < 5014])).rows
    assert "place_unconfirmed" in causes(navigator) and level_error_m(sim, rows).max() < 3.0
    assert np.abs(heading_error_deg(sim, rows)).max() < 3.0
    assert navigator.health().aided_by == ("body_velocity",)
    navigator.process(Batch(batch.imu[~is_early], [a for a in batch.aids if a.t >= 5014]))
    assert (navigator.health().status, causes(navigator)) == ("navigating", set())
