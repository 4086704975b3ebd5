import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from polar_nav.errors import InputError
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.readings import Fix, Heading, Velocity, WheelSpeed
from polar_nav.sim.ellipsoid import enu_axes, gravity_m_s2, to_ecef, to_geodetic
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import BIASES, POSITION, VELOCITY, columns, motion_of

AEROBATIC = {
    "vehicle": "aircraft",
    "position": [90, 40, 9000],
    "at": 35,
    "speed": 200,
    "crab": 10,
    "sway": {"angles": [3, 2, 1], "heave": 1},
    "legs": [
        {"duration": 30, "turn": 70, "climb": 300, "speed": 250},
        {"duration": 30, "turn": -40, "crab": -20},
    ],
    "imu": {"grade": "perfect", "rate": 200},
}


def integrate_in_ecef(imu, start):
    """Newton's law in the turning earth frame, by a general ODE solver."""
    readings = CubicSpline(imu[:, 0], imu[:, 1:])
    spin = np.array([0.0, 0.0, 7.292115e-5])
    origin = start.position_ecef_m[0]

    def rates(t, y):
        velocity, axes = y[3:6], y[6:].reshape(3, 3)
        reading = readings(t)
        lat, lon, height = to_geodetic(origin + y[:3])
        up = enu_axes(lat, lon)[2]
        accel = reading[3:] @ axes - 2 * np.cross(spin, velocity) - gravity_m_s2(up[2], height) * up
        return np.r_[velocity, accel, np.cross(reading[:3] @ axes - spin, axes).ravel()]

    y = np.r_[0, 0, 0, start.velocity_ecef_m_s[0], start.body_axes[0].ravel()]
    steps = {"first_step": 0.05, "max_step": 0.05, "atol": 1.0}  # in step with the knots
    y = solve_ivp(rates, imu[[0, -1], 0], y, **steps).y[:, -1]
    return origin + y[:3], y[6:].reshape(3, 3)


@pytest.mark.parametrize(
    ("position", "lever"), [([90, 40, 9000], [0, 0, 0]), ([-40, 180, 0], [2, -1, 0.5])]
)
def test_the_readings_integrate_to_the_truth(position, lever):
    sim = Simulation(AEROBATIC, {"position": position, "course": 60, "imu.xyz": lever})
    imu = sim.batch().imu
    end, axes = integrate_in_ecef(imu, sim._trajectory.motion(np.zeros(1), lever))
    truth = motion_of(sim.truth(imu[-1, 0]))
    assert np.abs(axes - truth.body_axes[0]).max() < 1e-7
    assert np.linalg.norm(end - truth.position_ecef_m[0] - lever @ axes) < 1e-4


def test_normal_gravity_has_its_published_values():
    assert gravity_m_s2(np.array([0.0, 1.0]), 0.0) == pytest.approx([9.7803253359, 9.8321849378])


def test_a_mean_sample_is_the_mean_of_instant_ones():
    mean = Simulation(AEROBATIC, {"imu.sampling": "mean", "imu.rate": 50}).batch().imu
    fine = Simulation(AEROBATIC, {"imu.rate": 200}).batch().imu
    area = CubicSpline(fine[:, 0], fine[:, 1:]).antiderivative()(mean[:, 0])
    assert np.abs(np.diff(area, axis=0) * 50 - mean[1:, 1:]).max() < 1e-6


@pytest.mark.parametrize(("lat", "miss"), [(90, 0), (-90, 0), (90, 10), (-90, 1000)])
def test_the_route_passes_the_pole_at_the_distance_asked(lat, miss):
    sim = Simulation(AEROBATIC, {"position": [lat, 10, 9000], "miss": miss})
    row = sim.truth(sim.start_s + 35)[0]
    assert np.hypot(row["x"], row["y"]) == pytest.approx(miss, abs=1e-4)
    assert row["alt"] == pytest.approx(9000, abs=1e-6)


def test_the_legs_mean_what_they_say():
    legs = [{"duration": 40, "speed": 50}, {"duration": 60, "turn": 90, "climb": 120, "crab": 5}]
    sim = Simulation({"vehicle": "aircraft", "position": [0, 0, 10], "course": 30, "legs": legs})
    start, turning, end = rows = sim.truth(sim.start_s + np.array([0, 70, 100]))
    east, north, _ = enu_axes(end["lat"], end["lon"]) @ columns(rows, VELOCITY)[2]
    assert start["true_heading"] == pytest.approx(30)
    assert turning["roll"] > 5 and turning["pitch"] > 2
    assert (end["alt"], end["true_heading"]) == pytest.approx((130, 125), abs=1e-3)
    assert (np.hypot(east, north), np.degrees(np.arctan2(east, north))) == pytest.approx((50, 120))


def test_a_straight_leg_after_a_turn_is_a_great_circle():
    legs = [{"duration": 100, "turn": 50}, {"duration": 20_000}]
    sim = Simulation({"position": [50, 0, 0], "speed": 250, "legs": legs})
    rows = sim.truth(sim.start_s + np.array([100, 10_000, 20_000]))
    assert abs(np.linalg.det(enu_axes(rows["lat"], rows["lon"])[:, 2])) < 1e-3


def test_the_readings_depend_on_the_seed_and_not_on_the_batch_size():
    noisy = {"imu.grade": "consumer", "gnss.velocity_std": 0.1, "wheel.std": 0.1, "gnss.rate": 3}
    sim = Simulation(AEROBATIC, noisy, {"gnss.correlation_time": 10})
    whole, parts = sim.batch(), list(sim.batches(777))
    np.testing.assert_allclose(np.concatenate([part.imu for part in parts]), whole.imu, atol=1e-12)
    aids = [aid for part in parts for aid in part.aids]
    np.testing.assert_allclose([aid[:2] for aid in aids], [aid[:2] for aid in whole.aids])
    other = Simulation(AEROBATIC, noisy, {"seed": 1}).batch()
    assert np.abs(other.imu - whole.imu)[:, 1:].mean() > 1e-3


def test_imu_errors_have_the_figures_of_their_grade():
    parked = {"position": [70, 0, 0], "legs": [{"duration": 2000}], "imu.rate": 20}
    sim = Simulation(parked, {"imu.grade": "industrial", "imu.gyro_noise": 0.6})
    imu = sim.batch().imu
    biases = columns(sim.truth(imu[:, 0]), BIASES)
    noise = imu[:, 1:] - Simulation(parked, {"imu.grade": "perfect"}).batch().imu[:, 1:] - biases
    grade = GRADES["industrial"]
    density = np.repeat([np.radians(0.6) / 60, grade.accel_noise_m_s_rts], 3)
    walk = np.repeat([grade.gyro_walk_rad_s_rts, grade.accel_walk_m_s2_rts], 3)
    np.testing.assert_allclose(np.sqrt((noise**2).mean(0) / 20), density, rtol=0.02)
    np.testing.assert_allclose(np.diff(biases[::20], axis=0).std(0), walk, rtol=0.06)


def test_fix_errors_have_their_sigma_and_correlation_time():
    sensors = {"imu.rate": 10, "gnss": {"rate": 2, "std": [3, 5], "correlation_time": 4}}
    sim = Simulation({"position": [0, 0, 0], "legs": [{"duration": 10_000}]}, sensors)
    up_m = np.array([fix.alt_m for fix in sim.batch().aids])
    assert up_m.std() == pytest.approx(5, rel=0.05)
    assert np.corrcoef(up_m[8:], up_m[:-8])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_aids_describe_the_antenna_and_stop_in_outages():
    sim = Simulation(
        {
            "vehicle": "car",
            "position": [0, 0, 0],
            "course": 90,
            "speed": 10,
            "legs": [{"duration": 20}],
            "gnss": {"std": [0, 0], "xyz": [1, 2, 3], "velocity_std": 0, "outages": [[5, 10]]},
            "heading": {"std_deg": 0, "offset_deg": 90},
            "wheel": {"std": 0},
        }
    )
    aids = sim.batch().aids
    fixes, velocities, headings, speeds = (
        [aid for aid in aids if isinstance(aid, kind)]
        for kind in (Fix, Velocity, Heading, WheelSpeed)
    )
    assert [fix.t - sim.start_s for fix in fixes] == [*range(5), *range(15, 21)]
    antenna = to_ecef(enu_axes(*fixes[0][1:3])[2], fixes[0].alt_m)
    offset = antenna - columns(sim.truth(sim.start_s), POSITION)[0]
    assert offset == pytest.approx([3, 1, 2], abs=1e-6)
    assert velocities[0][1:4] == pytest.approx((10, 0, 0), abs=1e-4)
    assert headings[0].true_deg == pytest.approx(180)
    assert [speed.forward_m_s for speed in speeds] == pytest.approx([10] * 201)


CIRCLING = {
    "position": [0, 0, 0],
    "speed": 10,
    "legs": [{"duration": 44, "turn": 360}],  # 10°/s, but for the ends
    "imu.grade": "perfect",
    "gnss": {"std": [0, 0], "velocity_std": 0},
    "heading.std_deg": 0,
    "wheel.std": 0,
}


@pytest.mark.parametrize(
    ("told", "value"),
    [
        ("gnss.delay", 0.3),
        ("gnss.xyz", [1, 2, 3]),
        ("imu.rpy_deg", [3, -4, 5]),
        ("heading.offset_deg", 7),
    ],
)
def test_an_untold_error_reads_as_the_told_one_and_is_kept_from_the_filter(told, value):
    plain, stated = Simulation(CIRCLING), Simulation(CIRCLING, {told: value})
    untold = Simulation(CIRCLING, {"untold": {told.replace(".", "_"): value}})
    np.testing.assert_array_equal(untold.batch().imu, stated.batch().imu)
    assert untold.batch().aids == stated.batch().aids
    assert untold.settings()[told] == plain.settings()[told] != stated.settings()[told]


def test_scales_and_a_drifting_delay():
    errors = {"gyro_scale": [0, 0, 0.02], "accel_scale": [0, -0.01, 0.03], "wheel_scale": 0.05}
    plain = Simulation(CIRCLING).batch()
    wrong = Simulation(CIRCLING, {"untold": errors | {"gnss_delay_drift": 3.6}}).batch()
    np.testing.assert_allclose(wrong.imu, plain.imu * [1, 1, 1, 1.02, 1, 0.99, 1.03])
    assert [a[1] for a in wrong.aids if isinstance(a, WheelSpeed)] == pytest.approx([10.5] * 441)
    stamps = [aid.t - 1000 for aid in wrong.aids if isinstance(aid, Fix)]
    assert stamps == pytest.approx(1.001 * np.arange(45))


def test_base_link_swings_about_the_fixed_axle():
    sim = Simulation(CIRCLING, {"untold.axle_x": -2})
    motion = motion_of(sim.truth(sim.start_s + 22))
    forward, left, _ = motion.body_axes[0] @ motion.velocity_ecef_m_s[0]
    assert (forward, left) == pytest.approx((10, -2 * np.radians(10)), abs=1e-4)
    inward = sim.batch().imu[2200, 4]
    assert inward == pytest.approx(-2 * np.radians(10) ** 2, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positon": [0, 0, 0]}, "Did you mean 'position'"),
        ({"position": None}, "needs `position"),
        ({"imu": {"grade": "tactcal"}}, "Did you mean 'tactical'"),
        ({"legs": {"duration": 5}}, "needs `legs`, a list"),
        ({"legs": [{"turn": 5}]}, "Leg 1 needs a duration"),
        ({"legs": [{"duration": 50, "trun": 5}]}, "Leg 1: There is no key 'trun'"),
        ({"gnss.outages": [300, 60]}, "pairs"),
        ({"imu": "tactical"}, "keys of its own, among them grade"),
        ({"duration": 60}, "belongs in a leg"),
        ({"seed": 1.5}, "whole number"),
        ({"at": 61}, "past the end"),
        ({"repeat": 10_000}, "limit is 48 h"),
        ({"legs": [{"duration": 60, "climb": -90_000}]}, "height outside"),
        (
            {"at": 0, "speed": 2000, "legs": [{"duration": 60, "turn": 90}, {"duration": 5000}]},
            "strays",
        ),
    ],
)
def test_a_wrong_scenario_is_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        Simulation(AEROBATIC, change)
