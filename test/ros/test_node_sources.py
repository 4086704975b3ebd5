"""Every declared sensor works live, by its declaration alone."""

import logging

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs.msg")
pytest.importorskip("gps_msgs.msg")

from bench import in_arrival_order
from gps_msgs.msg import GPSFix
from journeys import drive, parameters
from messages import ecef, message_of, positions, transform_of
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2mat

from polar_nav import Batch, Navigator, Settings
from polar_nav.io.messages.decode import Transform
from polar_nav.navigation.sources import SOURCES
from polar_nav.ros import fusion
from polar_nav.ros.endpoints import LATCHED_QOS
from polar_nav.ros.notice_log import NoticeLog

SENSORS = {
    "gnss.velocity_std": 0.1,
    "heading.std_deg": 0.5,
    "wheel.std": 0.1,
    "pressure.std": 5.0,
    "body_velocity.std": 0.05,
    "mag.std": 1e-7,
}
TOPICS = {
    "wheel.topic": "wheels",
    "pressure.topic": "baro",
    "body_velocity.topic": "dvl",
    "mag.topic": "compass",
}
DVL = {"body_velocity.rpy_deg": [180, 0, 45], "body_velocity.xyz": [1.0, 0.0, -0.5]}


def as_gps_fix(fix):
    message = GPSFix(header=fix.header, position_covariance_type=fix.position_covariance_type)
    for name in ("latitude", "longitude", "altitude", "position_covariance"):
        setattr(message, name, getattr(fix, name))
    message.status.satellite_used_prn = [3, 7, 19]  # which moves all that follows
    return message


def test_each_source_is_fused_as_offline_with_its_mounting_from_tf(bench):
    simulation = drive(SENSORS, DVL, duration_s=6)
    batch, complete = simulation.batch(), parameters(simulation) | TOPICS
    assert {type(aid) for aid in batch.aids} == {source.reading for source in SOURCES.values()}
    process = bench.start({name: value for name, value in complete.items() if name not in DVL})
    odometry = bench.listen(Odometry, "odometry/earth")
    pose = np.eye(4)
    pose[:3, :3] = euler2mat(*np.radians(DVL["body_velocity.rpy_deg"]))
    pose[:3, 3] = DVL["body_velocity.xyz"]
    static = TFMessage(transforms=[transform_of("base_link", "dvl_link", pose)])
    bench.advertise(TFMessage, "/tf_static", LATCHED_QOS).publish(static)

    items = [message_of(reading) for reading in in_arrival_order(batch)]
    bench.play([(topic, as_gps_fix(m) if topic == "gps/fix" else m) for topic, m in items])
    navigator = Navigator(complete)
    rows = navigator.process(batch).rows
    bench.until(lambda: len(odometry) == len(rows))
    assert "body_velocity.xyz [1.0, 0.0, -0.5]" in process.log
    assert np.abs(positions(odometry) - ecef(rows))[50:].max() < 1e-5

    _, values = bench.report()
    health = navigator.health()
    assert health.calibration and {source.name for source in health.sources} >= set(SOURCES)
    for source in health.sources:
        assert values[f"source.{source.name}.state"] == source.state
    for learnt in health.calibration:
        shown = np.ravel(yaml.safe_load(values[f"calibration.{learnt.name}.std"])).astype(float)
        assert shown == pytest.approx(learnt.std, rel=0.01)


def test_fixes_that_are_a_novatels_ins_solution_are_named(bench):
    topics = {"imu/data": "novatel/oem7/imu/data_raw", "gps/fix": "novatel/oem7/fix"}
    remaps = [word for pair in topics.items() for word in ("-r", ":=".join(pair))]
    process = bench.start({}, *remaps)
    items = [message_of(reading) for reading in in_arrival_order(drive(duration_s=2).batch())]
    bench.play((topics[topic], message) for topic, message in items if topic == "gps/fix")
    assert "own INS solution" not in process.log  # a receiver without an IMU has none
    bench.play((topics[topic], message) for topic, message in items if topic == "imu/data")
    bench.until_logged(process, "novatel/oem7/fix is the NovAtel receiver's own INS solution")


def test_a_type_whose_package_is_missing_is_named(bench):
    bench.start(without=("gps_msgs",))
    bench.node.create_publisher(GPSFix, "gps/fix", 1)
    bench.report(lambda status, _: "Install gps_msgs" in status.message)


def test_a_sensor_that_starts_late_is_mounted_without_a_restart(monkeypatch):
    monkeypatch.setattr(fusion, "MAX_KEPT_READINGS", 10)
    simulation = drive({"body_velocity.std": 0.02, "gnss.rate": 0}, DVL, duration_s=8)
    batch, complete = simulation.batch(), parameters(simulation)
    late = batch._replace(aids=[aid for aid in batch.aids if aid.t > 1004], arrival=None)
    given = Settings({name: value for name, value in complete.items() if name not in DVL})
    live = fusion.Fusion(given, None, NoticeLog(logging.getLogger()))
    quat = Rotation.from_euler("xyz", DVL["body_velocity.rpy_deg"], degrees=True).as_quat()
    live.add_static([Transform("base_link", "dvl_link", DVL["body_velocity.xyz"], quat)])
    for reading in in_arrival_order(late):
        if isinstance(reading, list):
            solution = live.feed("add_imu", reading[0], reading[1:4], reading[4:])
        else:
            live.note_frame("body_velocity", "dvl_link")
            live.feed("add", reading)
    aided, unaided = (Navigator(complete).process(b).rows for b in (late, Batch(batch.imu)))
    assert np.abs(ecef(solution.rows) - ecef(aided[-1:])).max() < 1e-6
    assert solution.rows["std_e"][0] < unaided["std_e"][-1]
