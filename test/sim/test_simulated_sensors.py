import numpy as np
import pytest
from pygeomag import GeoMag

from polar_nav import BodyVelocity, MagneticField, Pressure
from polar_nav.sim.fields import gravity_disturbance
from polar_nav.sim.sensors.pressure import air_pressure_pa, seawater_pressure_pa
from polar_nav.sim.simulation import Simulation

EASTWARD = {
    "position": [30, 10, 0],
    "course": 90,
    "speed": 10,
    "legs": [{"duration": 36}],
    "imu": {"grade": "perfect", "rate": 10},
}


def readings(kind, changes):
    aids = Simulation(EASTWARD, changes).batch().aids
    return np.array([aid[:-1] for aid in aids if isinstance(aid, kind)])[:, 1:]


def test_the_air_is_the_standard_atmosphere():
    altitudes_m = np.array([-1000.0, 0, 5000, 11_000, 20_000, 32_000, 47_000])
    published_pa = [113_929, 101_325, 54_020, 22_632, 5474.9, 868.02, 110.91]
    assert air_pressure_pa(altitudes_m) == pytest.approx(published_pa, rel=1e-4)


def test_the_sea_meets_the_check_value_of_its_formula():
    assert seawater_pressure_pa(np.array([9712.653]), np.array([0.5])) == pytest.approx(1e8, 1e-5)


def test_a_barometer_has_its_offset_scale_and_drift():
    errors = {"pressure_offset": 70, "pressure_scale": 0.04, "pressure_drift": 1000}
    high = {"position": [30, 10, 1020], "sea_level": 20, "pressure.std": 0, "untold": errors}
    pressure_pa = readings(Pressure, high)[[0, -1], 0]
    assert pressure_pa == pytest.approx(air_pressure_pa(np.array([1110.0, 1120.0])))


@pytest.mark.parametrize(("medium", "density"), [("seawater", 1028), ("freshwater", 1000)])
def test_a_depth_sensor_feels_the_water_above_it(medium, density):
    sensor = {"std": 0, "medium": medium, "xyz": [0, 0, -1]}
    pressure_pa = readings(Pressure, {"position": [30, 10, -49], "pressure": sensor})
    assert pressure_pa - 101_325 == pytest.approx(density * 9.793 * 50, rel=1e-3)


def test_a_dvl_has_its_scale_and_misalignment():
    errors = {"body_velocity_scale": 0.01, "body_velocity_rpy_deg": [0, 0, 30]}
    sensor = {"std": 0, "rpy_deg": [180, 0, 0]}
    velocity = readings(BodyVelocity, {"body_velocity": sensor, "untold": errors})
    assert velocity[0] == pytest.approx([10.1 * np.sqrt(0.75), 10.1 * 0.5, 0], abs=1e-4)


@pytest.mark.parametrize(("reference", "expected"), [("ground", [10, 0]), ("fluid", [7, -4])])
def test_only_a_sensor_against_the_fluid_feels_the_flow(reference, expected):
    sensor = {"std": 0, "reference": reference, "axes": "xy"}
    velocity = readings(BodyVelocity, {"body_velocity": sensor, "untold.flow": [3, 4]})
    assert velocity[-1] == pytest.approx([*expected, np.nan], abs=1e-4, nan_ok=True)


def test_a_magnetometer_reads_the_model_and_its_hard_iron():
    sensor = {"mag.std": 0, "imu.rpy_deg": [180, 0, 0], "untold.mag_hard_iron": [1e-6, 2e-6, 3e-6]}
    model = GeoMag().calculate(30, 10, 0, 2026.0)
    forward_right_down = np.array([model.y, -model.x, model.z])
    field_nt = 1e9 * readings(MagneticField, sensor)[0]
    assert field_nt == pytest.approx(forward_right_down + np.array([1000, 2000, 3000]), abs=0.1)


def test_the_magnetic_field_is_smooth_across_the_pole():
    route = {"position": [90, 0, 0], "at": 18, "speed": 250, "mag.std": 0}
    assert np.abs(np.diff(readings(MagneticField, route), axis=0)).max() < 1e-9


def test_gravity_disturbances_have_their_sigma_and_correlation_distance():
    line_m = np.outer(np.arange(3000) * 5000.0, [0.6, 0.0, 0.8])
    field = np.vstack([gravity_disturbance(line_m, 30_000.0, seed) for seed in range(2)])
    assert field.std() == pytest.approx(1, abs=0.05)
    assert np.mean(field[:, 6:] * field[:, :-6]) == pytest.approx(np.exp(-1), abs=0.05)


def test_the_accelerometers_alone_feel_gravity_disturbances():
    flight = {"speed": 1000, "legs": [{"duration": 500}], "gravity.distance": 2000}
    plain, disturbed = (
        Simulation(EASTWARD, flight, {"gravity.std": std}).batch().imu for std in (0, 25)
    )
    assert (disturbed - plain).std(0) / 9.80665e-6 == pytest.approx([0] * 4 + [25] * 3, rel=0.25)
