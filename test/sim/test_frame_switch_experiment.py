"""A run that switches frame against one that does not. `polar-nav reproduce` is the full size."""

import numpy as np
import pytest
from drives import needs_numba

from polar_nav.core.kalman import switch
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.switch_experiment import departures, switch_departures

pytestmark = needs_numba

LIMITS = np.array([3e-4, 1e-4, 5e-4, 1e-6])  # ′, m, µg, °/h
FLIGHT = {
    "vehicle": "aircraft",
    "course": 50,
    "legs": [
        {"duration": 600},
        {"duration": 40, "speed": 75},
        {"duration": 260, "speed": 160, "climb": 3000, "crab": 3},
        {"duration": 60, "turn": 45},
        {"duration": 540},
        {"duration": 90, "turn": 90},
        {"duration": 410},
    ],
    "imu": {"grade": "navigation", "sampling": "mean", "accel_bias": 20},
}


def switched(lat, frame, handlings, *changes):
    sim = Simulation(FLIGHT, {"position": [lat, 109, 450]}, *changes)
    return switch_departures([sim.batch()], sim.settings(), frame, 1200.0, handlings)


@pytest.mark.parametrize("frame", ["geographic", "grid"])
@pytest.mark.parametrize("lat", [34, 80, -80])
def test_a_transformed_covariance_leaves_no_trace_of_the_switch(lat, frame):
    result = switched(lat, frame, ["transform"])["transform"]
    assert result.switch_s == pytest.approx([1200], abs=2)
    np.testing.assert_array_less(result.largest, LIMITS)


@pytest.fixture(scope="module", params=["geographic", "grid"])
def wandering_trace(request):
    results = switched(80, request.param, ["transform"], {"gnss.correlation_time": 60})
    return results["transform"].largest


def test_nor_is_there_a_trace_with_fixes_that_wander(wandering_trace):
    """The accelerometer bias is held to its present figure, until the next test passes."""
    np.testing.assert_array_less(wandering_trace, [*LIMITS[:2], 7e-4, LIMITS[3]])


@pytest.mark.xfail(strict=True, reason="The two frames' biases part by 6.5e-4 µg")
def test_not_even_in_the_accelerometer_bias(wandering_trace):
    assert wandering_trace[2] < LIMITS[2]


def test_the_baselines_leave_a_large_trace():
    for result in switched(80, "grid", ["keep", "reset"]).values():
        np.testing.assert_array_less(20 * LIMITS, result.largest)


@pytest.mark.parametrize("frame", ["geographic", "grid"])
def test_the_printed_sign_of_phi_a_breaks_the_limits(frame, monkeypatch):
    right = switch.phi_a
    monkeypatch.setattr(switch, "phi_a", lambda *place: -right(*place))
    assert (switched(80, frame, ["transform"])["transform"].largest > LIMITS).any()


@pytest.mark.parametrize("lat", [34, 80])
def test_a_hundred_switches_stay_within_ten_times_the_limits(lat):
    legs = [*FLIGHT["legs"][:3], {"duration": 51 * 90, "turn": 51 * 360}]
    sim = Simulation(FLIGHT, {"position": [lat, 109, 450], "legs": legs})
    circling = sim.truth()["lat"][-3000:]
    middle = (circling.min() + circling.max()) / 2
    parallels = {"frame.enter_latitude": middle + 0.002, "frame.leave_latitude": middle - 0.002}
    reference = sim.settings({"frame.mode": "geographic", "frequency": 1})
    (result,) = departures([sim.batch()], reference, [{"frame.mode": "auto", **parallels}])
    assert len(result.switch_s) >= 100
    np.testing.assert_array_less(result.largest, 10 * LIMITS)
