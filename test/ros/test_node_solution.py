"""The node gives the solution that offline replay gives."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from bench import in_arrival_order
from builtin_interfaces.msg import Time
from journeys import drive, parameters
from messages import ecef, message_of, positions, stamp, time_of, xyz
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64, Float64MultiArray, String

from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.settings.values import Settings

AS_ON_HUMBLE = ("rclpy.experimental.events_executor",)


def assert_matches_offline(bench, odometry, rows, tolerance_m=1e-3):
    bench.until(lambda: len(odometry) >= len(rows))
    assert len(rows) > 100
    np.testing.assert_allclose([time_of(m) for m in odometry], rows["t"], rtol=0, atol=1e-6)
    assert np.abs(positions(odometry) - ecef(rows)).max() < tolerance_m


def test_a_real_bag_matches_offline_replay(bench, recordings):
    pytest.importorskip("rosbags")
    from polar_nav.io.bags.bag import Bag
    from polar_nav.io.recording import open_recording

    path, navigator = recordings / "um7_ros2", Navigator()
    with open_recording(path, Settings()) as recording:
        rows = np.concatenate([navigator.process(batch).rows for batch in recording.batches()])
    kinds = {"/imu/data": ("imu/data", Imu), "/fix": ("gps/fix", NavSatFix)}
    with Bag(path) as bag:
        items = [
            (kinds[name][0], deserialize_message(bytes(raw), kinds[name][1]))
            for name, _, raw in bag.messages(list(kinds))
        ]

    bench.start()
    odometry = bench.listen(Odometry, "odometry/earth")
    headings = bench.listen(Float64, "heading/grid")
    covariances = bench.listen(Float64MultiArray, "covariance")
    bench.play(items)

    assert_matches_offline(bench, odometry, rows)
    stamps = {(m.header.stamp.sec, m.header.stamp.nanosec) for _, m in items}
    assert all((m.header.stamp.sec, m.header.stamp.nanosec) in stamps for m in odometry)
    expected_deg = rows["grid_heading"][np.isfinite(rows["grid_heading"])]
    bench.until(lambda: len(headings) >= len(expected_deg) and len(covariances) >= len(rows))
    assert len(headings) > 1000
    np.testing.assert_allclose([m.data for m in headings], expected_deg, atol=1e-6)
    last = covariances[-1]
    assert last.layout.dim[0].label == "geographic"
    assert last.data[0] == rows["t"][-1]
    assert (np.reshape(last.data[last.layout.data_offset :], (15, 15)).diagonal() > 0).all()


def test_a_polar_entry_shows_no_step(bench):
    entry = {
        "vehicle": "aircraft",
        "position": [70.0, 45.0, 9000.0],
        "at": 10.5,
        "speed": 250,
        "legs": [{"duration": 20, "turn": 5}],
        "imu.grade": "navigation",
        "gnss.rate": 1,
    }
    simulation = drive(entry)
    bench.start(parameters(simulation))
    odometry = bench.listen(Odometry, "odometry/filtered")
    frames = bench.listen(String, "navigation_frame", latched=True)
    covariances = bench.listen(Float64MultiArray, "covariance")
    batch = simulation.batch()
    bench.send(batch)
    bench.until(lambda: len(odometry) == len(covariances) == len(batch.imu) and len(frames) == 2)

    assert [m.data for m in frames] == ["geographic", "grid"]
    switch = [m.layout.dim[0].label for m in covariances].index("grid")
    # Against a run that never switches, a step could not hide behind a fix's correction.
    bench.processes[0].stop()
    bench.start(parameters(simulation) | {"frame.mode": "geographic"})
    switched = odometry.copy()
    odometry.clear()
    bench.wait_for_matches()
    bench.send(batch)
    bench.until(lambda: len(odometry) == len(switched))
    assert 100 < switch < len(switched) - 100
    assert np.abs(positions(switched) - positions(odometry)).max() < 1e-3
    for a, b in zip(switched, odometry, strict=True):
        assert np.abs(xyz(a.twist.twist.linear) - xyz(b.twist.twist.linear)).max() < 1e-3
        assert np.abs(xyz(a.pose.pose.orientation) - xyz(b.pose.pose.orientation)).max() < 1e-6
        for ours, theirs in ((a.pose, b.pose), (a.twist, b.twist)):
            np.testing.assert_allclose(ours.covariance[::7], theirs.covariance[::7], rtol=1e-3)


@pytest.mark.parametrize("without", [(), AS_ON_HUMBLE], ids=["events", "ordered"])
def test_velocity_heading_and_wheels_are_fused_in_order_on_either_executor(bench, without):
    aids = {"gnss.velocity_std": 0.05, "heading.std_deg": 0.3, "wheel.std": 0.05, "vehicle": "car"}
    simulation = drive(aids)
    given = parameters(simulation, known_start=False) | {"wheel.topic": "wheels"}
    batch = simulation.batch()
    bench.start(given, without=without)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.send(batch)
    assert_matches_offline(bench, odometry, Navigator(Settings(given)).process(batch).rows, 1e-4)


def test_without_numba_or_the_tools_and_from_best_effort_publishers(bench):
    simulation = drive()
    given, batch = parameters(simulation), simulation.batch()
    absent = ("numba", "rosbags", "mcap", "scipy", "matplotlib", "tqdm", "tf2_msgs")
    process = bench.start(given, without=absent)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.advertise(Imu, "imu/data", qos_profile_sensor_data)
    bench.advertise(NavSatFix, "gps/fix", qos_profile_sensor_data)
    bench.settle()
    bench.send(batch)
    assert_matches_offline(bench, odometry, Navigator(Settings(given)).process(batch).rows, 1e-6)
    assert "tf2_msgs is not installed" in process.log


def test_on_the_ordered_executor_with_inputs_made_reliable(bench):
    simulation = drive()
    given, batch = parameters(simulation), simulation.batch()
    topic = f"{bench.namespace}/imu/data"
    override = {f"qos_overrides.{topic}.subscription.reliability": "reliable"}
    process = bench.start(given | override, without=AS_ON_HUMBLE)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.send(batch)
    assert_matches_offline(bench, odometry, Navigator(Settings(given)).process(batch).rows)
    (subscription,) = bench.node.get_subscriptions_info_by_topic(topic)
    assert subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert process.stop() == 0


def test_receive_time_replaces_stamps_of_zero(bench):
    simulation = drive(duration_s=4)
    given, batch = parameters(simulation, use_receive_time=True), simulation.batch()
    bench.start(given, "-p", "use_sim_time:=true")
    odometry = bench.listen(Odometry, "odometry/earth")
    for reading in in_arrival_order(batch):
        topic, message = message_of(reading)
        message.header.stamp = Time()
        bench.play([("/clock", Clock(clock=stamp(reading[0])))])
        bench.play([(topic, message)])
    assert_matches_offline(bench, odometry, Navigator(Settings(given)).process(batch).rows)
