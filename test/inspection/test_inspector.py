"""Inspection of simulated recordings, whose answers are known, and of the public ones."""

import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from drives import needs_numba
from outages import drift
from recordings import CASES, Run
from scipy.spatial.transform import Rotation

from polar_nav import MagneticField
from polar_nav.cli.main import main
from polar_nav.core.layouts import FIX
from polar_nav.inspection import text
from polar_nav.inspection.estimates.calibration import calibration_findings, searched_lag_s
from polar_nav.inspection.estimates.grade import grade_finding
from polar_nav.inspection.estimates.likelihood import noise_finding
from polar_nav.inspection.estimates.trials import Trials
from polar_nav.inspection.inspector import Inspector
from polar_nav.inspection.stretch import Stretch
from polar_nav.inspection.survey import Survey
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.io.recording import open_recording
from polar_nav.io.source import Recording
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.readings import Batch, Fix
from polar_nav.navigation.settings.values import Settings, imu_figures
from polar_nav.sim.simulation import Simulation

WEAVE = [
    {"duration": 12, "turn": 100, "speed": 18},
    {"duration": 9, "turn": -70, "speed": 9},
    {"duration": 14, "turn": -120, "speed": 15},
    {"duration": 8, "speed": 6},
]
DRIVE = {
    "position": [89.999, 40.0, 10.0],
    "at": 100,
    "legs": [{"duration": 40}, {"duration": 8, "speed": 10}, *WEAVE * 3],
    "imu.rate": 50,
    "gnss": {"std": [0.1, 0.1], "rate": 2},
}


class InMemory(Recording):
    has_receive_times = False

    def __init__(self, batch):
        super().__init__(Path("memory"))
        self._batch = batch

    def batches(self):
        yield self._batch


def inspected(batch, **given):
    return Inspector(lambda _: InMemory(batch), Settings(given), fits_noise=False)


def drive(**changes):
    return Simulation(DRIVE, changes).batch()


def shifted(batch, seconds):
    return Batch(batch.imu, [aid._replace(t=aid.t + seconds) for aid in batch.aids])


@needs_numba
def test_a_sound_recording_changes_only_how_well_it_is_known():
    settings = inspected(drive()).settings
    changed = {name for name, value in Settings().items() if settings[name] != value}
    assert changed <= {"gnss.delay", "gnss.delay_std", "gnss.xyz", "gnss.xyz_std"}
    assert abs(settings["gnss.delay"]) < 1.5 * settings["gnss.delay_std"] < 0.05
    assert np.abs(settings["gnss.xyz"]).max() < 0.1


@pytest.mark.parametrize(("delay_s", "seed"), [(-0.25, 1), (0.08, 2), (0.7, 3), (3.1, 4)])
@needs_numba
def test_the_delay_and_lever_arm_are_found(delay_s, seed):
    batch = shifted(drive(seed=seed, untold={"gnss_xyz": [0.7, -0.4, 0]}), delay_s)
    trials = Trials(Stretch(batch.imu, batch.aids), lambda: None)
    lag_s = searched_lag_s(trials, Settings(), [0.0, round(delay_s)])
    delay, lever_arm, *_ = calibration_findings(trials, Settings(), lag_s)
    assert abs(delay.values["gnss.delay"] - delay_s) < 1.5 * delay.values["gnss.delay_std"] < 0.05
    assert lever_arm.values["gnss.xyz"] == pytest.approx([0.7, -0.4, 0], abs=0.15)
    assert "Measure z" in lever_arm.text


@needs_numba
def test_a_cars_installation_is_written_as_parameters():
    errors = {"imu_rpy_deg": [0, 2, -3], "wheel_scale": 0.03, "axle_x": -1.5}
    sensors = {"wheel.std": 0.05, "heading.std_deg": 0.3, "untold.heading_offset_deg": 4}
    batch = drive(untold=errors, position=[50, 8, 0], **sensors)
    trials = Trials(Stretch(batch.imu, batch.aids), lambda: None)
    findings = calibration_findings(trials, Settings({"vehicle": "car"}), 0.0)
    values = {name: value for finding in findings for name, value in finding.values.items()}
    assert values["imu.rpy_deg"] == pytest.approx([0, 2, -3], abs=0.5)
    assert values["wheel.scale"] == pytest.approx(1 / 1.03, abs=0.003)
    assert values["car.axle_x"] == pytest.approx(-1.5, abs=0.3)
    assert values["heading.offset_deg"] == pytest.approx(4, abs=0.5)


@needs_numba
def test_fitted_noise_is_honest_on_another_drive():
    def trials_of(seed):
        noisy = {"imu.gyro_noise": 6.0, "imu.rate": 20, "seed": seed}
        batch = drive(legs=WEAVE * 8, speed=10, **noisy)
        return Trials(Stretch(batch.imu, batch.aids), lambda: None)

    stated = Settings({"imu.vibration_gain": 0.0})
    finding = noise_finding(trials_of(1), stated)
    values = finding.values or finding.hints
    assert values["imu.gyro_noise"] == pytest.approx(6.0, rel=0.4)
    assert "imu.vibration_gain" not in values
    assert trials_of(2).coasts(stated.updated(values)).over_sigma == pytest.approx(1.0, abs=0.3)


@needs_numba
def test_everything_wrong_at_once_is_put_right():
    batch = drive(**{"imu.rpy_deg": [90, 0, 180], "gnss.delay": 0.4, "gnss.outliers": 0.03})
    arrival = np.searchsorted(batch.imu[:, 0], [aid.t for aid in batch.aids])
    batch.imu[:, 1:] *= np.repeat([180 / math.pi, 1 / 9.80665], 3)
    batch.imu[[700, 3000], [2, 0]] = math.nan, 0.0
    aids = [aid._replace(status=-2) for aid in batch.aids]
    values = inspected(Batch(batch.imu, aids, arrival)).values
    assert values.pop("gnss.delay") == pytest.approx(0.4, abs=0.03)
    assert {k: value for k, value in values.items() if not k.endswith(("xyz", "std"))} == {
        "gnss.accept_unknown_status": True,
        "imu.accel_unit": "g",
        "imu.gyro_unit": "deg/s",
        "imu.rpy_deg": (90.0, 0.0, 180.0),
        "imu.grade": "consumer",
    }


@pytest.mark.parametrize("rpy_deg", [[180, 0, 0], [0, 0, -90], [0, 90, 90], [0, 35, 0]])
@needs_numba
def test_the_mounting_is_found(rpy_deg):
    found = inspected(drive(**{"imu.rpy_deg": rpy_deg})).settings["imu.rpy_deg"]
    found, true = (Rotation.from_euler("xyz", rpy, degrees=True) for rpy in (found, rpy_deg))
    assert math.degrees((found * true.inv()).magnitude()) < 5


@needs_numba
def test_a_slow_robots_forward_axis_is_found_by_its_turns():
    legs = [{"duration": 8, "turn": turn} for turn in (150, -90, 30, -170, 60)] * 6
    inspector = inspected(
        drive(speed=1.5, legs=legs, **{"imu.rpy_deg": [0, 0, 90], "gnss.std": [0.5, 0.5]})
    )
    assert inspector.values["imu.rpy_deg"] == (0.0, 0.0, 90.0)


@needs_numba
def test_crab_is_not_taken_for_mounting():
    inspector = inspected(drive(crab=35))
    assert "imu.rpy_deg" not in inspector.values
    assert not inspector.findings["Mounting, forward"].is_known


@pytest.mark.parametrize("grade", ["industrial", "tactical", "navigation"])
@needs_numba
def test_the_grade_and_noise_are_found(grade):
    legs = [{"duration": 200}, {"duration": 8, "speed": 10}, *WEAVE * 8]
    scenario = {"imu.grade": grade, "legs": legs, "position": [50, 8, 100], "gnss.std": [1, 1]}
    simulation = Simulation(DRIVE, scenario)
    inspector = inspected(simulation.batch())
    assert inspector.values["imu.grade"] == grade
    figures = imu_figures(simulation.settings())
    assert inspector.findings["Noise"].hints == pytest.approx(
        {"imu.gyro_noise": figures.gyro_noise, "imu.accel_noise": figures.accel_noise}, rel=0.12
    )


@needs_numba
def test_grades_that_all_but_tie_leave_the_lowest():
    batch = drive(**{"imu.grade": "navigation"})
    figures = {f"imu.{name}": x for name, x in GRADES["consumer"]._asdict().items()}
    del figures["imu.bias_time"]  # the grades then differ only in a trifling drift of the biases
    figures |= {
        "imu.gyro_instability": 2.0,
        "imu.accel_instability": 20.0,
        "filter.states": "paper",
    }
    finding = grade_finding(Trials(Stretch(*batch[:2]), lambda: None), Settings(figures), None)
    assert finding.values == {"imu.grade": "consumer"}


@pytest.mark.parametrize(
    ("offset_deg", "journey"),
    [
        (180, {}),
        (-90, {"speed": 10, "legs": [{"duration": 120}]}),
        (180, {"imu.rpy_deg": [0, 0, 90]}),
    ],
)
@needs_numba
def test_a_turned_second_antenna_is_not_taken_for_a_turned_imu(offset_deg, journey):
    antenna = {"heading": {"std_deg": 0.3, "offset_deg": offset_deg}, "position": [50, 8, 0]}
    settings = inspected(drive(**antenna, **journey)).settings
    assert (settings["heading.offset_deg"] - offset_deg + 180) % 360 == pytest.approx(180, abs=1)
    assert settings["imu.rpy_deg"] == pytest.approx(journey.get("imu.rpy_deg", [0, 0, 0]), abs=1)


@needs_numba
def test_every_sensor_is_reported_on_or_offered(tmp_path):
    sensors = {"wheel.std": 0.1, "pressure.std": 5, "body_velocity.std": 0.1, "mag.std": 1e-7}
    batch = drive(legs=WEAVE, at=0, **sensors)
    batch.aids[:] = [a._replace(x_t=0.3) if isinstance(a, MagneticField) else a for a in batch.aids]
    findings = inspected(batch).findings
    assert "431 readings at 10.0 Hz" in findings["Pressure"].text
    assert "216 readings at 5.0 Hz" in findings["Body velocity"].text
    assert "must be in tesla" in findings["Magnetometer"].text
    assert "times their sigma" in findings["Wheel speed"].text

    write_bag_recording(tmp_path / "a.mcap", [batch])
    inspector = Inspector(
        lambda given: open_recording(tmp_path / "a.mcap", given), Settings(), fits_noise=False
    )
    assert inspector.findings["Pressure"].hints == {"pressure.topic": "/pressure"}


@needs_numba
def test_vibration_and_gaps_are_measured():
    batch = drive(**{"imu.grade": "tactical"})
    batch.imu[:, 4:] += np.random.default_rng(0).normal(0.0, 0.7, (len(batch.imu), 3))
    findings = inspected(Batch(np.delete(batch.imu, np.s_[3000:3049], 0), batch.aids)).findings
    usual_m_s2 = float(findings["Vibration"].text.partition(" m/s²")[0].split()[-1])
    assert usual_m_s2 == pytest.approx(0.7, rel=0.05)
    assert "at 50.0 Hz" in findings["IMU"].text
    assert "Gaps: 1. The longest is 1 s, 60.0 s after" in findings["IMU"].text


@pytest.mark.parametrize("speed", [0, 20])
@needs_numba
def test_what_steady_motion_hides_is_said_to_be_unknown(speed):
    inspector = inspected(drive(speed=speed, legs=[{"duration": 150}], **{"gnss.delay": 0.4}))
    unknown = {finding.subject for finding in inspector.findings.values() if not finding.is_known}
    assert unknown >= {"GNSS delay", "Mounting, forward", "Gyro unit", "Clock offset"}
    assert "gnss.delay" not in inspector.values


@needs_numba
def test_leap_seconds_between_csv_files_are_found():
    settings = inspected(shifted(drive(), 18.0)).settings
    assert settings["gnss.clock_offset"] == 18 and abs(settings["gnss.delay"]) < 0.03


@needs_numba
def test_a_bag_on_two_clocks_gets_receive_time(tmp_path):
    batch = drive()
    arrival = np.searchsorted(batch.imu[:, 0], [aid.t for aid in batch.aids])
    write_bag_recording(tmp_path / "a.mcap", [shifted(batch, 86400.0)._replace(arrival=arrival)])
    inspector = Inspector(
        lambda given: open_recording(tmp_path / "a.mcap", given), Settings(), fits_noise=False
    )
    assert "86400.0" in inspector.findings["Clock offset"].text
    assert inspector.values["use_receive_time"] is True
    assert "against no solution" in inspector.findings["Check by replay"].text


@pytest.mark.parametrize(
    ("scale", "subject", "cause"),
    [
        ([1, 1, 1, 1, 1, 0], "Accelerometer unit", "Gravity seems to have been removed"),
        ([1, 1, 1, 102, 102, 102], "Accelerometer unit", "No parameter mends"),
        ([1, 1, -1, 1, 1, 1], "Gyro unit", "turns the wrong way"),
    ],
)
@needs_numba
def test_what_no_parameter_mends_is_named(scale, subject, cause):
    batch = drive()
    batch.imu[:, 1:] *= scale
    assert cause in inspected(batch).findings[subject].text


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: Batch(b.imu[:1], b.aids),
        lambda b: Batch(b.imu[:600], b.aids[:2]),
        lambda b: Batch(b.imu),
        lambda b: Batch(b.imu * [0, 1, 1, 1, 1, 1, 1], b.aids),
        lambda b: Batch(b.imu * [1, 0, 0, 0, 0, 0, 0], b.aids),
        lambda b: Batch(b.imu * [1, *[math.nan] * 6], b.aids),
        lambda b: Batch(b.imu, [Fix(aid.t, math.nan, 0, 0) for aid in b.aids]),
        lambda b: shifted(b, -1e6),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_hopeless_recording_gives_a_report_and_a_valid_file(tmp_path, damage):
    inspector = inspected(damage(drive()))
    assert "GNSS delay" in text.report(inspector).partition("Could not determine")[2]
    (tmp_path / "a.yaml").write_text(text.parameter_file(inspector), encoding="utf-8")
    assert dict(load_settings(tmp_path / "a.yaml")) == dict(Settings())


def test_a_long_recording_is_cut_to_its_manoeuvres_in_flat_memory():
    def peak_and_excerpt(quiet_s):
        legs = [{"duration": quiet_s}, *WEAVE * 10, {"duration": 1000}]
        scenario = {"legs": legs, "speed": 10, "imu.rate": 20, "gnss.rate": 0.25}
        batches = list(Simulation(DRIVE, scenario).batches())
        tracemalloc.start()
        excerpt = Survey(batches, Settings()).excerpt
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, excerpt.imu[:, 0] - 1000.0 - quiet_s

    (short, _), (long, t) = peak_and_excerpt(2000), peak_and_excerpt(20_000)
    assert long < 1.2 * short
    assert t[0] < 0 and t[-1] > 430 and t[-1] - t[0] < 901


def test_the_command_keeps_given_values_and_guards_its_input(tmp_path, capsys):
    folder, output = tmp_path / "odd: #name\nvehicle: car", tmp_path / "a.yaml"
    flipped = {"rpy_deg": [180, 0, 0], "rate": 20}
    write_csv_recording(folder, [drive(legs=WEAVE * 2, at=0, speed=9, imu=flipped)])
    given = ["-p", "gnss.xyz:=[0,0,1e-5]", "-p", "map_frame:='1'"]
    assert main(["inspect", str(folder), "-o", str(output), "--quick", *given]) == 0
    changed = {"imu.rpy_deg": [180, 0, 0], "gnss.xyz": [0, 0, 1e-5], "map_frame": "1"}
    assert dict(load_settings(output)) == dict(Settings(changed))
    assert "forward-right-down" in capsys.readouterr().out
    assert main(["inspect", str(folder), "-o", str(folder / "imu.csv")]) == 1


def innovation_rms_m(path, settings):
    navigator = Navigator(settings)
    with open_recording(path, settings) as recording:
        parts = [*map(navigator.process, recording.batches()), navigator.finish()]
    found = np.concatenate([part.innovations for part in parts])
    return np.sqrt(np.mean(np.sum(found["residual"][found["kind"] == FIX, :2] ** 2, axis=1)))


def inspected_file(path, tmp_path, flags=("--quick",)):
    assert main(["inspect", str(path), "-o", str(tmp_path / "a.yaml"), *flags]) == 0
    return load_settings(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("name", "up"),
    [
        ("fixed_wing", [0, 0, 1]),
        ("um7_ros2", [0, 0, -1]),
        ("husky_ros1.bag", [0, 1, 0]),
        ("rtk_car", [0, 0, 1]),
        ("high_grade_car", [0, 0, 1]),
    ],
)
@needs_numba
def test_a_public_recording_is_set_upright_and_replays_no_worse(recordings, tmp_path, name, up):
    settings = inspected_file(recordings / name, tmp_path)
    mounting = Rotation.from_euler("xyz", settings["imu.rpy_deg"], degrees=True)
    np.testing.assert_allclose(mounting.apply(up), [0, 0, 1], atol=1e-9)
    before_m, after_m = (innovation_rms_m(recordings / name, s) for s in (Settings(), settings))
    # The UM7's innovations are near 15 mm with the file or without, and differ by under 0.5 mm.
    assert after_m <= before_m * (1.03 if name == "um7_ros2" else 1.001)


@needs_numba
def test_a_parked_ring_laser_is_known_by_the_earths_rate(recordings, tmp_path):
    settings = inspected_file(recordings / "ring_laser_parked", tmp_path)
    assert dict(settings) == dict(Settings({"imu.grade": "navigation"}))


@needs_numba
def test_a_multirotors_file_has_its_delay_and_coasts_honestly(recordings, tmp_path):
    case = CASES["arducopter"]
    settings = inspected_file(recordings / case.name, tmp_path, flags=())
    assert 0.05 < settings["gnss.delay"] < 0.3
    result = drift(Run(recordings / case.name, settings.given), case)
    assert result.error_m < 1.15 * case.error_m and result.over_sigma < 1.4


@needs_numba
def test_a_delay_added_to_a_real_flight_is_found(recordings):
    with open_recording(recordings / "fixed_wing", Settings()) as recording:
        batches = list(recording.batches())
    flight = Batch(np.concatenate([b.imu for b in batches]), [a for b in batches for a in b.aids])
    own_s = searched_lag_s(Trials(Stretch(*flight[:2]), lambda: None), Settings(), [0.0])
    late = Trials(Stretch(*shifted(flight, 0.35)[:2]), lambda: None)
    assert searched_lag_s(late, Settings(), [0.0]) - own_s == pytest.approx(0.35, abs=0.03)
