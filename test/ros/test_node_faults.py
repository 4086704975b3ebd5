"""Faulty input over DDS: the node lives, publishes nothing false, and says what is wrong."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from bench import in_arrival_order
from diagnostic_msgs.msg import DiagnosticStatus
from journeys import drive, parameters
from messages import ecef, matrix_of, message_of, positions, time_of
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from std_msgs.msg import String

from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch, Fix
from polar_nav.navigation.settings.values import Settings


def at_fixes(readings, start, count, change):
    fixes = [k for k, reading in enumerate(readings) if isinstance(reading, Fix)]
    for k in fixes[start : start + count]:
        readings[k] = change(readings[k])


def with_faults(readings):
    """Spoil a journey of 40 s in each way that does not call for a restart."""
    changes = [
        lambda fix: fix._replace(status=-1),
        lambda fix: fix._replace(status=-2),
        lambda fix: fix._replace(lat_deg=0.0, lon_deg=0.0),
        lambda fix: fix._replace(lat_deg=math.nan),
        lambda fix: fix._replace(alt_m=math.nan),
        lambda fix: fix._replace(lon_deg=fix.lon_deg % 360.0),
        lambda fix: fix._replace(covariance_enu_m2=None),
        lambda fix: fix._replace(covariance_enu_m2=[math.nan] * 9),
        lambda fix: fix._replace(covariance_enu_m2=-np.eye(3).ravel()),
        lambda fix: fix._replace(lat_deg=fix.lat_deg + 0.003),
        lambda fix: fix._replace(t=0.0),
    ]
    for k, change in enumerate(changes):
        at_fixes(readings, 4 + 3 * k, 1, change)
    fixes = [k for k, reading in enumerate(readings) if isinstance(reading, Fix)]
    readings.insert(fixes[40] + 60, readings.pop(fixes[40]))  # late, and out of order
    readings.insert(fixes[46] - 5, readings.pop(fixes[46]))  # ahead of the IMU
    samples = [k for k, reading in enumerate(readings) if not isinstance(reading, Fix)]
    readings[samples[1300]][1] = math.nan
    readings[samples[1320]][6] = math.inf
    readings[samples[1340]][4] = 1e30
    readings[samples[1360]][0] = readings[samples[1359]][0]
    readings[samples[1380]][0] -= 0.05
    readings[samples[1400]][0] += 86_400.0
    gap = set(samples[1500:1530])
    return [reading for k, reading in enumerate(readings) if k not in gap]


def as_batch(readings):
    imu, aids, arrival = [], [], []
    for reading in readings:
        if isinstance(reading, Fix):
            aids.append(reading)
            arrival.append(len(imu))
        else:
            imu.append(reading)
    return Batch(np.array(imu), aids, arrival)


def test_a_mixture_of_faults_is_counted_as_it_is_offline(bench):
    simulation = drive({"position": [78.0, -15.0, 20.0]}, duration_s=40)
    given = parameters(simulation)
    readings = with_faults(in_arrival_order(simulation.batch()))
    navigator = Navigator(Settings(given))
    rows = navigator.process(as_batch(readings)).rows
    process = bench.start(given)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.play(map(message_of, readings))
    bench.until(lambda: len(odometry) >= len(rows))

    assert all(np.isfinite([*matrix_of(m).flat, *m.pose.covariance]).all() for m in odometry)
    assert np.abs(positions(odometry) - ecef(rows)).max() < 1e-3
    assert np.abs(positions(odometry[-1:]) - ecef(simulation.truth(rows["t"][-1:]))).max() < 2.0
    counts = navigator.health().counts
    assert len(counts) >= 8
    _, values = bench.report()
    assert {cause: int(values[cause]) for cause in counts} == counts
    assert process.log.count("gnss.accept_unknown_status") == 1


def test_health_turns_stale_when_the_imu_stops_and_a_looping_bag_starts_again(bench):
    simulation = drive({"heading.std_deg": 0.3})
    process = bench.start(parameters(simulation, known_start=False, **{"heading.offset_deg": 0.0}))
    odometry = bench.listen(Odometry, "odometry/earth")
    batch = simulation.batch()
    bench.send(batch)
    status, values = bench.report()
    if status.level != DiagnosticStatus.STALE:  # a busy machine may take us straight there
        assert (status.level, values["status"]) == (DiagnosticStatus.OK, "navigating")
    assert values["frame"] == "grid"
    assert float(values["imu_rate_hz"]) == pytest.approx(50.0, rel=0.05)
    assert float(values["fix_rate_hz"]) == pytest.approx(2.0, rel=0.2)
    assert float(values["fix_age_s"]) < 0.6
    assert 0.0 < float(values["heading_std_deg"]) < 1.0
    assert 0.0 < float(values["innovation_ratio"]) < 4.0

    status, _ = bench.report(lambda status, _: status.level == DiagnosticStatus.STALE)
    assert "has stopped" in status.message
    assert (np.diff([time_of(m) for m in odometry]) > 0).all()
    assert time_of(odometry[-1]) == pytest.approx(batch.imu[-1, 0], abs=1e-6)

    odometry.clear()
    bench.send(batch)
    bench.until(lambda: odometry and time_of(odometry[-1]) > batch.imu[-2, 0])
    assert np.abs(positions(odometry[-1:]) - ecef(simulation.truth(batch.imu[-1:, 0]))).max() < 2.0
    assert process.popen.poll() is None


@pytest.mark.parametrize(
    ("spoil", "cure"),
    [
        (lambda b: b._replace(imu=b.imu / [1, 1, 1, 1, 9.81, 9.81, 9.81]), "imu.accel_unit"),
        (lambda b: b._replace(imu=b.imu * [1, 1, -1, -1, 1, -1, -1]), "imu.rpy_deg"),
        (
            lambda b: b._replace(
                aids=[fix._replace(t=fix.t + 86_400.0) for fix in b.aids],
                arrival=np.searchsorted(b.imu[:, 0], [fix.t for fix in b.aids]),
            ),
            "use_receive_time",
        ),
    ],
    ids=["acceleration in g", "upside down", "clocks a day apart"],
)
def test_a_wrong_set_up_is_named_with_its_cure(bench, spoil, cure):
    simulation = drive(duration_s=20)
    process = bench.start(parameters(simulation, known_start=False))
    bench.send(spoil(simulation.batch()))
    status, _ = bench.report(lambda status, _: cure in status.message)
    assert status.level != DiagnosticStatus.OK
    assert cure in process.log


def test_messages_that_cannot_be_read_are_reported(bench):
    process = bench.start()
    bench.node.create_publisher(String, "gps/vel", 1)
    publisher = bench.advertise(Imu, "imu/data")
    bench.settle()
    publisher.publish(b"\x00\x01\x00\x00" + bytes(20))
    bench.report(lambda _, values: values.get("malformed_message") == "1")
    bench.until_logged(process, "The velocity topic must be of type")
