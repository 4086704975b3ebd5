"""Bags played into the node, by the player and by the demo."""

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")

from bag_fixtures import write_mcap
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from messages import ecef, time_of, transform_of
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix


def reliable_inputs(bench):
    """As in replay.launch.py."""
    topics = (f"{bench.namespace}/{topic}" for topic in ("imu/data", "gps/fix", "gps/vel"))
    return {f"qos_overrides.{topic}.subscription.reliability": "reliable" for topic in topics}


def test_the_player_waits_for_the_node_and_drives_its_clock(bench, journey):
    bag, params_file, rows = journey
    player = bench.run_executable("player", bag, "--rate", "6")
    odometry = bench.listen(Odometry, "odometry/earth", wait=False)
    clock = bench.listen(Clock, "/clock")
    given = {"use_sim_time": True, "autostart": False, **reliable_inputs(bench)}
    bench.start(given, "--params-file", params_file, wait=False)
    for transition in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        bench.call(ChangeState, "polar_nav/change_state", transition=Transition(id=transition))
    bench.assert_ends_as(odometry, rows)
    assert player.wait() == 0
    assert len(odometry) == len(rows)

    times = [message.clock.sec + message.clock.nanosec / 1e9 for message in clock]
    assert (np.diff(times) > 0).all()
    assert times[-1] == pytest.approx(rows["t"][-1], abs=1.0)
    reports = bench.listen(DiagnosticArray, "/diagnostics")
    assert time_of(bench.until(lambda: reports)[0]) == pytest.approx(rows["t"][-1], abs=0.1)


def test_the_player_deactivates_the_node_once_it_has_had_all(bench, journey):
    bag, params_file, rows = journey
    given = {"use_sim_time": True, **reliable_inputs(bench)}
    bench.start(given, "--params-file", params_file)
    odometry = bench.listen(Odometry, "odometry/earth")
    player = bench.run_executable("player", bag, "--rate", "12", "--deactivate", "polar_nav")
    bench.assert_ends_as(odometry, rows)
    assert player.wait() == 0 and "WARN" not in player.log
    assert bench.call(GetState, "polar_nav/get_state").current_state.label == "inactive"


def test_a_ros1_bag_is_played_as_ros2_messages(bench, recordings):
    received = {Imu: [], NavSatFix: []}
    for (kind, messages), topic in zip(received.items(), ("imu/data", "gps/fix"), strict=True):
        bench.node.create_subscription(kind, topic, messages.append, qos_profile_sensor_data)
    player = bench.run_executable("player", recordings / "husky_ros1.bag", "--rate", "20")
    bench.until(lambda: len(received[Imu]) > 100 and len(received[NavSatFix]) > 5)
    assert player.stop() == 0
    assert np.median([m.linear_acceleration.y for m in received[Imu]]) > 9.0  # it is on its side
    assert 42.0 < received[NavSatFix][0].latitude < 43.0


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["absent.mcap"], "absent.mcap"), (["a", "--rate", "0"], "above 0")]
)
def test_the_player_names_what_is_wrong(bench, arguments, cause):
    player = bench.run_executable("player", *arguments)
    assert player.wait() != 0
    assert cause in player.log
    assert "Traceback" not in player.log


def test_the_demo_gets_the_offline_solution_from_the_node(ros_context_on_loopback, journey):
    from polar_nav.io.parameters.parameter_file import load_settings
    from polar_nav.ros.playback.live_run import run_through_node

    bag, params_file, rows = journey
    chunks = []
    run = run_through_node(bag, load_settings(params_file), lambda chunk, _: chunks.append(chunk))
    live = np.concatenate([chunk.rows for chunk in chunks])
    assert run.odometry_count == len(rows)
    assert run.health.status == "navigating"
    assert np.abs(ecef(live) - ecef(rows)).max() < 1e-3
    assert sum(len(chunk.innovations) for chunk in chunks) > 40


def test_the_player_passes_on_a_namespaced_tf_and_converts_a_drivers_own_type(bench, tmp_path):
    tf2, gps = pytest.importorskip("tf2_msgs.msg"), pytest.importorskip("gps_msgs.msg")
    fix = gps.GPSFix(latitude=89.5, longitude=-30.0, altitude=12.0)
    fix.header.stamp.sec, fix.header.frame_id = 1000, "antenna"
    static = tf2.TFMessage(transforms=[transform_of("base_link", "imu_link", np.eye(4))])
    held = [
        ("/robot/tf_static", "tf2_msgs/msg/TFMessage", static),
        ("/robot/imu/data", "sensor_msgs/msg/Imu", Imu()),
        ("/robot/gps/fix", "gps_msgs/msg/GPSFix", fix),
    ]
    bag = write_mcap(tmp_path / "a.mcap", [(*m[:2], 1, serialize_message(m[2])) for m in held])
    bench.listen(Imu, "imu/data", wait=False)
    fixes = bench.listen(NavSatFix, "gps/fix", wait=False)
    statics = bench.listen(tf2.TFMessage, "/tf_static", latched=True, wait=False)
    bench.run_executable("player", bag)
    bench.until(lambda: fixes and statics)
    assert (fixes[0].header, fixes[0].latitude, fixes[0].altitude) == (fix.header, 89.5, 12.0)
    assert statics == [static]
