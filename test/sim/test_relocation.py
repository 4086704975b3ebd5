import math

import numpy as np
import pytest

from polar_nav import BodyVelocity, MagneticField, Pressure
from polar_nav.core.layouts import ALIGNING, FIX
from polar_nav.errors import InputError
from polar_nav.io.recording import open_recording
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch, Fix, Heading, Velocity
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.ellipsoid import enu_axes, to_ecef
from polar_nav.sim.relocation import Relocation, smoothed_reference
from polar_nav.sim.simulation import Simulation

FLIGHT = {
    "vehicle": "aircraft",
    "position": [40, -105, 3000],
    "course": 70,
    "at": 100,
    "speed": 200,
    "legs": [{"duration": 60, "turn": 50, "climb": 300}, {"duration": 140, "speed": 120}],
    "imu": {"grade": "industrial", "rpy_deg": [180, 0, 90]},
    "gnss": {"std": [0, 0], "xyz": [1, 2, 0.5], "velocity_std": 0, "delay": 0.25},
    "heading": {"std_deg": 0},
    "mag": {"std": 1e-7, "rate": 1, "rpy_deg": [0, 90, 0]},
    "untold.mag_hard_iron": [1e-5, 0, -2e-5],
    "pressure": {"std": 1, "rate": 1},
    "body_velocity": {"std": 0.1, "rate": 1},
}


def of_kind(batch, kind, fields):
    return np.array([aid[1 : fields + 1] for aid in batch.aids if isinstance(aid, kind)])


def fixes_ecef(batch):
    lat, lon, alt = of_kind(batch, Fix, 3).T
    return to_ecef(enu_axes(lat, lon)[:, 2], alt)


@pytest.fixture(scope="module")
def home():
    return Simulation(FLIGHT)


@pytest.mark.parametrize("to", [(80, 15), (89.99, 0), (-89.99, 120), (0, 180), (40, -105)])
def test_a_moved_flight_reads_as_the_same_flight_simulated_there(home, to):
    relocation = Relocation(home.truth(), home.settings(), to, 100.0)
    moved = relocation.moved(home.batch())
    there = Simulation(FLIGHT, {"position": [*to, 3000]})
    expected = there.batch()
    assert np.abs(moved.imu - expected.imu)[:, 1:4].max() < 1e-8
    assert np.abs(moved.imu - expected.imu)[:, 4:].max() < 1e-5
    assert np.abs(fixes_ecef(moved) - fixes_ecef(expected)).max() < 0.02
    assert np.abs(of_kind(moved, Velocity, 3) - of_kind(expected, Velocity, 3)).max() < 0.005
    turn = of_kind(moved, Heading, 1) - of_kind(expected, Heading, 1)
    assert np.abs((turn + 180) % 360 - 180).max() < 0.002
    for kind, fields, limit in (
        (MagneticField, 3, 2e-9),
        (Pressure, 1, 0.01),
        (BodyVelocity, 3, 1e-3),
    ):
        assert np.abs(of_kind(moved, kind, fields) - of_kind(expected, kind, fields)).max() < limit

    start = relocation.moved_settings(home.settings(home.initial_state()))
    for name, value in there.initial_state().items():
        assert start[name] == pytest.approx(value, abs=0.05 if "velocity" in name else 0.01)


def test_the_change_is_given_in_the_imus_own_units(home):
    units = {"imu.gyro_unit": "deg/s", "imu.accel_unit": "g"}
    batch = Batch(home.batch().imu)
    si, other = (
        Relocation(home.truth(), settings, (90, 0), 0.0).moved(batch).imu - batch.imu
        for settings in (home.settings(), home.settings(units))
    )
    np.testing.assert_allclose(other * [1, *[np.pi / 180] * 3, *[9.80665] * 3], si, atol=1e-12)


def test_faults_stay_faults_and_a_covariance_turns_with_north(home):
    relocation = Relocation(home.truth(), home.settings(), (90, 0), 100.0)
    past = next(aid for aid in home.batch().aids if aid.t > home.start_s + 150)
    aids = [
        Fix(past.t, 0.0, 0.0, 0.0),
        Fix(past.t, math.nan, math.nan, math.nan, status=-1),
        past._replace(alt_m=math.nan, covariance_enu_m2=(9, 0, 0, 0, 1, 0, 0, 0, 4)),
    ]
    null, lost, level = relocation.moved(Batch(np.empty((0, 7)), aids)).aids
    assert (null, lost) == tuple(aids[:2])
    assert math.isnan(level.alt_m) and level.lat_deg > 89.9
    # Past the pole, a course of 70° is due south, so the old east lies 20° off the meridian.
    assert level.covariance_enu_m2[4] == pytest.approx(
        1 + 8 * math.cos(math.radians(20)) ** 2, 0.01
    )


def test_a_move_without_a_solution_or_outside_it_is_refused(home):
    with pytest.raises(InputError, match="no solution"):
        smoothed_reference([Batch(home.batch().imu)], Settings())
    with pytest.raises(InputError, match="outside the recording"):
        Relocation(home.truth(), home.settings(), (80, 0), 201.0)


def tracking(batches):
    navigator = Navigator(Settings({"frequency": 0}))
    results = [*map(navigator.process, batches), navigator.finish()]
    rows = np.concatenate([result.rows for result in results])
    found = np.concatenate([result.innovations for result in results])
    aligned_s = rows["t"][rows["status"] != ALIGNING][0]
    residual = found["residual"][(found["kind"] == FIX) & (found["t"] > aligned_s), :2]
    return np.sqrt((residual**2).sum(1).mean()), np.hypot(rows["x"], rows["y"]).min()


def test_a_real_car_driven_over_each_pole_tracks_its_fixes_as_at_home(recordings):
    with open_recording(recordings / "rtk_car", Settings()) as recording:
        batches = list(recording.batches())
    reference, _ = smoothed_reference(batches, Settings())
    at_home_m, _ = tracking(batches)
    for lat in (90, -90):
        relocation = Relocation(reference, Settings(), (lat, 0), 250.0)
        rms_m, nearest_m = tracking(map(relocation.moved, batches))
        assert nearest_m < 0.3
        assert rms_m == pytest.approx(at_home_m, rel=0.1)
