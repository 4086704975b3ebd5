import math

import numpy as np
import pytest
from drives import (
    after,
    assert_same,
    causes,
    drive,
    error_of,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    rms,
)
from false_readings import NORTH_DEG_M

from polar_nav.core.layouts import COASTING, GEOGRAPHIC, GRID, NAVIGATING
from polar_nav.navigation.results import OK, WARNING


def changed(sim, change, since_s=0.0, until_s=math.inf):
    """The drive's readings, with `change(fix, seconds)` replacing fields of the fixes in a span."""
    batch = sim.batch()
    aids = [
        fix._replace(**change(fix, fix.t - sim.start_s))
        if since_s <= fix.t - sim.start_s < until_s
        else fix
        for fix in batch.aids
    ]
    return batch._replace(aids=aids)


def moved(metres):
    return lambda fix, _: {"lat_deg": fix.lat_deg + metres * NORTH_DEG_M}


def assert_tracks(sim, rows):
    """The solution is about as good as the 1 m fixes, and knows how good."""
    assert rms(level_error_m(sim, rows)) < 1.6
    assert level_sigmas(sim, rows).max() < 3.5


def test_good_data_are_reported_as_healthy():
    navigator = navigate(drive())[0]
    health = navigator.health()
    assert (health.level, health.status, health.frame) == (OK, "navigating", "geographic")
    assert (health.imu_rate_hz, health.fix_rate_hz) == pytest.approx((100, 1))
    assert health.fix_age_s < 1 and health.heading_std_deg < 2 and 0.5 < health.innovation_ratio < 2
    assert health.counts == {} and navigator.take_notices() == []


@pytest.mark.parametrize("place", [[0, 30, 0], [45, 180, 0], [60, 6, 0], [90, 0, 0], [-90, 9, 0]])
@pytest.mark.parametrize("at_s", [60, 60.5])
def test_no_line_or_pole_shows_in_the_solution(place, at_s):
    sim = drive(position=place, at=at_s)
    navigator, solutions = navigate(sim)
    assert_tracks(sim, after(sim, solutions.rows, 20))
    assert navigator.health().counts == {}


def test_longitudes_to_360_give_the_same_result():
    sim = drive(60, position=[40, -105, 0])
    eastward = changed(sim, lambda fix, _: {"lon_deg": fix.lon_deg + 360})
    assert_same(navigate(sim, {}, eastward)[1].rows, navigate(sim)[1].rows, atol=1e-6)


@pytest.mark.parametrize(
    "covariance",
    [
        None,
        (0,) * 9,
        (math.nan,) * 9,
        (math.inf, 0, 0) * 3,
        (-1, 0, 0, 0, -1, 0, 0, 0, -1),
        (1, 2, 0, 2, 1, 0, 0, 0, 1),
        (1, 0, 0.9, 0, 1, 0.9, 0.9, 0.9, 1),
    ],
)
def test_an_unusable_covariance_gets_the_default(covariance):
    sim = drive(30)
    batch = changed(sim, lambda *_: {"covariance_enu_m2": covariance})
    navigator, solutions = navigate(sim, {"gnss.default_std": [1, 1.5]}, batch)
    assert_same(solutions.rows, navigate(sim)[1].rows)
    assert navigator.health().counts == {"fix_default_std": 31}


def test_a_tilted_error_ellipse_is_kept():
    sim = drive(30)
    batch = changed(sim, lambda *_: {"covariance_enu_m2": (9, 8, 0, 8, 9, 0, 0, 0, 4)})
    covariance = navigate(sim, {"frame.mode": "geographic"}, batch, covariance=True)[1].covariance
    north_east = covariance[-1, 6:8, 6:8]
    assert north_east[0, 1] / np.sqrt(north_east.diagonal().prod()) > 0.6


def test_millimetre_sigmas_are_floored_so_that_good_fixes_pass():
    sim = drive(gnss__std=[0.015, 0.015], gnss__rate=5)
    batch = changed(sim, lambda *_: {"covariance_enu_m2": np.eye(3).ravel() * 1e-6})
    assert navigate(sim, {}, batch)[0].health().counts == {"fix_std_floored": 601}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"status": -1, "lat_deg": 10.0}, "no_fix"),
        ({"lat_deg": 0.0, "lon_deg": 0.0}, "no_fix"),
        ({"lat_deg": math.nan}, "fix_invalid"),
        ({"lon_deg": math.inf}, "fix_invalid"),
        ({"lat_deg": 91.0}, "fix_invalid"),
        ({"status": -2, "lat_deg": 10.0}, "fix_unknown_status"),
    ],
)
def test_a_fix_that_is_none_is_dropped_and_never_the_datum(fields, cause):
    sim = drive(30)
    navigator = navigate(sim, {}, changed(sim, lambda *_: fields, until_s=3))[0]
    assert navigator.health().counts == {cause: 3}
    assert navigator.first_position == pytest.approx(sim.batch().aids[3][1:4])


def test_unknown_status_names_the_parameter_that_accepts_it():
    sim = drive(30)
    batch = changed(sim, lambda *_: {"status": -2})
    navigator, solutions = navigate(sim, {}, batch)
    assert len(solutions.rows) == 0
    assert "gnss.accept_unknown_status" in " ".join(n.text for n in navigator.take_notices())
    assert navigator.take_notices() == []
    accepted = navigate(sim, {"gnss.accept_unknown_status": True}, batch)[1]
    assert_same(accepted.rows, navigate(sim)[1].rows)


@pytest.mark.parametrize("since_s", [0, 40])
def test_fixes_without_altitude_are_fused_horizontally(since_s):
    sim = drive(900)
    rows = navigate(sim, {}, changed(sim, lambda *_: {"alt_m": math.nan}, since_s))[1].rows
    assert rms(level_error_m(sim, rows)) < 1.2 * rms(level_error_m(sim, navigate(sim)[1].rows))
    assert (np.abs(error_of(sim, rows).position_m[:, 2]) < 4 * rows["std_u"]).all()


def test_the_altitude_offset_lifts_sea_level_to_the_ellipsoid():
    sim = drive(30)
    batch = changed(sim, lambda fix, _: {"alt_m": fix.alt_m - 42})
    lifted = navigate(sim, {"gnss.altitude_offset": 42}, batch)[1].rows
    assert_same(lifted, navigate(sim)[1].rows, atol=1e-6)


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
@pytest.mark.parametrize("shape", [np.sin, lambda x: np.sign(np.sin(x))])
def test_a_wandering_altitude_does_not_harm_the_horizontal(shape, grade):
    sim = drive(600, imu__grade=grade)
    batch = changed(sim, lambda fix, s: {"alt_m": fix.alt_m + 20 * shape(s / 15)})
    harmed, sound = (after(sim, navigate(sim, {}, b)[1].rows, 30) for b in (batch, None))
    assert rms(level_error_m(sim, harmed)) < 1.1 * rms(level_error_m(sim, sound))


@needs_numba
@pytest.mark.parametrize("grade", ["consumer", "navigation"])
def test_five_per_cent_of_wild_fixes_cost_under_ten_per_cent(grade):
    errors = {}
    for share in (0.0, 0.05):
        sims = [drive(600, seed=seed, imu__grade=grade, gnss__outliers=share) for seed in range(4)]
        rows = [after(sim, navigate(sim)[1].rows, 20) for sim in sims]
        errors[share] = rms(np.concatenate(list(map(level_error_m, sims, rows))))
    assert errors[0.05] < 1.1 * errors[0.0]
    assert navigate(sims[0])[0].health().counts["fix_rejected"] > 15


@pytest.mark.parametrize("count", [1, 3])
def test_a_short_burst_of_wild_fixes_is_rejected(count):
    sim = drive()
    navigator, solutions = navigate(sim, {}, changed(sim, moved(200), 60, 60 + count))
    assert navigator.health().counts == {"fix_rejected": count}
    assert level_error_m(sim, after(sim, solutions.rows, 30)).max() < 6


def test_lone_outliers_do_not_discredit_the_other_fixes():
    sim = drive()
    batch = changed(sim, lambda fix, s: moved(25 * (s % 6 == 0))(fix, s), since_s=60)
    navigator = navigate(sim, {}, batch)[0]
    assert navigator.health().counts == {"fix_rejected": 11}
    assert causes(navigator) == set()


@pytest.mark.parametrize("metres", [60, 400, 5e3, 3e6])
@pytest.mark.parametrize("wild_s", [0, 1])
def test_a_wild_fix_at_the_start_is_recovered_from(metres, wild_s):
    sim = drive()
    rows = navigate(sim, {}, changed(sim, moved(metres), wild_s, wild_s + 1))[1].rows
    assert level_error_m(sim, after(sim, rows, 12)).max() < 5
    assert rows["status"][-1] == NAVIGATING


@pytest.mark.parametrize("grade", ["consumer", "navigation"])
def test_real_jumps_are_followed_within_seconds_again_and_again(grade):
    sim = drive(180, imu__grade=grade)
    jumps = changed(sim, lambda fix, s: moved(80 * (s // 20 % 2))(fix, s), since_s=60)
    navigator, solutions = navigate(sim, {"gnss.max_coast": 3.5}, jumps)
    rows = after(sim, solutions.rows, 60)
    seconds = rows["t"] - sim.start_s
    off_m = np.abs(error_of(sim, rows).position_m[:, 1] - 80 * (seconds // 20 % 2))
    assert off_m[seconds % 20 > 5].max() < 6
    assert navigator.health().counts["fix_jump"] == 6
    assert (rows["status"] != 0).all()


def test_recovery_does_not_land_on_a_lone_outlier():
    sim = drive()
    jump = changed(sim, lambda fix, s: moved(400 if s == 64 else 80)(fix, s), since_s=60)
    north_m = error_of(sim, after(sim, navigate(sim, {}, jump)[1].rows, 30)).position_m[:, 1]
    assert north_m.max() < 90 and north_m[-300:].min() > 75


@pytest.mark.parametrize("length_s", [20, 200, 1500])
def test_an_outage_is_reported_and_recovered_from(length_s):
    sim = drive(length_s + 150, gnss__outages=[[60, length_s]], imu__rate=50)
    navigator, solutions = navigate(sim)
    rows = solutions.rows
    assert (after(sim, rows, 63)["status"][:150] == COASTING).all()
    assert_tracks(sim, after(sim, rows, 60 + length_s + 8))
    assert navigator.health().status == "navigating"


@pytest.mark.parametrize("seed", range(3))
def test_the_sigmas_hold_when_fixes_return_from_a_hundred_kilometres_away(seed):
    sim = drive(830, seed=seed, imu__grade="consumer", imu__rate=50, gnss__outages=[[200, 600]])
    rows = after(sim, navigate(sim, {"frequency": 1})[1].rows, 790)
    error_m = error_of(sim, rows).position_m
    assert np.abs(error_m).max() > 1e4
    assert np.abs(error_m / np.c_[rows["std_e"], rows["std_n"], rows["std_u"]]).max() < 5


def test_coasting_is_a_warning():
    health = navigate(drive(60, gnss__outages=[[50, 20]]))[0].health()
    assert (health.level, health.status, health.fix_age_s) == (WARNING, "coasting", 11)


def test_sigmas_claimed_far_too_small_are_reported():
    sim = drive(300, gnss__std=[3, 3])
    batch = changed(sim, lambda *_: {"covariance_enu_m2": np.eye(3).ravel() * 0.3**2})
    navigator, solutions = navigate(sim, {}, batch)
    assert "fixes_noisy" in causes(navigator)
    assert rms(level_error_m(sim, after(sim, solutions.rows, 100))) < 3.5


@pytest.mark.parametrize(
    ("mode", "place", "frame"),
    [("geographic", [89, 0, 0], GRID), ("grid", [-1, 90, 0], GEOGRAPHIC)],
)
def test_a_forced_frame_gives_way_at_its_singular_point(mode, place, frame):
    sim = drive(60, position=place, at=30, course=0)
    navigator, solutions = navigate(sim, {"frame.mode": mode})
    assert (solutions.rows["frame"][0], solutions.rows["frame"][-1]) == (1 - frame, frame)
    assert "frame_singular" in [notice.cause for notice in navigator.take_notices()]
    assert_tracks(sim, after(sim, solutions.rows, 20))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_frame_changes_with_hysteresis(sign):
    out_and_back = [{"duration": 1100}, {"duration": 100, "turn": 180}, {"duration": 1400}]
    course = 90 - 90 * sign
    sim = drive(position=[68.2 * sign, 0, 0], course=course, speed=250, legs=out_and_back, repeat=1)
    rows = navigate(sim)[1].rows
    changes = rows[1:][np.diff(rows["frame"]) != 0]
    assert changes["frame"].tolist() == [GRID, GEOGRAPHIC]
    np.testing.assert_allclose(changes["lat"], [70 * sign, 68 * sign], atol=1e-3)
