"""Bags played into the node: by the player, by the demo, and by `ros2 launch`."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")

from diagnostic_msgs.msg import DiagnosticArray
from journeys import drive, parameters
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from messages import ecef, positions, time_of
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix

from polar_nav.io.bag_export import write_bag_recording
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.settings import Settings


@pytest.fixture
def journey(tmp_path):
    """A bag, its parameter file, and the rows that they give offline."""
    simulation = drive({"gnss.velocity_std": 0.1})
    given = parameters(simulation)
    write_bag_recording(tmp_path / "drive", simulation.batches())
    params_file = tmp_path / "drive.yaml"
    params_file.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
    rows = Navigator(Settings(given)).process(simulation.batch()).rows
    return tmp_path / "drive", params_file, rows


def assert_ends_as_offline(bench, odometry, rows):
    bench.until(lambda: odometry and time_of(odometry[-1]) > rows["t"][-2])
    assert np.abs(positions(odometry[-1:]) - ecef(rows[-1:])).max() < 1e-3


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
    assert_ends_as_offline(bench, odometry, rows)
    assert player.wait() == 0
    assert len(odometry) == len(rows)

    times = [message.clock.sec + message.clock.nanosec / 1e9 for message in clock]
    assert (np.diff(times) > 0).all()
    assert times[-1] == pytest.approx(rows["t"][-1], abs=1.0)
    reports = bench.listen(DiagnosticArray, "/diagnostics")
    assert time_of(bench.until(lambda: reports)[0]) == pytest.approx(rows["t"][-1], abs=0.1)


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
    from polar_nav.io.parameter_file import load_settings
    from polar_nav.ros.live_run import run_through_node

    bag, params_file, rows = journey
    chunks = []
    run = run_through_node(bag, load_settings(params_file), lambda chunk, _: chunks.append(chunk))
    live = np.concatenate([chunk.rows for chunk in chunks])
    assert run.odometry_count == len(rows)
    assert run.health.status == "navigating"
    assert np.abs(ecef(live) - ecef(rows)).max() < 1e-3
    assert sum(len(chunk.innovations) for chunk in chunks) > 40


@pytest.fixture
def ros2_launch(bench):
    pytest.importorskip("launch_ros")
    command = ["ros2", "pkg", "prefix", "polar_nav"]
    if not shutil.which("ros2") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("polar_nav is not in a sourced colcon workspace")
    folder = Path(__file__).parents[2] / "launch"
    namespace = f"namespace:={bench.namespace}"
    return lambda name, *arguments: bench.run(
        "ros2", "launch", folder / name, namespace, *arguments
    )


def test_the_vehicle_launch_file_passes_its_arguments_on(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    arguments = (f"params_file:={params_file}", "fix_topic:=receiver/fix", "use_sim_time:=true")
    launch = ros2_launch("polar_nav.launch.py", *arguments)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.run_executable("player", bag, "--rate", "6", "--ros-args", "-r", "gps/fix:=receiver/fix")
    assert_ends_as_offline(bench, odometry, rows)
    assert bench.node.count_subscribers("/clock") == 1
    assert launch.stop() == 0
    assert "process has finished cleanly" in launch.log
    assert "Traceback" not in launch.log


def test_the_replay_launch_file_plays_a_bag_and_ends(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    state_file = bench.folder / "state.json"
    params_file.write_text(params_file.read_text() + f"    state.file: {state_file}\n")
    launch = ros2_launch(
        "replay.launch.py", f"bag:={bag}", f"params_file:={params_file}", "rate:=6"
    )
    odometry = bench.listen(Odometry, "odometry/earth")
    topic = f"{bench.namespace}/imu/data"
    (subscription,) = bench.until(lambda: bench.node.get_subscriptions_info_by_topic(topic))
    assert subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert_ends_as_offline(bench, odometry, rows)
    assert launch.wait() == 0
    assert launch.log.count("process has finished cleanly") == 2
    assert not state_file.exists()
