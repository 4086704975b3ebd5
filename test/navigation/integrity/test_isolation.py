"""Sensors that disagree: the one to go is the one without which the others agree."""

import numpy as np
import pytest
from drives import (
    SLALOM,
    after,
    arriving,
    assert_same,
    drive,
    heading_error_deg,
    level_error_m,
    level_sigmas,
    navigate,
    needs_numba,
    one_by_one,
)
from false_readings import NORTH_DEG_M, WANDERING, falsified, states

from polar_nav import BodyVelocity, Fix, Named, Navigator, Smoother, WheelSpeed

pytestmark = needs_numba

BEND = [*SLALOM * 3, {"duration": 8, "speed": 20}, {"duration": 32}, {"duration": 40, "turn": 35}]


def tunnel(seed):
    """From 128 s to 170 s the road bends, and the receiver carries on in a straight line."""
    legs = [*BEND, {"duration": 45}]
    sim = drive(seed=seed, legs=legs, repeat=1, wheel__std=0.05, **WANDERING | {"gnss__rate": 1})
    batch = sim.batch()
    a, b = [x for x in batch.aids if isinstance(x, Fix) and x.t - sim.start_s < 128][-11::10]

    def straight(fix, *_):
        share = (fix.t - a.t) / (b.t - a.t)
        return {
            k: getattr(a, k) + share * (getattr(b, k) - getattr(a, k)) for k in Fix._fields[1:4]
        }

    return sim, falsified(sim, Fix, straight, 128, 170)


@pytest.mark.parametrize("seed", range(3))
def test_the_wheels_and_the_imu_together_outrank_fixes_that_go_straight_on(seed):
    sim, batch = tunnel(seed)
    navigator, solutions = navigate(sim, {"vehicle": "car"}, batch)
    assert level_error_m(sim, after(sim, solutions.rows, 60)).max() < 25  # they end 200 m off
    assert navigator.health().counts["fix_excluded"] == 1
    assert states(navigator)["fix"] in ("fused", "readmitted")
    assert states(navigator)["wheel_speed"] == states(navigator)["non_holonomic"] == "fused"


def test_an_isolation_is_the_same_message_by_message_and_can_be_smoothed():
    sim, batch = tunnel(0)
    batch, settings = arriving(batch, late_s=0.3), sim.settings({"frequency": 10, "vehicle": "car"})
    navigator, solutions = navigate(sim, {"vehicle": "car"}, batch)
    assert navigator.health().counts["fix_excluded"] == 1
    singly = np.concatenate([each.rows for each in one_by_one(Navigator(settings), batch)])
    assert_same(singly, solutions.rows)
    with Smoother(settings) as smoother:
        smoother.process(batch)
        rows = np.concatenate([each.rows for each in smoother.results()])
    assert level_error_m(sim, rows).max() < 25


def test_wheels_that_slowly_go_wrong_do_not_outrank_sound_fixes():
    def slipping(wheel, _, seconds):
        return {"forward_m_s": wheel.forward_m_s * (1 + 0.005 * seconds)}

    sim = drive(150, wheel__std=0.05, **WANDERING)
    batch = falsified(sim, WheelSpeed, slipping, 80, 999)
    navigator, solutions = navigate(sim, {"vehicle": "car"}, batch)
    assert "fix_excluded" not in navigator.health().counts
    assert states(navigator)["wheel_speed"] in ("suspect", "excluded")
    assert level_error_m(sim, after(sim, solutions.rows, 30)).max() < 10


@pytest.mark.parametrize(("jump_m", "speed_m_s"), [(0, 2), (30, 0)])
@pytest.mark.parametrize("false_one", ["fix", "spare"])
def test_either_of_two_receivers_may_be_the_false_one(false_one, jump_m, speed_m_s):
    sim, other = drive(150, **WANDERING), drive(150, seed=7, **WANDERING | {"gnss__rate": 1})
    spare = [Named("spare", fix._replace(t=fix.t + 1e-3)) for fix in other.batch().aids]

    def moved(aid):
        fix, seconds = aid.reading if isinstance(aid, Named) else aid, aid.t - sim.start_s - 90
        if seconds < 0 or isinstance(aid, Named) != (false_one == "spare"):
            return aid
        return aid._replace(lat_deg=fix.lat_deg + (jump_m + speed_m_s * seconds) * NORTH_DEG_M)

    batch = sim.batch()
    batch = batch._replace(aids=sorted(map(moved, batch.aids + spare), key=lambda aid: aid.t))
    navigator, solutions = navigate(sim, {"sensors": ["spare"], "spare.type": "gnss"}, batch)
    rows, sound_one = after(sim, solutions.rows, 60), ({"fix", "spare"} - {false_one}).pop()
    assert (states(navigator)[false_one], states(navigator)[sound_one]) == ("excluded", "fused")
    assert level_error_m(sim, rows).max() < 10 and np.abs(heading_error_deg(sim, rows))[-1] < 3


@pytest.mark.parametrize("seed", range(2))
def test_without_fixes_a_false_speed_is_undone_and_the_sound_one_returns(seed):
    def sliding(velocity, _, seconds):
        return {"y_m_s": velocity.y_m_s + min(0.25 * seconds, 1.0)}

    legs = [*SLALOM * 3, {"duration": 10, "speed": 1}, {"duration": 110}]
    sim = drive(seed=seed, legs=legs, repeat=1, body_velocity__std=0.02, **WANDERING)
    batch = falsified(sim, BodyVelocity, sliding, 140, 170)
    kept = [a for a in batch.aids if not isinstance(a, Fix) or a.t - sim.start_s < 110]
    navigator, solutions = navigate(sim, {}, batch._replace(aids=kept))
    assert navigator.health().counts["body_velocity_excluded"] >= 1
    assert states(navigator)["body_velocity"] in ("fused", "readmitted")
    assert level_sigmas(sim, after(sim, solutions.rows, 150)).max() < 5
